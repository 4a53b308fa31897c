"""What a user may say of a file that the file leaves open, and what the map can tell."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, timedelta, timezone, tzinfo
from difflib import get_close_matches
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from roadfix.errors import RoadfixError
from roadfix.wording import quoted

_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([01]?\d):?([0-5]\d)?", re.IGNORECASE)


class MapArea(NamedTuple):
    """Where the map lies."""

    has_roads_near: Callable[[float, float], bool]  # a latitude and a longitude
    centre: tuple[float, float] | None


@dataclass(frozen=True, kw_only=True)
class TrackHints:
    """What a file may leave unsaid."""

    day: date | None = None
    zone: tzinfo | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # by our name: a heading, a number from 1, or "none"
    speed_unit: str | None = None
    crs: str | None = None
    is_one_vehicle: bool = False
    keeps_columns: bool = False
    needs_times: bool = True
    map_area: Callable[[], MapArea | None] = lambda: None  # may load the map, so it is asked only in doubt


def track_hints(day: object, zone: str | None, encoding: str | None) -> TrackHints:
    """From the flags --date, --timezone and --encoding."""
    try:
        first_day = None if day is None else read_day(day)
    except ValueError as error:
        raise RoadfixError(f"--date must be {error}.") from None
    return TrackHints(day=first_day, zone=None if zone is None else read_zone(zone), encoding=encoding)


def read_columns(flags: Sequence[str]) -> dict[str, str]:
    """From the values of --column."""
    columns: dict[str, str] = {}
    for flag in flags:
        name, equals, heading = (part.strip() for part in flag.partition("="))
        if not (name and equals and heading):
            raise RoadfixError(f"--column {quoted(flag)} is not NAME=HEADING. Write it as --column lat=POS_Y.")
        if columns.setdefault(name, heading) != heading:
            raise RoadfixError(f"--column names {quoted(name)} twice. Give it once.")
    return columns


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
