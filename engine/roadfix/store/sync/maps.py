"""Brings a vehicle's map to a centre that lacks it, table by table."""

import hashlib
import time
from typing import Any

from sqlalchemy import Connection, Row, Table, func, insert, select

from roadfix.store.columns import Geometry
from roadfix.store.engines.bulk import insert_columns
from roadfix.store.maps.roads import await_turn_for_map
from roadfix.store.schema.tables import maps
from roadfix.store.schema.whole import parts_of_maps
from roadfix.store.sync.shared_schema import SharedSchema

_BATCH_ROWS = 20_000


def map_at_centre(local: Connection, centre: Connection, shared: SharedSchema, local_id: int) -> tuple[int, bool]:
    """The centre's id for a map, and whether that was brought along just now, within the caller's transaction."""
    row = local.execute(select(maps).where(maps.c.id == local_id)).one()
    checksum = _checksum_as_sent(local, shared, row)
    await_turn_for_map(centre, checksum)
    is_same = maps.c.checksum.in_([row.checksum, checksum])
    found: int | None = centre.scalar(select(func.min(maps.c.id)).where(is_same))
    if found is not None:
        return found, False
    facts = {name: row._mapping[name] for name in shared.names(maps)} | {"checksum": checksum, "loaded_at": time.time()}
    map_id: int = centre.execute(insert(maps).returning(maps.c.id), facts).scalar_one()
    for table in parts_of_maps():
        if names := shared.names(table):
            _copy_rows(local, local_id, centre, map_id, table, names)
    return map_id, True


def _checksum_as_sent(local: Connection, shared: SharedSchema, row: Row[Any]) -> str:
    """A map that loses something on the way is another map, or it would stand in for the whole one after an upgrade."""
    lost = [
        f"{table.name}.{name}"
        for table in parts_of_maps()
        for name in shared.lacking(table)
        if local.scalar(select(1).where(table.c.map_id == row.id, table.c[name].is_not(None)).limit(1))
    ]
    return hashlib.sha256(" ".join([row.checksum, *lost]).encode()).hexdigest() if lost else str(row.checksum)


def _copy_rows(
    local: Connection, local_id: int, centre: Connection, map_id: int, table: Table, names: list[str]
) -> None:
    shapes = [name for name in names if isinstance(table.c[name].type, Geometry)]
    listed = ", ".join(f'AsEWKB("{name}")' if name in shapes else f'"{name}"' for name in names)
    found = local.exec_driver_sql(f"SELECT {listed} FROM {table.name} WHERE map_id = ?", (local_id,))
    for rows in found.partitions(_BATCH_ROWS):
        columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
        for name in shapes:
            columns[name] = [digits and bytes.fromhex(digits) for digits in columns[name]]
        insert_columns(centre, table, columns | {"map_id": [map_id] * len(rows)})
