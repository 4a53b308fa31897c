"""How stories go on from one fix to the next: along a run, to its end, or into a new one."""

import math
from typing import Final, NamedTuple

from roadfix.geo import distance_m
from roadfix.timetable.shape import Foot
from roadfix.transit.inference import odds
from roadfix.transit.inference.schedule import Course, Duty, Schedule
from roadfix.transit.inference.story import INSTANT_S, Chapter, Story, choice_of
from roadfix.transit.stops import CAPTURE_M

# Stories this much less likely than the best are dropped, and all but so many.
_NEGLIGIBLE: Final = 1e-5
_MOST_STORIES: Final = 48


class Fix(NamedTuple):
    time: float
    lat: float
    lon: float
    course_deg: float | None


class Hints(NamedTuple):
    """What is known of the trip."""

    route_id: str | None = None
    block_id: str | None = None

    def updated(self, route_id: str | None, block_id: str | None) -> "Hints":
        """Each holds until another is named, or an empty one."""
        if route_id is None and block_id is None:
            return self
        return Hints(self.route_id if route_id is None else route_id, self.block_id if block_id is None else block_id)

    def within(self, schedule: Schedule) -> "Hints":
        """Without what the feed does not know, such as a route's name in place of its id."""
        route_id = self.route_id if self.route_id in schedule.route_ids else None
        return Hints(route_id, self.block_id if self.block_id in schedule.block_ids else None)

    def allow(self, duty: Duty) -> bool:
        return self.route_id in (None, duty.trip.route_id) and self.block_id in (None, duty.trip.block_id)


class _Free(NamedTuple):
    """A story in which the vehicle could set off for a new run, from a place at a time."""

    story: Story
    time: float
    place: tuple[float, float]


class _Opening(NamedTuple):
    """A run that passes the fix."""

    duty: Duty
    course: Course
    along_m: float
    due_s: float
    fit: float


