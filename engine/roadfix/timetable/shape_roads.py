"""Shapes as a map, for a vehicle that has a feed and no roads."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import blake2b
from struct import pack

from roadfix.geo import STEPS_PER_DEGREE
from roadfix.model import Road
from roadfix.network.source import tiles_crossed

# Gives at least the lines that enter a box: south, west, north, east.
LinesIn = Callable[[float, float, float, float], Iterable[Sequence[float]]]


class ShapeRoads:
    """A `RoadSource` in which each step of a shape is a road. Shapes that share a street share its steps."""

    tile_minutes = 0.5

    def __init__(self, lines_in: LinesIn) -> None:
        self._lines_in = lines_in

    def roads_in_tile(self, row: int, column: int) -> Sequence[Road]:
        size = self.tile_minutes / 60.0
        steps: set[tuple[float, ...]] = set()
        for line in self._lines_in(row * size, column * size, (row + 1) * size, (column + 1) * size):
            steps.update(self._steps_in(line, row, column))
        return [Road(_id_of(step), list(step)) for step in sorted(steps)]

    def _steps_in(self, line: Sequence[float], row: int, column: int) -> Iterable[tuple[float, ...]]:
        size, margin = self.tile_minutes / 60.0, 1.0 / STEPS_PER_DEGREE
        south, north = row * size - margin, (row + 1) * size + margin
        for index in range(0, len(line) - 2, 2):
            lat, to_lat = line[index + 1], line[index + 3]
            if (lat < south and to_lat < south) or (lat > north and to_lat > north):
                continue
            start, end = sorted([(round(line[at], 6), round(line[at + 1], 6)) for at in (index, index + 2)])
            if start != end and (row, column) in tiles_crossed([*start, *end], self.tile_minutes):
                yield (*start, *end)


def _id_of(step: tuple[float, ...]) -> int:
    """The same in every tile that holds the step, and negative, which no road of a map is."""
    return -int.from_bytes(blake2b(pack("<4d", *step), digest_size=7).digest())
