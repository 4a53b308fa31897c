"""Reads the tables of a feed into plain values. What is wrong with one row spoils only the trips that need it."""

import math
from array import array
from dataclasses import dataclass, field
from typing import Final
from zoneinfo import ZoneInfo

from roadfix.formats.text.table import Table, clean_text
from roadfix.timetable.calendar import DAY_S, Headway
from roadfix.timetable.feed import FeedRoute, FeedStop
from roadfix_loaders import limits
from roadfix_loaders.gtfs import cells
from roadfix_loaders.gtfs.archive import Archive

MAX_RUNS_PER_TRIP: Final = 3_000  # one every half minute, all day
# A shape's point is: sequence, lon, lat, measure.
POINT_WIDTH: Final = 4
_BUS: Final = 3


@dataclass(slots=True)
class RawTrip:
    route_id: str
    shape_id: str
    headsign: str | None
    service_id: str | None = None
    block_id: str | None = None
    direction_id: int | None = None
    calls: "array[float]" = field(default_factory=lambda: array("d"))
    starts_s: list[int] | None = None  # from frequencies.txt
    headways: tuple[Headway, ...] = ()
    fault: str | None = None


@dataclass
class Stops:
    places: list[FeedStop] = field(default_factory=list)
    index: dict[str, int] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)


def read_routes(archive: Archive) -> dict[str, tuple[FeedRoute, int]]:
    """Each route with its `route_type`."""
    timezone = _timezone(archive)
    routes: dict[str, tuple[FeedRoute, int]] = {}
    optional = ["route_short_name", "route_long_name", "route_type", "route_color", "route_text_color"]
    with archive.table("routes", ["route_id"], optional) as table:
        for row in table.records():
            name = row.get("route_short_name") or row.get("route_long_name") or None
            kind = cells.measure(table, row.get("route_type", ""))
            colours = cells.colour(row.get("route_color", "")), cells.colour(row.get("route_text_color", ""))
            routes[row["route_id"]] = (
                FeedRoute(row["route_id"], name, timezone, row.get("route_long_name") or None, *colours),
                _BUS if math.isnan(kind) else int(kind),
            )
    return routes


def _timezone(archive: Archive) -> str:
    """GTFS gives all agencies of a feed the same one."""
    with archive.table("agency", ["agency_timezone"]) as table:
        name = next((row["agency_timezone"] for row in table.records() if row["agency_timezone"]), "")
        try:
            return ZoneInfo(name).key
        except (LookupError, ValueError, OSError):
            raise table.fault(f"there is no time zone {name[:60]!r}. Name one like Europe/Helsinki.") from None


def read_stops(archive: Archive) -> Stops:
    stops = Stops()
    with archive.table("stops", ["stop_id", "stop_lat", "stop_lon"], ["stop_name"]) as table:
        for row in table.records():
            stop_id = row["stop_id"]
            try:
                stop = FeedStop(
                    stop_id, row.get("stop_name") or None, *cells.place(table, row["stop_lat"], row["stop_lon"])
                )
            except ValueError as fault:
                stops.faults[stop_id] = f"its stop {stop_id} has {fault}"
                continue
            if stop_id not in stops.index:
                stops.index[stop_id] = len(stops.places)
                stops.places.append(stop)
            elif stops.places[stops.index[stop_id]][2:] != stop[2:]:
                archive.warn(
                    f"{table.name}, line {table.line}: the stop {stop_id} is listed again. The first place is used."
                )
    return stops


def read_trips(archive: Archive) -> dict[str, RawTrip]:
    trips: dict[str, RawTrip] = {}
    optional = ["shape_id", "trip_headsign", "service_id", "block_id", "direction_id"]
    with archive.table("trips", ["trip_id", "route_id"], optional) as table:
        for row in table.records():
            trip = RawTrip(row["route_id"], row.get("shape_id", ""), row.get("trip_headsign") or None)
            trip.service_id, trip.block_id = row.get("service_id") or None, row.get("block_id") or None
            trip.direction_id = {"0": 0, "1": 1}.get(row.get("direction_id", ""))
            first = trips.setdefault(row["trip_id"], trip)
            if not row["trip_id"]:
                first.fault = f"line {table.line} of trips.txt has no trip_id"
            elif (first.route_id, first.shape_id) != (trip.route_id, trip.shape_id):
                first.fault = "trips.txt lists it twice, in different ways"
    return trips


def read_shapes(archive: Archive) -> tuple[dict[str, "array[float]"], dict[str, str]]:
    """The points of each shape, and the first fault of each that had to do without some."""
    shapes: dict[str, array[float]] = {}
    faults: dict[str, str] = {}
    if not archive.has("shapes"):
        return shapes, faults
    columns = ["shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"]
    with archive.table("shapes", columns, ["shape_dist_traveled"]) as table:
        at_id, at_sequence, at_lat, at_lon = (table.index[column] for column in columns)
        at_measure = table.index.get("shape_dist_traveled")
        last_cell, shape_id, points = None, "", array("d")
        for row in table.rows():
            if row[at_id] != last_cell:
                last_cell, shape_id = row[at_id], clean_text(row[at_id])
                points = shapes.setdefault(shape_id, array("d"))
            if len(points) >= limits.MAX_VERTICES_PER_LINE * POINT_WIDTH:
                raise table.fault(f"the shape {shape_id} has over {limits.MAX_VERTICES_PER_LINE:,} points, the limit.")
            try:
                lat, lon = cells.place(table, row[at_lat], row[at_lon])
                sequence = cells.whole_number(table, row[at_sequence], "shape_pt_sequence")
                points.extend(
                    (sequence, lon, lat, math.nan if at_measure is None else cells.measure(table, row[at_measure]))
                )
            except ValueError as fault:
                faults.setdefault(
                    shape_id, f"line {table.line} of shapes.txt is left out of the shape {shape_id}: it has {fault}."
                )
    return shapes, faults


def read_frequencies(archive: Archive, trips: dict[str, RawTrip]) -> None:
    """Gives a repeated trip its starts. One that runs by headway has only its hours, and no start to be late for."""
    if not archive.has("frequencies"):
        return
    with archive.table("frequencies", ["trip_id", "start_time", "end_time", "headway_secs"], ["exact_times"]) as table:
        for row in table.records():
            if (trip := trips.get(row["trip_id"])) is None:
                continue
            trip.starts_s = trip.starts_s or []
            try:
                headway = _headway(table, row)
                exact = cells.measure(table, row.get("exact_times", "")) == 1.0
                if len(trip.starts_s) + len(trip.headways) + (len(range(*headway)) if exact else 1) > MAX_RUNS_PER_TRIP:
                    raise ValueError(f"over {MAX_RUNS_PER_TRIP:,} runs, which is the limit")
                if exact:
                    trip.starts_s += range(*headway)
                else:
                    trip.headways += (headway,)
            except ValueError as fault:
                trip.fault = f"line {table.line} of frequencies.txt has {fault}"


def _headway(table: Table, row: dict[str, str]) -> Headway:
    start_s, end_s = cells.seconds(row["start_time"]), cells.seconds(row["end_time"])
    headway_s = cells.whole_number(table, row["headway_secs"], "headway_secs")
    if start_s is None or end_s is None or headway_s == 0:
        raise ValueError("no start, end or headway")
    return Headway(start_s, end_s + DAY_S if end_s < start_s else end_s, headway_s)
