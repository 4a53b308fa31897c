"""Arrow's typed columns as cells: those of a Parquet file and of a data frame."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from roadfix.errors import needing
from roadfix.formats.tracks.sheet import Row, as_cell

with needing("A Parquet file or a data frame", "pyarrow"):
    import pyarrow as pa
    import pyarrow.compute as pc

ROWS_AT_ONCE = 5_000
_DEEPEST_MEMBER = 2


def flat_headings(schema: Any) -> list[str]:
    """The members of a struct go by their path, as position.latitude."""
    names: list[str] = _flattened(schema.empty_table()).column_names
    return names


def arrow_rows(batches: Iterable[Any]) -> Iterator[Row]:
    """Numbered from 1."""
    first = 1
    for batch in batches:
        columns = [_cells(column.combine_chunks()) for column in _flattened(pa.table(batch)).columns]
        yield from enumerate(zip(*columns, strict=True), first)
        first += batch.num_rows


def _flattened(table: Any) -> Any:
    for _ in range(_DEEPEST_MEMBER):
        table = table.flatten()
    return table


def _cells(column: Any) -> list[str]:
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        return _cells(column.storage)
    if pa.types.is_dictionary(kind):  # each text once, however often it is repeated
        used = pc.unique(column.indices)
        texts = dict(zip(used.to_pylist(), _cells(column.dictionary.take(used)), strict=True))
        return [texts[index] for index in column.indices.to_pylist()]
    if pa.types.is_timestamp(kind):
        column = column.cast(pa.timestamp(kind.unit, kind.tz and "UTC")).cast(pa.string())
    elif pa.types.is_duration(kind):
        column = pc.divide(column.cast(pa.duration("us"), safe=False).cast(pa.int64()), 1e6)
    elif pa.types.is_temporal(kind):
        column = column.cast(pa.string())
    elif pa.types.is_nested(kind):
        return ["" if value is None else json.dumps(value, default=str) for value in column.to_pylist()]
    return list(map(as_cell, column.to_pylist()))
