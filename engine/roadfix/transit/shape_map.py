"""A trip's shape as the matcher's map, for a vehicle that has no roads."""

import math
from typing import Final
from weakref import WeakKeyDictionary

from roadfix.geo import clamped, offset_m
from roadfix.model import Road
from roadfix.network.source import RoadsInMemory
from roadfix.timetable.legs import Certainty
from roadfix.timetable.shape_roads import SharedMap
from roadfix.timetable.trips import Pattern

# Feeds draw a vertex every few metres of a straight street, and the matcher would walk them all.
_STRAIGHT_M: Final = 0.3
# Long enough to have few junctions, and short enough that a search near a place measures few steps.
_VERTICES_PER_ROAD: Final = 12
# Straightening takes up to the square of the number of vertices, so it takes so many at a time.
_LONGEST_STRETCH: Final = 64
_TILE_MINUTES: Final = 0.5

_MAPS: Final[WeakKeyDictionary[Pattern, SharedMap]] = WeakKeyDictionary()


def shape_map(pattern: Pattern) -> SharedMap:
    """The same for all vehicles on a pattern, for as long as anything holds that."""
    return _MAPS.get(pattern) or _MAPS.setdefault(pattern, SharedMap(_roads_along(pattern)))


def _roads_along(pattern: Pattern) -> RoadsInMemory:
    """The roads' ids are negative, which those of a real map never are."""
    roads: list[Road] = []
    for from_m, to_m in _known_stretches(pattern):
        points = straightened(pattern.shape.points_between(from_m, to_m), _STRAIGHT_M)
        for first in range(0, len(points) - 1, _VERTICES_PER_ROAD):
            vertices = points[first : first + _VERTICES_PER_ROAD + 1]
            roads.append(Road(-1 - len(roads), [degrees for lat, lon in vertices for degrees in (lon, lat)]))
    return RoadsInMemory(roads, _TILE_MINUTES)


def _known_stretches(pattern: Pattern) -> list[tuple[float, float]]:
    """A straight line between stops is no road."""
    joints_m = [0.0, *(stop.along_m for stop in pattern.stops[1:-1]), pattern.shape.length_m]
    stretches: list[tuple[float, float]] = []
    for index in range(len(joints_m) - 1):
        if pattern.leg(index).certainty is not Certainty.STRAIGHT:
            goes_on = bool(stretches) and stretches[-1][1] == joints_m[index]
            stretches.append((stretches.pop()[0] if goes_on else joints_m[index], joints_m[index + 1]))
    return [(from_m, to_m) for from_m, to_m in stretches if to_m - from_m > _STRAIGHT_M]


def straightened(points: list[tuple[float, float]], tolerance_m: float) -> list[tuple[float, float]]:
    """Latitudes and longitudes without those that the line can do without, after Douglas and Peucker."""
    kept = [0]
    ends = [len(points) - 1, *reversed(range(_LONGEST_STRETCH, len(points) - 1, _LONGEST_STRETCH))]
    while ends:
        furthest = _furthest_between(points, kept[-1], ends[-1], tolerance_m)
        if furthest is None:
            kept.append(ends.pop())
        else:
            ends.append(furthest)
    return [points[index] for index in kept]


def _furthest_between(points: list[tuple[float, float]], first: int, last: int, beyond_m: float) -> int | None:
    lat, lon = points[first]
    east, north = offset_m(lat, lon, points[last][0], points[last][1])
    length_m2 = max(east * east + north * north, 1e-9)
    furthest: int | None = None
    for index in range(first + 1, last):
        to_east, to_north = offset_m(lat, lon, points[index][0], points[index][1])
        share = clamped((to_east * east + to_north * north) / length_m2, 0.0, 1.0)
        away_m = math.hypot(to_east - share * east, to_north - share * north)
        if away_m > beyond_m:
            furthest, beyond_m = index, away_m
    return furthest
