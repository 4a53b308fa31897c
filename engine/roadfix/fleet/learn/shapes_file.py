"""The feed's shapes with what was learned, as the tables of GTFS."""

import csv
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from roadfix.timetable.legs import Certainty
from roadfix.timetable.trips import Timetable


class WrittenShapes(NamedTuple):
    shapes: int
    straight_legs: int  # that are in them, since nothing better is known
    trips_without: int  # a shape, as nothing is known of their way
    renamed_trips: int  # whose shape_id is new


class _Line(NamedTuple):
    own_id: str | None  # the shape_id that its trips have
    route_id: str
    coordinates: Sequence[float]
    straight_legs: int
    trip_ids: list[str]


def write_shapes(timetable: Timetable, shapes_path: Path, trips_path: Path) -> WrittenShapes:
    """A shape keeps the id that its trips name. Where trips that shared one now differ, the most of them keep it."""
    feed = timetable.feed()
    taken = {name for shape in feed.shapes for name in (shape.source_id, shape.missing_id) if name}
    written: dict[tuple[str | None, int], str] = {}
    straight_legs = renamed = listed = 0
    with (
        shapes_path.open("w", encoding="utf-8", newline="") as one,
        trips_path.open("w", encoding="utf-8", newline="") as other,
    ):
        points, trips = csv.writer(one), csv.writer(other)
        points.writerow(["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"])
        trips.writerow(["trip_id", "shape_id"])
        used: set[str] = set()
        for line in _lines(timetable):
            key = (line.own_id, hash(tuple(line.coordinates)))
            if key not in written:
                written[key] = _name_of(line, used, taken)
                used.add(written[key])
                straight_legs += line.straight_legs
                places = zip(line.coordinates[1::2], line.coordinates[::2], strict=True)
                points.writerows(
                    (written[key], f"{lat:.6f}", f"{lon:.6f}", at) for at, (lat, lon) in enumerate(places, 1)
                )
            trips.writerows((trip_id, written[key]) for trip_id in line.trip_ids)
            listed += len(line.trip_ids)
            renamed += len(line.trip_ids) * (written[key] != line.own_id)
    return WrittenShapes(len(written), straight_legs, len(feed.trips) - listed, renamed)


def _lines(timetable: Timetable) -> Iterator[_Line]:
    """Those with the most trips first. One of straight legs alone would be no use to anyone."""
    feed = timetable.feed()
    groups: dict[tuple[int, str], list[str]] = {}
    for each in feed.trips:
        groups.setdefault((each.pattern, each.route_id), []).append(each.id)
    for (index, route_id), trip_ids in sorted(groups.items(), key=lambda group: -len(group[1])):
        if trip := timetable.trip(trip_ids[0]):
            pattern, shape = trip.pattern, feed.shapes[feed.patterns[index].shape]
            is_straight = [pattern.leg(leg).certainty is Certainty.STRAIGHT for leg in range(len(pattern.stops) - 1)]
            if not all(is_straight):
                own_id = shape.source_id or shape.missing_id
                yield _Line(own_id, route_id, pattern.shape.coordinates, sum(is_straight), trip_ids)


def _name_of(line: _Line, used: set[str], taken: set[str]) -> str:
    if line.own_id is not None and line.own_id not in used:
        return line.own_id
    names = (f"{line.own_id or line.route_id}-{number}" for number in count(1))
    return next(name for name in names if name not in used and name not in taken)
