"""A row's time, from one column or from a day's and a clock's."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from itertools import pairwise

from roadfix.formats.text.numbers import number
from roadfix.formats.text.table import heading_key, heading_unit
from roadfix.formats.text.times import DAY_S, TimeReader, a_day_later, clock_seconds, heading_zone
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading.operating_days import OperatingDays
from roadfix.formats.tracks.reading.roles import Roles
from roadfix.formats.tracks.sheet import Sheet
from roadfix.wording import quoted

# Where made-up times begin: 2001-09-09. Nobody is shown them.
NOMINAL_START_S = 1e9

# Databases and spreadsheets pad a day with midnight, and a clock with their calendar's first day.
_ONLY_CLOCK = re.compile(r"\s*(?:(?:1899-12-3[01]|1900-01-01)[ T])?(\d{1,2}:[^/]{0,24}|\d{1,2}\.\d\d\.\d\d)\s*")
_MIDNIGHT = re.compile(r"[ T:](?:0?0:00(?::00)?(?:\.0+)?|12:00:00 AM)\s*$")
_SMALL_NUMBER = re.compile(r"\d{1,8}(?:[.,]\d*)?|\d[.,]\d+[eE][-+]?0?\d")
_SPREADSHEET_DAY = re.compile(r"[3-7]\d{4}[.,]\d{5,}")
_CELLS_EXAMINED = 200
_COUNTS_PER_SECOND = {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1000, "millis": 1000, "milliseconds": 1000}
# A count that begins later than this is a time of day, and needs its day.
_LATEST_START_S = 3600.0
# Of counts of seconds, 40 in 100 end in 60 or more. So many endings below 60 are no chance.
_TELLING_ENDINGS = 12
_DAMAGED_SHARE = 0.02


class Clock:
    """`is_dated` is False where the sheet counts seconds from its start, and no day is known."""

    def __init__(self, file: TrackFile, sheet: Sheet, roles: Roles) -> None:
        self._file, self._sheet = file, sheet
        self._time, self._date = roles["time"], roles.get("date")
        self._heading = sheet.headings[roles.get("line_time", self._time)]
        self._count_s = self._reader_of_counts()
        self._days: OperatingDays | None = None
        self._spell_day = self._speller_of_days()
        self.is_dated = not self._is_stopwatch()
        self.restart()

    def restart(self) -> None:
        """Forgets the rows read so far."""
        zone = heading_zone(self._heading) or self._file.hints.zone or self._sheet.zone
        self._times = TimeReader(self._file, lambda: (self._text(cells, "") for _, cells in self._sheet.rows()), zone)

    def survey_days(self, vehicle_of: Callable[[Sequence[str]], str]) -> None:
        """Finds out whether the column of days runs on past midnight."""
        if (at := self._date) is not None and any(map(self._clock, self._sheet.values(self._time, _CELLS_EXAMINED))):
            rows = ((vehicle_of(cells), cells[at], self._clock(cells[self._time])) for _, cells in self._sheet.rows())
            days = OperatingDays((vehicle, day, clock_seconds(clock or "")) for vehicle, day, clock in rows)
            if days.first_late_day is not None:
                self._days = days
                self._file.warn(
                    f"{self._file.name}: the day {quoted(days.first_late_day)} runs on past midnight, so it was read "
                    "as an operating day, whose small hours belong to the next date."
                )

    def seconds(self, cells: Sequence[str], vehicle: str) -> float:
        """Raises ValueError."""
        if self._count_s is None and self._date is None:
            return self._times.seconds(cells[self._time], vehicle)
        if self._count_s is not None and not self.is_dated:
            return NOMINAL_START_S + self._count_s(cells[self._time])
        return self._times.seconds(self._text(cells, vehicle), vehicle)

    def shown(self, cells: Sequence[str]) -> str:
        return self._text(cells, "")

    def finish(self) -> None:
        passages = self._times.repeated_hours.in_doubt()
        self._file.unsure_times += {(each.earliest_s, each.latest_s) for each in passages}
        if passages:
            self._file.warn(
                f"{self._file.name}: the hour from {passages[0].clock:%H}:00 on {passages[0].clock:%Y-%m-%d} is "
                "repeated as summer time ends, and the rows' order does not tell its two passes apart. Their times "
                "may be an hour off. Export them in the order of recording, or in UTC."
            )

    def _text(self, cells: Sequence[str], vehicle: str) -> str:
        text = cells[self._time]
        if self._date is None:
            if self._count_s is not None:
                with suppress(ValueError):
                    return f"{self._count_s(text):f}"
            return text
        clock, day = self._clock(text), cells[self._date]
        if clock is None:
            return text
        if self._days and self._days.is_next_day(vehicle, day, clock_seconds(clock)):
            clock = a_day_later(clock)
        return f"{self._spell_day(day)} {clock}"

    def _clock(self, text: str) -> str | None:
        """The cell as hours and minutes, if it holds no day."""
        if self._count_s is None:
            found = _ONLY_CLOCK.fullmatch(text)
            return found and (found[1] if ":" in found[1] else found[1].replace(".", ":"))
        try:
            minutes, seconds = divmod(round(self._count_s(text), 6), 60)
        except ValueError:
            return None
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"

    def _is_stopwatch(self) -> bool:
        hints = self._file.hints
        if self._count_s is None or self._date is not None or hints.day or hints.needs_times:
            return False
        return min(map(self._count_s, self._numbers(self._sheet.values(self._time)))) < _LATEST_START_S

    @staticmethod
    def _numbers(cells: Iterable[str]) -> Iterable[str]:
        return filter(_SMALL_NUMBER.fullmatch, map(str.strip, cells))

    def _reader_of_counts(self) -> Callable[[str], float] | None:
        """What turns a cell into seconds since midnight, if the cells are numbers too small to count from 1970."""
        first = self._sheet.values(self._time, _CELLS_EXAMINED)
        counts = [cell for cell in self._numbers(first) if not _SPREADSHEET_DAY.fullmatch(cell)]
        if len(counts) * 2 <= len(first) or all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell) for cell in counts):
            return None
        key = heading_key(self._heading)
        unit = heading_unit(self._heading) or next(
            (each for each in ("ms", "seconds", "sec") if key.endswith(each)), ""
        )
        if unit in _COUNTS_PER_SECOND:
            return lambda cell: _count(cell) / _COUNTS_PER_SECOND[unit]
        if self._date is not None and max(map(_count, counts)) < 1.0 and any(map(_count, counts)):
            return lambda cell: _count(cell) * DAY_S  # a spreadsheet's clock
        return self._digits_or_seconds(counts)

    def _digits_or_seconds(self, first: list[str]) -> Callable[[str], float]:
        """80000 is 08:00:00 with its leading zero lost, or 22:13:20 in seconds."""
        cells = self._numbers(cells[self._time] for _, cells in self._sheet.rows())
        values = sorted({min(int(_count(cell)), 10**6) for cell in cells})
        clocks = [value for value in values if _is_hhmmss(value)]
        if len(clocks) < (1.0 - _DAMAGED_SHARE) * len(values):
            return _count
        is_padded = any(re.match(r"0\d{5}", cell) for cell in first)
        if self._date is not None and not is_padded and clocks[0] >= 100 and clocks[-1] < 2400:
            self._warn_of_digits(first[0], "hours and minutes")
            return lambda cell: _hhmmss_seconds(_count(cell) * 100)
        is_evener = _step_kinds(map(_hhmmss_seconds, clocks)) < _step_kinds(clocks)
        is_telling = len({value % 100 for value in clocks}) >= _TELLING_ENDINGS and clocks[-1] - clocks[0] > 100
        if not (is_padded or is_evener or is_telling or clocks[-1] < 60):
            if self._date is None:
                return _count
            self._warn_of_digits(first[0], "hours, minutes and seconds")
        return lambda cell: _hhmmss_seconds(_count(cell))

    def _warn_of_digits(self, cell: str, reading: str) -> None:
        self._file.warn(
            f"{self._file.name}: times such as {quoted(cell)} were read as {reading}. If they count seconds, "
            "call their column `time (s)`."
        )

    def _speller_of_days(self) -> Callable[[str], str]:
        """Loggers write the 2nd of March 2026 as 260302 or as 020326."""
        days = [] if self._date is None else self._sheet.values(self._date)
        if not days or not all(day.isdecimal() and len(day) in (5, 6) for day in days):
            return lambda day: _MIDNIGHT.sub("", day)
        given, today = self._file.hints.day, datetime.now(UTC).date()
        readings = {order: [_six_digits(day, order) for day in dict.fromkeys(days)] for order in (1, -1)}
        firsts = {order: first for order, (first, *rest) in readings.items() if first and all(rest)}
        # Of two that are possible, the more recent is likelier.
        order = max(firsts, key=lambda each: (firsts[each] == given, firsts[each] <= today, firsts[each]), default=1)
        if len(set(firsts.values())) > 1 and firsts[order] != given:
            self._file.warn(
                f"{self._file.name}: the date {quoted(days[0])} was read as {firsts[order]}. "
                f"If it is {firsts[-order]}, add --date {firsts[-order]}."
            )
        return lambda day: str(_six_digits(day, order) or "?")


def _count(cell: str) -> float:
    count = number(cell)
    if count is None or count < 0.0:
        raise ValueError(cell)
    return count


def _is_hhmmss(value: float) -> bool:
    return value % 100 < 60 and value // 100 % 100 < 60 and value < 480_000


def _hhmmss_seconds(value: float) -> float:
    if not _is_hhmmss(value):
        raise ValueError(value)
    return value // 10_000 * 3600 + value // 100 % 100 * 60 + value % 100


def _step_kinds(values: Iterable[float]) -> int:
    return len({later - earlier for earlier, later in pairwise(values)})


def _six_digits(day: str, order: int) -> date | None:
    """With the year first, or for an `order` of -1 last."""
    try:
        year, month, day_of_month = [int(day.strip().zfill(6)[at : at + 2]) for at in (0, 2, 4)][::order]
        return date(2000 + year, month, day_of_month)
    except ValueError:
        return None
