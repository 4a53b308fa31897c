from dataclasses import replace

import pytest

from roadfix.model import EventKind
from roadfix.simulation.instruments.equipment import Odometer
from tests.support.drawing import draw
from tests.support.service import BLIND, GPS, Ride, bus, losing_gps, trigger, trip_over

TOWN = draw(
    """
    a-------T-------C
    |               |
    |               |
    |               |
    c---------------b
    """,
    metres_per_character=40,
)
EAST, WEST = 90.0, 270.0


@pytest.mark.parametrize(
    ("equipment", "options"), [(GPS, {}), (GPS, {"rate_hz": 10}), (GPS, {"every": 60}), (BLIND, {})]
)
def test_a_trigger_fires_once_per_passage_in_its_direction_only(equipment, options):
    way = "aTCbCTaTCb"
    points = [trigger(TOWN, "T", EAST)]
    ride = Ride(bus(TOWN, way, equipment, **options), [trip_over(TOWN, way)], TOWN, points)
    assert (ride.stops, ride.story.count("!")) == ("abab", 2)


@pytest.mark.parametrize(("course_deg", "count"), [(EAST, 2), (WEST, 1), (0.0, 0), (None, 3)])
def test_triggers_fire_without_a_trip(course_deg, count):
    ride = Ride(bus(TOWN, "aTCTaTC", trip_id=None), [], TOWN, [trigger(TOWN, "T", course_deg)])
    assert ride.story == "!" * count


@pytest.mark.parametrize("trip_id", ["out", None])
def test_waiting_on_a_trigger_fires_it_once_and_the_other_direction_never(trip_id):
    epochs = bus(TOWN, "a" + "T" * 15 + "Cb", halts="T", trip_id=trip_id, seed=4)
    points = [trigger(TOWN, "T", EAST), replace(trigger(TOWN, "T", WEST), id="against")]
    ride = Ride(epochs, [trip_over(TOWN, "aTCb")], TOWN, points)
    assert [event.point_id for event in ride.of_kind(EventKind.TRIGGER)] == ["T"]


def test_it_fires_at_its_place():
    ride = Ride(bus(TOWN, "aTCb"), [trip_over(TOWN, "aTCb")], TOWN, [trigger(TOWN, "T", EAST)])
    assert ride.truth_at(EventKind.TRIGGER).distance_m == pytest.approx(320, abs=20)


def test_a_correction_back_over_a_trigger_does_not_fire_it_again():
    equipment = losing_gps(2, 38, odometer=Odometer(scale=1.6))
    points = [trigger(TOWN, "T", EAST), replace(trigger(TOWN, "T", WEST), id="against")]
    assert Ride(bus(TOWN, "aTCb", equipment), [trip_over(TOWN, "aTCb")], TOWN, points).story == "a!b"


def test_a_trigger_for_another_route_or_on_a_skipped_street_stays_silent():
    trip = trip_over(TOWN, "caTCb")
    assert Ride(bus(TOWN, "caTCb"), [trip], TOWN, [trigger(TOWN, "T", EAST, route_id="2")]).story == "cab"
    assert Ride(bus(TOWN, "caTCb"), [trip], TOWN, [trigger(TOWN, "T", EAST, route_id="1")]).story == "ca!b"
    assert "!" not in Ride(bus(TOWN, "cbCb"), [trip], TOWN, [trigger(TOWN, "T", EAST)]).story
