"""What a tile size costs on a given map: rows to store, and roads to look at for each fix."""

import random
from collections.abc import Iterable
from typing import Final, final

from roadfix.geo import distance_m, tiles_around, wrapped
from roadfix.model import Mode, Road
from roadfix.network.source import tiles_crossed

_PLACES_SAMPLED: Final = 500

_Tile = tuple[int, int]


def most_tiles_crossed(coordinates: list[float], tile_minutes: float) -> float:
    """About the most tiles that a line of this length crosses, without listing them."""
    degrees = 0.0
    for index in range(2, len(coordinates)):
        degrees += abs(wrapped(coordinates[index] - coordinates[index - 2]))
    return 1.0 + degrees * 60.0 / tile_minutes


@final
class Census:
    """A map's totals, and an even sample of the places where a vehicle may be, from one pass over its roads."""

    def __init__(self, roads: Iterable[Road]) -> None:
        self.segments = dict.fromkeys(Mode, 0)
        self.lengths_m = dict.fromkeys(Mode, 0.0)
        self.most_minute_tiles = 0.0  # that any one road crosses
        self.places: list[tuple[float, float]] = []  # lat, lon
        self._draws = random.Random(0)
        for seen, road in enumerate(roads):
            self._count(road)
            self._sample(road.coordinates, seen)

    def _count(self, road: Road) -> None:
        line = road.coordinates
        self.segments[road.mode] += 1
        for index in range(2, len(line), 2):
            self.lengths_m[road.mode] += distance_m(line[index - 1], line[index - 2], line[index + 1], line[index])
        self.most_minute_tiles = max(self.most_minute_tiles, most_tiles_crossed(line, 1.0))

    def _sample(self, line: list[float], seen: int) -> None:
        if seen < _PLACES_SAMPLED:
            self.places.append((line[1], line[0]))
        elif (slot := self._draws.randrange(seen + 1)) < _PLACES_SAMPLED:
            self.places[slot] = (line[1], line[0])


@final
class Tiling:
    """How roads fall into tiles of one size, and what searches around `places` would fetch. It keeps no road."""

    def __init__(self, tile_minutes: float, places: list[tuple[float, float]], radius_m: float) -> None:
        self.tile_minutes = tile_minutes
        self.roads_by_tile: dict[_Tile, int] = {}
        self.roads = 0
        self.roads_in_several_tiles = 0
        self.most_tiles_per_road = 0
        self.entries = 0
        self.numbers = 0  # of the roads' coordinates
        self.copied_numbers = 0  # the same, once for each tile
        self._searches = [frozenset(tiles_around(lat, lon, radius_m, tile_minutes)) for lat, lon in places]
        self._searched = {tile for search in self._searches for tile in search}
        self._roads_by_searched_tiles: dict[frozenset[_Tile], int] = {}

    def add(self, road: Road) -> None:
        tiles = tiles_crossed(road.coordinates, self.tile_minutes)
        for tile in tiles:
            self.roads_by_tile[tile] = self.roads_by_tile.get(tile, 0) + 1
        self.roads += 1
        self.entries += len(tiles)
        self.numbers += len(road.coordinates)
        self.copied_numbers += len(tiles) * len(road.coordinates)
        self.roads_in_several_tiles += 1 if len(tiles) > 1 else 0
        self.most_tiles_per_road = max(self.most_tiles_per_road, len(tiles))
        searched = frozenset(tiles & self._searched)
        if searched:
            self._roads_by_searched_tiles[searched] = self._roads_by_searched_tiles.get(searched, 0) + 1

    def tiles_per_search(self) -> float:
        return sum([len(search) for search in self._searches]) / len(self._searches)

    def candidates_per_search(self) -> float:
        """A road in two of a search's tiles counts once."""
        candidates = 0
        for search in self._searches:
            for tiles, roads in self._roads_by_searched_tiles.items():
                candidates += 0 if search.isdisjoint(tiles) else roads
        return candidates / len(self._searches)
