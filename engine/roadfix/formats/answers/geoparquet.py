"""Positions as GeoParquet 1.0: points, with the columns of `match -o`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from roadfix.errors import needing
from roadfix.formats.answers.csv import position_values
from roadfix.formats.answers.documents import KeptColumns
from roadfix.formats.answers.geojson import wkb_point
from roadfix.model import Position

with needing("A Parquet file", "pyarrow"):
    import pyarrow as pa
    import pyarrow.parquet as pq

    from roadfix.formats.answers.arrow import arrow_table

# What is held in memory, at about 250 bytes a row.
ROWS_PER_GROUP = 100_000
# Each short track is a table of its own, which takes far more room than its rows.
_MOST_TABLES = 500
_POSITIONS_AT_ONCE = 2_000
# Without a "crs", coordinates are WGS 84 longitude and latitude.
_GEO = {
    "version": "1.0.0",
    "primary_column": "geometry",
    "columns": {"geometry": {"encoding": "WKB", "geometry_types": ["Point"]}},
}
# These hardly ever repeat, so a dictionary of their values would only add to them.
_ENCODINGS = {"time": "DELTA_BINARY_PACKED"} | dict.fromkeys(
    ("raw_lat", "raw_lon", "lat", "lon", "final_lat", "final_lon", "geometry"), "PLAIN"
)


class PointRows:
    """Gathers rows into groups, and writes each."""

    def __init__(self, path: Path, kept_headings: Sequence[str]) -> None:
        schema = _table("", [], {heading: [] for heading in kept_headings}).schema
        self._writer = pq.ParquetWriter(
            path,
            schema.with_metadata({"geo": json.dumps(_GEO)}),
            compression="zstd",
            use_dictionary=[name for name in schema.names if name not in _ENCODINGS],
            column_encoding=_ENCODINGS,
        )
        self._tables: list[Any] = []
        self._rows = 0

    def add(self, vehicle: str, positions: Sequence[Position], kept: KeptColumns = None) -> None:
        self._tables.append(_table(vehicle, positions, kept))
        self._rows += len(positions)
        if self._rows >= ROWS_PER_GROUP:
            self.flush()
        elif len(self._tables) >= _MOST_TABLES:
            self._tables = [pa.concat_tables(self._tables).combine_chunks()]

    def flush(self) -> None:
        if self._rows:
            self._writer.write_table(pa.concat_tables(self._tables))
        self._tables, self._rows = [], 0

    def close(self) -> None:
        self._writer.close()


@contextmanager
def geoparquet(path: Path, kept_headings: Sequence[str] = ()) -> Iterator[PointRows]:
    rows = PointRows(path, kept_headings)
    try:
        yield rows
        rows.flush()
    finally:
        rows.close()


def write_geoparquet(tracks: Iterable[tuple[str, Iterable[Position]]], path: Path) -> None:
    with geoparquet(path) as rows:
        for vehicle, positions in tracks:
            rest = iter(positions)
            while some := list(islice(rest, _POSITIONS_AT_ONCE)):
                rows.add(vehicle, some)


def _table(vehicle: str, positions: Sequence[Position], kept: KeptColumns) -> Any:
    table = arrow_table(position_values(vehicle, positions))
    for heading, cells in (kept or {}).items():
        table = table.append_column(heading, pa.array([cell or None for cell in cells], pa.string()))
    return table.append_column("geometry", pa.array(list(map(wkb_point, positions)), pa.binary()))
