"""Follows a vehicle a second time, on the runs that it turned out to be on. The record keeps these events."""

from collections import deque
from typing import Final

from roadfix.model import Event
from roadfix.timetable.trips import Timetable
from roadfix.transit.handover import Handover
from roadfix.transit.inference.story import Chapter, Choice
from roadfix.transit.journey import Journey
from roadfix.transit.route_filter.hypothesis import Odometry
from roadfix.transit.route_filter.sighting import Sighting, Source
from roadfix.transit.route_filter.travel import Step

# An epoch waits no longer for a doubt to end, so that visits are stored soon and memory stays flat.
LONGEST_WAIT_S: Final = 1_800.0
_MOST_WAITING: Final = 2_000


class Hindsight:
    def __init__(self, odometry: Odometry) -> None:
        self._odometry = odometry
        self._waiting: deque[tuple[Step, Sighting | None]] = deque()
        self._choice: Choice | None = None
        self._journey: Journey | None = None
        self._handover: Handover | None = None
        self._last_seen: tuple[Step, Sighting] | None = None

    @property
    def waiting_since(self) -> float | None:
        return self._waiting[0][0].time if self._waiting else None

    def note(self, step: Step, sighting: Sighting | None) -> None:
        self._waiting.append((step, sighting))

    def note_place(self, step: Step, sighting: Sighting | None) -> None:
        """The next run may begin where the vehicle is now."""
        if sighting is not None and sighting.source is not Source.RECKONING:
            self._last_seen = (step, sighting)

    def tell(self, timetable: Timetable, story: Chapter, before_time: float) -> list[Event]:
        """The events of the epochs before a time, and of those that can wait no longer, as a story has them."""
        events: list[Event] = []
        waiting = self._waiting
        while waiting and (waiting[0][0].time < before_time or self.is_overdue):
            step, sighting = waiting.popleft()
            self._take(timetable, story.at(step.time).choice, step)
            events += self._follow(step, sighting)
        return events

    @property
    def is_overdue(self) -> bool:
        waiting = self._waiting
        return len(waiting) > _MOST_WAITING or (
            bool(waiting) and waiting[-1][0].time - waiting[0][0].time > LONGEST_WAIT_S
        )

    def _take(self, timetable: Timetable, choice: Choice | None, step: Step) -> None:
        if choice == self._choice:
            return
        before, self._choice, self._journey = self._journey, choice, None
        if before is not None:
            self._handover, self._odometry = Handover(before), before.odometry
        if choice is not None and (trip := timetable.trip(choice.trip_id)):
            self._journey = Journey(trip, step, self._odometry, before is not None, choice.run)
            if self._last_seen is not None:
                self._journey.saw(*self._last_seen)

    def _follow(self, step: Step, sighting: Sighting | None) -> list[Event]:
        events: list[Event] = []
        if self._handover is not None and self._handover.is_open:
            events += self._handover.update(step, sighting)
        if self._journey is not None:
            events += self._journey.update(step, sighting)
        self.note_place(step, sighting)
        return events
