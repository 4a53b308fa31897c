from dataclasses import replace
from itertools import groupby, pairwise

import pytest

from roadfix import geo
from roadfix.model import Direction, Mode, Road
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import Equipment
from roadfix.simulation.town.roads import line_way
from roadfix.simulation.ways.steering import Driver, Side
from roadfix.simulation.ways.way import Waypoint

ORIGIN = (48.0, 8.0)
STREET = Road(1, [], road_class="residential")


def truths(way, **habits):
    return [truth for _, truth in simulate(way, Equipment(driver=Driver(**habits) if habits else None), rate_hz=2)]


def places_m(corners, road=STREET, **habits):
    way = [Waypoint(*geo.moved(*ORIGIN, *corner), road) for corner in corners]
    return [complex(*geo.offset_m(*ORIGIN, truth.lat, truth.lon)) for truth in truths(way, **habits)]


@pytest.mark.parametrize(
    ("road", "side", "lanes_east_m"),
    [
        (STREET, Side.RIGHT, {1.75}),
        (STREET, Side.LEFT, {-1.75}),
        (replace(STREET, direction=Direction.FORWARD), Side.RIGHT, {0.0}),
        (replace(STREET, road_class="primary"), Side.RIGHT, {1.75, 5.25}),
        (replace(STREET, mode=Mode.RAIL), Side.RIGHT, {0.0}),
    ],
)
def test_the_vehicle_keeps_to_its_lanes(road, side, lanes_east_m):
    east_m = [round(place.real, 2) for place in places_m([(0, 0), (0, 1500)], road, lanes=side)]
    assert {offset_m for offset_m in east_m if east_m.count(offset_m) > 20} == lanes_east_m


def test_a_corner_is_cut_on_the_inside():
    nearest = min(places_m([(0, -100), (0, 0), (100, 0)], cuts_corners=True), key=abs)
    assert (nearest.real > 0, nearest.imag < 0, abs(nearest)) == (True, True, pytest.approx(3.3, abs=0.4))


def test_heading_and_distance_are_those_of_the_line_driven_and_all_stops_remain():
    plain, driven = truths(line_way()), truths(line_way(), lanes=Side.LEFT, cuts_corners=True)
    for before, after in pairwise(driven):
        step = (before.lat, before.lon, after.lat, after.lon)
        assert geo.distance_m(*step) == pytest.approx(after.distance_m - before.distance_m, abs=0.05)
        if after.distance_m - before.distance_m > 1:
            heading_deg = before.heading_deg + (after.turned_deg - before.turned_deg) / 2
            assert abs(geo.wrapped(geo.course_deg(*step) - heading_deg)) < 3
    for name in ("stop_id", "beacon", "door", "road_name"):
        said = [[value for value, _ in groupby(getattr(truth, name) for truth in each)] for each in (plain, driven)]
        assert said[0] == said[1]
    assert len(driven) == pytest.approx(len(plain), rel=0.05)
