"""Small GTFS feeds over drawn towns. Small letters are stops."""

import csv
import io
import zipfile


def feed_tables(town, ways, *, shapes=True, route_type=3):
    """Rows by table, for `ways` by trip id. Each trip has a stop a minute from 08:00 in Berlin, and its own shape."""
    letters = sorted({letter for way in ways.values() for letter in way if letter.islower()})
    return {
        "agency": [{"agency_name": "Buses", "agency_timezone": "Europe/Berlin"}],
        "routes": [{"route_id": "1", "route_short_name": "Ring", "route_type": route_type}],
        "stops": [{"stop_id": s, "stop_name": f"Stop {s}", **_place(town, s, "stop")} for s in letters],
        "trips": [{"route_id": "1", "trip_id": trip, "shape_id": trip if shapes else ""} for trip in ways],
        "stop_times": [
            {"trip_id": trip, "stop_id": stop, "stop_sequence": 10 * (minute + 1), **_times(minute)}
            for trip, way in ways.items()
            for minute, stop in enumerate(filter(str.islower, way))
        ],
        "shapes": [
            {"shape_id": trip, "shape_pt_sequence": index, **_place(town, letter, "shape_pt")}
            for trip, way in ways.items()
            for index, letter in enumerate(way if shapes else "")
        ],
    }


def calendar_row(service_id, weekdays="1111111"):
    """For all of 2026."""
    names = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    days = dict(zip(names, weekdays, strict=True))
    return {"service_id": service_id, **days, "start_date": "20260101", "end_date": "20261231"}


def _place(town, letter, prefix):
    lat, lon = town.place(letter)
    return {f"{prefix}_lat": f"{lat:.7f}", f"{prefix}_lon": f"{lon:.7f}"}


def _times(minute):
    return dict.fromkeys(("arrival_time", "departure_time"), f"08:{minute:02}:00")


def table_text(rows, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)), **dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def write_feed(path, tables, name="{}.txt", encoding="utf-8", **dialect):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for table, rows in tables.items():
            if rows:
                archive.writestr(name.format(table), table_text(rows, **dialect).encode(encoding))
    return path
