"""Many rows at once, by the fastest way that each database has."""

from collections.abc import Mapping, Sequence
from typing import Any

from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, Boolean, Connection, Double, Integer, Table, Text, text

from roadfix.store.columns import Instant
from roadfix.store.engines.partitions import make_partitions

# Values by column name, all of one length. Times are POSIX seconds, and geometry comes from `blobs`.
Columns = Mapping[str, Sequence[Any]]

# A binary COPY sends bare values, so a time can go as the count of microseconds that PostgreSQL keeps.
_WIRE_TYPES = (
    (Instant, "int8"),
    (BigInteger, "int8"),
    (Integer, "int4"),
    (Double, "float8"),
    (Boolean, "bool"),
    (Text, "text"),
    (Geometry, "bytea"),
)
_POSTGRES_EPOCH_S = 946_684_800
# SQLite then opens its tables and indexes once for all of them.
_ROWS_PER_STATEMENT = 40


def insert_columns(connection: Connection, table: Table, columns: Columns) -> None:
    """Inserts within the caller's transaction."""
    # Most sensors are absent from most tracks, and a NULL costs more to bind than a number.
    filled = {name: values for name, values in columns.items() if _has_value(values)}
    if not filled:
        return
    if not connection.in_transaction():
        connection.begin()
    if connection.dialect.name == "postgresql":
        _copy(connection, table, filled)
    else:
        _insert_in_groups(connection, table, filled)


def read_columns(connection: Connection, table: Table, names: Sequence[str], condition: str) -> dict[str, list[Any]]:
    """Columns from SQLite. Its driver fetches value by value, and hands a function a whole row in half the time."""
    flat: list[Any] = []
    sqlite: Any = connection.connection.driver_connection
    sqlite.create_function("roadfix_take", len(names), lambda *row: flat.extend(row))
    sqlite.execute(f"SELECT count(roadfix_take({', '.join(names)})) FROM {table.name} WHERE {condition}").fetchall()
    return {name: flat[index :: len(names)] for index, name in enumerate(names)}


def _has_value(values: Sequence[Any]) -> bool:
    return len(values) > 0 and (values[0] is not None or values.count(None) < len(values))


def _listed(columns: Columns) -> str:
    return ", ".join(f'"{name}"' for name in columns)


def _insert_in_groups(connection: Connection, table: Table, columns: Columns) -> None:
    width, height = len(columns), len(next(iter(columns.values())))
    flat: list[Any] = [None] * (width * height)
    for index, values in enumerate(columns.values()):
        flat[index::width] = values
    cursor, row_marks, done = connection.connection.cursor(), f"({', '.join('?' * width)})", 0
    for rows in (_ROWS_PER_STATEMENT, 1):
        starts = range(done, len(flat) - rows * width + 1, rows * width)
        if starts:
            statement = f"INSERT INTO {table.name} ({_listed(columns)}) VALUES {', '.join([row_marks] * rows)}"
            cursor.executemany(statement, [flat[start : start + rows * width] for start in starts])
            done = starts[-1] + rows * width


def _copy(connection: Connection, table: Table, columns: Columns) -> None:
    if table.dialect_options["postgresql"]["partition_by"]:
        make_partitions(connection, table, columns["time"])
    if not connection.scalar(text("SELECT row_security_active(:name)"), {"name": table.name}):
        _copy_into(connection, table.name, table, columns)
        return
    # COPY refuses a table under row-level security, so a vehicle's rows stop over in a table of its session.
    incoming, names = f"incoming_{table.name}", _listed(columns)
    connection.exec_driver_sql(f"CREATE TEMPORARY TABLE IF NOT EXISTS {incoming} (LIKE {table.name})")
    _copy_into(connection, incoming, table, columns)
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({names}) SELECT {names} FROM {incoming}; TRUNCATE {incoming}"
    )


def _copy_into(connection: Connection, destination: str, table: Table, columns: Columns) -> None:
    kinds = [table.c[name].type for name in columns]
    wire_types = [next(wire for known, wire in _WIRE_TYPES if isinstance(kind, known)) for kind in kinds]
    rows = zip(*map(_for_wire, kinds, columns.values()), strict=True)
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {destination} ({_listed(columns)}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types(wire_types)
        write_row = copy.write_row
        for row in rows:
            write_row(row)


def _for_wire(kind: object, values: Sequence[Any]) -> Sequence[Any]:
    if isinstance(kind, Instant):
        return [None if time is None else round((time - _POSTGRES_EPOCH_S) * 1e6) for time in values]
    if isinstance(kind, Boolean):
        return [None if value is None else bool(value) for value in values]
    if isinstance(kind, Text) and "\0" in "".join(filter(None, values)):
        return [value and value.replace("\0", "\ufffd") for value in values]
    return values
