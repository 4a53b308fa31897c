"""Reads a list of beacons and trigger points."""

from collections.abc import Callable
from pathlib import Path
from typing import Final

from roadfix.errors import RoadfixError
from roadfix.formats.text.numbers import is_blank
from roadfix.formats.text.table import Table, heading_key
from roadfix.timetable.trips import Point, PointKind
from roadfix_loaders.gtfs.cells import place

MAX_POINTS: Final = 200_000

_COLUMNS: Final = {
    "id": ["point_id", "beacon_id", "trigger_id", "beacon", "trigger", "name"],
    "kind": ["type"],
    "lat": ["latitude"],
    "lon": ["longitude", "lng", "long"],
    "course": ["course_deg", "heading", "heading_deg", "bearing", "direction"],
    "route_id": ["route"],
}
_KINDS: Final = {"beacon": PointKind.BEACON, "trigger": PointKind.TRIGGER, "triggerpoint": PointKind.TRIGGER}
_COMPASS: Final = ("n", "ne", "e", "se", "s", "sw", "w", "nw")


def read_points(path: Path, warn: Callable[[str], None], encoding: str | None = None) -> list[Point]:
    """A wrong row refuses the whole list: a signal that is never asked for priority would go unnoticed."""
    points: dict[tuple[PointKind, str], Point] = {}
    with path.open("rb") as file:
        table = Table(file, str(path), _COLUMNS, ["id", "lat", "lon"], encoding=encoding, warn=warn)
        for row in table.records():
            try:
                point = _point(table, row)
            except ValueError as fault:
                raise table.fault(f"the row has {fault}.") from None
            if points.setdefault((point.kind, point.id), point) != point:
                raise table.fault(f"the {point.kind} {point.id} is listed again, in another way. Give each its own id.")
            if len(points) > MAX_POINTS:
                raise table.fault(f"the list has over {MAX_POINTS:,} points, which is the limit. Is it the right file?")
    if not points:
        raise RoadfixError(f"{path} lists no points. Give a row for each beacon and trigger point.")
    return list(points.values())


def _point(table: Table, row: dict[str, str]) -> Point:
    if not row["id"]:
        raise ValueError("no id")
    lat, lon = place(table, row["lat"], row["lon"])
    return Point(
        row["id"], _kind(table, row), lat, lon, _course_deg(table, row.get("course", "")), row.get("route_id") or None
    )


def _kind(table: Table, row: dict[str, str]) -> PointKind:
    """Without a column for it, the heading of the ids tells."""
    if "kind" not in row:
        heading = heading_key(table.headings[table.index["id"]])
        return PointKind.TRIGGER if heading.startswith("trigger") else PointKind.BEACON
    kind = _KINDS.get(heading_key(row["kind"]))
    if kind is None:
        raise ValueError(f"the kind {row['kind'][:40]!r}. Write beacon or trigger")
    return kind


def _course_deg(table: Table, cell: str) -> float | None:
    if is_blank(cell):
        return None
    if cell.lower() in _COMPASS:
        return _COMPASS.index(cell.lower()) * 360.0 / len(_COMPASS)
    try:
        degrees = table.number(cell.removesuffix("°"))
    except ValueError:
        degrees = None
    if degrees is None or abs(degrees) > 360.0:
        raise ValueError(f"the course {cell[:40]!r}. Write degrees clockwise from north, or N, NE, E and so on")
    return degrees % 360.0
