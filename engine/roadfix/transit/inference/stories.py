"""A forward filter over the day's runs: all that one vehicle may have been doing, and what to say of it."""

import math
from typing import Final

from roadfix.geo import distance_m
from roadfix.timetable.feed import FeedTrip
from roadfix.transit.inference.beginning import begin_runs
from roadfix.transit.inference.going_on import go_on
from roadfix.transit.inference.move import Fix, Hints, Move
from roadfix.transit.inference.schedule import Schedule
from roadfix.transit.inference.story import INSTANT_S, Beam, Chapter, Choice, Story, choice_of

# Stories this much less likely than the best are dropped. A run that a vehicle joins midway begins very unlikely.
_NEGLIGIBLE_ON_A_RUN: Final = 1e-3
_NEGLIGIBLE_AT_REST: Final = 3e-5
# A run is named from this probability on, and stays so down to the second.
_NAMED: Final = 0.75
_STILL_NAMED: Final = 0.4
# A vehicle that waits near the start of its block's next run is on that run, from so long before to so long after.
_WAITING_S: Final = 1_800.0
_OVERDUE_S: Final = 1_200.0
_STAND_M: Final = 1_000.0
# The past is settled once other accounts of it are this unlikely.
_SETTLED: Final = 0.03
# Another run of the same pattern counts for so much less, since no fork ahead will rule it out.
_SAME_PATTERN_SHARE: Final = 0.3
# A run that has only just begun needs this long to prove itself.
_PROOF_S: Final = 300.0
_ON_SHAPE_M: Final = 40.0


class Stories:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.choice: Choice | None = None  # the live answer
        self.fix: Fix | None = None  # the newest
        self.nearest: FeedTrip | None = None  # in doubt, a trip whose shape the vehicle was last seen on
        self._stories = [Story(1.0, Chapter(None, -math.inf, None), None, -math.inf)]

    @property
    def likeliest(self) -> Chapter:
        return self._stories[0].chapter

    @property
    def is_between_runs(self) -> bool:
        return not self._stories[0].is_running

    def update(self, fix: Fix, hints: Hints) -> None:
        move = Move(self.schedule, hints, self.fix, fix)
        beam = Beam(_NEGLIGIBLE_AT_REST if self.is_between_runs else _NEGLIGIBLE_ON_A_RUN)
        begin_runs([free for story in self._stories if (free := go_on(story, move, beam))], move, beam)
        self._stories, self.fix = beam.ranked(), fix
        self._vote(move)
        if self.choice is None:
            self.nearest = self._trip_at(move) or self.nearest

    def _trip_at(self, move: Move) -> FeedTrip | None:
        """That of the likeliest story which passes the fix, or else any that does."""
        schedule = self.schedule
        likely = [story.duty.trip for story in self._stories if story.duty is not None]
        for trip in [*likely, self.nearest] if self.nearest else likely:
            if _passes(move, schedule.itinerary(trip.pattern).shape):
                return trip
        shapes = schedule.grid.shapes_near(move.fix.lat, move.fix.lon)
        return next((schedule.sample_trips.get(shape) for shape in shapes if _passes(move, shape)), None)

    def _vote(self, move: Move) -> None:
        votes: dict[Choice | None, float] = {}
        for story in self._stories:
            choice = self._choice_in(story, move)
            votes[choice] = votes.get(choice, 0.0) + story.weight
        total, best = sum(votes.values()), max(votes, key=lambda choice: votes[choice])
        if votes[best] >= _NAMED * total:
            self.choice = best
        elif votes.get(self.choice, 0.0) < _STILL_NAMED * total:
            self.choice = None

    def settled_until(self, since: float) -> float:
        """The first time from `since` on for which the run is still in doubt."""
        best = self._stories[0]
        # A vehicle that is off its route may be on a detour, or have left service.
        until = best.time if best.is_running else self.fix.time if self.fix else since
        times = {since}
        for story in self._stories:
            chapter: Chapter | None = story.chapter
            while chapter is not None and chapter.since > since:
                times.add(chapter.since)
                chapter = chapter.before
        return next(
            (time for time in sorted(times) if time <= until and self._is_in_doubt(time, until)), until + INSTANT_S
        )

    def forget_before(self, time: float) -> None:
        for story in self._stories:
            story.chapter.at(time).before = None

    def _is_in_doubt(self, time: float, now: float) -> bool:
        best, against = self.likeliest.at(time), 0.0
        for story in self._stories:
            chapter = story.chapter.at(time)
            if chapter.choice != best.choice:
                against += story.weight * (_SAME_PATTERN_SHARE if chapter.pattern == best.pattern else 1.0)
                if against > _SETTLED or (best.choice is None and now - chapter.since < _PROOF_S):
                    return True
        return False

    def _choice_in(self, story: Story, move: Move) -> Choice | None:
        if story.is_running:
            return story.chapter.choice
        following, fix = story.duty.next if story.duty else None, move.fix
        if following is None or not move.allows(following.trip):
            return None
        is_due = following.first_start - _WAITING_S <= fix.time <= max(following.first_start, story.time) + _OVERDUE_S
        lat, lon = self.schedule.itinerary(following.trip.pattern).first_stop
        is_there = distance_m(lat, lon, fix.lat, fix.lon) <= _STAND_M
        return choice_of(following, following.first_start) if is_due and is_there else None


def _passes(move: Move, shape: int) -> bool:
    return any(foot.offset_m <= _ON_SHAPE_M for foot in move.feet_on(shape))
