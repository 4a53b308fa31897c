"""What a user may say of a file that the file leaves open: its day, its zone and its encoding."""

import re
from dataclasses import dataclass
from datetime import UTC, date, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

from roadfix.errors import RoadfixError
from roadfix.wording import quoted

_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([01]?\d):?([0-5]\d)?", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class TrackHints:
    """What a file may leave unsaid."""

    day: date | None = None
    zone: tzinfo | None = None
    encoding: str | None = None


def track_hints(day: str | None, zone: str | None, encoding: str | None) -> TrackHints:
    """From the flags --date, --timezone and --encoding."""
    try:
        first_day = None if day is None else read_day(day)
    except ValueError as error:
        raise RoadfixError(f"--date must be {error}.") from None
    return TrackHints(day=first_day, zone=None if zone is None else read_zone(zone), encoding=encoding)


def read_day(value: object) -> date:
    """Raises ValueError with words that finish the sentence "it must be …"."""
    try:
        day = date.fromisoformat(str(value))
    except ValueError:
        day = date.min
    if not 1980 <= day.year < 2100:
        raise ValueError(f"a day since GPS began, such as 2026-03-02, not {quoted(str(value))}")
    return day


def read_zone(text: str) -> tzinfo:
    if text.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if offset := _OFFSET.fullmatch(text):
        sign, hours, minutes = offset.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    known = {name.lower(): name for name in available_timezones()}
    if text.lower() in known:
        return ZoneInfo(known[text.lower()])
    by_city = {name.rpartition("/")[2]: name for name in known} | {name: name for name in known}
    close = get_close_matches(text.lower(), by_city, n=1)
    remedy = f"Did you mean {known[by_city[close[0]]]}?" if close else "Write it as Europe/Helsinki or +02:00."
    raise RoadfixError(f"--timezone {quoted(text)} is not a time zone. {remedy}")
