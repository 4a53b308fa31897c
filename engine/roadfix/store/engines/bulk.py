"""Many rows at once, by the fastest way that each database has."""

from collections.abc import Iterable, Mapping, Sequence
from math import nan
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    ColumnElement,
    Connection,
    Double,
    Integer,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    text,
)

from roadfix.store.columns import Geometry, Instant
from roadfix.store.engines.blanks import has_value, with_nan
from roadfix.store.engines.partitions import make_partitions

# Values by column name, all of one length. Times are POSIX seconds, JSON is text, and geometry comes from `blobs`.
Columns = Mapping[str, Sequence[Any]]

# A binary COPY sends bare values, so a time can go as the count of microseconds that PostgreSQL keeps.
_WIRE_TYPES = (
    (Instant, "int8"),
    (BigInteger, "int8"),
    (SmallInteger, "int2"),
    (Integer, "int4"),
    (Double, "float8"),
    (Boolean, "bool"),
    (Text, "text"),
    (JSON, "text"),
    (LargeBinary, "bytea"),
    (Geometry, "bytea"),
)
_POSTGRES_EPOCH_S = 946_684_800
# SQLite then opens its tables and indexes once for all of them.
_ROWS_PER_STATEMENT = 40
_BULK_CACHE_KB = 16_000


def prepare_for_many_rows(connection: Connection) -> None:
    """With its usual 2 MB of cache, SQLite writes the pages of a growing index again and again."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA cache_size = -{_BULK_CACHE_KB}")


def insert_columns(connection: Connection, table: Table, columns: Columns) -> None:
    """Inserts within the caller's transaction."""
    # Most sensors are absent from most tracks, and a NULL costs more to bind than a number.
    filled = {name: values for name, values in columns.items() if has_value(values)}
    if not filled:
        return
    if not connection.in_transaction():
        connection.begin()
    if connection.dialect.name == "postgresql":
        _insert_at_server(connection, table, filled)
    else:
        _insert_in_groups(connection, table, filled)


def fill_columns(
    connection: Connection, table: Table, columns: Columns, keys: Sequence[str], condition: ColumnElement[bool]
) -> int:
    """Replaces NULL in PostgreSQL's rows that meet the condition and have these keys. Returns how many changed."""
    names = [f'"{name}"' for name in columns if name not in keys]
    changes = ", ".join(f"{name} = coalesce(kept.{name}, sent.{name})" for name in names)
    gains = " OR ".join(f"kept.{name} IS NULL AND sent.{name} IS NOT NULL" for name in names)
    same_row = "".join(f" AND kept.{key} = sent.{key}" for key in keys)
    chosen = _as_sql(connection, condition).replace(f"{table.name}.", "kept.")
    statement = f"UPDATE {table.name} kept SET {changes} FROM ({{rows}}) sent WHERE {chosen}{same_row} AND ({gains})"
    return _with_arrays(connection, statement, table, columns)


def read_columns(
    connection: Connection, table: Table, names: Sequence[str], condition: ColumnElement[bool]
) -> dict[str, list[Any]]:
    """Columns from SQLite. Its driver fetches value by value, and hands a function a whole row in half the time."""
    flat: list[Any] = []
    sqlite: Any = connection.connection.driver_connection
    sqlite.create_function("roadfix_take", len(names), lambda *row: flat.extend(row))
    query = f"SELECT count(roadfix_take({_listed(names)})) FROM {table.name} WHERE {_as_sql(connection, condition)}"
    sqlite.execute(query).fetchall()
    return {name: flat[index :: len(names)] for index, name in enumerate(names)}


def _as_sql(connection: Connection, condition: ColumnElement[bool]) -> str:
    return str(condition.compile(connection, compile_kwargs={"literal_binds": True}))


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _insert_in_groups(connection: Connection, table: Table, columns: Columns) -> None:
    width, height = len(columns), len(next(iter(columns.values())))
    flat: list[Any] = [None] * (width * height)
    for index, (name, values) in enumerate(columns.items()):
        flat[index::width] = _quick_to_bind(table.c[name].type, values)
    cursor, row_marks, done = connection.connection.cursor(), f"({', '.join('?' * width)})", 0
    for rows in (_ROWS_PER_STATEMENT, 1):
        starts = range(done, len(flat) - rows * width + 1, rows * width)
        if starts:
            statement = f"INSERT INTO {table.name} ({_listed(columns)}) VALUES {', '.join([row_marks] * rows)}"
            cursor.executemany(statement, [flat[start : start + rows * width] for start in starts])
            done = starts[-1] + rows * width


def _quick_to_bind(kind: object, values: Sequence[Any]) -> Sequence[Any]:
    """The driver looks in vain for an adapter for each None, bool and bytes. SQLite stores NaN as NULL."""
    if isinstance(kind, Boolean):
        return [nan if value is None else int(value) for value in values]
    if isinstance(kind, Geometry):
        return [nan if value is None else bytearray(value) for value in values]
    return with_nan(values)


def _insert_at_server(connection: Connection, table: Table, columns: Columns) -> None:
    is_vehicle = connection.scalar(text("SELECT row_security_active(:name)"), {"name": table.name})
    if table.info.get("by_month"):
        make_partitions(connection, table, columns["time"], apart=not is_vehicle)
    if is_vehicle:  # COPY refuses a table under row-level security
        _with_arrays(connection, f"INSERT INTO {table.name} ({_listed(columns)}) {{rows}}", table, columns)
    else:
        _copy(connection, table, columns)


def _with_arrays(connection: Connection, statement: str, table: Table, columns: Columns) -> int:
    """Runs a statement in which `{rows}` stands for a query that gives these columns. Returns its count of rows."""
    from roadfix.store.engines.arrays import PackedArray, accept_arrays

    kinds = {name: table.c[name].type for name in columns}
    wire_types = {
        name: "timestamptz" if isinstance(kind, Instant) else _wire_type(kind) for name, kind in kinds.items()
    }
    # Side by side in the list of columns, the arrays are not first written to a table.
    rows = ", ".join(
        f'CAST(unnest(CAST(%b AS {wire_types[name]}[])) AS {kind.compile(connection.dialect)}) AS "{name}"'
        for name, kind in kinds.items()
    )
    arrays = [PackedArray(wire_types[name], _for_wire(kinds[name], values)) for name, values in columns.items()]
    cursor: Any = connection.connection.cursor()
    with cursor:
        accept_arrays(cursor)
        return int(cursor.execute(statement.format(rows=f"SELECT {rows}"), arrays).rowcount)


def _wire_type(kind: object) -> str:
    return next(wire for known, wire in _WIRE_TYPES if isinstance(kind, known))


def _copy(connection: Connection, table: Table, columns: Columns) -> None:
    kinds = [table.c[name].type for name in columns]
    rows = zip(*map(_for_wire, kinds, columns.values()), strict=True)
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {table.name} ({_listed(columns)}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types([_wire_type(kind) for kind in kinds])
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
