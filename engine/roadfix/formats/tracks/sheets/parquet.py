"""Parquet and GeoParquet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from roadfix.errors import RoadfixError, needing
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.sheet import MOST_COLUMNS, Row, Sheet

with needing("A Parquet file", "pyarrow"):
    import pyarrow as pa
    import pyarrow.parquet as pq

    from roadfix.formats.tracks.sheets.arrow import ROWS_AT_ONCE, arrow_rows, flat_headings

# A long run of one value is stored in a few bytes, so values count as well as bytes.
_BYTES_PER_VALUE = 2


def parquet_sheets(file: TrackFile) -> list[Sheet]:
    with _explaining(file), pq.ParquetFile(file.path) as parquet:
        _check_size(file, parquet.metadata)
        headings = flat_headings(parquet.schema_arrow)
        geometry, crs = _geometry(parquet.metadata.metadata or {})
        texts = [column.path for column in parquet.schema if column.physical_type == "BYTE_ARRAY"]

    def rows() -> Iterator[Row]:
        with _explaining(file), pq.ParquetFile(file.path, read_dictionary=set(texts) & set(headings)) as again:
            yield from arrow_rows(again.iter_batches(ROWS_AT_ONCE, use_threads=False))

    # GeoParquet may also hold a point as the members x and y.
    headings = [{f"{geometry}.x": "x", f"{geometry}.y": "y"}.get(heading, heading) for heading in headings]
    return [Sheet(headings, rows, crs=crs, geometry=headings.index(geometry) if geometry in headings else None)]


@contextmanager
def _explaining(file: TrackFile) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).partition("\n")[0][:100].rstrip(". ")
        raise RoadfixError(f"{file.name} is a damaged or cut-off Parquet file ({cause}). Copy it again.") from None


def _check_size(file: TrackFile, metadata: Any) -> None:
    if metadata.num_columns > MOST_COLUMNS:
        raise RoadfixError(f"{file.name} has over {MOST_COLUMNS:,} columns, which is the limit. Export fewer.")
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(index) for group in groups for index in range(group.num_columns))
    unzipped = sum(max(chunk.total_uncompressed_size, chunk.num_values * _BYTES_PER_VALUE) for chunk in chunks)
    file.check_expansion(unzipped, file.path.stat().st_size, "write it as CSV")


def _geometry(metadata: dict[bytes, bytes]) -> tuple[str | None, str | None]:
    """GeoParquet's main column, and its reference system unless that is WGS 84."""
    try:
        stated = json.loads(metadata[b"geo"])
        column = stated["primary_column"]
        crs = stated["columns"][column].get("crs")
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        return None, None
    return column, crs if crs is None or isinstance(crs, str) else json.dumps(crs)
