"""A feed's runs, by pattern and time. All vehicles of a timetable share one index, which grows as they ask."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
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


class Itinerary:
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
        self.has_block = False  # which says nothing unless it has other trips
        self.next: Duty | None = None  # in its block

    def late_s(self, start_time: float) -> float:
        return start_time - clamped(start_time, self.first_start, self.last_start)


class _Timeline:
    """The duties of one route and pattern on a service day."""

    def __init__(self, duties: list[Duty]) -> None:
        self._fixed = sorted((duty for duty in duties if not duty.by_headway), key=_start_of)
        self._starts = [duty.first_start for duty in self._fixed]
        self._by_headway = [duty for duty in duties if duty.by_headway]
        self._longest_s = max(duty.trip.arrivals_s[-1] for duty in duties)

    def on_the_road(self, time: float) -> list[Duty]:
        since, until = time - self._longest_s - _LATEST_S, time + _EARLIEST_S
        fixed = self._fixed[bisect_left(self._starts, since) : bisect_right(self._starts, until)]
        return fixed + [duty for duty in self._by_headway if duty.first_start <= until and duty.last_start >= since]


class Schedule:
    def __init__(self, feed: Feed) -> None:
        self.grid = ShapeGrid(feed.shapes)
        self.route_ids: set[str | None] = {trip.route_id for trip in feed.trips}
        self.block_ids: set[str | None] = {trip.block_id for trip in feed.trips if trip.block_id is not None}
        self.sample_trips = {feed.patterns[trip.pattern].shape: trip for trip in feed.trips}  # one by shape
        self._feed = replace(feed)  # a copy, or the feed could never be freed
        self._itineraries: dict[int, Itinerary] = {}
        self._days: dict[date, dict[int, list[_Timeline]]] = {}  # by shape
        self._latest_s = max((_end_s(trip) for trip in feed.trips if trip.arrivals_s), default=0)

    def itinerary(self, pattern: int) -> Itinerary:
        if pattern not in self._itineraries:
            found = self._feed.patterns[pattern]
            self._itineraries[pattern] = Itinerary(found, self.grid.line(found.shape))
        return self._itineraries[pattern]

    def duties_near(self, lat: float, lon: float, time: float) -> list[list[Duty]]:
        """Those that may pass a place at a time, in groups that have one route and pattern."""
        shapes, timezone = self.grid.shapes_near(lat, lon), self._feed.timezone
        groups: list[list[Duty]] = []
        for day in days_around(time, timezone, self._latest_s) if shapes else ():
            if -_EARLIEST_S <= time - day_start(day, timezone) <= self._latest_s + _LATEST_S:
                timelines = self._day(day)
                groups += [each.on_the_road(time) for shape in shapes for each in timelines.get(shape, [])]
        return groups

    def _day(self, day: date) -> dict[int, list[_Timeline]]:
        """A day that is built again has other objects for its duties, so they are never compared by identity."""
        found = self._days.pop(day, None)
        self._days[day] = found = self._timelines_on(day) if found is None else found
        for stale in list(self._days)[: -_DAYS_KEPT - self._latest_s // DAY_S]:
            self._days.pop(stale, None)
        return found

    def _timelines_on(self, day: date) -> dict[int, list[_Timeline]]:
        zero_time = day_start(day, self._feed.timezone)
        groups: dict[tuple[int, str], list[Duty]] = {}
        blocks: dict[str, list[Duty]] = {}
        for trip in _distinct(self._feed.trips_on(day)):
            duties = [Duty(trip, day, zero_time, start_s) for start_s in trip.starts_s]
            duties += [Duty(trip, day, zero_time, start_s, end_s) for start_s, end_s in trip.hours_s()]
            groups.setdefault((trip.pattern, trip.route_id), []).extend(duties)
            if trip.block_id is not None and len(trip.starts_s) == 1:
                blocks.setdefault(trip.block_id, []).append(duties[0])
        for block in blocks.values():
            for duty, following in pairwise(sorted(block, key=_start_of)):
                duty.next = following
                duty.has_block = following.has_block = True
        timelines: dict[int, list[_Timeline]] = {}
        for (pattern, _), duties in groups.items():
            timelines.setdefault(self._feed.patterns[pattern].shape, []).append(_Timeline(duties))
        return timelines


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


def _end_s(trip: FeedTrip) -> int:
    return max([*trip.starts_s, *(end_s for _, end_s in trip.hours_s())]) + trip.arrivals_s[-1]
