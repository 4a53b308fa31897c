"""Legs whose way is not known for sure."""

from dataclasses import replace
from itertools import pairwise

import pytest

from roadfix import geo
from roadfix.model import EventKind, Status
from roadfix.timetable.legs import SURE_LEG, Certainty, Leg
from tests.support.drawing import draw
from tests.support.service import FULL, Ride, bus, losing_gps, trip_over

TOWN = draw(
    """
    a-------b-----------c-----------d-----e---------f
            |           |
            |           |
            X-----------Y
    """,
    metres_per_character=40,
)
THE_LONG_WAY = "abXYcdef"


def trip_with(certainty):
    """From b to c it is 480 m by the shape, and 720 m as the bus goes."""
    trip = trip_over(TOWN, "abcdef")
    legs = (SURE_LEG, Leg(certainty, 240.0), SURE_LEG, SURE_LEG, SURE_LEG)
    slack_m = 240.0 if certainty is Certainty.STRAIGHT else 0.0
    return replace(trip, pattern=replace(trip.pattern, slack_m=slack_m, legs=legs))


@pytest.mark.parametrize("town", [TOWN, None])
@pytest.mark.parametrize("certainty", [Certainty.STRAIGHT, Certainty.LIKELY])
def test_odometer_and_doors_keep_the_stops_across_a_leg_that_goes_another_way(certainty, town):
    ride = Ride(bus(TOWN, THE_LONG_WAY, losing_gps(20)), [trip_with(certainty)], town)
    at_doors = [position.stop_id for position in ride.positions if position.observation.door]
    assert (ride.story, "".join(dict.fromkeys(at_doors))) == ("abcdef", "abcdef")
    after = [(p, t) for p, t in ride.blind() if t.distance_m > 1_100]
    assert max(geo.distance_m(p.lat, p.lon, t.lat, t.lon) for p, t in after) < 20
    assert max(position.error_m for position, truth in after if truth.distance_m > 1_800) < 45


@pytest.mark.parametrize("town", [TOWN, None])
def test_on_a_straight_leg_the_error_allows_for_the_way_beside_it(town):
    ride = Ride(bus(TOWN, THE_LONG_WAY, losing_gps(20)), [trip_with(Certainty.STRAIGHT)], town)
    beside = [(p, t) for p, t in ride.blind() if 440 < t.distance_m < 840]
    assert all(geo.distance_m(p.lat, p.lon, t.lat, t.lon) < p.error_m < 1_000 for p, t in beside) and beside


def test_the_answer_does_not_flicker_between_the_route_and_the_map():
    ride = Ride(bus(TOWN, THE_LONG_WAY, losing_gps(20)), [trip_with(Certainty.STRAIGHT)], TOWN)
    on_a_road = [position.road_id is not None for position, truth in ride.blind() if 340 < truth.distance_m < 1_000]
    assert sum(one != other for one, other in pairwise(on_a_road)) <= 2


@pytest.mark.parametrize(("certainty", "story"), [(Certainty.LIKELY, "abcdef"), (Certainty.SURE, "ab()cdef")])
def test_leaving_a_way_that_was_only_found_on_the_roads_is_no_detour(certainty, story):
    trip = trip_over(TOWN, "abcdef") if certainty is Certainty.SURE else trip_with(certainty)
    assert Ride(bus(TOWN, THE_LONG_WAY, FULL), [trip], TOWN).story.replace("(c)", "()c") == story


def test_a_found_way_is_followed_sharply_while_nothing_speaks_against_it():
    ride = Ride(bus(TOWN, "abcdef", losing_gps(20)), [trip_with(Certainty.LIKELY)], TOWN)
    assert max(ride.blind_errors_m()) < 20


def test_one_straight_leg_hides_no_detour_on_another_and_is_no_road():
    town = draw(
        """
        a-------b---P---------Q---c
                    |         |
                    |         |
                    X---------Y
        """,
        metres_per_character=40,
    )
    trip = trip_over(town, "abc")
    pattern = replace(trip.pattern, slack_m=160.0, legs=(Leg(Certainty.STRAIGHT, 160.0), SURE_LEG))
    ride = Ride(bus(town, "abPXYQc"), [replace(trip, pattern=pattern)])
    assert (ride.story, ride.positions[25].status, ride.positions[-1].status) == (
        "ab()c",
        Status.OFF_ROAD,
        Status.ON_ROAD,
    )


def test_a_stop_is_not_reached_from_the_street_behind_it():
    town = draw(
        """
        a               b---Z
        |                   |
        |                   |
        X-------------------Y
        """,
        metres_per_character=40,
    )
    trip = trip_over(town, "ab")
    ride = Ride(bus(town, "aXYZb"), [replace(trip, pattern=replace(trip.pattern, slack_m=320.0))])
    reached = ride.of_kind(EventKind.STOP_REACHED)[-1]
    there = next(truth for p, truth in zip(ride.positions, ride.truths, strict=True) if p.time >= reached.time)
    assert reached.stop_id == "b"
    assert geo.distance_m(there.lat, there.lon, *town.place("b")) < 60
