"""What a vehicle knows of the service: trips, their patterns, and fixed points beside the road."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from itertools import pairwise
from typing import Final, Protocol

from roadfix.model import Run
from roadfix.timetable.calendar import DAY_S, Headway, Service, day_start, days_around, hours_by_headway_s
from roadfix.timetable.feed import Feed, FeedPattern, FeedRoute, FeedShape, FeedStop, FeedTrip
from roadfix.timetable.legs import SURE_LEG, Certainty, Leg
from roadfix.timetable.shape import Shape
from roadfix.timetable.shape_roads import ShapeRoads

# A day without the trip loses to one with it that fits worse by this much, but not to a run a whole day away.
_IDLE_DAY_S: Final = DAY_S / 2
# At the first stop, this much of so long a wait is not held against a run.
_LAYOVER_S: Final = 1_200.0
_LAYOVER_DISCOUNT: Final = 0.75


@dataclass(frozen=True)
class Stop:
    """One call of a pattern. A loop lists the same `id` twice."""

    id: str
    name: str | None
    lat: float
    lon: float
    along_m: float  # from the start of the pattern's shape
    zone_follows: bool = False  # from here to the next stop the vehicle goes where it is called, as in GTFS-Flex


@dataclass(frozen=True)
class Pattern:
    """Stops in order along a shape, shared by the trips that serve them."""

    shape: Shape
    stops: tuple[Stop, ...]
    slack_m: float = 0.0  # how far the real way may lie from the shape, where it joins stops by straight lines
    legs: tuple[Leg, ...] = ()  # from each stop but the last; empty where all are alike
    learned: str | None = None  # the checksum of the lesson that has changed it

    def leg(self, index: int) -> Leg:
        if self.legs:
            return self.legs[index]
        return Leg(Certainty.STRAIGHT, self.slack_m) if self.slack_m else SURE_LEG

    def leg_index(self, along_m: float) -> int:
        """The first and the last leg reach to the shape's ends."""
        return max(bisect_right(self.stops, along_m, 0, len(self.stops) - 1, key=_along_m) - 1, 0)

    def slack_at_m(self, along_m: float) -> float:
        """At a stop, that of the rougher of its two legs."""
        if not self.legs:
            return self.slack_m
        return max(self.legs[self.leg_index(along_m - 1.0)].slack_m, self.legs[self.leg_index(along_m + 1.0)].slack_m)


def _along_m(stop: Stop) -> float:
    return stop.along_m


@dataclass(frozen=True)
class Trip:
    """The tuples run parallel to `pattern.stops`; their times are seconds since the trip's start."""

    id: str
    route_id: str
    pattern: Pattern
    stop_sequences: tuple[int, ...]
    arrivals_s: tuple[int, ...] = ()  # empty where the feed gives no times
    departures_s: tuple[int, ...] = ()
    starts_s: tuple[int, ...] = ()  # rising; several for a repeated trip, none for one that runs by headway alone
    timezone: str = "UTC"
    route_name: str | None = None
    headsign: str | None = None
    feed: str | None = None  # the checksum of the feed that it came from
    service: Service | None = None  # None runs every day
    block_id: str | None = None
    direction_id: int | None = None
    headways: tuple[Headway, ...] = ()

    def runs_on(self, day: date) -> bool:
        return self.service is None or self.service.runs_on(day)

    def start_time(self, run: Run) -> float:
        return day_start(run.service_day, self.timezone) + run.start_s

    def is_scheduled(self, run: Run) -> bool:
        """Whether a run has fixed times, and so can be late."""
        return run.start_s in self.starts_s

    def planned_running_times_s(self) -> list[float]:
        """What `Timetable.running_times_s` gives, by the feed alone."""
        return [later_s - earlier_s for earlier_s, later_s in pairwise((0, *self.arrivals_s[1:]))]

    def next_among(self, block: Iterable[tuple[str, Sequence[int]]]) -> str | None:
        """The id of the trip that follows this one, given the id and the starts of each in its block."""
        if self.block_id is None or len(self.starts_s) != 1:
            return None
        later = [(starts[0], trip_id) for trip_id, starts in block if len(starts) == 1 and starts[0] > self.starts_s[0]]
        return min(later)[1] if later else None

    def run_near(self, at_time: float, stop_index: int) -> Run | None:
        """The run of a vehicle that is at a stop at some time. None for a trip without times.

        A day on which the trip does not run is taken only if no other is near. A run by headway starts when the
        vehicle must have.
        """
        if not self.arrivals_s:
            return None
        started = at_time - (self.arrivals_s[stop_index] if stop_index else 0)
        hours = hours_by_headway_s(self.starts_s, self.headways)
        latest_s = max([*self.starts_s, *(end_s for _, end_s in hours)])
        runs: list[tuple[float, Run]] = []
        for day in days_around(started, self.timezone, latest_s):
            clock_s = started - day_start(day, self.timezone)
            after = bisect_left(self.starts_s, clock_s)
            fits = [(_misfit_s(clock_s - s, stop_index), s) for s in self.starts_s[max(after - 1, 0) : after + 1]]
            if clock_s >= 0.0:
                fits += [(max(start_s - clock_s, clock_s - end_s, 0.0), round(clock_s)) for start_s, end_s in hours]
            handicap_s = 0.0 if self.runs_on(day) else _IDLE_DAY_S
            runs += [(misfit_s + handicap_s, Run(day, start_s)) for misfit_s, start_s in fits]
        return min(runs, key=lambda each: each[0])[1] if runs else None


