"""A row's time, from one column or from a day's and a clock's."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from roadfix.formats.text.times import TimeReader, a_day_later, clock_seconds, heading_zone
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading.roles import Roles
from roadfix.formats.tracks.reading.timing.digits import CELLS_EXAMINED, count_reader, day_speller, readable
from roadfix.formats.tracks.reading.timing.minute import LastMinute
from roadfix.formats.tracks.reading.timing.operating_days import OperatingDays
from roadfix.formats.tracks.sheet import Sheet
from roadfix.wording import quoted

# Where made-up times begin: 2001-09-09. Nobody is shown them.
NOMINAL_START_S = 1e9

# Databases and spreadsheets pad a day with midnight, and a clock with their calendar's first day.
_ONLY_CLOCK = re.compile(r"\s*(?:(?:1899-12-3[01]|1900-01-01)[ T])?(\d{1,2}:[^/]{0,24}|\d{1,2}\.\d\d\.\d\d)\s*")
_MIDNIGHT = re.compile(r"[ T:](?:0?0:00(?::00)?(?:\.0+)?|12:00:00 AM)\s*$")
# A count that begins later than this is a time of day, and needs its day.
_LATEST_START_S = 3600.0


class Clock:
    """`is_dated` is False where the sheet counts seconds from its start, and no day is known."""

    def __init__(self, file: TrackFile, sheet: Sheet, roles: Roles) -> None:
        self._file, self._sheet = file, sheet
        self._time, self._date = roles["time"], roles.get("date")
        self._heading = sheet.headings[roles.get("line_time", self._time)]
        self._count_s = count_reader(file, sheet, self._time, self._heading, self._date is not None)
        self._days: OperatingDays | None = None
        self._minute = LastMinute()
        if not any(map(self._clock, sheet.values(self._time, CELLS_EXAMINED))):
            self._date = None  # each time has its own
        speller = None if self._date is None else day_speller(file, sheet, self._date)
        self._spell_day = speller or partial(_MIDNIGHT.sub, "")
        self.is_dated = not self._is_stopwatch()
        self.restart()

    def restart(self) -> None:
        """Forgets the rows read so far."""
        zone = heading_zone(self._heading) or self._file.hints.zone or self._sheet.zone
        self._times = TimeReader(self._file, self._texts, zone)

    def survey_days(self, vehicle_of: Callable[[Sequence[str]], str]) -> None:
        """Finds out whether the column of days runs on past midnight."""
        if (at := self._date) is not None:
            days = OperatingDays(self._days_and_clocks(at, vehicle_of))
            if days.first_late_day is not None:
                self._days = days
                self._file.warn(
                    f"{self._file.name}: the day {quoted(days.first_late_day)} runs on past midnight, so it was read "
                    "as an operating day, whose small hours belong to the next date."
                )

    def seconds(self, cells: Sequence[str], vehicle: str) -> float:
        """Raises ValueError."""
        if self._count_s is None and self._date is None:
            text = cells[self._time]
            seconds = self._minute.seconds(text)
            if seconds is None:
                seconds = self._times.seconds(text, vehicle)
                self._minute.note(text, seconds)
            return seconds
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

    def _texts(self) -> Iterator[str]:
        for _, cells in self._sheet.rows():
            yield self._text(cells, "")

    def _days_and_clocks(
        self, at: int, vehicle_of: Callable[[Sequence[str]], str]
    ) -> Iterator[tuple[str, str, float | None]]:
        for _, cells in self._sheet.rows():
            yield vehicle_of(cells), cells[at], clock_seconds(self._clock(cells[self._time]) or "")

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
        return min(readable(self._count_s, self._sheet.values(self._time))) < _LATEST_START_S
