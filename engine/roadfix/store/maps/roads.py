"""Stored maps: saving one, and reading its roads by tile."""

import hashlib
import json
import struct
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Select, func, insert, select, update

from roadfix.errors import RoadfixError
from roadfix.model import Direction, Mode, Road
from roadfix.network.network import Network
from roadfix.network.packed_tile import PackedTile
from roadfix.network.source import tiles_crossed
from roadfix.store.columns import storable
from roadfix.store.database import Database, open_database
from roadfix.store.engines.blobs import Blobs, PostgisBlobs, SpatialiteBlobs, blobs_for
from roadfix.store.engines.bulk import insert_columns
from roadfix.store.maps.overview import save_overview
from roadfix.store.maps.packed_tiles import pack_tiles
from roadfix.store.schema.tables import maps, road_segments, tile_segments, tiles
from roadfix.wording import Progress

_BATCH_ROADS = 20_000
_MODES = {mode.value: mode for mode in Mode}
_DIRECTIONS = {direction.value: direction for direction in Direction}

# Plain SQL, since SQLAlchemy would cost as much as the query. CROSS JOIN fixes SQLite's order of tables.
_ROADS = (
    "SELECT s.id, {geom}, s.name, s.road_class, s.mode, s.direction, s.level, s.source_id, s.speed_limit_kmh, "
    "s.turn_bans, s.joins_levels FROM "
)
_ROADS_IN_TILE = (
    _ROADS + "tile_segments t CROSS JOIN road_segments s WHERE t.map_id = ? AND t.tile_row = ? AND t.tile_column = ? "
    "AND s.map_id = t.map_id AND s.id = t.segment_id ORDER BY t.segment_id"
)
_PACKED_TILE = (
    "SELECT boxes, roads, coordinates FROM packed_tiles WHERE map_id = ? AND tile_row = ? AND tile_column = ?"
)
_ROADS_AFTER = _ROADS + f"road_segments s WHERE s.map_id = ? AND s.id > ? ORDER BY s.id LIMIT {_BATCH_ROADS}"


class StoredMap:
    """A map in a database, as a source of roads for a `Network`. It never changes."""

    def __init__(self, database: Database, row: Any) -> None:
        self.database = database
        self.id: int = row.id
        self.checksum: str = row.checksum
        self.tile_minutes: float = row.tile_minutes
        self.sources: list[str] = row.sources
        self.road_count: int = row.roads
        self.extent: tuple[float, float, float, float] = (row.west, row.south, row.east, row.north)
        self.loaded_at: float = row.loaded_at
        self._blobs: Blobs = PostgisBlobs() if database.is_postgres else SpatialiteBlobs()

    def roads_in_tile(self, row: int, column: int) -> Iterable[Road]:
        tile = (self.id, row, column)
        with self.database.reading() as connection:
            if found := self._rows(connection, _PACKED_TILE, tile):
                return PackedTile(*found[0])
            return self._roads(self._rows(connection, _ROADS_IN_TILE, tile))

    def all_roads(self) -> Iterator[Road]:
        """In the order of their ids."""
        last_id = -1
        while roads := self._roads_after(last_id):
            yield from roads
            last_id = roads[-1].id

    def _roads_after(self, last_id: int) -> list[Road]:
        with self.database.reading() as connection:
            return self._roads(self._rows(connection, _ROADS_AFTER, (self.id, last_id)))

    def _rows(self, connection: Connection, query: str, parameters: tuple[int, ...]) -> list[Any]:
        cursor: Any = connection.connection.cursor()
        if self.database.is_postgres:
            cursor.execute(query.format(geom="s.geom::bytea").replace("?", "%s"), parameters, binary=True)
        else:
            cursor.execute(query.format(geom="s.geom"), parameters)
        return list(cursor.fetchall())

    def _roads(self, rows: list[Any]) -> list[Road]:
        coordinates = self._blobs.line_coordinates
        return [
            Road(
                road_id,
                coordinates(blob),
                name,
                road_class,
                _MODES[mode],
                _DIRECTIONS[direction],
                level,
                source_id,
                limit_kmh,
                tuple(map(tuple, json.loads(bans))) if bans else (),
                bool(joins),
            )
            for road_id, blob, name, road_class, mode, direction, level, source_id, limit_kmh, bans, joins in rows
        ]


def open_map(target: str | Path) -> Network:
    """The current map of a SpatiaLite file or a PostgreSQL URL, ready for a `Positioner`."""
    return Network(require_map(open_database(target, create=False)))


def current_map(database: Database) -> StoredMap | None:
    """The map that was loaded last."""
    return _first_map(database, select(maps).where(maps.c.load_order.is_not(None)).order_by(maps.c.load_order.desc()))


def map_to_show(database: Database) -> StoredMap | None:
    """The current map; at a centre that has loaded none, the last that a vehicle has brought along."""
    return current_map(database) or _first_map(database, select(maps).order_by(maps.c.id.desc()))


def require_map(database: Database) -> StoredMap:
    stored = current_map(database)
    if stored is None:
        lack = "only maps that vehicles have brought along" if map_to_show(database) else "no map"
        raise RoadfixError(f"{database.name} holds {lack}. Load one with: roadfix load MAP --db {database.name}")
    return stored


def map_by_id(database: Database, map_id: int) -> StoredMap:
    stored = _first_map(database, select(maps).where(maps.c.id == map_id))
    if stored is None:
        raise RoadfixError(f"{database.name} holds no map with the id {map_id}.")
    return stored


def _first_map(database: Database, query: Select[Any]) -> StoredMap | None:
    with database.reading() as connection:
        row = connection.execute(query.limit(1)).first()
    return None if row is None else StoredMap(database, row)


