"""The way that a simulated vehicle drives: a stream of waypoints, which may be endless."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from roadfix.geo import distance_m, wrapped
from roadfix.model import Road
from roadfix.network.graph import Piece


@dataclass(frozen=True, slots=True)
class Waypoint:
    """A point on the way, how the vehicle gets there from the previous one, and what it does on arrival."""

    lat: float
    lon: float
    road: Road | None = None  # gives the speed limit, and hides the sky if its level is negative
    reversing: bool = False
    on_detour: bool = False
    trip_id: str | None = None

    wait_s: float = 0.0
    opens_doors: bool = False
    stop_id: str | None = None
    beacon: str | None = None


@dataclass(frozen=True)
class Mark:
    """Something that happens so many metres along a way: a halt, a stop, a beacon."""

    distance_m: float
    wait_s: float = 0.0
    opens_doors: bool = False
    stop_id: str | None = None
    beacon: str | None = None


def way_through(points: Iterable[tuple[float, float]]) -> list[Waypoint]:
    """The way through points given as longitude and latitude, on no road in particular."""
    return [Waypoint(lat, lon) for lon, lat in points]


def way_along(pieces: Iterable[Piece]) -> Iterator[Waypoint]:
    """The way along connected pieces."""
    for index, piece in enumerate(pieces):
        if index == 0:
            yield Waypoint(piece.lat, piece.lon, piece.road)
        yield Waypoint(piece.end_lat, piece.end_lon, piece.road)


def gap_m(origin: Waypoint, target: Waypoint) -> float:
    return distance_m(origin.lat, origin.lon, target.lat, target.lon)


def length_m(way: Iterable[Waypoint]) -> float:
    return sum(gap_m(origin, target) for origin, target in pairwise(way))


def between(origin: Waypoint, target: Waypoint, share: float) -> Waypoint:
    """A point on the leg to `target`, at which nothing happens."""
    lat = origin.lat + share * (target.lat - origin.lat)
    lon = wrapped(origin.lon + share * wrapped(target.lon - origin.lon))
    return Waypoint(lat, lon, target.road, target.reversing, target.on_detour, target.trip_id)


def marked(way: Iterable[Waypoint], marks: Iterable[Mark]) -> list[Waypoint]:
    """The way with a waypoint for each mark. Marks beyond the end lie at the end."""
    waiting = sorted(marks, key=lambda mark: mark.distance_m)
    points = list(way)
    result, travelled_m = points[:1], 0.0
    for origin, target in pairwise(points):
        leg_m = gap_m(origin, target)
        while waiting and waiting[0].distance_m < travelled_m + leg_m and leg_m > 0.0:
            mark = waiting.pop(0)
            result.append(_bearing(mark, between(origin, target, max(mark.distance_m - travelled_m, 0.0) / leg_m)))
        result.append(target)
        travelled_m += leg_m
    return result + [_bearing(mark, points[-1]) for mark in waiting]


def cut(way: Sequence[Waypoint], distance_m: float) -> tuple[list[Waypoint], list[Waypoint]]:
    """The way up to a distance along it, and the way from there on."""
    for index, (origin, target) in enumerate(pairwise(way), 1):
        leg_m = gap_m(origin, target)
        if distance_m < leg_m and leg_m > 0.0:
            point = between(origin, target, max(distance_m, 0.0) / leg_m)
            return [*way[:index], point], [point, *way[index:]]
        distance_m -= leg_m
    return list(way), [between(way[-1], way[-1], 0.0)]


def _bearing(mark: Mark, point: Waypoint) -> Waypoint:
    return replace(point, wait_s=mark.wait_s, opens_doors=mark.opens_doors, stop_id=mark.stop_id, beacon=mark.beacon)
