"""Shapes as a map, for a vehicle that has a feed and no roads."""

import threading
from collections.abc import Callable, Iterable, Sequence
from hashlib import blake2b
from struct import pack

from roadfix.geo import STEPS_PER_DEGREE
from roadfix.model import Road
from roadfix.network.network import Network
from roadfix.network.source import RoadSource, tiles_crossed

# Gives at least the lines that enter a box: south, west, north, east.
LinesIn = Callable[[float, float, float, float], Iterable[Sequence[float]]]

# Rounding may move a step this far.
_MARGIN = 1.0 / STEPS_PER_DEGREE


class SharedMap:
    """Roads that all vehicles of a thread match on, or each would hold the tiles around it."""

    def __init__(self, source: RoadSource) -> None:
        self._source = source
        self._of_thread = threading.local()

    def network(self) -> Network:
        """The calling thread's, since threads may not share one."""
        if not hasattr(self._of_thread, "network"):
            self._of_thread.network = Network(self._source)
        network: Network = self._of_thread.network
        return network


class ShapeRoads:
    """A `RoadSource` in which each step of a shape is a road. Shapes that share a street share its steps."""

    tile_minutes = 0.5

    def __init__(self, lines_in: LinesIn) -> None:
        self._lines_in = lines_in
        self.shared = SharedMap(self)

    def roads_in_tile(self, row: int, column: int) -> Sequence[Road]:
        size = self.tile_minutes / 60.0
        south, west, north, east = row * size, column * size, (row + 1) * size, (column + 1) * size
        near: set[tuple[float, ...]] = set()
        for line in self._lines_in(south, west, north, east):
            near.update(_steps_near(line, south - _MARGIN, west - _MARGIN, north + _MARGIN, east + _MARGIN))
        steps = sorted({_rounded(step) for step in near})
        return [
            Road(_id_of(step), list(step))
            for step in steps
            if step[:2] != step[2:] and (row, column) in tiles_crossed(list(step), self.tile_minutes)
        ]


def _steps_near(line: Sequence[float], south: float, west: float, north: float, east: float) -> list[tuple[float, ...]]:
    """Those that do not lie wholly to one side of a box, and those that cross the 180th meridian."""
    return [
        (lon, lat, to_lon, to_lat)
        for lon, lat, to_lon, to_lat in zip(line[::2], line[1::2], line[2::2], line[3::2], strict=False)
        if (lat >= south or to_lat >= south)
        and (lat <= north or to_lat <= north)
        and (((lon >= west or to_lon >= west) and (lon <= east or to_lon <= east)) or abs(to_lon - lon) > 180.0)
    ]


def _rounded(step: tuple[float, ...]) -> tuple[float, ...]:
    """The same whichever way a shape runs."""
    start, end = sorted([(round(step[at], 6), round(step[at + 1], 6)) for at in (0, 2)])
    return (*start, *end)


def _id_of(step: tuple[float, ...]) -> int:
    """The same in every tile that holds the step, and negative, which no road of a map is."""
    return -int.from_bytes(blake2b(pack("<4d", *step), digest_size=7).digest())
