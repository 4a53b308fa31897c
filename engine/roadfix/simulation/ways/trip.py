"""A scheduled trip as a way: its stops, the halts at them, and its beacons."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random

from roadfix.geo import wrapped
from roadfix.simulation.ways.way import Mark, Waypoint, marked, way_through
from roadfix.timetable.shape import Shape
from roadfix.timetable.trips import Pattern, Point, PointKind

_DWELL_S = (8.0, 20.0)
_RED_LIGHT_S = (8.0, 30.0)
# A bus that had to queue for its stop pulls up about its own length.
_PULL_UP_M = 12.0
_BEACON_RANGE_M = 15.0


@dataclass(frozen=True, kw_only=True)
class Habits:
    """What happens on a trip beside halting once at each stop. Chances are per stop; the two termini are served."""

    skips: float = 0.0  # drives past it
    second_halts: float = 0.0  # halts short of it first, and opens the doors there too
    red_lights: float = 0.0  # waits on the way to it
    doors_at_lights: float = 0.0  # lets someone out during such a wait


PUNCTUAL = Habits()
EVERYDAY = Habits(skips=0.15, second_halts=0.1, red_lights=0.3, doors_at_lights=0.2)


def trip_way(
    shape: Sequence[Waypoint],
    stops: Sequence[Mark],
    trip_id: str | None,
    *,
    beacons: Iterable[Mark] = (),
    habits: Habits = PUNCTUAL,
    seed: int = 0,
) -> list[Waypoint]:
    """The way along `shape` from the first of the stops to the last."""
    way = marked(shape, [*_halts(stops, habits, Random(f"trip {seed}")), *beacons])
    at_stops = [index for index, point in enumerate(way) if point.stop_id is not None]
    return [replace(point, trip_id=trip_id) for point in way[at_stops[0] : at_stops[-1] + 1]]


def pattern_way(
    pattern: Pattern, trip_id: str | None, *, points: Iterable[Point] = (), habits: Habits = PUNCTUAL, seed: int = 0
) -> list[Waypoint]:
    """The way of a GTFS pattern, with those of the beacons among `points` that stand beside it."""
    coordinates = pattern.shape.coordinates
    shape = way_through(zip(coordinates[::2], coordinates[1::2], strict=True))
    stops = [Mark(stop.along_m, stop_id=stop.id) for stop in pattern.stops]
    return trip_way(shape, stops, trip_id, beacons=_beacons_beside(pattern.shape, points), habits=habits, seed=seed)


def _beacons_beside(shape: Shape, points: Iterable[Point]) -> list[Mark]:
    """Each passage of a beacon, in the direction that it serves."""
    return [
        Mark(foot.along_m, beacon=point.id)
        for point in points
        if point.kind is PointKind.BEACON
        for foot in shape.feet(point.lat, point.lon, _BEACON_RANGE_M)
        if point.course_deg is None or abs(wrapped(foot.course_deg - point.course_deg)) < 90.0
    ]


def _halts(stops: Sequence[Mark], habits: Habits, random: Random) -> Iterator[Mark]:
    for index, stop in enumerate(stops):
        room_m = stop.distance_m - stops[index - 1].distance_m if index else 0.0
        has_room = room_m > 4.0 * _PULL_UP_M
        if has_room and random.random() < habits.red_lights:
            distance_m = stop.distance_m - random.uniform(0.3, 0.7) * room_m
            yield Mark(distance_m, random.uniform(*_RED_LIGHT_S), random.random() < habits.doors_at_lights)
        if 0 < index < len(stops) - 1 and random.random() < habits.skips:
            yield stop
            continue
        if has_room and random.random() < habits.second_halts:
            yield Mark(stop.distance_m - _PULL_UP_M, random.uniform(*_DWELL_S), opens_doors=True)
        yield replace(stop, wait_s=random.uniform(*_DWELL_S), opens_doors=True)
