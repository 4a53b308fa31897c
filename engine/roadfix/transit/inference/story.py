"""One account of what a vehicle has been doing."""

import math
from typing import Final, NamedTuple

from roadfix.model import Run
from roadfix.transit.inference.schedule import Duty

# Puts a time just after a fix.
INSTANT_S: Final = 0.001


class Choice(NamedTuple):
    """A run of a trip, as an answer names it."""

    trip_id: str
    run: Run


class Chapter:
    """A run, or a time between runs, from when it began. Stories share those that they have in common."""

    def __init__(self, choice: Choice | None, since: float, before: "Chapter | None") -> None:
        self.choice, self.since, self.before = choice, since, before

    def at(self, time: float) -> "Chapter":
        chapter = self
        while chapter.since > time and chapter.before is not None:
            chapter = chapter.before
        return chapter


class Story:
    """The vehicle runs a duty, or rests after one, or has none and is out of service.

    `time` is when a running vehicle was last on its route, at `along_m`, and when a resting one ended its run.
    """

    def __init__(
        self, weight: float, chapter: Chapter, duty: Duty | None, time: float, along_m: float = math.nan
    ) -> None:
        self.weight, self.chapter, self.duty, self.time, self.along_m = weight, chapter, duty, time, along_m

    @property
    def is_running(self) -> bool:
        return self.chapter.choice is not None

    def weighed(self, odds: float) -> "Story":
        return Story(self.weight * odds, self.chapter, self.duty, self.time, self.along_m)


def choice_of(duty: Duty, start_time: float) -> Choice:
    """A run by headway starts when its vehicle does."""
    start_time = start_time if duty.by_headway else duty.first_start
    return Choice(duty.trip.id, Run(duty.day, max(round(start_time - duty.zero_time), 0)))
