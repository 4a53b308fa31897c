"""Instants as fleet systems and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from itertools import islice
from typing import Protocol

from roadfix.errors import RoadfixError
from roadfix.formats.text.hints import TrackHints
from roadfix.formats.text.numbers import number
from roadfix.formats.text.repeated_hour import RepeatedHours
from roadfix.wording import quoted

DAY_S = 86_400
# An operating day runs on past 24:00.
_LATEST_HOUR = 47
# No vehicle's clock reads outside 1970 to 2199, and every platform can print these.
_LATEST_S = 7_258_118_400.0
EARLIEST_COUNT_S = 500_000_000.0  # 1985: a smaller number counts from something else than 1970
_COUNTS_PER_SECOND = (1.0, 1e3, 1e6, 1e9)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001 - spreadsheets know no zones
_SPREADSHEET_DAY = re.compile(r"\s*[3-7]\d{4}[.,]\d{5,}\s*")
_SHORTEST_ISO = len("20260302T0800")
_LONGEST_TIME = 100
_ROWS_SAMPLED = 20

_COMPACT = re.compile(r"((?:19|20)\d{6})[ _-]?(\d{6})(?:\.(\d+)|(\d{3}))?Z?")
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?(?:\s*([ap])(?:\. ?)?m\b\.?)?"
    r"\s*(z\b|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?"
)
# Other spellings of a clock, and the usual one for each.
_RESPELLINGS = (
    (re.compile(r"(?<=\d )(\d{1,2})\.(\d\d)\.(\d\d(?:[.,]\d+)?(?: [ap]m)?)$"), r"\1:\2:\3"),  # Finland; Oracle
    (re.compile(r"(?<=\d-\d\d)[ _t](\d\d)-(\d\d)-(\d\d)$"), r" \1:\2:\3"),  # as in the names of files
    (re.compile(r"(?<=[a-z]\d{4}):"), " "),  # SAS
    (re.compile(r"(?:上午|午前|오전)\s*([\d:.]+)"), r" \1 am"),
    (re.compile(r"(?:下午|午後|오후)\s*([\d:.]+)"), r" \1 pm"),
    (re.compile(r"^/date\((\d+)(?:[-+]\d{4})?\)/$"), r"\1"),  # .NET
)
_OFFSET_IN_HEADING = re.compile(r"(?:utc|gmt)\s*(?:([-+−])\s*([01]?\d)(?::?([0-5]\d))?)?")
_SHORT_DATE = re.compile(r"\s*(\d\d)([-/.])(\d\d)\2(\d\d)(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_IDLE_WORDS = {"t", "at", "st", "nd", "rd", "th", "of", "mon", "tue", "wed", "thu", "fri", "sat", "sun"}
_ZONE_NOTE = re.compile(r"\([^)]*\)|\[[^\]]*\]")


def heading_zone(heading: str) -> tzinfo | None:
    """The zone that a column's name states, as "Time (UTC+2)" does."""
    stated = _OFFSET_IN_HEADING.search(heading.lower())
    if not stated or not stated[1]:
        return UTC if stated else None
    offset = timedelta(hours=int(stated[2]), minutes=int(stated[3] or 0))
    return timezone(offset if stated[1] == "+" else -offset)


class TimedFile(Protocol):
    """The file whose times are read."""

    name: str
    hints: TrackHints

    def warn(self, message: str) -> None: ...


