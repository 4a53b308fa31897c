"""Service days. One counts its seconds from noon less 12 hours, so it outlasts midnight and ignores a clock change."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Final, NamedTuple
from zoneinfo import ZoneInfo

DAY_S: Final = 86_400
_WEEK_DAYS: Final = 7
_NIGHT_S: Final = 4 * 3_600


class Headway(NamedTuple):
    """A part of the service day in which a trip leaves about so often, at no fixed times."""

    start_s: int
    end_s: int
    headway_s: int


@dataclass(frozen=True)
class Service:
    """The days on which a set of trips runs."""

    weekdays: str = "0000000"  # from Monday on, 1 for each on which it runs between the two days
    first_day: date = date.max
    last_day: date = date.min
    added: frozenset[date] = frozenset()
    removed: frozenset[date] = frozenset()

    def runs_on(self, day: date) -> bool:
        if day in self.removed:
            return False
        return day in self.added or (self.first_day <= day <= self.last_day and self.weekdays[day.weekday()] == "1")

    def span(self) -> tuple[date, date] | None:
        """The first and the last day on which it runs, if there is any."""
        # Each removed day can put an end off by a week at most.
        reach = min(_WEEK_DAYS * (len(self.removed) + 1), (self.last_day - self.first_day).days + 1)
        ends = [day for n in range(reach) for day in (self.first_day + timedelta(n), self.last_day - timedelta(n))]
        days = [day for day in (*ends, *self.added) if self.runs_on(day)]
        return (min(days), max(days)) if days else None


def hours_by_headway_s(starts_s: Sequence[int], headways: Sequence[Headway]) -> list[tuple[int, int]]:
    """From when to when a trip leaves at no fixed times. Release 0.1.0 stored only that it had no starts."""
    return [(each.start_s, each.end_s) for each in headways] or ([] if starts_s else [(0, DAY_S)])


@lru_cache(maxsize=64)
def day_start(day: date, timezone: str) -> float:
    """The time at which a service day's clock shows 00:00:00."""
    return datetime.combine(day, time(12), ZoneInfo(timezone)).timestamp() - DAY_S / 2


def days_around(at_time: float, timezone: str, latest_s: int = 0) -> list[date]:
    """Tomorrow, today, and each earlier day whose clock, which runs up to `latest_s`, may still hold a time.

    Empty for a time outside the calendar, such as a broken clock gives.
    """
    try:
        today = datetime.fromtimestamp(at_time, ZoneInfo(timezone)).date()
        return [today - timedelta(days_ago) for days_ago in range(-1, latest_s // DAY_S + 2)]
    except (OverflowError, ValueError, OSError):
        return []


def calendar_lapse(services: Iterable[Service], at_time: float, timezone: str) -> str | None:
    """If a time lies outside a feed's calendar, the words that follow "The feed" to say so."""
    spans = [span for service in services if (span := service.span())]
    # The last day's trips may run into the next morning.
    today, small_hours = (days_around(time, timezone)[1:2] for time in (at_time, at_time - _NIGHT_S))
    if not (spans and today and small_hours):
        return None
    first_day, last_day = min(first for first, _ in spans), max(last for _, last in spans)
    effect = f"so on {today[0]} no trip can be inferred and delays may be wrong"
    if small_hours[0] > last_day:
        return f"ran out on {last_day}, {effect}. Load a newer one."
    return f"begins on {first_day}, {effect}. Load the one before it." if today[0] < first_day else None