def save_map(
    database: Database,
    roads: Sequence[Road],
    *,
    tile_minutes: float = 1.0,
    sources: Sequence[str] = (),
    progress: Progress | None = None,
) -> StoredMap:
    """Makes these roads the current map, in one transaction. A map that is stored already is not stored twice."""
    if not roads:
        raise RoadfixError(f"{', '.join(sources) or 'The map'} holds no lines. Give a map of roads or rails.")
    checksum = checksum_of(roads)
    with database.writing() as connection:
        await_turn_for_map(connection, checksum)
        map_id = connection.scalar(
            select(maps.c.id).where(maps.c.checksum == checksum, maps.c.tile_minutes == tile_minutes)
        ) or insert_map(connection, roads, checksum, tile_minutes, sources, progress)
        pack_tiles(connection, map_id, roads, tile_minutes)
        latest = connection.scalar(select(func.max(maps.c.load_order))) or 0
        connection.execute(update(maps).where(maps.c.id == map_id).values(load_order=latest + 1))
    return map_by_id(database, map_id)


def checksum_of(roads: Sequence[Road]) -> str:
    """A map's identity in every database: a SHA-256 of all that its roads say, in the order of their ids."""
    digest = hashlib.sha256()
    for road in sorted(roads, key=lambda road: road.id):
        count = len(road.coordinates)
        # Adding zero turns -0.0 into 0.0.
        digest.update(struct.pack(f"<3i{count}d", road.id, road.level, count, *[c + 0.0 for c in road.coordinates]))
        words = f"{road.name or ''}\0{road.road_class or ''}\0{road.source_id or ''}\0{road.mode}\0{road.direction}\0"
        digest.update(words.encode())
        # A map that was stored before there were rules keeps its checksum.
        if road.speed_limit_kmh or road.turn_bans or road.joins_levels:
            digest.update(json.dumps([road.speed_limit_kmh, road.turn_bans, road.joins_levels]).encode())
    return digest.hexdigest()


def await_turn_for_map(connection: Connection, checksum: str) -> None:
    """Of several programs that bring the same map at once, one stores it and the others then find it."""
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(checksum))))


def insert_map(
    connection: Connection,
    roads: Sequence[Road],
    checksum: str,
    tile_minutes: float,
    sources: Sequence[str],
    progress: Progress | None = None,
) -> int:
    """Stores a map without making it the current one, and returns its id."""
    facts = {"checksum": checksum, "tile_minutes": tile_minutes, "roads": len(roads), "loaded_at": time.time()}
    statement = insert(maps).values(sources=[storable(source) for source in sources], **facts, **_extent(roads))
    map_id: int = connection.execute(statement.returning(maps.c.id)).scalar_one()
    ids_by_tile: dict[tuple[int, int], list[int]] = {}
    for start in range(0, len(roads), _BATCH_ROADS):
        if progress:
            progress("Storing roads", start, len(roads))
        batch = roads[start : start + _BATCH_ROADS]
        _insert_roads(connection, map_id, batch)
        for road in batch:
            for tile in tiles_crossed(road.coordinates, tile_minutes):
                ids_by_tile.setdefault(tile, []).append(road.id)
    _insert_tiles(connection, map_id, tile_minutes, ids_by_tile)
    if progress:
        progress("Drawing the overview", 0, None)
    save_overview(connection, map_id, roads)
    return map_id


def _extent(roads: Sequence[Road]) -> dict[str, float]:
    lons = [lon for road in roads for lon in road.coordinates[::2]]
    lats = [lat for road in roads for lat in road.coordinates[1::2]]
    return {"west": min(lons), "south": min(lats), "east": max(lons), "north": max(lats)}


def _insert_roads(connection: Connection, map_id: int, roads: Sequence[Road]) -> None:
    line = blobs_for(connection).line
    columns: dict[str, list[Any]] = {
        "map_id": [map_id] * len(roads),
        "id": [road.id for road in roads],
        "name": [road.name for road in roads],
        "road_class": [road.road_class for road in roads],
        "mode": [str(road.mode) for road in roads],
        "direction": [str(road.direction) for road in roads],
        "level": [road.level for road in roads],
        "source_id": [road.source_id for road in roads],
        "geom": [line(road.coordinates) for road in roads],
        "speed_limit_kmh": [road.speed_limit_kmh for road in roads],
        "turn_bans": [json.dumps(road.turn_bans) if road.turn_bans else None for road in roads],
        "joins_levels": [road.joins_levels or None for road in roads],
    }
    insert_columns(connection, road_segments, columns)


def _insert_tiles(
    connection: Connection, map_id: int, tile_minutes: float, ids_by_tile: dict[tuple[int, int], list[int]]
) -> None:
    box, size = blobs_for(connection).box, tile_minutes / 60.0
    in_order = sorted(ids_by_tile)
    for start in range(0, len(in_order), _BATCH_ROADS):
        batch = in_order[start : start + _BATCH_ROADS]
        boxes = [box(column * size, row * size, (column + 1) * size, (row + 1) * size) for row, column in batch]
        insert_columns(connection, tiles, _tile_keys(map_id, batch) | {"geom": boxes})
        crossed = [tile for tile in batch for _ in ids_by_tile[tile]]
        ids = [road_id for tile in batch for road_id in ids_by_tile[tile]]
        insert_columns(connection, tile_segments, _tile_keys(map_id, crossed) | {"segment_id": ids})


def _tile_keys(map_id: int, keys: list[tuple[int, int]]) -> dict[str, list[Any]]:
    rows, columns = [row for row, _ in keys], [column for _, column in keys]
    return {"map_id": [map_id] * len(keys), "tile_row": rows, "tile_column": columns}