class StoryStep:
    """Of the ways to one state only the likeliest is kept, so the odds do not depend on the rate of fixes."""

    def __init__(self, schedule: Schedule, hints: Hints, before: Fix | None, fix: Fix) -> None:
        self._schedule, self._hints, self._fix = schedule, hints, fix
        self._before = before or fix
        self._elapsed_s = fix.time - self._before.time
        self._joining = odds.joining(math.inf if before is None else self._elapsed_s)
        self._chord_m = distance_m(self._before.lat, self._before.lon, fix.lat, fix.lon)
        self._feet: dict[int, list[Foot]] = {}
        self._next: dict[tuple[str, float, float], Story] = {}
        self._best = 0.0

    def after(self, stories: list[Story]) -> list[Story]:
        """The best first, with a weight of 1. One of them is out of service."""
        free: list[_Free] = []
        for story in stories:
            if story.duty is not None and story.is_running:
                free += self._run_on(story, story.duty)
            else:
                free.append(_Free(story, self._before.time, (self._before.lat, self._before.lon)))
        for each in free:
            self._rest(each)
        self._begin_runs(free)
        ranked = sorted(self._next.values(), key=lambda story: -story.weight)
        kept = [
            story
            for rank, story in enumerate(ranked)
            if story.duty is None or (rank < _MOST_STORIES and story.weight >= _NEGLIGIBLE * self._best)
        ]
        for story in kept:
            story.weight /= self._best
        return kept

    def _run_on(self, story: Story, duty: Duty) -> list[_Free]:
        """Returns the story in which the run has ended since the last fix, if it can have."""
        course, fix = self._schedule.course(duty.trip.pattern), self._fix
        self._add(Story(story.weight * odds.QUITTING, self._between_runs(story), None, fix.time))
        has_arrived = story.along_m >= course.last_m - CAPTURE_M
        if not has_arrived and self._hints.allow(duty):
            self._follow(story, duty, course)
        near_end_m = max(story.along_m, course.last_m - odds.TERMINUS_M)
        left_s = course.due_s(duty.trip, near_end_m) - course.due_s(duty.trip, story.along_m)
        weight = story.weight * odds.in_time(fix.time - story.time, left_s, 0.0)
        if not has_arrived and self._elapsed_s < course.due_s(duty.trip, course.last_m) - course.due_s(
            duty.trip, story.along_m
        ):
            weight *= odds.ENDING_SHORT
        if weight < _NEGLIGIBLE:
            return []
        end_time = story.time + odds.quickest_s(left_s)
        return [_Free(Story(weight, self._between_runs(story), duty, end_time), end_time, course.last_stop)]

    def _follow(self, story: Story, duty: Duty, course: Course) -> None:
        fix, was_due_s = self._fix, course.due_s(duty.trip, story.along_m)
        straying = odds.straying(
            self._elapsed_s, story.time == self._before.time, course.leads_into_zone(story.along_m)
        )
        strays = True
        for foot in self._feet_on(course.shape):
            due_s, advance_m = course.due_s(duty.trip, foot.along_m), foot.along_m - story.along_m
            fit = odds.lying_at(foot, course.slack_m, fix.course_deg)
            fit *= odds.pace(fix.time - story.time, due_s - was_due_s, advance_m)
            fit *= odds.following(min(advance_m, self._chord_m))
            strays = strays and fit < straying
            fit *= odds.staying_late(duty.late_s(fix.time - due_s), self._elapsed_s)
            self._add(Story(story.weight * fit, story.chapter, duty, fix.time, foot.along_m))
        if strays:
            self._add(story.weighed(straying))

    def _rest(self, free: _Free) -> None:
        story, fix = free.story, self._fix
        away_m = max(distance_m(*free.place, fix.lat, fix.lon) - odds.TERMINUS_M, 0.0)
        if story.duty is None:
            self._add(story.weighed(1.0))
            return
        rested = story.weighed(odds.in_time(fix.time - free.time, 0.0, away_m))
        self._add(Story(rested.weight * _leaving(story.duty), story.chapter, None, fix.time))
        self._add(rested.weighed(odds.resting(self._elapsed_s)))

    def _begin_runs(self, free: list[_Free]) -> None:
        """A vehicle that is surely on its run has no story worth beginning from, which spares the search."""
        least = _NEGLIGIBLE * self._best
        free = [each for each in free if each.story.weight * odds.following(self._chord_m) >= least]
        for each in free:
            following = each.story.duty.next if each.story.duty else None
            for opening in self._openings_of([following]) if following else ():
                self._begin(each, opening, 1.0, max(odds.JOINING_NEXT, self._joining), each.story.time)
        free = [each for each in free if each.story.weight * _freedom(each.story) >= _NEGLIGIBLE * self._best]
        for opening in self._openings() if free else ():
            for each in free:
                ended = each.story.duty
                if ended and ended.next is None and _may_follow(ended, opening.duty):
                    self._begin(each, opening, 1.0, max(odds.JOINING_NEXT, self._joining), -math.inf)
                else:
                    leaving = 1.0 if ended is None else _leaving(ended)
                    self._begin(each, opening, leaving * odds.STARTING, leaving * self._joining, -math.inf)

    def _begin(self, free: _Free, opening: _Opening, starting: float, joining: float, excused_until: float) -> None:
        """By way of the first stop, or from nowhere. A start is not late before `excused_until`."""
        duty, course, along_m, due_s, fit = opening
        start_time = self._fix.time - due_s
        late_s = duty.late_s(start_time)
        if late_s > 0.0:
            late_s = min(late_s, max(start_time - excused_until, 0.0))
        dead_run_m = max(distance_m(*free.place, *course.first_stop) - 2.0 * odds.TERMINUS_M, 0.0)
        driven_s = max(due_s - course.due_s(duty.trip, course.first_m + odds.TERMINUS_M), 0.0)
        starting *= odds.in_time(self._fix.time - free.time, driven_s, dead_run_m) * odds.starting_late(late_s)
        starting *= odds.following(min(along_m - course.first_m, self._chord_m))
        weight = free.story.weight * fit * max(starting, joining * odds.running_late(late_s))
        if weight >= _NEGLIGIBLE * self._best:
            chapter = Chapter(choice_of(duty, start_time), self._fix.time, free.story.chapter)
            self._add(Story(weight, chapter, duty, self._fix.time, along_m))

    def _openings(self) -> list[_Opening]:
        schedule, fix = self._schedule, self._fix
        days = schedule.days_at(fix.time)
        duties: list[Duty] = []
        for shape in schedule.grid.shapes_near(fix.lat, fix.lon):
            for pattern in schedule.patterns_on(shape):
                duties += schedule.duties(days, pattern, fix.time)
        return self._openings_of(duties)

    def _openings_of(self, duties: list[Duty]) -> list[_Opening]:
        openings: list[_Opening] = []
        for duty in duties:
            course = self._schedule.course(duty.trip.pattern)
            for foot in self._feet_on(course.shape) if self._hints.allow(duty) else ():
                if course.first_m - odds.TERMINUS_M <= foot.along_m < course.last_m - CAPTURE_M:
                    fit = odds.lying_at(foot, course.slack_m, self._fix.course_deg)
                    openings.append(_Opening(duty, course, foot.along_m, course.due_s(duty.trip, foot.along_m), fit))
        return openings

    def _feet_on(self, shape: int) -> list[Foot]:
        if shape not in self._feet:
            self._feet[shape] = self._schedule.grid.feet(shape, self._fix.lat, self._fix.lon)
        return self._feet[shape]

    def _between_runs(self, story: Story) -> Chapter:
        return Chapter(None, story.time + INSTANT_S, story.chapter)

    def _add(self, story: Story) -> None:
        duty = story.duty
        state = (
            ("", 0.0, 0.0)
            if duty is None
            else (duty.trip.id, duty.first_start, story.along_m if story.is_running else -1.0)
        )
        rival = self._next.get(state)
        if rival is None or story.weight > rival.weight:
            self._next[state] = story
            self._best = max(self._best, story.weight)


def _leaving(ended: Duty) -> float:
    """The odds that a vehicle does something other than what is expected after a run."""
    if ended.next is not None:
        return odds.LEAVING_BLOCK
    return odds.LEAVING_ROUTE if _has_no_block(ended) else 1.0


def _freedom(story: Story) -> float:
    """The most that the odds of any run can be, other than the next of the block."""
    return odds.LEAVING_BLOCK if story.duty is not None and story.duty.next is not None else 1.0


def _may_follow(ended: Duty, duty: Duty) -> bool:
    return (
        _has_no_block(ended)
        and duty.trip.route_id == ended.trip.route_id
        and (duty.by_headway or duty.first_start > ended.first_start)
    )


def _has_no_block(duty: Duty) -> bool:
    return duty.trip.block_id is None or len(duty.trip.starts_s) != 1
