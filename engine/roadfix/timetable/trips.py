"""What a vehicle knows of the service: trips, their patterns, and fixed points beside the road."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from typing import NamedTuple, Protocol
from zoneinfo import ZoneInfo

from roadfix.timetable.shape import Shape

_DAY_S = 86_400


@dataclass(frozen=True)
class Stop:
    """One call of a pattern. A loop lists the same `id` twice."""

    id: str
    name: str | None
    lat: float
    lon: float
    along_m: float  # from the start of the pattern's shape


@dataclass(frozen=True)
class Pattern:
    """Stops in order along a shape, shared by the trips that serve them."""

    shape: Shape
    stops: tuple[Stop, ...]
    slack_m: float = 0.0  # how far the real way may lie from the shape, where it joins stops by straight lines


class Departure(NamedTuple):
    """One run of a trip."""

    service_day: date
    start_s: int  # on the service day's clock, which counts from noon less 12 hours and runs past 24:00
    start_time: float


@dataclass(frozen=True)
class Trip:
    """The tuples run parallel to `pattern.stops`; their times are seconds since the trip's start."""

    id: str
    route_id: str
    pattern: Pattern
    stop_sequences: tuple[int, ...]
    arrivals_s: tuple[int, ...] = ()  # empty where the feed gives no times
    departures_s: tuple[int, ...] = ()
    starts_s: tuple[int, ...] = ()  # several for a repeated trip; none for one that runs by headway alone
    timezone: str = "UTC"
    route_name: str | None = None
    headsign: str | None = None
    feed: str | None = None  # the checksum of the feed that it came from

    def departure_near(self, at_time: float, stop_index: int) -> Departure | None:
        """The run that is due at a stop closest to a time. None for a trip without fixed times."""
        if not self.starts_s or not self.arrivals_s:
            return None
        zone = ZoneInfo(self.timezone)
        started = at_time - self.arrivals_s[stop_index]
        runs: list[Departure] = []
        try:
            today = datetime.fromtimestamp(started, zone).date()
            for days_ago in range(-1, max(self.starts_s) // _DAY_S + 2):
                day = today - timedelta(days=days_ago)
                zero = datetime.combine(day, time(12), zone).timestamp() - _DAY_S / 2
                runs += (Departure(day, start_s, zero + start_s) for start_s in self.starts_s)
        except (OverflowError, ValueError, OSError):  # a clock outside the calendar
            return None
        return min(runs, key=lambda run: abs(run.start_time - started))


class PointKind(StrEnum):
    BEACON = "beacon"
    TRIGGER = "trigger"


@dataclass(frozen=True)
class Point:
    """A beacon, whose id stands for a place, or a trigger point, which fires when a vehicle passes it."""

    id: str
    kind: PointKind
    lat: float
    lon: float
    course_deg: float | None = None  # the direction of travel that it serves; None for any
    route_id: str | None = None  # the only route that it fires for; None for all vehicles


class Timetable(Protocol):
    """Asked once per trip, so that a feed's size costs a vehicle nothing."""

    def trip(self, trip_id: str) -> Trip | None: ...

    def points(self) -> Sequence[Point]: ...

    def lines_in(self, south: float, west: float, north: float, east: float) -> Iterable[Sequence[float]]:
        """The coordinates of at least those drawn shapes that enter a box."""


class TimetableInMemory:
    """A timetable of a few trips that needs no database."""

    def __init__(self, trips: Iterable[Trip] = (), points: Iterable[Point] = ()) -> None:
        self._trips = {trip.id: trip for trip in trips}
        self._points = tuple(points)

    def trip(self, trip_id: str) -> Trip | None:
        return self._trips.get(trip_id)

    def points(self) -> Sequence[Point]:
        return self._points

    def lines_in(self, south: float, west: float, north: float, east: float) -> Iterable[Sequence[float]]:
        return [trip.pattern.shape.coordinates for trip in self._trips.values() if not trip.pattern.slack_m]
