import pytest

from roadfix.model import Event, EventKind
from roadfix.transit.recent_times import RecentTimes
from roadfix.web.dispatch.recent_visits import RecentVisits
from tests.support.drawing import draw
from tests.support.recording import START, answers, store_track
from tests.support.service import trip_over

TRIP = trip_over(draw("a----b----c"), "abc")
USUAL_S = [60.0, 60.0]


def run_of(first_s, second_s, wait_s=0):
    reached, passed = EventKind.STOP_REACHED, EventKind.STOP_PASSED
    return [
        Event(reached, START - wait_s, "out", "a", layover=True),
        Event(passed, START + 1, "out", "a", layover=False),
        Event(reached, START + 1 + first_s, "out", "b", layover=False),
        Event(passed, START + 5 + first_s, "out", "b", layover=False),
        Event(reached, START + 1 + first_s + second_s, "out", "c", layover=False),
    ]


def times_s(events, after_s):
    recent = RecentTimes()
    for event in events:
        recent.note("bus", event, event.time)
    return recent.running_times_s(TRIP, USUAL_S, START + after_s)


def test_a_fresh_run_counts_once_it_is_known_and_then_fades():
    before, fresh, later, stale = (times_s(run_of(60, 150), after_s)[1] for after_s in (200, 220, 2_000, 4_000))
    assert 60 == before == stale < later < fresh == pytest.approx(76, abs=1)


def test_neither_a_layover_nor_a_breakdown_holds_up_the_next_vehicle():
    first_s, second_s = times_s(run_of(60, 1_500, wait_s=900), 1_600)
    assert (first_s, second_s < 85) == (pytest.approx(60), True)


def test_stored_visits_give_the_same_times_however_often_they_are_read(database):
    positions = answers(300)
    for event in run_of(100, 150):
        positions[int(event.time - START)].events += (event,)
    store_track(database, "bus", positions)
    visits = RecentVisits(database)
    for after_s in (120, 200, 280):
        visits.catch_up(START + after_s)
    assert visits.times.running_times_s(TRIP, USUAL_S, START + 280) == pytest.approx(times_s(run_of(100, 150), 280))
