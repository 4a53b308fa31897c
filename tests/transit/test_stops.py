"""The record holds no visit that nobody could know of, and no trip that is over."""

import pytest

from roadfix.model import EventKind
from roadfix.positioner import Positioner
from roadfix.timetable.trips import TimetableInMemory
from tests.support.drawing import draw
from tests.support.service import Ride, bus, trip_over

LINE = draw(
    """
    a-------b--L----c---------d-----------e---------Y
               |
               |
               |
               |
               |
               X
    """,
    metres_per_character=40,
)
OUT, BACK = trip_over(LINE, "abLcde"), trip_over(LINE, "edcLba", "back")
HOURS = 3 * 3600
START = LINE.fix(0, "a").time


def answers(*fixes, trip_id=None):
    """Each fix is its second, its letter, and the trip that it names."""
    positioner = Positioner(None, timetable=TimetableInMemory([OUT, BACK]), trip_id=trip_id)
    return [positioner.update(LINE.fix(second, at, trip_id=named)) for second, at, named in fixes]


def events(*fixes):
    return [event for answer in answers(*fixes) for event in answer.events if event.stop_id]


def visits(*fixes):
    return " ".join(e.trip_id[0] + e.stop_id for e in events(*fixes) if e.kind is EventKind.STOP_REACHED)


@pytest.mark.parametrize(("gap_s", "told"), [(900, "oa ob oc od"), (901, "oa ob od"), (HOURS, "oa ob od")])
def test_no_visit_is_timed_inside_a_long_silence(gap_s, told):
    assert visits((0, "a", "out"), (60, "b", "out"), (60 + gap_s, "d", "out")) == told


@pytest.mark.parametrize("returns_at", ["d", "X"])
def test_a_stop_that_was_left_in_a_silence_has_no_departure(returns_at):
    told = events((0, "a", "out"), (60, "b", "out"), *((HOURS + s, returns_at, "out") for s in (0, 30, 60)))
    assert [event.kind for event in told if event.stop_id == "b"] == [EventKind.STOP_REACHED]


def test_a_silence_spent_at_a_stop_keeps_the_visit_whole():
    told = events((0, "a", "out"), (HOURS, "a", "out"), (HOURS + 60, "b", "out"))
    assert [(e.stop_id, e.time > START + HOURS) for e in told] == [("a", False), ("a", True), ("b", True)]


@pytest.mark.parametrize(
    ("gap_s", "place", "told"),
    [(240, "e", "oa ob oc od oe be"), (240, "X", "oa ob"), (240, "d", "oa ob bd"), (HOURS, "e", "oa ob be")],
)
def test_the_next_trip_adds_no_visit_that_its_fixes_do_not_show(gap_s, place, told):
    assert visits((0, "a", "out"), (60, "b", "out"), (60 + gap_s, place, "back")) == told


def test_a_first_stop_counts_if_the_vehicle_was_seen_there_before_the_trip_was_named():
    assert visits((0, "a", None), (60, "L", "out")) == "oa ob"
    assert visits((0, "X", "back"), (60, "L", "out"), (120, "c", "out")) == "oc"


@pytest.mark.parametrize(("every", "gap_s"), [(1, 0), (20, 20)])
def test_an_event_says_over_how_long_it_was_interpolated(every, gap_s):
    ride = Ride(bus(LINE, "abLcde", every=every), [OUT])
    assert {event.gap_s for event in ride.events if event.stop_id in "bcd"} == {gap_s}
    assert ride.events[0].gap_s == 0


def test_the_spare_time_of_a_gap_is_spent_at_the_terminus():
    told = events((0, "a", "out"), (600, "b", "out"), (720, "d", "out"), (1_320, "e", "out"))
    assert (told[1].time - START, told[-1].time - START) == pytest.approx((555, 790), abs=10)


def test_only_the_wait_at_either_end_is_a_layover():
    ride = Ride(bus(LINE, "abLcdeY"), [OUT])
    marked = [(event.stop_id, event.kind) for event in ride.events if event.layover]
    assert marked == [("a", EventKind.STOP_REACHED), ("e", EventKind.STOP_PASSED)]


def test_a_trip_is_over_once_the_vehicle_has_left_its_last_stop():
    places = zip(range(0, 600, 60), "abcdeeYabc", ["out"] + [None] * 9, strict=True)
    told = answers(*places)
    assert [(answer.trip_id, answer.stop_id) for answer in told[5:]] == [("out", "e")] + [(None, None)] * 4
    assert [event for answer in told[7:] for event in answer.events] == []


@pytest.mark.parametrize("caller", [None, "out"])
def test_a_trip_is_over_after_long_away_from_it(caller):
    away = [(second, "X", None) for second in (300, 1_800, 1_900)]
    told = answers((0, "a", None if caller else "out"), (60, "b", None), *away, trip_id=caller)
    assert [answer.trip_id for answer in told] == ["out"] * 4 + [None]


def test_a_trip_that_is_still_named_is_never_taken_away():
    told = answers((0, "a", "out"), (200, "e", "out"), (260, "Y", "out"), (HOURS, "X", "out"))
    assert {answer.trip_id for answer in told} == {"out"}


def test_the_callers_trip_may_be_run_again():
    told = answers(*((60 * index, at, None) for index, at in enumerate("abcdeYYabcd")), trip_id="out")
    assert (told[6].trip_id, told[-1].trip_id, told[-1].stop_id) == (None, "out", "d")
