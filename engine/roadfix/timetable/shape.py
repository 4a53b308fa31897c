"""The line that a trip follows, measured in metres from its start."""

import math
from collections.abc import Sequence
from typing import Any, Final, final

from roadfix.geo import RADIANS_PER_DEGREE, clamped, course_of, metres_per_degree_lat, metres_per_degree_lon, wrapped

# Vertices closer than this are one vertex: a step so short has no usable course.
_SHORTEST_STEP_M: Final = 0.05
# A bus takes a corner on an arc of about this radius, and at a hairpin saves this much at most.
_TURNING_RADIUS_M: Final = 10.0
_LONGEST_CUT_M: Final = 10.0


@final
class Foot:
    """Where one pass of a shape comes closest to a point."""

    def __init__(self, along_m: float, offset_m: float, course_deg: float) -> None:
        self.along_m = along_m
        self.offset_m = offset_m
        self.course_deg = course_deg


@final
class _Step:
    """From one vertex to the next. `east` and `north` are its direction, as a vector of length 1."""

    def __init__(self, lat: float, lon: float, to_lat: float, to_lon: float) -> None:
        self.lat = lat
        self.lon = lon
        self.metres_per_lat = metres_per_degree_lat(0.5 * (lat + to_lat))
        self.metres_per_lon = metres_per_degree_lon(0.5 * (lat + to_lat))
        east, north = wrapped(to_lon - lon) * self.metres_per_lon, (to_lat - lat) * self.metres_per_lat
        self.length_m = math.hypot(east, north)
        self.east = east / (self.length_m or 1.0)
        self.north = north / (self.length_m or 1.0)
        self.course_deg = course_of(east, north)
        self.start_m = 0.0  # along the shape
        self.cut_m = 0.0  # by all corners up to its start


@final
class Shape:
    """A directed line that may cross itself and run along itself. `coordinates` are lon, lat, lon, lat, …"""

    def __init__(self, coordinates: Sequence[float]) -> None:
        self.coordinates = list(coordinates[:2])
        self._steps: list[_Step] = []
        self.length_m = 0.0
        for lon, lat in zip(coordinates[2::2], coordinates[3::2], strict=True):
            self._extend(lon, lat)
        if not self._steps:
            raise ValueError("a shape needs two different points")

    def __reduce__(self) -> tuple[Any, ...]:
        return Shape, (self.coordinates,)

    def point_at(self, along_m: float) -> tuple[float, float]:
        """Latitude and longitude, kept between the shape's ends."""
        step = self._steps[self._index_at(along_m)]
        inside_m = clamped(along_m - step.start_m, 0.0, step.length_m)
        lat = step.lat + inside_m * step.north / step.metres_per_lat
        return lat, wrapped(step.lon + inside_m * step.east / step.metres_per_lon)

    def course_at(self, along_m: float) -> float:
        return self._steps[self._index_at(along_m)].course_deg

    def corners_cut_m(self, along_m: float) -> float:
        """How much shorter than the shape a vehicle's way is up to a place, since it rounds the corners."""
        return self._steps[self._index_at(along_m)].cut_m

    def points_between(self, from_m: float, to_m: float) -> list[tuple[float, float]]:
        """Latitude and longitude of both ends of a stretch, and of the vertices on it."""
        inner = self._steps[self._index_at(from_m) + 1 : self._index_at(to_m) + 1]
        return [self.point_at(from_m), *[(step.lat, step.lon) for step in inner], self.point_at(to_m)]

    def feet(self, lat: float, lon: float, radius_m: float, from_m: float = 0.0, to_m: float = math.inf) -> list[Foot]:
        """Each local minimum of the distance to a point, within `radius_m` of it and between `from_m` and `to_m`."""
        found: list[Foot] = []
        index, last = self._index_at(from_m), self._index_at(to_m)
        approaching = True
        while index <= last:
            step = self._steps[index]
            start_m = step.start_m
            east = wrapped(lon - step.lon) * step.metres_per_lon
            north = (lat - step.lat) * step.metres_per_lat
            ahead_m = east * step.east + north * step.north
            end_m = clamped(to_m - start_m, 0.0, step.length_m)
            inside_m = clamped(ahead_m, clamped(from_m - start_m, 0.0, end_m), end_m)
            east, north = east - inside_m * step.east, north - inside_m * step.north
            offset_m = math.sqrt(east * east + north * north)
            still_approaching = ahead_m >= end_m and index < last
            if offset_m <= radius_m and not still_approaching and (approaching or ahead_m > 0.0):
                found.append(Foot(start_m + inside_m, offset_m, step.course_deg))
            approaching = still_approaching
            index += 1
            if offset_m > radius_m:
                # The line cannot come into range sooner than by heading straight for the point.
                index = max(index, self._index_at(start_m + inside_m + 0.9 * (offset_m - radius_m)))
        return found

    def _index_at(self, along_m: float) -> int:
        """A binary search. `bisect` would compare through the interpreter, at several times the cost."""
        low, high = 0, len(self._steps)
        while high - low > 1:
            middle = (low + high) >> 1
            if along_m < self._steps[middle].start_m:
                high = middle
            else:
                low = middle
        return low

    def _extend(self, to_lon: float, to_lat: float) -> None:
        step = _Step(self.coordinates[-1], self.coordinates[-2], to_lat, to_lon)
        if step.length_m < _SHORTEST_STEP_M:
            return
        if self._steps:
            step.cut_m = self._steps[-1].cut_m + _cut_m(self._steps[-1].course_deg, step.course_deg)
        step.start_m = self.length_m
        self._steps.append(step)
        self.length_m += step.length_m
        self.coordinates += (to_lon, to_lat)


def _cut_m(from_deg: float, to_deg: float) -> float:
    """The two tangents of an arc, less the arc."""
    angle = abs(wrapped(to_deg - from_deg)) * RADIANS_PER_DEGREE
    return min(_TURNING_RADIUS_M * (2.0 * math.tan(0.5 * angle) - angle), _LONGEST_CUT_M)
