"""The generated town as the files that an operator would have: shapefiles, a GTFS feed and a list of beacons."""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from roadfix.errors import needing
from roadfix.geo import course_deg
from roadfix.model import Direction, Mode, Road
from roadfix.simulation.town import plan
from roadfix.simulation.town.roads import line_shape, place_on_line, town_roads

_FIRST_DEPARTURE_S = 8 * 3600
_HEADWAY_S = 15 * 60
_TRIPS = 8
_SCHEDULED_M_S = 6.5
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_Table = Sequence[Sequence[object]]


def write_shapefiles(folder: Path) -> list[Path]:
    """Writes roads.shp and railways.shp, with the fields of Geofabrik's extracts."""
    paths = {Mode.ROAD: folder / "roads.shp", Mode.RAIL: folder / "railways.shp"}
    for mode, path in paths.items():
        _write_shapefile(path, [road for road in town_roads() if road.mode is mode])
    return list(paths.values())


def _write_shapefile(path: Path, roads: list[Road]) -> None:
    with needing("Writing a shapefile", "numpy shapely pyogrio pyproj"):
        import numpy as np
        import pyogrio.raw
        import shapely

    lines = shapely.to_wkb([shapely.LineString(np.reshape(road.coordinates, (-1, 2))) for road in roads])
    fields = {
        "name": np.array([road.name for road in roads], dtype=object),
        "fclass": np.array([road.road_class for road in roads], dtype=object),
        "oneway": np.array(["B" if road.direction is Direction.BOTH else "F" for road in roads], dtype=object),
        "tunnel": np.array(["T" if road.level < 0 else "F" for road in roads], dtype=object),
        "layer": np.array([road.level for road in roads], dtype=np.int32),
    }
    pyogrio.raw.write(path, lines, list(fields.values()), list(fields), geometry_type="LineString", crs="EPSG:4326")


def write_feed(path: Path, *, with_shapes: bool = True) -> Path:
    """Writes the bus line as a zipped GTFS feed."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as feed:
        for name, table in _feed_tables(with_shapes).items():
            feed.writestr(f"{name}.txt", _as_csv(table))
    return path


def _feed_tables(with_shapes: bool) -> dict[str, _Table]:
    departures_s = [_FIRST_DEPARTURE_S + index * _HEADWAY_S for index in range(_TRIPS)]
    trips = {f"1-{start_s // 3600:02}{start_s // 60 % 60:02}": start_s for start_s in departures_s}
    places = [(stop_id, name, place_on_line(distance_m)) for stop_id, name, distance_m in plan.LINE_STOPS]
    tables: dict[str, _Table] = {
        "agency": [
            ("agency_id", "agency_name", "agency_url", "agency_timezone"),
            ("town", f"{plan.NAME} Buses", "https://example.org/", plan.TIME_ZONE),
        ],
        "routes": [
            ("route_id", "agency_id", "route_short_name", "route_long_name", "route_type"),
            ("1", "town", "1", plan.LINE_NAME, 3),
        ],
        "calendar": [("service_id", *_WEEK, "start_date", "end_date"), ("daily", *[1] * 7, 20250101, 20991231)],
        "stops": [
            ("stop_id", "stop_name", "stop_lat", "stop_lon"),
            *((stop_id, name, f"{place.lat:.6f}", f"{place.lon:.6f}") for stop_id, name, place in places),
        ],
        "trips": [
            ("route_id", "service_id", "trip_id", "trip_headsign", "shape_id"),
            *(("1", "daily", trip_id, places[-1][1], "1" if with_shapes else "") for trip_id in trips),
        ],
        "stop_times": [
            ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
            *(row for trip_id, start_s in trips.items() for row in _stop_times(trip_id, start_s)),
        ],
    }
    if with_shapes:
        tables["shapes"] = [
            ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"),
            *(("1", point.lat, point.lon, index) for index, point in enumerate(line_shape(), 1)),
        ]
    return tables


def _stop_times(trip_id: str, start_s: int) -> Iterable[Sequence[object]]:
    first_m = plan.LINE_STOPS[0][2]
    for sequence, (stop_id, _, distance_m) in enumerate(plan.LINE_STOPS, 1):
        minutes = round((start_s + (distance_m - first_m) / _SCHEDULED_M_S) / 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}:00"
        yield trip_id, clock, clock, stop_id, sequence


def write_points(path: Path) -> Path:
    """Writes the line's beacons and trigger points, as `load-points` reads them."""
    rows: list[Sequence[object]] = [("id", "kind", "lat", "lon", "course")]
    for kind, points in (("beacon", plan.LINE_BEACONS), ("trigger", plan.LINE_TRIGGERS)):
        for point_id, distance_m in points:
            place, ahead = place_on_line(distance_m), place_on_line(distance_m + 1.0)
            course = round(course_deg(place.lat, place.lon, ahead.lat, ahead.lon)) if kind == "trigger" else ""
            rows.append((point_id, kind, f"{place.lat:.6f}", f"{place.lon:.6f}", course))
    path.write_text(_as_csv(rows), encoding="utf-8", newline="")
    return path


def _as_csv(table: _Table) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(table)
    return text.getvalue()
