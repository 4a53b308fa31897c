"""A copy of each tile's roads in one row, which is read several times as fast as their own rows."""

from collections.abc import Sequence
from itertools import islice

from sqlalchemy import Connection, select

from roadfix.model import Road
from roadfix.network.packed_tile import MOST_COPIES, TileGrid, packed
from roadfix.network.source import tiles_crossed
from roadfix.store.engines.bulk import insert_columns
from roadfix.store.schema.tables import packed_tiles

_MOST_ROADS_IN_ROW = 20_000
_TILES_AT_ONCE = 100


def pack_tiles(connection: Connection, map_id: int, roads: Sequence[Road], tile_minutes: float) -> None:
    """Unless that has been done. A tile that is left out is read road by road."""
    if connection.scalar(select(1).where(packed_tiles.c.map_id == map_id).limit(1)):
        return
    by_tile: dict[tuple[int, int], list[Road]] = {}
    spare_numbers = 0
    for road in sorted(roads, key=lambda road: road.id):
        crossed = tiles_crossed(road.coordinates, tile_minutes)
        spare_numbers += (MOST_COPIES - len(crossed)) * len(road.coordinates)
        for tile in crossed:
            by_tile.setdefault(tile, []).append(road)
    if spare_numbers < 0:
        return
    tiles = (tile for tile in sorted(by_tile) if len(by_tile[tile]) <= _MOST_ROADS_IN_ROW)
    while some := list(islice(tiles, _TILES_AT_ONCE)):
        rows = [(map_id, *tile, *packed(by_tile[tile], TileGrid(*tile, tile_minutes))) for tile in some]
        insert_columns(connection, packed_tiles, dict(zip(packed_tiles.c.keys(), zip(*rows, strict=True), strict=True)))
