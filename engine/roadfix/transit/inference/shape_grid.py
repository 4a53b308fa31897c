"""Which of a feed's shapes pass a place. A shape is thinned and entered when a vehicle first comes near it."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from typing import Final

from roadfix.geo import distance_m, half_width_deg, metres_per_degree_lat, tile_index, tiles_around
from roadfix.timetable.feed import FeedShape
from roadfix.timetable.shape import Foot, Shape

# A fix further than this from a shape is not on it.
_REACH_M: Final = 80.0
# Straight lines between distant stops would otherwise pass everywhere.
_MOST_SLACK_M: Final = 400.0
_THINNING_M: Final = 5.0
_CELL_MINUTES: Final = 0.2
_AREA_MINUTES: Final = 1.0
_STRIDE_M: Final = 100.0


class Line:
    """A shape with few vertices. It measures a little shorter than the feed's own."""

    def __init__(self, drawn: FeedShape) -> None:
        self.slack_m = min(drawn.slack_m, _MOST_SLACK_M)
        self._drawn_m, self._thinned_m = array("d", [0.0]), array("d", [0.0])
        self.shape = Shape(self._thinned(drawn.coordinates))

    def along_m(self, drawn_m: float) -> float:
        """This line's distance for one along the feed's shape."""
        index = max(bisect_right(self._drawn_m, drawn_m) - 1, 0)
        return self._thinned_m[index] + drawn_m - self._drawn_m[index]

    def _thinned(self, coordinates: Sequence[float]) -> list[float]:
        """A way that is hardly longer than its chord cannot stray far from it."""
        kept, way_m, chord_m = [coordinates[0], coordinates[1]], 0.0, 0.0
        for at in range(2, len(coordinates), 2):
            lon, lat = coordinates[at], coordinates[at + 1]
            step_m = distance_m(coordinates[at - 1], coordinates[at - 2], lat, lon)
            next_chord_m = distance_m(kept[-1], kept[-2], lat, lon)
            if (way_m + step_m) ** 2 - next_chord_m**2 > (2.0 * _THINNING_M) ** 2:
                kept += (coordinates[at - 2], coordinates[at - 1])
                self._drawn_m.append(self._drawn_m[-1] + way_m)
                self._thinned_m.append(self._thinned_m[-1] + chord_m)
                way_m, next_chord_m = 0.0, step_m
            way_m, chord_m = way_m + step_m, next_chord_m
        return (
            [*kept, coordinates[-2], coordinates[-1]] if len(kept) > 2 or chord_m > _THINNING_M else list(coordinates)
        )


class ShapeGrid:
    def __init__(self, shapes: Sequence[FeedShape]) -> None:
        self._shapes = shapes
        self._boxes = {index: _box(shape.coordinates) for index, shape in enumerate(shapes)}  # of those not entered yet
        self._areas: set[tuple[int, int]] = set()
        self._lines: dict[int, Line] = {}
        # For each cell and shape, where the stretches begin and end that pass it.
        self._cells: dict[tuple[int, int], dict[int, tuple[float, ...]]] = {}

    def line(self, shape: int) -> Line:
        if shape not in self._lines:
            self._lines[shape] = Line(self._shapes[shape])
        return self._lines[shape]

    def shapes_near(self, lat: float, lon: float) -> list[int]:
        return sorted(self._stretches(lat, lon))

    def feet(self, shape: int, lat: float, lon: float) -> list[Foot]:
        """Where a shape passes within reach of a place."""
        ends_m, line = self._stretches(lat, lon).get(shape, ()), self.line(shape)
        feet: list[Foot] = []
        for at in range(0, len(ends_m), 2):
            feet += line.shape.feet(lat, lon, _REACH_M + line.slack_m, ends_m[at], ends_m[at + 1])
        return feet

    def _stretches(self, lat: float, lon: float) -> dict[int, tuple[float, ...]]:
        area = (tile_index(lat, _AREA_MINUTES), tile_index(lon, _AREA_MINUTES))
        if area not in self._areas:
            self._enter_around(lat, lon)
            self._areas.add(area)
        return self._cells.get((tile_index(lat, _CELL_MINUTES), tile_index(lon, _CELL_MINUTES)), {})

    def _enter_around(self, lat: float, lon: float) -> None:
        reach_m = _REACH_M + _MOST_SLACK_M
        high = _AREA_MINUTES / 60.0 + reach_m / metres_per_degree_lat(lat)
        wide = _AREA_MINUTES / 60.0 + half_width_deg(lat, reach_m)
        for shape, (south, west, north, east) in list(self._boxes.items()):
            if south - high <= lat <= north + high and west - wide <= lon <= east + wide:
                self._enter(shape)
                self._boxes.pop(shape, None)

    def _enter(self, shape: int) -> None:
        line = self.line(shape)
        passes: dict[tuple[int, int], list[float]] = {}
        for stride in range(math.ceil(line.shape.length_m / _STRIDE_M)):
            from_m, to_m = stride * _STRIDE_M, (stride + 1) * _STRIDE_M
            lat, lon = line.shape.point_at(from_m + 0.5 * _STRIDE_M)
            for cell in tiles_around(lat, lon, _REACH_M + line.slack_m + 0.5 * _STRIDE_M, _CELL_MINUTES):
                ends_m = passes.setdefault(cell, [])
                if ends_m and ends_m[-1] == from_m:
                    ends_m[-1] = to_m
                else:
                    ends_m += (from_m, to_m)
        for cell, ends_m in passes.items():
            self._cells.setdefault(cell, {})[shape] = tuple(ends_m)


def _box(coordinates: Sequence[float]) -> tuple[float, float, float, float]:
    lons, lats = coordinates[::2], coordinates[1::2]
    return min(lats), min(lons), max(lats), max(lons)