def _misfit_s(late_s: float, stop_index: int) -> float:
    """A vehicle comes to its first stop early, and waits."""
    if stop_index == 0 and late_s < 0.0:
        return -late_s - min(-late_s, _LAYOVER_S) * _LAYOVER_DISCOUNT
    return abs(late_s)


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
    """Asked once per trip, so that a feed's size costs a vehicle nothing unless it has to find its own trip."""

    def trip(self, trip_id: str) -> Trip | None: ...

    def trip_after(self, trip: Trip, day: date) -> Trip | None:
        """The next of a trip's block on a service day. Only trips with one fixed start follow one another."""

    def running_times_s(self, trip: Trip, run: Run) -> Sequence[float]:
        """For each stop but the last, from reaching it to reaching the next; for the first, from leaving it."""

    def feed(self) -> Feed:
        """All trips, in brief. It is the same object until another feed is loaded."""

    def points(self) -> Sequence[Point]: ...

    def shape_roads(self) -> ShapeRoads:
        """The drawn shapes as a map. It is the same object until another feed is loaded."""


class TimetableInMemory:
    """A timetable of a few trips that needs no database."""

    def __init__(self, trips: Iterable[Trip] = (), points: Iterable[Point] = ()) -> None:
        self._trips = {trip.id: trip for trip in trips}
        self._points = tuple(points)
        self._feed: Feed | None = None
        self._shape_roads = ShapeRoads(self.lines_in)

    def trip(self, trip_id: str) -> Trip | None:
        return self._trips.get(trip_id)

    def trip_after(self, trip: Trip, day: date) -> Trip | None:
        block = [each for each in self._trips.values() if each.block_id == trip.block_id and each.runs_on(day)]
        return self._trips.get(trip.next_among((each.id, each.starts_s) for each in block) or "")

    def running_times_s(self, trip: Trip, run: Run) -> Sequence[float]:
        return trip.planned_running_times_s()

    def feed(self) -> Feed:
        self._feed = self._feed or _feed_of(list(self._trips.values()))
        return self._feed

    def points(self) -> Sequence[Point]:
        return self._points

    def shape_roads(self) -> ShapeRoads:
        return self._shape_roads

    def lines_in(self, south: float, west: float, north: float, east: float) -> Iterable[Sequence[float]]:
        return [trip.pattern.shape.coordinates for trip in self._trips.values() if not trip.pattern.slack_m]


def _feed_of(trips: list[Trip]) -> Feed:
    """Each trip's service goes by the trip's own id."""
    feed = Feed("memory", "", services={trip.id: trip.service for trip in trips if trip.service})
    feed.routes = list({t.route_id: FeedRoute(t.route_id, t.route_name, t.timezone) for t in trips}.values())
    feed.stops = list({s.id: FeedStop(s.id, s.name, s.lat, s.lon) for t in trips for s in t.pattern.stops}.values())
    patterns = {pattern: index for index, pattern in enumerate(dict.fromkeys(trip.pattern for trip in trips))}
    for pattern, index in patterns.items():
        stops = pattern.stops
        zones_after = [at for at, stop in enumerate(stops) if stop.zone_follows]
        feed.shapes.append(FeedShape(None, pattern.shape.coordinates, pattern.slack_m))
        feed.patterns.append(FeedPattern(index, [s.id for s in stops], [s.along_m for s in stops], zones_after))
    for trip in trips:
        times = trip.stop_sequences, trip.arrivals_s, trip.departures_s, trip.starts_s
        duty = trip.id, trip.block_id, trip.direction_id, trip.headways
        feed.trips.append(FeedTrip(trip.id, trip.route_id, patterns[trip.pattern], trip.headsign, *times, *duty))
    return feed
