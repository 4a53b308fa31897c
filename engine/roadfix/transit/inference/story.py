"""Accounts of what a vehicle has been doing."""

from typing import Final, NamedTuple

from roadfix.model import Run
from roadfix.transit.inference.schedule import Duty

# Puts a time just after a fix.
INSTANT_S: Final = 0.001
_MOST_STORIES: Final = 32


class Choice(NamedTuple):
    """A run of a trip, as an answer names it."""

    trip_id: str
    run: Run


def choice_of(duty: Duty, start_time: float) -> Choice:
    """A run by headway starts when its vehicle does."""
    start_time = start_time if duty.by_headway else duty.first_start
    return Choice(duty.trip.id, Run(duty.day, max(round(start_time - duty.zero_time), 0)))


class Chapter:
    """A run, or a time between runs, from when it began. Stories share those that they have in common."""

    def __init__(
        self, choice: Choice | None, since: float, before: "Chapter | None", pattern: int | None = None
    ) -> None:
        self.choice, self.since, self.before, self.pattern = choice, since, before, pattern

    def at(self, time: float) -> "Chapter":
        chapter = self
        while chapter.since > time and chapter.before is not None:
            chapter = chapter.before
        return chapter


class Story:
    """The vehicle runs a duty, or rests after one, or has none and is out of service.

    A running one was last on its route at `time`: at `along_m`, where it is due `due_s` after its start. A resting one
    ended its run at `time`.
    """

    def __init__(
        self, weight: float, chapter: Chapter, duty: Duty | None, time: float, along_m: float = -1.0, due_s: float = 0.0
    ) -> None:
        self.weight, self.chapter, self.duty, self.time = weight, chapter, duty, time
        self.along_m, self.due_s = along_m, due_s

    @property
    def is_running(self) -> bool:
        return self.chapter.choice is not None

    def weighed(self, odds: float) -> "Story":
        return Story(self.weight * odds, self.chapter, self.duty, self.time, self.along_m, self.due_s)


class Beam:
    """The stories after a fix. Of those that lead to one state only the likeliest is kept.

    So the odds do not depend on the rate of fixes. `negligible` is how much less likely than the best a story may be.
    """

    def __init__(self, negligible: float) -> None:
        self.least = 0.0  # a story that weighs less will not be kept
        self._negligible = negligible
        self._stories: dict[tuple[str, float, float], Story] = {}

    def add(self, story: Story) -> None:
        duty = story.duty
        state = ("", 0.0, 0.0) if duty is None else (duty.trip.id, duty.first_start, story.along_m)
        rival = self._stories.get(state)
        if rival is None or story.weight > rival.weight:
            self._stories[state] = story
            self.least = max(self.least, self._negligible * story.weight)

    def ranked(self) -> list[Story]:
        """The best first, with a weight of 1. The one that is out of service is always among them."""
        ranked = sorted(self._stories.values(), key=lambda story: -story.weight)
        best = ranked[0].weight
        return [
            story.weighed(1.0 / best)
            for rank, story in enumerate(ranked)
            if story.duty is None or (rank < _MOST_STORIES and story.weight >= self.least)
        ]
