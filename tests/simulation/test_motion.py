from dataclasses import replace
from itertools import islice, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix import geo
from roadfix.errors import RoadfixError
from roadfix.model import Mode
from roadfix.simulation.drive import simulate
from roadfix.simulation.town.plan import CENTRE_LAT, CENTRE_LON
from roadfix.simulation.town.roads import line_way, town_network
from roadfix.simulation.ways.wandering import random_way
from roadfix.simulation.ways.way import Waypoint, length_m, way_through
from tests.support.drawing import draw


def at(east_m, north_m=0.0, **what):
    return Waypoint(*geo.moved(48.0, 8.0, east_m, north_m), **what)


def truths(way, **options):
    return [truth for _, truth in simulate(way, **options)]


@given(st.lists(st.tuples(st.integers(-60, 60), st.integers(-60, 60)), min_size=2, max_size=8, unique=True))
def test_any_way_is_driven_to_its_end_within_the_limits_of_a_bus(corners):
    way = [at(*corner) for corner in corners]
    driven = truths(way, rate_hz=2)
    assert driven[0].speed_m_s == 0
    assert driven[-1].speed_m_s == pytest.approx(0, abs=1e-6)
    assert driven[-1].distance_m == pytest.approx(length_m(way), abs=1e-3)
    for before, after in pairwise(driven):
        assert -0.601 <= after.speed_m_s - before.speed_m_s <= 0.501
        assert (
            geo.distance_m(before.lat, before.lon, after.lat, after.lon) <= after.distance_m - before.distance_m + 1e-3
        )


def test_the_vehicle_slows_for_a_corner_and_turns_through_it():
    driven = truths([at(0), at(300), at(300, -300)], rate_hz=10)
    at_corner = min(driven, key=lambda truth: abs(truth.distance_m - 300))
    assert max(truth.speed_m_s for truth in driven) == pytest.approx(12)
    assert 3 < at_corner.speed_m_s < 4
    assert at_corner.heading_deg == pytest.approx(135, abs=3)
    assert driven[-1].turned_deg == pytest.approx(90, abs=0.1)


def test_the_motion_is_the_same_at_every_rate():
    slow, fast = truths(line_way()), truths(line_way(), rate_hz=10)
    assert [truth.distance_m for truth in slow[:-1]] == pytest.approx([truth.distance_m for truth in fast[:-1:10]])


def test_reversing_keeps_the_heading_and_takes_distance_away():
    driven = truths([at(0), at(100), at(80, reversing=True)])
    assert driven[-1].distance_m == pytest.approx(80, abs=0.01)
    assert min(truth.speed_m_s for truth in driven) == -2
    assert {round(truth.heading_deg) for truth in driven} == {90}


def test_doors_open_only_during_the_halt():
    way = [at(0), at(100), at(200)]
    way[1] = replace(way[1], wait_s=13, opens_doors=True)
    open_doors = [truth for truth in truths(way) if truth.door]
    assert len(open_doors) == 10
    assert {(truth.speed_m_s, round(truth.distance_m)) for truth in open_doors} == {(0, 100)}


def test_a_way_across_the_180th_meridian_is_short():
    driven = truths(way_through([(179.999, 0.0), (-179.999, 0.0)]))
    assert driven[-1].distance_m == pytest.approx(222.6, abs=0.1)
    assert all(179.998 < abs(truth.lon) <= 180 for truth in driven)


def test_a_random_way_keeps_to_one_ways_and_avoids_dead_ends():
    town = draw(
        """
        A-->--B-----E
        |     |
        D--<--C
        """,
        metres_per_character=30,
    )
    way = islice(random_way(town.network(), *town.place((90, 0))), 1, 13)
    assert [point.road.name for point in way] == ["AB", "BC", "DC", "AD"] * 3


def test_a_random_way_turns_back_at_a_dead_end():
    town = draw("A-----B")
    assert [round(town.metres(p.lat, p.lon)[0]) for p in islice(random_way(town.network(), 48, 8), 4)] == [0, 60, 0, 60]


def test_a_random_way_is_given_by_its_seed():
    def streets(seed, **options):
        return [
            p.road.name for p in islice(random_way(town_network(), CENTRE_LAT, CENTRE_LON, seed=seed, **options), 400)
        ]

    assert streets(1) == streets(1) != streets(2)
    assert len(set(streets(1))) > 8
    assert set(streets(1, mode=Mode.RAIL)) == {"Harbour Tramway"}


def test_a_start_far_from_any_road_is_refused():
    with pytest.raises(RoadfixError, match="no road within 5 km"):
        random_way(town_network(), 10.0, 10.0)
