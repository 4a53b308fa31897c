"""Where a network gets its roads."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol

from roadfix.geo import tile_index, wrapped
from roadfix.model import Road


class RoadSource(Protocol):
    """A tiled map. A road is listed in every tile that it crosses."""

    @property
    def tile_minutes(self) -> float: ...

    def roads_in_tile(self, row: int, column: int) -> Iterable[Road]:
        """It can be gone through more than once. A `PackedTile` is read only as far as needed."""


class RoadsInMemory:
    """A map of a few roads that needs no database, such as a trip's shape or a generated town."""

    def __init__(self, roads: Iterable[Road], tile_minutes: float = 1.0) -> None:
        self.tile_minutes = tile_minutes
        self._tiles: dict[tuple[int, int], list[Road]] = {}
        for road in roads:
            for tile in tiles_crossed(road.coordinates, tile_minutes):
                self._tiles.setdefault(tile, []).append(road)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north, to the tile."""
        rows, columns = [row for row, _ in self._tiles] or [0], [column for _, column in self._tiles] or [0]
        size = self.tile_minutes / 60.0
        return min(columns) * size, min(rows) * size, (max(columns) + 1) * size, (max(rows) + 1) * size

    def roads_in_tile(self, row: int, column: int) -> Sequence[Road]:
        return self._tiles.get((row, column), [])


def tiles_crossed(coordinates: list[float], tile_minutes: float) -> set[tuple[int, int]]:
    """Row and column of each tile that a line crosses. A step of over 180° crosses the 180th meridian."""
    tiles: set[tuple[int, int]] = set()
    for index in range(0, len(coordinates) - 2, 2):
        lon, lat = coordinates[index], coordinates[index + 1]
        to_lon, to_lat = coordinates[index + 2], coordinates[index + 3]
        if abs(to_lon - lon) <= 180.0:
            _add_tiles(tiles, lon, lat, to_lon, to_lat, tile_minutes)
            continue
        edge, width = math.copysign(180.0, lon), wrapped(to_lon - lon)
        edge_lat = lat + (to_lat - lat) * (edge - lon) / width if width else lat
        _add_tiles(tiles, lon, lat, edge, edge_lat, tile_minutes)
        _add_tiles(tiles, -edge, edge_lat, to_lon, to_lat, tile_minutes)
    return tiles


def _add_tiles(
    tiles: set[tuple[int, int]], lon: float, lat: float, to_lon: float, to_lat: float, tile_minutes: float
) -> None:
    if to_lon < lon:
        lon, lat, to_lon, to_lat = to_lon, to_lat, lon, lat
    last_column = tile_index(to_lon, tile_minutes)
    entry_row = tile_index(lat, tile_minutes)
    for column in range(tile_index(lon, tile_minutes), last_column + 1):
        exit_lat = to_lat
        if column < last_column:
            exit_lat = lat + (to_lat - lat) * ((column + 1) * tile_minutes / 60.0 - lon) / (to_lon - lon)
        exit_row = tile_index(exit_lat, tile_minutes)
        for row in range(min(entry_row, exit_row), max(entry_row, exit_row) + 1):
            tiles.add((row, column))
        entry_row = exit_row
