"""The loops that see every value that is stored. They are apart so that they can be compiled."""

import math
from collections.abc import Sequence
from typing import Any


def has_value(values: Sequence[Any]) -> bool:
    return len(values) > 0 and (values[0] is not None or values.count(None) < len(values))


def row_by_row(columns: list[list[Any]], first: int, end: int) -> list[Any]:
    """One statement's parameters for SQLite. It stores NaN as NULL, and its driver binds that far faster than None."""
    blank: Any = math.nan
    flat = [blank] * (len(columns) * (end - first))
    for index, values in enumerate(columns):
        for row in range(first, end):
            value = values[row]
            if value is not None:
                flat[(row - first) * len(columns) + index] = value
    return flat