class TimeReader:
    """Reads one file's times. `survey` gives them all again, for doubts that a single one cannot settle."""

    def __init__(self, file: TimedFile, survey: Callable[[], Iterable[str]], zone: tzinfo | None = None) -> None:
        self.repeated_hours = RepeatedHours()
        self._file = file
        self._survey = survey
        self._zone = zone or file.hints.zone
        self._previous: dict[str, float] = {}  # by vehicle; kept only where a time depends on it

    def seconds(self, text: str, vehicle: str) -> float:
        """POSIX seconds. Raises ValueError for what is no time, and RoadfixError for one that needs a flag."""
        try:
            # Python would take a short run of digits for a date.
            moment = datetime.fromisoformat(text if len(text) >= _SHORTEST_ISO and text[4] == "-" else "")
        except ValueError:
            seconds = self._spelled_otherwise(text, vehicle)
        else:
            seconds = moment.timestamp() if moment.tzinfo else self._local(moment, vehicle)
        if not 0.0 <= seconds < _LATEST_S:
            raise ValueError(text)
        return seconds

    def _spelled_otherwise(self, text: str, vehicle: str) -> float:
        text = unicodedata.normalize("NFKC", text).strip().lower()
        if len(text) > _LONGEST_TIME:
            raise ValueError(text)
        for spelling, usual in () if text.isdecimal() else _RESPELLINGS:
            text = spelling.sub(usual, text) if spelling.search(text) else text
        try:
            if ":" in text:
                return self._with_clock(text, vehicle)
            if compact := _COMPACT.fullmatch(text.upper().replace("T", "")):
                moment = datetime.fromisoformat(f"{compact[1]}T{compact[2]}.{compact[3] or compact[4] or 0}")
                return self._placed(moment, text.endswith("z"), vehicle)
            return self._counted(text, vehicle)
        except OverflowError:
            raise ValueError(text) from None

    def _counted(self, text: str, vehicle: str) -> float:
        count = float(text) if text.isdecimal() else number(text)
        if count is None:
            raise ValueError(text)
        for per_second in _COUNTS_PER_SECOND:
            if EARLIEST_COUNT_S <= count / per_second < _LATEST_S:
                return count / per_second
        if self._small_numbers == "days":
            milliseconds = round(count * DAY_S * 1000)
            return self._local(_SPREADSHEET_DAY_ZERO + timedelta(milliseconds=milliseconds), vehicle)
        if self._small_numbers != "seconds":
            raise ValueError(text)
        day = self._given_day(f"counts seconds without a date, such as {quoted(text)}")
        return datetime(day.year, day.month, day.day, tzinfo=self._zone or UTC).timestamp() + count

    @cached_property
    def _small_numbers(self) -> str | None:
        """What this file's times count, if most are too small to count from 1970."""
        sample = list(islice(self._survey(), _ROWS_SAMPLED))
        if sum(bool(_SPREADSHEET_DAY.fullmatch(text)) for text in sample) * 2 >= len(sample):
            return "days"
        small = sum(bool(re.fullmatch(r"\s*(\d{1,7}([.,]\d*)?|\d[.,]\d+[eE][-+]?0?\d)\s*", text)) for text in sample)
        return "seconds" if small * 2 > len(sample) else None

    def _with_clock(self, text: str, vehicle: str) -> float:
        clock = _CLOCK.search(text)
        if not clock:
            raise ValueError(text)
        since_midnight, zone = _clock_time(clock)
        numbers, month, zone_name, dotted = _date_parts(text[: clock.start()] + " " + text[clock.end() :])
        if numbers:
            day = self._day(numbers, month, dotted)
        elif month or zone_name:
            raise ValueError(text)
        else:
            day = self._given_day(f"has times without a date, such as {quoted(text)}")
        if zone_name and not (zone or self._zone):
            raise RoadfixError(
                f"{self._file.name} has the time {quoted(text)}, and {zone_name.upper()} is no zone that roadfix "
                "knows. Name it, as in --timezone Europe/Helsinki."
            )
        moment = datetime(day.year, day.month, day.day, tzinfo=zone) + since_midnight
        if not numbers and vehicle in self._previous:
            # The given day is that of the first row; a later one may lie across midnight.
            about = moment.replace(tzinfo=zone or self._zone or UTC).timestamp()
            moment += timedelta(days=round((self._previous[vehicle] - about) / DAY_S))
        seconds = moment.timestamp() if zone else self._local(moment, vehicle)
        if not numbers:
            self._previous[vehicle] = seconds
        return seconds

    def _day(self, numbers: tuple[int, ...], month: int | None, dotted: bool) -> date:
        if month:
            first, last = numbers
            year, day = (first, last) if first > 31 else (last, first)
            return _date(year, month, day)
        first, second, last = numbers
        if first > 31 or (last < 100 and self._short_year_comes_first):
            return _date(first, second, last)
        # No country writes the month first with points.
        day_first = dotted or first == second or self._day_comes_first
        return _date(last, second, first) if day_first else _date(last, first, second)

    @cached_property
    def _short_year_comes_first(self) -> bool:
        """26-03-14 is a day in 2014, unless --date says 2026-03-14."""
        for text in islice(self._survey(), _ROWS_SAMPLED):
            if short := _SHORT_DATE.match(text):
                try:
                    year_first = _date(int(short[1]), int(short[3]), int(short[4]))
                except ValueError:
                    return False
                if self._file.hints.day is None and short[2] == "-":
                    self._file.warn(
                        f"{self._file.name}: {quoted(short[0])} was read with the year last. "
                        f"If it comes first, add --date {year_first}."
                    )
                return self._file.hints.day == year_first
        return False

    @cached_property
    def _day_comes_first(self) -> bool:
        readings: list[tuple[date, date]] = []
        for text in self._survey():
            try:
                first, second, year = _date_parts(_CLOCK.sub(" ", text[:_LONGEST_TIME].lower()))[0]
                if first <= 31 and min(first, second) <= 12 < max(first, second):
                    return first > second
                pair = _date(year, second, first), _date(year, first, second)
            except (ValueError, OverflowError):
                continue
            if first != second and (not readings or self._file.hints.day in pair):
                readings = [pair]
        if not readings:
            return True
        ((day_first, month_first),) = readings
        if self._file.hints.day not in (day_first, month_first):
            raise RoadfixError(
                f"{self._file.name} has dates whose day and month are ambiguous. Say which is meant: "
                f"--date {day_first} (day first) or --date {month_first} (month first)."
            )
        return self._file.hints.day == day_first

    def _given_day(self, doubt: str) -> date:
        if self._file.hints.day is None:
            raise RoadfixError(f"{self._file.name} {doubt}. Give the first row's day with --date YYYY-MM-DD.")
        return self._file.hints.day

    def _placed(self, moment: datetime, in_utc: bool, vehicle: str) -> float:
        return moment.replace(tzinfo=UTC).timestamp() if in_utc else self._local(moment, vehicle)

    def _local(self, moment: datetime, vehicle: str) -> float:
        if self._zone is None:
            self._zone = UTC
            self._file.warn(f"{self._file.name}: times name no zone and were read as UTC. If local, add --timezone.")
        seconds = moment.replace(tzinfo=self._zone).timestamp()
        if self._zone is not UTC:
            # When summer time ends, an hour comes twice. The vehicle's previous row says which is meant.
            second_time = moment.replace(tzinfo=self._zone, fold=1).timestamp()
            previous = self._previous.get(vehicle, seconds)
            is_second = abs(second_time - previous) < abs(seconds - previous)
            if second_time > seconds:
                self.repeated_hours.note(vehicle, moment, seconds, second_time, is_second)
            seconds = second_time if is_second else seconds
            self._previous[vehicle] = seconds
        return seconds


