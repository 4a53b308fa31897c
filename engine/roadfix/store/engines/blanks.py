"""The missing values in a column. These loops see every value that is stored, so they are compiled."""

import math
from collections.abc import Sequence
from typing import Any


def has_value(values: Sequence[Any]) -> bool:
    return len(values) > 0 and (values[0] is not None or values.count(None) < len(values))


def with_nan(values: Sequence[Any]) -> list[Any]:
    """In place of None."""
    filled = list(values)
    blank: Any = math.nan
    for index, value in enumerate(filled):
        if value is None:
            filled[index] = blank
    return filled
