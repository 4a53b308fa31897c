"""A program's values as plain ones: numpy's numbers, NaN for "not measured", 1 for True, a datetime.

Compiled code would answer some of these with a TypeError, and pure code would carry them into its sums.
"""

import math
from datetime import datetime
from typing import Any, Final

from roadfix.errors import RoadfixError

# The year 5138 in seconds, and 1973 in milliseconds.
_LATEST_S: Final = 1e11
# How pandas prints what is missing, where NaN cannot stand.
_MISSING: Final = ("<NA>", "NaT")
_LONGEST_SHOWN: Final = 60


def as_number(name: str, value: object) -> float | None:
    if value is None:
        return None
    if type(value) is float:
        return None if math.isnan(value) or math.isinf(value) else value  # unlike `isfinite`, these compile
    anything: Any = value
    try:
        number = math.nan if str(value) in _MISSING else float(anything + 0)  # the sum refuses text
    except (TypeError, ValueError, ArithmeticError):
        raise _refusal(name, "a number", value) from None
    return number if math.isfinite(number) else None


def as_count(name: str, value: object) -> int | None:
    number = as_number(name, value)
    if number is not None and number != math.floor(number):
        raise _refusal(name, "a whole number", value)
    return None if number is None else int(number)


def as_flag(name: str, value: object) -> bool | None:
    if isinstance(value, bool):
        return value
    number = as_number(name, value)
    return None if number is None else number != 0.0


def as_id(name: str, value: object) -> str | None:
    """A data frame reads ids as numbers, and as floats where some are missing."""
    if isinstance(value, str):
        return value
    count = as_count(name, value)
    if count is None:
        return None
    return str(value) if str(value).isdecimal() else str(count)  # a float would round a long one


def as_seconds(value: object) -> float:
    if type(value) is float and abs(value) < _LATEST_S:
        return value
    anything: Any = value
    if isinstance(value, datetime):
        if value.tzinfo is None:
            raise _refusal("time", "a datetime with a zone, such as tzinfo=UTC", value)
        return value.timestamp()
    if type(value).__name__ == "datetime64":  # numpy's, which is in UTC
        microseconds = anything.astype("datetime64[us]").astype("int64")
        anything = None if str(value) in _MISSING else microseconds / 1e6
    seconds = as_number("time", anything)
    if seconds is None:
        raise _refusal("time", "POSIX seconds or a datetime", value)
    if abs(seconds) >= _LATEST_S:
        raise _refusal("time", "seconds since 1970 (divide milliseconds by 1000)", value)
    return seconds


def _refusal(name: str, wanted: str, value: object) -> RoadfixError:
    return RoadfixError(f"Observation: {name} must be {wanted}, not {repr(value)[:_LONGEST_SHOWN]}.")
