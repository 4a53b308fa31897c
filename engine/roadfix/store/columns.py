"""Column types that behave alike on both databases."""

from typing import Any

from sqlalchemy import ColumnElement, DateTime, Dialect, Double, TypeDecorator, type_coerce
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import TypeEngine, UserDefinedType

WGS84 = 4326


class Geometry(UserDefinedType[bytes]):
    """A place, line or area. Its values are packed and unpacked by `blobs`."""

    cache_ok = True

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def get_col_spec(self, **options: Any) -> str:
        return f"geometry({self.kind},{WGS84})"


def geometry(kind: str) -> TypeEngine[Any]:
    """For migrations: GeoAlchemy2 registers the column for GIS programs. It takes a third of a second to import."""
    import geoalchemy2

    return geoalchemy2.Geometry(kind, srid=WGS84, spatial_index=False)


class Instant(TypeDecorator[float]):
    """POSIX seconds in Python and in SQLite; `timestamptz` in PostgreSQL."""

    impl = Double
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return DateTime(timezone=True) if dialect.name == "postgresql" else Double()

    def bind_expression(self, bindparam: Any) -> ColumnElement[float]:
        return _AsStored(type_coerce(bindparam, Double))

    def column_expression(self, column: ColumnElement[float]) -> ColumnElement[float]:
        return posix_seconds(column)


class posix_seconds(FunctionElement[float]):  # noqa: N801 - used like an SQL function
    """An `Instant` as a number, for arithmetic within a query."""

    type = Double()
    inherit_cache = True


class _AsStored(FunctionElement[float]):
    type = Double()
    inherit_cache = True


@compiles(posix_seconds, "sqlite")
@compiles(_AsStored, "sqlite")
def _unchanged(element: FunctionElement[float], compiler: SQLCompiler, **options: Any) -> str:
    return compiler.process(element.clauses, **options)


@compiles(posix_seconds, "postgresql")
def _from_timestamp(element: FunctionElement[float], compiler: SQLCompiler, **options: Any) -> str:
    return f"date_part('epoch', {compiler.process(element.clauses, **options)})"


@compiles(_AsStored, "postgresql")
def _to_timestamp(element: FunctionElement[float], compiler: SQLCompiler, **options: Any) -> str:
    return f"to_timestamp({compiler.process(element.clauses, **options)})"


def storable(text: str) -> str:
    """Text without what a database refuses: NUL, and the undecodable bytes of a file name."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
