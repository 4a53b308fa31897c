"""Reads the tiles around the vehicle before the matcher asks for them."""

from collections.abc import Iterable

from roadfix.geo import tiles_around
from roadfix.model import Road
from roadfix.network.source import RoadSource

# Half a minute of driving on a motorway.
_REACH_M = 800.0


class ReadAhead:
    """A road source that answers from memory near the vehicle, so that a busy disk delays no position.

    Any other tile is read on the spot: an answer never depends on what was read ahead.
    """

    def __init__(self, source: RoadSource) -> None:
        self.tile_minutes = source.tile_minutes
        self._source = source
        self._tiles: dict[tuple[int, int], Iterable[Road]] = {}

    def roads_in_tile(self, row: int, column: int) -> Iterable[Road]:
        roads = self._tiles.get((row, column))
        return self._source.roads_in_tile(row, column) if roads is None else roads

    def prepare(self, lat: float, lon: float) -> None:
        """Holds the tiles within reach of this point, and no others. Meant for another thread than the matcher's."""
        self._tiles = {tile: self.roads_in_tile(*tile) for tile in tiles_around(lat, lon, _REACH_M, self.tile_minutes)}
