"""Trigger points: each fires once per passage, in its direction only."""

import math
from collections.abc import Iterable
from typing import Final

from roadfix.geo import RADIANS_PER_DEGREE, distance_m, offset_m, tile_index, tiles_around
from roadfix.timetable.trips import Point

# A trigger is a gate across the street, this wide to either side of its point.
_HALF_GATE_M: Final = 30.0
# The cosine of the widest angle at which the gate counts as passed in its direction: 60 degrees.
_LEAST_AGREEMENT: Final = 0.5
# A trigger can fire again once the vehicle has been this far from it.
_REARM_M: Final = 60.0
# No vehicle is followed in a straight line over more than this.
_LONGEST_STEP_M: Final = 2_000.0
_TILE_MINUTES: Final = 1.0


class Triggers:
    """Follows a vehicle from place to place, and tells which gates it went through."""

    def __init__(self) -> None:
        self._by_tile: dict[tuple[int, int], list[Point]] = {}
        self._fired: dict[str, Point] = {}
        self._place: tuple[float, float] | None = None

    def __bool__(self) -> bool:
        return bool(self._by_tile)

    def use(self, points: Iterable[Point]) -> None:
        """Takes a new list. What has just fired stays fired."""
        self._by_tile = {}
        for point in points:
            tile = tile_index(point.lat, _TILE_MINUTES), tile_index(point.lon, _TILE_MINUTES)
            self._by_tile.setdefault(tile, []).append(point)

    def move_to(self, lat: float, lon: float, shortest_m: float = 0.0) -> list[Point]:
        """The triggers passed since the last place, in order. A step under `shortest_m` waits to grow."""
        start = self._place = self._place or (lat, lon)
        east, north = offset_m(*start, lat, lon)
        length_m = math.hypot(east, north)
        if length_m <= shortest_m:
            return []
        self._place = (lat, lon)
        passed: list[tuple[float, Point]] = []
        if length_m <= _LONGEST_STEP_M:
            for tile in tiles_around(lat, lon, length_m + _HALF_GATE_M, _TILE_MINUTES):
                for point in self._by_tile.get(tile, ()):
                    if point.id not in self._fired and (share := _crossing(point, start, east, north)) is not None:
                        passed.append((share, point))
                        self._fired[point.id] = point
        self._fired = {p.id: p for p in self._fired.values() if distance_m(p.lat, p.lon, lat, lon) <= _REARM_M}
        return [point for _, point in sorted(passed, key=lambda crossing: crossing[0])]


def _crossing(point: Point, start: tuple[float, float], east: float, north: float) -> float | None:
    """The share of a step at which it goes through a point's gate; None if it does not."""
    to_east, to_north = offset_m(*start, point.lat, point.lon)
    length_m = math.hypot(east, north)
    if point.course_deg is None:
        share = (to_east * east + to_north * north) / length_m**2
    else:
        angle = point.course_deg * RADIANS_PER_DEGREE
        onward_m = east * math.sin(angle) + north * math.cos(angle)
        if onward_m < _LEAST_AGREEMENT * length_m:
            return None
        share = (to_east * math.sin(angle) + to_north * math.cos(angle)) / onward_m
    if share > 1.0:
        return None
    # A gate just behind still counts: it may stand in a corner, where the step before pointed another way.
    share = max(share, 0.0)
    return share if math.hypot(to_east - share * east, to_north - share * north) <= _HALF_GATE_M else None
