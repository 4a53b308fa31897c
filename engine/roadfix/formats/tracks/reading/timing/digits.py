"""Days and clocks that are written as bare numbers: 80000 for 08:00:00, 260302 for the 2nd of March 2026."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache, partial
from itertools import pairwise

from roadfix.formats.text.numbers import number
from roadfix.formats.text.table import heading_key, heading_unit
from roadfix.formats.text.times import DAY_S
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.sheet import Sheet
from roadfix.wording import quoted

# From a cell to seconds since midnight. Raises ValueError.
CountReader = Callable[[str], float]

CELLS_EXAMINED = 200
# A day in milliseconds, and far below any count from 1970.
_LARGEST_COUNT = 1e8
_SPREADSHEET_INSTANT = re.compile(r"[3-7]\d{4}[.,]\d{5,}")
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_COMPACT_DAY = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_COUNTS_PER_SECOND = {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1000, "millis": 1000, "milliseconds": 1000}
# Of counts of seconds, 40 in 100 end in 60 or more. So many endings below 60 are no chance.
_TELLING_ENDINGS = 12
_DAMAGED_SHARE = 0.02


def count_reader(file: TrackFile, sheet: Sheet, at: int, heading: str, has_days: bool) -> CountReader | None:
    """None unless the column holds numbers too small to count from 1970."""
    count, cells = partial(_count, sheet.decimal_mark), sheet.values(at, CELLS_EXAMINED)
    first = list(readable(count, (cell for cell in cells if not _SPREADSHEET_INSTANT.fullmatch(cell))))
    if len(first) * 2 <= len(cells) or all(map(_COMPACT_DAY.fullmatch, cells)):
        return None
    key = heading_key(heading)
    unit = heading_unit(heading) or next((each for each in ("ms", "seconds", "sec") if key.endswith(each)), "")
    if unit in _COUNTS_PER_SECOND:
        return lambda cell: count(cell) / _COUNTS_PER_SECOND[unit]
    if has_days and 0.0 < max(first) < 1.0:
        return lambda cell: count(cell) * DAY_S  # a spreadsheet's clock
    values = sorted({min(int(each), 10**6) for each in readable(count, (row[at] for _, row in sheet.rows()))})
    factor = _clock_factor(file, values, cells, has_days)
    return count if factor is None else lambda cell: _hhmmss_seconds(count(cell) * factor)


def readable(read: CountReader, cells: Iterable[str]) -> Iterator[float]:
    for cell in cells:
        with suppress(ValueError):
            yield read(cell)


def _count(decimal_mark: str | None, cell: str) -> float:
    count = float(cell) if cell.isdecimal() else number(cell, decimal_mark)
    if count is None or not 0.0 <= count < _LARGEST_COUNT:
        raise ValueError(cell)
    return count


def _clock_factor(file: TrackFile, values: list[int], cells: list[str], has_days: bool) -> int | None:
    """What makes HHMMSS of a column's distinct values. None if they count seconds, where 80000 is 22:13:20."""
    clocks = list(filter(_is_hhmmss, values))
    if len(clocks) < (1.0 - _DAMAGED_SHARE) * len(values):
        return None
    is_padded = any(re.match(r"0\d{5}", cell) for cell in cells)
    lacks_seconds = has_days and not is_padded and clocks[0] >= 100 and clocks[-1] < 2400
    is_evener = _step_kinds(map(_hhmmss_seconds, clocks)) < _step_kinds(clocks)
    is_telling = len({value % 100 for value in clocks}) >= _TELLING_ENDINGS and clocks[-1] - clocks[0] > 100
    if not lacks_seconds and (is_padded or is_evener or is_telling or clocks[-1] < 60):
        return 1
    if not has_days:
        return None
    file.warn(
        f"{file.name}: times such as {quoted(cells[0])} were read as "
        f"{'hours and minutes' if lacks_seconds else 'hours, minutes and seconds'}. "
        "If they count seconds, call their column `time (s)`."
    )
    return 100 if lacks_seconds else 1


def _is_hhmmss(value: float) -> bool:
    return value % 100 < 60 and value // 100 % 100 < 60 and value < 480_000


def _hhmmss_seconds(value: float) -> float:
    if not _is_hhmmss(value):
        raise ValueError(value)
    return value // 10_000 * 3600 + value // 100 % 100 * 60 + value % 100


def _step_kinds(values: Iterable[float]) -> int:
    return len({later - earlier for earlier, later in pairwise(values)})


def day_speller(file: TrackFile, sheet: Sheet, at: int) -> Callable[[str], str] | None:
    """What spells the column's cells as ISO days, if they are numbers."""
    count, cells = partial(_count, sheet.decimal_mark), sheet.values(at)
    days = [int(each) for each in readable(count, cells)]
    if len(days) * 2 <= len(cells):
        return None
    readings = {read: list(map(read, dict.fromkeys(days))) for read in (_year_first, _year_last, _spreadsheet_day)}
    most = max(sum(map(bool, each)) for each in readings.values())
    firsts = {read: each[0] or date.min for read, each in readings.items() if sum(map(bool, each)) == most}
    # Of two that are possible, the more recent is likelier.
    given, today = file.hints.day, datetime.now(UTC).date()
    chosen = max(firsts, key=lambda read: (firsts[read] == given, firsts[read] <= today, firsts[read]))
    if (others := set(firsts.values()) - {firsts[chosen]}) and firsts[chosen] != given:
        file.warn(
            f"{file.name}: the date {quoted(cells[0])} was read as {firsts[chosen]}. "
            f"If it is {max(others)}, add --date {max(others)}."
        )

    @lru_cache(maxsize=64)
    def spell(cell: str) -> str:
        return next((str(day) for each in readable(count, [cell]) if (day := chosen(int(each)))), "0")  # which is none

    return spell


def _year_first(digits: int) -> date | None:
    return _day(digits // 10_000, digits // 100 % 100, digits % 100)


def _year_last(digits: int) -> date | None:
    if digits >= 10**6:
        return _day(digits % 10_000, digits // 10_000 % 100, digits // 10**6)
    return _day(digits % 100, digits // 100 % 100, digits // 10_000)


def _spreadsheet_day(digits: int) -> date | None:
    return _SPREADSHEET_DAY_ZERO + timedelta(days=digits) if 30_000 < digits < 60_000 else None


def _day(year: int, month: int, day: int) -> date | None:
    try:
        return date(year + 2000 * (year < 100), month, day) if year < 100 or 1970 <= year < 2100 else None
    except ValueError:
        return None
