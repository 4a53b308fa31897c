"""Names one vehicle's trip from its fixes so far, and tells its visits once hindsight is sure of their trip."""

import math
from typing import Final

from roadfix.model import Event, Observation, Position
from roadfix.timetable.trips import Pattern, Timetable
from roadfix.transit.inference.hindsight import Hindsight
from roadfix.transit.inference.move import Fix, Hints
from roadfix.transit.inference.schedule import schedule_of
from roadfix.transit.inference.stories import Stories
from roadfix.transit.inference.story import Choice
from roadfix.transit.route_filter.hypothesis import Odometry
from roadfix.transit.route_filter.sighting import Sighting
from roadfix.transit.route_filter.travel import Step

# Fixes closer in time than this say the same of a trip.
_STEP_S: Final = 15.0
# So long after the last fix, nothing is known.
_BLIND_S: Final = 3_600.0
# Between runs, a newer feed is looked for this often.
_FEED_CHECK_S: Final = 600.0
# The course of a slower vehicle is noise.
_MOVING_M_S: Final = 2.0


class TripFinder:
    """`choose` comes before an epoch is followed, and `review` after it."""

    def __init__(self, timetable: Timetable | None, odometry: Odometry) -> None:
        self.timetable = timetable
        self._odometry = odometry
        self._hints = Hints()
        self._stories: Stories | None = None  # None until there is a fix
        self._is_named = False
        self._hindsight = Hindsight(odometry)
        self._checked_time = -math.inf
        self._nearest: tuple[int, Pattern | None] = (-1, None)  # with its index in the feed
        self._told: list[Event] = []
        self._newest: Position | None = None
        self._held: list[Position] = []

    def choose(self, observation: Observation, step: Step, named_id: str | None) -> Choice | None:
        """The run that the vehicle is on. None in doubt, out of service, and while its trip is named.

        A named trip is followed all the same, so that its block can be carried on.
        """
        if named_id is not None and not self._is_named:
            self._conclude()
        self._is_named = named_id is not None
        self._hints.take(named_id, observation.route_id, observation.block_id)
        last = self._stories.fix if self._stories else None
        if last is not None and not -_STEP_S <= step.time - last.time <= _BLIND_S:
            self._conclude()
            last = self._stories = None
        lat, lon = observation.lat, observation.lon
        is_due = step.has_fix and (last is None or step.time - last.time >= _STEP_S)
        if is_due and lat is not None and lon is not None and self.timetable is not None:
            is_moving = (observation.speed_m_s or 0.0) > _MOVING_M_S
            self._take_in(self.timetable, Fix(step.time, lat, lon, observation.course_deg if is_moving else None))
        return None if self._stories is None or self._is_named else self._stories.choice

    def nearest_pattern(self) -> Pattern | None:
        """A map for a vehicle that has neither roads nor a trip. A whole city's shapes would cost a fleet too much."""
        nearest = self._stories.nearest if self._stories else None
        if nearest is not None and nearest.pattern != self._nearest[0] and self.timetable is not None:
            trip = self.timetable.trip(nearest.id)
            self._nearest = (nearest.pattern, trip.pattern if trip else None)
        return self._nearest[1]

    def review(self, position: Position, step: Step, sighting: Sighting | None) -> None:
        """Gives a position the events that have become final."""
        stories, self._newest = self._stories, position
        if stories is not None and stories.fix is not None and self.timetable is not None:
            if not self._is_named:
                self._hindsight.note(step, sighting)
            elif position.trip_id is not None:
                self._hindsight.note_place(step, sighting)
            if stories.fix.time == step.time or self._hindsight.is_overdue:
                settled_time = stories.settled_until(self._hindsight.waiting_since or step.time)
                self._told += self._hindsight.tell(self.timetable, stories.likeliest, settled_time)
                stories.forget_before(self._hindsight.waiting_since or step.time)
        position.final_events, self._told = tuple(self._told), []

    def release(self, settled: list[Position]) -> list[Position]:
        """Holds the newest position back while there may be events to give it, should the track end."""
        released, self._held = self._held + settled, []
        if released and released[-1] is self._newest and self._hindsight.waiting_since is not None:
            self._held.append(released.pop())
        return released

    def finish(self) -> None:
        self._conclude()
        if self._newest is not None:
            self._newest.final_events, self._told = (*self._newest.final_events, *self._told), []

    def _take_in(self, timetable: Timetable, fix: Fix) -> None:
        """A run in progress is finished on its own feed. No other is named from a feed that has been replaced."""
        stories = self._stories
        if stories is not None:
            before = stories.choice
            stories.update(fix, self._hints)
            is_time = stories.is_between_runs and fix.time - self._checked_time >= _FEED_CHECK_S
            if not is_time and stories.choice in (before, None):
                return
        schedule, self._checked_time = schedule_of(timetable.feed()), fix.time
        if stories is None or stories.schedule is not schedule:
            self._conclude()
            self._stories, self._nearest = Stories(schedule), (-1, None)
            self._stories.update(fix, self._hints)

    def _conclude(self) -> None:
        """The likeliest story stands for all that is still in doubt."""
        if self._stories is not None and self.timetable is not None:
            self._told += self._hindsight.tell(self.timetable, self._stories.likeliest, math.inf)
        self._hindsight = Hindsight(self._odometry)
