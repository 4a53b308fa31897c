"""A feed's runs, by pattern and time. All vehicles of a timetable share one index, which grows as they ask."""

from bisect import bisect_left, bisect_right
from datetime import date
from itertools import pairwise
from typing import Final
from weakref import WeakKeyDictionary

from roadfix.geo import clamped
from roadfix.timetable.calendar import DAY_S, day_start, days_around
from roadfix.timetable.feed import Feed, FeedPattern, FeedTrip
from roadfix.transit.inference.shape_grid import Line, ShapeGrid

_DAYS_KEPT: Final = 4
# A run that is further from its times is not looked for, unless it is the next of a vehicle's block.
_EARLIEST_S: Final = 1_200.0
_LATEST_S: Final = 5_400.0


class Course:
    """A pattern, measured along its thinned line."""

    def __init__(self, pattern: FeedPattern, line: Line) -> None:
        self.shape = pattern.shape
        self.slack_m = line.slack_m
        self.places_m = [line.along_m(place_m) for place_m in pattern.places_m]
        self.first_m, self.last_m = self.places_m[0], self.places_m[-1]
        self.first_stop, self.last_stop = line.shape.point_at(self.first_m), line.shape.point_at(self.last_m)
        self._zones_after = pattern.zones_after

    def due_s(self, trip: FeedTrip, along_m: float) -> float:
        """How long after its start a trip is due at a place."""
        index = self._leg(along_m)
        from_m, to_m = self.places_m[index], self.places_m[index + 1]
        share = clamped((along_m - from_m) / max(to_m - from_m, 1.0), 0.0, 1.0)
        return trip.departures_s[index] + share * (trip.arrivals_s[index + 1] - trip.departures_s[index])

    def leads_into_zone(self, along_m: float) -> bool:
        """Whether the vehicle may leave the line here, or just after the next stop."""
        index = self._leg(along_m)
        return index in self._zones_after or index + 1 in self._zones_after

    def _leg(self, along_m: float) -> int:
        return min(max(bisect_right(self.places_m, along_m) - 1, 0), len(self.places_m) - 2)


class Duty:
    """A trip on a service day: one run with a fixed start, or all its runs by headway between two times."""

    def __init__(self, trip: FeedTrip, day: date, zero_time: float, start_s: int, end_s: int | None = None) -> None:
        self.trip, self.day, self.zero_time = trip, day, zero_time
        self.by_headway = end_s is not None
        self.first_start = zero_time + start_s
        self.last_start = zero_time + (start_s if end_s is None else end_s)
        self.next: Duty | None = None  # in its block

    def late_s(self, start_time: float) -> float:
        return start_time - clamped(start_time, self.first_start, self.last_start)


class _Day:
    """The duties of one service day."""

    def __init__(self, feed: Feed, day: date) -> None:
        self.fixed: dict[int, list[Duty]] = {}  # by pattern, in the order of their starts
        self.by_headway: dict[int, list[Duty]] = {}
        zero_time, blocks = day_start(day, feed.timezone), dict[str, list[Duty]]()
        for trip in _distinct(feed.trips_on(day)):
            duties = [Duty(trip, day, zero_time, start_s) for start_s in trip.starts_s]
            self.fixed.setdefault(trip.pattern, []).extend(duties)
            for start_s, end_s in trip.hours_s():
                self.by_headway.setdefault(trip.pattern, []).append(Duty(trip, day, zero_time, start_s, end_s))
            if trip.block_id is not None and len(duties) == 1:
                blocks.setdefault(trip.block_id, []).extend(duties)
        for duties in (*self.fixed.values(), *blocks.values()):
            duties.sort(key=_start_of)
        for block in blocks.values():
            for duty, following in pairwise(block):
                duty.next = following


class Schedule:
    def __init__(self, feed: Feed) -> None:
        self.grid = ShapeGrid(feed.shapes)
        self.route_ids = {trip.route_id for trip in feed.trips}
        self.block_ids = {trip.block_id for trip in feed.trips}
        # A copy, or the feed could never be freed.
        self._feed = Feed("", "", feed.routes, patterns=feed.patterns, trips=feed.trips, services=feed.services)
        self._courses: dict[int, Course] = {}
        self._days: dict[date, _Day] = {}
        self._patterns: dict[int, list[int]] = {}  # by shape
        for index, pattern in enumerate(feed.patterns):
            self._patterns.setdefault(pattern.shape, []).append(index)
        self._longest_s: dict[int, int] = {}  # by pattern
        self._latest_s = 0
        for trip in feed.trips:
            if trip.arrivals_s:
                self._longest_s[trip.pattern] = max(self._longest_s.get(trip.pattern, 0), trip.arrivals_s[-1])
                last_start_s = max([*trip.starts_s, *(end_s for _, end_s in trip.hours_s())])
                self._latest_s = max(self._latest_s, last_start_s + trip.arrivals_s[-1])

    def patterns_on(self, shape: int) -> list[int]:
        return self._patterns.get(shape, [])

    def course(self, pattern: int) -> Course:
        if pattern not in self._courses:
            found = self._feed.patterns[pattern]
            self._courses[pattern] = Course(found, self.grid.line(found.shape))
        return self._courses[pattern]

    def days_at(self, time: float) -> list[_Day]:
        """The service days that may have a vehicle on the road."""
        timezone = self._feed.timezone
        days = days_around(time, timezone, self._latest_s)
        return [
            self._day(day)
            for day in days
            if -_EARLIEST_S <= time - day_start(day, timezone) <= self._latest_s + _LATEST_S
        ]

    def duties(self, days: list[_Day], pattern: int, time: float) -> list[Duty]:
        """Those of a pattern that may be on the road."""
        since, until = time - self._longest_s.get(pattern, 0) - _LATEST_S, time + _EARLIEST_S
        found: list[Duty] = []
        for day in days:
            fixed = day.fixed.get(pattern, [])
            found += fixed[bisect_left(fixed, since, key=_start_of) : bisect_right(fixed, until, key=_start_of)]
            found += [d for d in day.by_headway.get(pattern, []) if d.first_start <= until and d.last_start >= since]
        return found

    def _day(self, day: date) -> _Day:
        """A day that is built again has other objects for its duties, so they are compared by value."""
        found = self._days.pop(day, None) or _Day(self._feed, day)
        self._days[day] = found
        for stale in list(self._days)[: -_DAYS_KEPT - self._latest_s // DAY_S]:
            self._days.pop(stale, None)
        return found


_SCHEDULES: Final[WeakKeyDictionary[Feed, Schedule]] = WeakKeyDictionary()


def schedule_of(feed: Feed) -> Schedule:
    if feed not in _SCHEDULES:
        _SCHEDULES[feed] = Schedule(feed)
    return _SCHEDULES[feed]


def _distinct(trips: list[FeedTrip]) -> list[FeedTrip]:
    """Those with times. Overlapping calendars list a trip twice, and then the first stands for both."""
    distinct: dict[object, FeedTrip] = {}
    for trip in trips:
        if trip.arrivals_s:
            times = tuple(trip.starts_s), tuple(trip.headways), trip.arrivals_s[-1]
            distinct.setdefault((trip.route_id, trip.pattern, trip.block_id, times), trip)
    return list(distinct.values())


def _start_of(duty: Duty) -> float:
    return duty.first_start
