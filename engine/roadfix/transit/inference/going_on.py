"""How a story goes on from one fix to the next: along its run, off its route, or to rest."""

from typing import NamedTuple

from roadfix.geo import distance_m
from roadfix.transit.inference import odds
from roadfix.transit.inference.move import Move
from roadfix.transit.inference.schedule import Duty, Itinerary
from roadfix.transit.inference.story import INSTANT_S, Beam, Chapter, Story
from roadfix.transit.stops import CAPTURE_M


class Free(NamedTuple):
    """A story in which the vehicle has no run, and could have set off for one from a place at a time."""

    story: Story
    time: float
    lat: float
    lon: float


def go_on(story: Story, move: Move, beam: Beam) -> Free | None:
    free: Free | None = Free(story, move.before.time, move.before.lat, move.before.lon)
    if story.duty is not None and story.is_running:
        itinerary = move.schedule.itinerary(story.duty.trip.pattern)
        after = Chapter(None, story.time + INSTANT_S, story.chapter)
        beam.add(Story(story.weight * odds.QUITTING, after, None, move.fix.time))
        if story.along_m < itinerary.last_m - CAPTURE_M and move.allows(story.duty.trip):
            _follow(story, story.duty, itinerary, move, beam)
        free = _ended(story, story.duty, itinerary, move, after)
    if free is None or (free.story.duty is not None and free.story.weight < beam.least):
        return None
    _rest(free, move, beam)
    return free


def _follow(story: Story, duty: Duty, itinerary: Itinerary, move: Move, beam: Beam) -> None:
    fix, best_fit = move.fix, 0.0
    for foot in move.feet_on(itinerary.shape):
        due_s, advance_m = itinerary.due_s(duty.trip, foot.along_m), foot.along_m - story.along_m
        fit = odds.lying_at(foot, itinerary.slack_m, fix.course_deg) * odds.following(min(advance_m, move.chord_m))
        fit *= odds.pace(fix.time - story.time, due_s - story.due_s, advance_m)
        best_fit = max(best_fit, fit)
        weight = story.weight * fit * odds.staying_late(duty.late_s(fix.time - due_s), move.elapsed_s)
        beam.add(Story(weight, story.chapter, duty, fix.time, foot.along_m, due_s))
    straying = odds.straying(move.elapsed_s, story.time == move.before.time, itinerary.leads_into_zone(story.along_m))
    if straying > best_fit:
        beam.add(story.weighed(straying))


def _ended(story: Story, duty: Duty, itinerary: Itinerary, move: Move, after: Chapter) -> Free | None:
    """The story in which the run has ended since the vehicle was last on it."""
    left_s = max(itinerary.due_s(duty.trip, itinerary.last_m - odds.TERMINUS_M) - story.due_s, 0.0)
    available_s, left_m = move.fix.time - story.time, odds.beyond_terminus_m(itinerary.last_m - story.along_m)
    weight = story.weight * odds.in_time(available_s, left_s) * odds.reaching(available_s, left_m)
    if story.along_m < itinerary.last_m - CAPTURE_M and move.elapsed_s < duty.trip.arrivals_s[-1] - story.due_s:
        weight *= odds.ENDING_SHORT
    end_time = min(story.time + odds.quickest_s(left_s), move.fix.time)
    return Free(Story(weight, after, duty, end_time), end_time, *itinerary.last_stop) if weight else None


def _rest(free: Free, move: Move, beam: Beam) -> None:
    story, fix = free.story, move.fix
    if story.duty is None:
        beam.add(story)
        return
    away_m = odds.beyond_terminus_m(distance_m(free.lat, free.lon, fix.lat, fix.lon))
    reached = odds.reaching(fix.time - free.time, away_m)
    beam.add(Story(story.weight * reached * odds.leaving(story.duty), story.chapter, None, fix.time))
    beam.add(story.weighed(reached * odds.resting(move.elapsed_s)))
