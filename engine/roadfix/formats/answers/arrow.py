"""Answers as Arrow's typed columns: for a Parquet file, and for a data frame."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from roadfix.errors import needing
from roadfix.formats.answers.csv import DECIMALS

with needing("A Parquet file or a data frame", "pyarrow"):
    import pyarrow as pa

_TIMES = ("time", "entered", "left", "started_at", "ended_at")


def arrow_column(name: str, values: Sequence[Any]) -> Any:
    """One of roadfix's own columns, rounded as in CSV. Times are given in seconds."""
    if name in _TIMES:
        milliseconds = [None if each is None or math.isnan(each) else round(each * 1000) for each in values]
        return pa.array(milliseconds, pa.timestamp("ms", "UTC"))
    if name in DECIMALS:
        return pa.array([None if each is None else round(each, DECIMALS[name]) for each in values], pa.float64())
    return pa.array(values, {"road_id": pa.int64(), "length_m": pa.float64()}.get(name, pa.string()))


def arrow_table(columns: Mapping[str, Sequence[Any]]) -> Any:
    return pa.table({name: arrow_column(name, values) for name, values in columns.items()})
