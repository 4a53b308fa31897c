"""The values in GTFS tables. Each raises ValueError with words that finish the sentence "it has …"."""

import math
import re
from datetime import date
from functools import lru_cache
from typing import Final

from roadfix.formats.text.table import Table

# Spreadsheets drop the seconds, add AM or PM, or turn 25:10:00 into the first day of their calendar.
_TIME: Final = re.compile(
    r"(?:(?:1900-01-0(?P<day>\d)|0?1[/.]0?1[/.]1900)[ T])?"
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_GROUPED: Final = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_COLOUR: Final = re.compile(r"#?([0-9a-f]{6}|[0-9]{1,5})", re.IGNORECASE)
_LARGEST_SEQUENCE: Final = 2**32 - 1  # what GTFS-Realtime can carry


def seconds(cell: str) -> int | None:
    """A time of the service day, which may run past 24:00:00. None for a blank."""
    text = cell.strip()
    if not text:
        return None
    found = _TIME.fullmatch(text)
    if found is None:
        raise ValueError(f"the time {text[:40]!r}, which is not like 08:15:00")
    day, hours, minutes, whole_seconds, half = found.groups()
    hour = int(hours) % 12 + (12 if half.lower() == "p" else 0) if half else int(hours)
    if found.start(2) > 0:
        hour += 24 * int(day or 1)
    return hour * 3600 + int(minutes) * 60 + int(whole_seconds or 0)


@lru_cache(maxsize=4096)
def day(cell: str) -> date:
    try:
        return date.fromisoformat(cell.strip())
    except ValueError:
        raise ValueError(f"the date {cell.strip()[:40]!r}, which is not like 20260131") from None


def choice(table: Table, cell: str, column: str, choices: tuple[int, int]) -> int:
    value = _number(table, cell)
    if value is None or value not in choices:
        raise ValueError(f"the {column} {cell.strip()[:40]!r}, which is neither {choices[0]} nor {choices[1]}")
    return int(value)


def colour(cell: str) -> str | None:
    """Six hexadecimal digits, of which a spreadsheet may have dropped the leading zeros. None for anything else."""
    found = _COLOUR.fullmatch(cell.strip())
    return found[1].upper().zfill(6) if found else None


def whole_number(table: Table, cell: str, column: str) -> int:
    value = _number(table, cell)
    if value is not None and not value.is_integer() and _GROUPED.fullmatch(cell.strip()):
        value = round(value * 1000.0, 0)  # in this column, 3,600 and 3.600 can only be thousands
    if value is None or not value.is_integer() or not 0 <= value <= _LARGEST_SEQUENCE:
        raise ValueError(f"the {column} {cell.strip()[:40]!r}, which is not a whole number from 0 to 4 billion")
    return int(value)


def place(table: Table, lat_cell: str, lon_cell: str) -> tuple[float, float]:
    """Latitude and longitude. Exports write 0, 0 for a place that they do not know."""
    lat, lon = _number(table, lat_cell), _number(table, lon_cell)
    if lat is None or lon is None or abs(lat) > 90.0 or abs(lon) > 180.0 or lat == lon == 0.0:
        raise ValueError(
            f"the latitude {lat_cell.strip()[:40]!r} and longitude {lon_cell.strip()[:40]!r}, which are no place"
        )
    return lat, lon


def measure(table: Table, cell: str) -> float:
    """A `shape_dist_traveled`, or NaN. It is only a hint, so a bad one breaks nothing."""
    value = _number(table, cell)
    return math.nan if value is None else value


def _number(table: Table, cell: str) -> float | None:
    """None unless the cell holds a finite number. Plain ones, which come by the million, take the short way."""
    if table.decimal_mark != ",":
        try:
            value = float(cell or "nan")
            return value if math.isfinite(value) else None
        except ValueError:
            pass
    try:
        return table.number(cell)
    except ValueError:
        return None
