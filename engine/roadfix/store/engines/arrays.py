"""A column of values as one binary array for PostgreSQL, packed directly: several times as fast as the driver's way."""

import struct
from collections.abc import Sequence
from typing import Any

from psycopg import postgres
from psycopg.abc import AdaptContext
from psycopg.adapt import Dumper
from psycopg.pq import Format

_CODES = {"bool": "?", "int2": "h", "int4": "i", "int8": "q", "float8": "d", "timestamptz": "q"}
_LENGTH = struct.Struct(">i").pack
_NULL = _LENGTH(-1)


class PackedArray:
    """A parameter of a query, which must cast it. A `timestamptz` is a count of microseconds."""

    def __init__(self, wire_type: str, values: Sequence[Any]) -> None:
        if code := _CODES.get(wire_type):
            pack, size = struct.Struct(f">i{code}").pack, struct.calcsize(code)
            items = [_NULL if value is None else pack(size, value) for value in values]
        else:
            blobs = (value.encode() if isinstance(value, str) else value for value in values)
            items = [_NULL if blob is None else _LENGTH(len(blob)) + blob for blob in blobs]
        dimensions, may_hold_nulls, first_index = 1, 1, 1
        head = struct.pack(">5i", dimensions, may_hold_nulls, postgres.types[wire_type].oid, len(items), first_index)
        self.packed = head + b"".join(items)


class _AsPacked(Dumper):
    format = Format.BINARY

    def dump(self, array: PackedArray) -> bytes:
        return array.packed


def accept_arrays(cursor: AdaptContext) -> None:
    cursor.adapters.register_dumper(PackedArray, _AsPacked)