def clock_seconds(text: str) -> float | None:
    """Since midnight, if the text holds a clock."""
    clock = _CLOCK.search(text.lower())
    try:
        return _clock_time(clock)[0].total_seconds() if clock else None
    except ValueError:
        return None


def a_day_later(text: str) -> str:
    """The same clock as an operating day spells it after midnight: 00:30 as 24:30."""
    text = text.lower()
    clock = _CLOCK.search(text)
    assert clock
    hour = int(_clock_time(clock)[0].total_seconds()) // 3600 + 24
    rest = re.sub(r"\s*[ap](?:\. ?)?m\b\.?", "", text[clock.end(1) :])
    return f"{text[: clock.start()]}{hour}{rest}"


def _clock_time(clock: re.Match[str]) -> tuple[timedelta, tzinfo | None]:
    hours, minutes, seconds, fraction, half, utc, sign, offset_hours, offset_minutes = clock.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    if hour > _LATEST_HOUR or int(minutes) > 59 or int(seconds or 0) > 60:
        raise ValueError(clock[0])
    since_midnight = timedelta(seconds=hour * 3600 + int(minutes) * 60 + float(f"{seconds or 0}.{fraction}"))
    if sign:
        return since_midnight, timezone(
            timedelta(hours=int(sign + offset_hours), minutes=int(f"{sign}0{offset_minutes}"))
        )
    return since_midnight, UTC if utc else None


@lru_cache(maxsize=256)
def _date_parts(text: str) -> tuple[tuple[int, ...], int | None, str | None, bool]:
    """Its numbers, the month if that is named, a leftover word, and whether points part the numbers."""
    text = _ZONE_NOTE.sub("", text)
    words = [word for word in re.findall(r"[a-z]+", text) if word[:3] not in _IDLE_WORDS]
    month = next((_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS), None)
    leftover = next((word for word in words if word[:3] not in _MONTHS), None)
    numbers = re.findall(r"\d{1,8}", text)
    if len(numbers) == 1 and len(numbers[0]) == len("yyyymmdd"):
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    return tuple(map(int, numbers)), month, leftover, text.count(".") > 1


def _date(year: int, month: int, day: int) -> date:
    return date(year + 2000 if year < 100 else year, month, day)
