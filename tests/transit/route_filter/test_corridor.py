from dataclasses import replace

import pytest

from roadfix.model import EventKind, Status
from tests.support.drawing import draw
from tests.support.service import FULL, GPS, Ride, bus, displaced, losing_gps, trip_over

TOWN = draw(
    """
    a-------b---P-----c-----d---Q---e-------f
                |               |
                |               |
                |               |
                |               |
                X---------------Y
    """,
    metres_per_character=30,
)
PLANNED, ROUND_THE_BLOCK = "abPcdQef", "abPXYQef"
TRIP = trip_over(TOWN, PLANNED)
LEAVES_AT_M = TOWN.length_m("abP")


@pytest.mark.parametrize("town", [TOWN, None])
@pytest.mark.parametrize(("equipment", "rate_hz"), [(GPS, 1), (GPS, 10), (FULL, 1)])
def test_a_detour_is_told_within_100_m_and_ends_with_the_skipped_stops(town, equipment, rate_hz):
    ride = Ride(bus(TOWN, ROUND_THE_BLOCK, equipment, rate_hz=rate_hz), [TRIP], town)
    assert ride.story == "ab(cd)ef"
    assert 0 < ride.truth_at(EventKind.DETOUR_BEGUN).distance_m - LEAVES_AT_M < 100


def test_a_detour_shows_in_sparse_fixes():
    assert Ride(bus(TOWN, ROUND_THE_BLOCK, every=15), [TRIP], TOWN).story == "ab(cd)ef"


def test_on_a_detour_the_map_answers_and_the_last_stop_stands():
    ride = Ride(bus(TOWN, ROUND_THE_BLOCK), [TRIP], TOWN)
    away = [(p, t) for p, t in zip(ride.positions, ride.truths, strict=True) if 600 < t.distance_m < 900]
    assert {(p.road_name, p.stop_id) for p, _ in away} == {("XY", "b")}
    assert max(abs(p.distance_since_stop_m - (t.distance_m - 240)) for p, t in away) < 50


def test_without_a_map_a_vehicle_away_from_the_shape_passes_through():
    ride = Ride(bus(TOWN, ROUND_THE_BLOCK), [TRIP])
    pairs = list(zip(ride.positions, ride.truths, strict=True))
    assert {(p.status, p.road_id) for p, t in pairs if 30 < t.distance_m < 340} == {(Status.ON_ROAD, None)}
    away = [p for p, t in pairs if 600 < t.distance_m < 900]
    assert {p.status for p in away} == {Status.OFF_ROAD}
    assert all((p.lat, p.lon) == (p.observation.lat, p.observation.lon) for p in away)


def test_a_gyro_shows_a_detour_without_gps():
    ride = Ride(bus(TOWN, ROUND_THE_BLOCK, losing_gps(30, gyro=True)), [TRIP], TOWN)
    assert ride.story == "ab(cd)ef"
    assert ride.truth_at(EventKind.DETOUR_BEGUN).distance_m - LEAVES_AT_M < 100
    assert max(ride.blind_errors_m(final=True)) < 30


def test_a_detour_begun_blind_is_told_when_gps_returns():
    ride = Ride(bus(TOWN, ROUND_THE_BLOCK, losing_gps(50, 78)), [TRIP], TOWN)
    assert ride.story.replace("(", "") == "abcd)ef"


@pytest.mark.parametrize("seed", range(3))
def test_a_parallel_street_40_m_away_is_a_detour(seed):
    town = draw("""
        a-------------------P-----------------b-----------------Q-------------------c
                             \\                                 /
                              \\                               /
                               \\                             /
                                X---------------------------Y
    """)
    ride = Ride(bus(town, "aPXYQc", seed=seed), [trip_over(town, "aPbQc")], town)
    assert ride.story == "a(b)c"
    assert ride.truth_at(EventKind.DETOUR_BEGUN).distance_m - 200 < 100


def test_leaving_out_a_spur_skips_its_stops():
    town = draw(
        """
        a-----------P-----------d
                    |
                    b
                    |
                    c
        """,
        metres_per_character=60,
    )
    assert Ride(bus(town, "aPd"), [trip_over(town, "aPbcbPd")], town).story == "a(bcb)d"


def test_crossing_the_route_is_not_rejoining_it():
    town = draw(
        """
                      Z-------W
                      |       |
                      |       |
        a---P---b-----R---c---Q-----d
            |         |
            |         |
            X---------Y
        """,
        metres_per_character=40,
    )
    assert Ride(bus(town, "aPXYRZWQd"), [trip_over(town, "aPbRcQd")], town).story == "a(bc)d"


def test_turning_back_is_a_detour_and_repeats_no_stop():
    assert Ride(bus(TOWN, "abPcPbPcdQef"), [TRIP], TOWN).story == "abc()def"


def test_a_detour_may_end_at_the_last_stop():
    assert Ride(bus(TOWN, "abPXYQe"), [trip_over(TOWN, "abPcdQe")], TOWN).story == "ab(cd)e"


def test_a_detour_may_begin_at_the_first_stop():
    town = draw(
        """
        a-----b-----Q-----c
        |           |
        |           |
        X-----------Y
        """,
        metres_per_character=50,
    )
    assert Ride(bus(town, "aXYQc"), [trip_over(town, "abQc")], town).story == "a(b)c"


@pytest.mark.parametrize("town", [TOWN, None])
@pytest.mark.parametrize("seed", range(3))
def test_a_shape_drawn_20_m_beside_the_road_is_no_detour(town, seed):
    trip = trip_over(TOWN, "aPXYQf", shift_m=(14.0, 20.0))
    assert Ride(bus(TOWN, "abPXYQef", FULL, seed=seed), [trip], town).story == "af"


@pytest.mark.parametrize("equipment", [GPS, FULL])
@pytest.mark.parametrize(
    ("indices", "east_m", "north_m"),
    [([50], 0, 300), ([50], 250, 0), (range(48, 54), 0, -120), (range(48, 54), 150, 0), ([40, 45, 70, 71], -90, 60)],
)
def test_a_few_wild_fixes_are_no_detour_and_reach_no_stop_early(equipment, indices, east_m, north_m):
    clean = bus(TOWN, PLANNED, equipment)
    wild, tame = Ride(displaced(clean, indices, east_m, north_m), [TRIP], TOWN), Ride(clean, [TRIP], TOWN)
    assert wild.story == "abcdef"
    assert [event.time for event in wild.events] == pytest.approx([event.time for event in tame.events], abs=3)


def test_stray_fixes_at_a_tunnels_mouth_do_not_silence_the_stops_inside():
    epochs = bus(TOWN, PLANNED, losing_gps(52))
    for index in range(47, 52):
        epochs = displaced(epochs, [index], 0, 9 * (index - 46))
    assert Ride(epochs, [TRIP]).story == "abcdef"


def test_straight_lines_between_stops_make_no_detour_and_no_road():
    exact = trip_over(TOWN, "abef")
    pattern = replace(exact.pattern, slack_m=360.0)
    ride = Ride(bus(TOWN, ROUND_THE_BLOCK), [replace(exact, pattern=pattern)])
    assert ride.story == "abef"
    assert {position.status for position in ride.positions} == {Status.OFF_ROAD}
