"""What is known at a step: two fixes, the shapes at the newer, and any hints about the trip."""

import math
from typing import NamedTuple

from roadfix.geo import distance_m
from roadfix.timetable.feed import FeedTrip
from roadfix.timetable.shape import Foot
from roadfix.transit.inference.schedule import Schedule


class Fix(NamedTuple):
    time: float
    lat: float
    lon: float
    course_deg: float | None


class Hints:
    """What a vehicle is known to be on. A route or a block holds until another is named, or an empty one."""

    def __init__(self) -> None:
        self._trip_id: str | None = None
        self._route_id: str | None = None
        self._block_id: str | None = None

    def take(self, trip_id: str | None, route_id: str | None, block_id: str | None) -> None:
        self._trip_id = trip_id
        self._route_id = self._route_id if route_id is None else route_id
        self._block_id = self._block_id if block_id is None else block_id

    def allow(self, trip: FeedTrip, schedule: Schedule) -> bool:
        """An id that the feed does not have, such as a route's name, rules nothing out."""
        if self._trip_id is not None:
            return trip.id == self._trip_id
        if self._route_id != trip.route_id and self._route_id in schedule.route_ids:
            return False
        return self._block_id == trip.block_id or self._block_id not in schedule.block_ids


class Move:
    def __init__(self, schedule: Schedule, hints: Hints, before: Fix | None, fix: Fix) -> None:
        self.schedule, self.before, self.fix = schedule, before or fix, fix
        self.elapsed_s = fix.time - self.before.time
        self.silence_s = math.inf if before is None else self.elapsed_s
        self.chord_m = distance_m(self.before.lat, self.before.lon, fix.lat, fix.lon)
        self._hints = hints
        self._feet: dict[int, list[Foot]] = {}

    def allows(self, trip: FeedTrip) -> bool:
        return self._hints.allow(trip, self.schedule)

    def feet_on(self, shape: int) -> list[Foot]:
        if shape not in self._feet:
            self._feet[shape] = self.schedule.grid.feet(shape, self.fix.lat, self.fix.lon)
        return self._feet[shape]
