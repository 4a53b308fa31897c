"""How the cells of each column are read. A reader raises ValueError for a cell that it cannot read."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from roadfix.formats.text.numbers import is_blank, number
from roadfix.formats.text.table import heading_key, unguarded_text

_YES = {"true", "t", "yes", "y", "open", "opened", "on", "a", "wahr", "vrai"}
_NO = {"false", "f", "no", "n", "closed", "close", "shut", "off", "v", "falsch", "faux"}
_NO_FIX = {"nofix", "none", "invalid", "notvalid", "void", "nogps", "nosignal", "lost", "unfixed", "notfixed"}
# They show as nothing: a soft hyphen, a space of no width, marks of direction, a byte order mark.
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
# What databases and data frames write for no text.
_NO_TEXT = {"NULL", "null", "NaN", "nan", "None", "\\N", "N/A", "n/a", "#N/A", "<NA>"}
_ANGLE = re.compile(
    r"""([NSEW-]?)\s*(\d{1,3}(?:[.,]\d+)?)\s*[°º ]?\s*(?:(?<=[°º ])([\d.,]+)\s*['′ ]?\s*"""
    r"""(?:(?<=['′ ])([\d.,]+)\s*(?:"|″|'')?)?)?\s*([NSEW]?)"""
)
_LONGEST_ANGLE = 40
# A line's name is written again for each of its vertices.
LONGEST_ID = 1_000
# No measurement is larger, and sums of these stay finite.
_LARGEST = 1e12

CellReader = Callable[[str], object]


def measure_reader(factor: float, decimal_mark: str | None, low: float = -_LARGEST) -> Callable[[str], float | None]:
    def read(cell: str) -> float | None:
        try:
            value: float | None = float("" if decimal_mark == "," else cell)
        except ValueError:
            value = number(cell, decimal_mark)
        if value is None or value != value:
            return None
        if not low <= value <= _LARGEST:
            raise ValueError(cell)
        return value * factor

    return read


def accuracy_reader(factor: float, decimal_mark: str | None) -> Callable[[str], float | None]:
    read_measure = measure_reader(factor, decimal_mark)

    def read(cell: str) -> float | None:
        accuracy_m = read_measure(cell)
        # Telephones and trackers write 0 or -1 where they do not know it.
        return accuracy_m if accuracy_m is not None and accuracy_m > 0.0 else None

    return read


def read_course(cell: str) -> float | None:
    course_deg = number(cell)
    return None if course_deg is None or not 0.0 <= course_deg <= 360.0 else course_deg % 360.0


def read_count(cell: str) -> int | None:
    count = number(cell)
    return None if count is None or not 0 <= count < 1000 else int(count)


def read_flag(cell: str) -> bool | None:
    word = cell.strip().lower()
    if word in _YES or word in _NO:
        return word in _YES
    value = number(cell)
    return None if value is None else value != 0.0


@lru_cache(maxsize=4096)
def read_id(cell: str) -> str | None:
    text = unguarded_text(cell[:LONGEST_ID])
    return text if text and text not in _NO_TEXT else None


@lru_cache(maxsize=4096)
def read_vehicle(cell: str) -> str:
    """Names that look the same are the same. "" is none."""
    visible = cell[:LONGEST_ID].translate(_INVISIBLE).replace("\u2011", "-")
    return read_id("".join(" " if unicodedata.category(each) == "Zs" else each for each in visible)) or ""


def denies_fix(cell: str) -> bool:
    """By a column that says whether a row's place is valid. Some loggers write the kind of fix there, such as SPS."""
    try:
        return heading_key(cell) in _NO_FIX or read_flag(cell) is False
    except ValueError:
        return False


def read_degrees(cell: str, sides: str) -> float | None:
    """Decimal degrees in any notation, or degrees, minutes and seconds. `sides` is "NS" or "EW"."""
    if is_blank(cell):
        return None
    angle = _ANGLE.fullmatch(cell.strip().upper()) if len(cell) <= _LONGEST_ANGLE else None
    if not angle:
        return number(cell)
    before, *parts, after = angle.groups("")
    degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if (before + after) not in ("", "-", *sides) or max(minutes, seconds) >= 60.0:
        raise ValueError(cell)
    degrees += minutes / 60.0 + seconds / 3600.0
    return -degrees if (before + after) in ("-", sides[1]) else degrees
