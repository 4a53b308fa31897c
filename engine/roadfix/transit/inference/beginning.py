"""How a vehicle without a run comes to be on one: by way of its first stop, or seemingly from nowhere."""

import math

from roadfix.geo import distance_m
from roadfix.timetable.shape import Foot
from roadfix.transit.inference import odds
from roadfix.transit.inference.going_on import Free
from roadfix.transit.inference.move import Move
from roadfix.transit.inference.schedule import Duty, Itinerary
from roadfix.transit.inference.story import Beam, Chapter, Story, choice_of
from roadfix.transit.stops import CAPTURE_M


class _Entry:
    """The likeliest ways into the runs of a route at one place, but for how late each of them is."""

    def __init__(self, itinerary: Itinerary, foot: Foot, sample: Duty, move: Move) -> None:
        self._itinerary, self._along_m, self._move = itinerary, foot.along_m, move
        self._fit = odds.lying_at(foot, itinerary.slack_m, move.fix.course_deg)
        self._followed = odds.following(min(foot.along_m - itinerary.first_m, move.chord_m))
        under_way_s = itinerary.due_s(sample.trip, itinerary.first_m + odds.TERMINUS_M)
        self._driven_s = max(itinerary.due_s(sample.trip, foot.along_m) - under_way_s, 0.0)
        self._driven_m = odds.beyond_terminus_m(foot.along_m - itinerary.first_m)
        self._starting = self._joining = 0.0
        self._started_from: Chapter | None = None
        self._joined_from: Chapter | None = None

    @property
    def weight(self) -> float:
        return max(self._starting, self._joining)

    def offer(self, free: Free, starting: float, joining: float) -> None:
        weight = free.story.weight * self._fit
        if self._driven_m and weight * joining > self._joining:
            self._joining, self._joined_from = weight * joining, free.story.chapter
        weight *= starting * self._followed
        if weight > self._starting:
            lat, lon = self._itinerary.first_stop
            way_m = odds.beyond_terminus_m(distance_m(free.lat, free.lon, lat, lon)) + self._driven_m
            available_s = self._move.fix.time - free.time
            weight *= odds.in_time(available_s, self._driven_s) * odds.reaching(available_s, way_m)
            if weight > self._starting:
                self._starting, self._started_from = weight, free.story.chapter

    def enter(self, duty: Duty, beam: Beam, excused_until: float = -math.inf) -> None:
        """A start is not late before `excused_until`."""
        time, due_s = self._move.fix.time, self._itinerary.due_s(duty.trip, self._along_m)
        late_s = min(duty.late_s(time - due_s), max(time - due_s - excused_until, 0.0))
        starting, joining = self._starting * odds.starting_late(late_s), self._joining * odds.running_late(late_s)
        if max(starting, joining) >= beam.least:
            before = self._started_from if starting > joining else self._joined_from
            chapter = Chapter(choice_of(duty, time - due_s), self._since(before), before, duty.trip.pattern)
            beam.add(Story(max(starting, joining), chapter, duty, time, self._along_m, due_s))

    def _since(self, before: Chapter | None) -> float:
        """A vehicle that was at the terminus a fix ago may have passed its first stop since."""
        fix, (lat, lon) = self._move.before, self._itinerary.first_stop
        if before is None or distance_m(fix.lat, fix.lon, lat, lon) > odds.TERMINUS_M:
            return self._move.fix.time
        return max(fix.time, before.since)


def begin_runs(free: list[Free], move: Move, beam: Beam) -> None:
    joining = odds.joining(move.silence_s)
    for each in free:
        following = each.story.duty.next if each.story.duty else None
        if following is not None and move.allows(following.trip):
            for entry in _entries(following, move):
                entry.offer(each, 1.0, max(odds.JOINING_NEXT, joining))
                entry.enter(following, beam, each.story.time)
    # A vehicle that is surely on its run has no story worth beginning from, which spares it the search.
    least = beam.least / odds.following(move.chord_m)
    free = [each for each in free if each.story.weight * _most_odds(each.story.duty) >= least]
    for duties in move.schedule.duties_near(move.fix.lat, move.fix.lon, move.fix.time) if free else ():
        allowed = [duty for duty in duties if move.allows(duty.trip)]
        for entry in _entries(allowed[0], move) if allowed else ():
            for each in free:
                ended = each.story.duty
                if ended is not None and not ended.has_block and ended.trip.route_id == allowed[0].trip.route_id:
                    entry.offer(each, 1.0, max(odds.JOINING_NEXT, joining))
                else:
                    leaving = 1.0 if ended is None else odds.leaving(ended)
                    entry.offer(each, leaving * odds.STARTING, leaving * joining)
            for duty in allowed if entry.weight >= beam.least else ():
                entry.enter(duty, beam)


def _entries(duty: Duty, move: Move) -> list[_Entry]:
    itinerary = move.schedule.itinerary(duty.trip.pattern)
    return [
        _Entry(itinerary, foot, duty, move)
        for foot in move.feet_on(itinerary.shape)
        if itinerary.first_m - odds.TERMINUS_M <= foot.along_m < itinerary.last_m - CAPTURE_M
    ]


def _most_odds(ended: Duty | None) -> float:
    """Of any run but the next of the block."""
    if ended is None:
        return odds.STARTING
    return odds.leaving(ended) if ended.has_block else 1.0
