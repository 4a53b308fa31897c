from itertools import groupby, pairwise

import pytest

from roadfix.errors import RoadfixError
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS
from roadfix.simulation.town.plan import LINE_STOPS, LINE_STREETS
from roadfix.simulation.town.roads import line_shape, line_way, town_network
from roadfix.simulation.ways.detour import detoured
from roadfix.simulation.ways.roadside import on_roads
from roadfix.simulation.ways.trip import Habits, pattern_way
from roadfix.simulation.ways.way import gap_m, way_through
from roadfix.timetable.shape import Shape
from roadfix.timetable.trips import Pattern, Point, PointKind, Stop
from tests.support.drawing import draw

STOPS = [stop_id for stop_id, _, _ in LINE_STOPS]


def runs(values):
    return [value for value, _ in groupby(values)]


def door_openings(way):
    """The last stop and the metres since, each time that the doors open."""
    openings = [next(run).truth for door, run in groupby(simulate(way, BUS), lambda e: e.observation.door) if door]
    return [(truth.stop_id, round(truth.distance_since_stop_m)) for truth in openings]


def test_the_bus_opens_its_doors_at_every_stop_and_hears_every_beacon_once():
    observations = [observation for observation, _ in simulate(line_way(), BUS)]
    assert door_openings(line_way()) == [(stop_id, 0) for stop_id in STOPS]
    assert [observation.beacon for observation in observations if observation.beacon] == ["B1", "B2", "B3"]
    assert {observation.trip_id for observation in observations} == {"1-0800"}


def test_skipped_stops_are_passed_with_closed_doors():
    way = line_way(habits=Habits(skips=1))
    assert door_openings(way) == [("station", 0), ("orchard-way", 0)]
    assert runs(truth.stop_id for _, truth in simulate(way)) == STOPS


def test_doors_also_open_short_of_a_stop_and_at_lights():
    assert door_openings(line_way(habits=Habits(second_halts=1)))[:3] == [
        ("station", 0),
        ("station", 388),
        ("high-street", 0),
    ]
    stop_id, since_m = door_openings(line_way(habits=Habits(red_lights=1, doors_at_lights=1)))[1]
    assert stop_id == "station"
    assert 120 <= since_m <= 280


def test_an_out_and_back_pattern_hears_a_beacon_in_its_direction_only():
    town = draw("A-----B-----C", metres_per_character=50)
    shape = Shape([degrees for letter in "ACA" for degrees in reversed(town.place(letter))])
    stops = tuple(Stop(letter, None, *town.place(letter), 600.0 * index) for index, letter in enumerate("ACA"))
    points = [
        Point("both", PointKind.BEACON, *town.place((100, 5))),
        Point("west", PointKind.BEACON, *town.place("B"), course_deg=270),
        Point("far", PointKind.BEACON, *town.place((200, 60))),
        Point("lights", PointKind.TRIGGER, *town.place((400, 0))),
    ]
    way = pattern_way(Pattern(shape, stops), "out", points=points)
    assert [point.beacon for point in way if point.beacon] == ["both", "west", "both"]
    assert door_openings(way) == [("A", 0), ("C", 0), ("A", 0)]


def test_a_bare_shape_gets_its_roads_from_the_map():
    bare = way_through((point.lon, point.lat) for point in line_shape())
    assert runs(point.road.name for point in on_roads(bare, town_network())[1:]) == LINE_STREETS


def test_a_detour_goes_round_the_closed_road_and_skips_its_stop():
    way = detoured(line_way(), town_network(), 2_480, 2_560)
    driven = [truth for _, truth in simulate(way)]
    assert runs(truth.stop_id for truth in driven) == [stop_id for stop_id in STOPS if stop_id != "st-annes"]
    assert runs(truth.road_name for truth in driven if truth.on_detour) == ["Priory Street", "School Road"]
    assert max(gap_m(origin, target) for origin, target in pairwise(way)) < 35
    assert {truth.trip_id for truth in driven} == {"1-0800"}


@pytest.mark.parametrize("closed_m", [(10, 50), (9_000, 9_100)])
def test_a_closure_with_no_way_round_is_refused(closed_m):
    with pytest.raises(RoadfixError, match="no way round"):
        detoured(line_way(), town_network(), *closed_m)
