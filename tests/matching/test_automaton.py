from itertools import groupby

import pytest

from roadfix.matching.automaton import Automaton
from roadfix.matching.settings import Settings
from roadfix.model import Observation, State, Status
from tests.support.drawing import START_TIME, draw

NOPOINT, POINT, DIR, DIRFIX, DIRJUMP = State

# A street of 400 m, and one that crosses it at 200 m without meeting it.
CROSSING = """
    A---------------------------------------B
"""
LOCKING = [(0, 0), (10, 0), (20, 0)]


@pytest.fixture
def town():
    town = draw(CROSSING)
    town.nodes |= {"N": (200, 200), "S": (200, -200)}
    return town.add_road("NS")


def match(town, places, **settings):
    """The answers to one fix a second. None is an epoch without a fix."""
    automaton = Automaton(town.network(), Settings(**settings), False)
    return [
        automaton.update(town.fix(second, place) if place else Observation(START_TIME + second))
        for second, place in enumerate(places)
    ]


def states(town, places, **settings):
    return [position.state for position in match(town, places, **settings)]


def last(town, places, **settings):
    """State, road and place of the last answer."""
    position = match(town, places, **settings)[-1]
    return position.state, position.road_name, pytest.approx(town.metres(position.lat, position.lon), abs=0.2)


def test_nopoint_stays_without_a_fix(town):
    assert [(p.state, p.status, p.lat) for p in match(town, [None, None])] == [(NOPOINT, Status.NO_FIX, None)] * 2


def test_nopoint_goes_to_point_on_a_valid_fix_and_takes_the_nearest_road(town):
    assert last(town, [None, (197, 6)]) == (POINT, "NS", (200, 6))


def test_point_stays_until_a_course_can_be_computed(town):
    assert states(town, [(0, 0), (1, 0), (1.9, 0), (2.1, 0)]) == [POINT, POINT, POINT, DIR]


def test_point_goes_to_dir_and_takes_the_best_road_by_distance_and_course(town):
    assert last(town, [(187, 6), (197, 6)]) == (DIR, "AB", (197, 0))
    assert last(town, [(187, 6), (197, 6)], course_cost_m_per_deg=0) == (DIR, "NS", (200, 6))


def test_dir_does_not_let_course_outweigh_distance(town):
    assert last(town, [(187, 25), (197, 25)]) == (DIR, "NS", (200, 25))


def test_dir_goes_to_dirfix_when_two_courses_are_under_10_degrees_apart(town):
    assert states(town, [(0, 0), (10, 0), (20, 1.7)]) == [POINT, DIR, DIRFIX]


def test_dir_stays_while_courses_differ(town):
    assert states(town, [(0, 0), (10, 0), (20, 1.8)]) == [POINT, DIR, DIR]
    assert states(town, [(0, 0), (10, 0), (20, 1.8)], lock_deg=11) == [POINT, DIR, DIRFIX]


def test_dirfix_stays_on_its_road_where_another_is_nearer(town):
    assert last(town, [(east, 25) for east in range(100, 201, 10)]) == (DIRFIX, "AB", (200, 0))


def test_dirfix_lays_the_distance_travelled_along_the_corrected_course(town):
    askew = [(8 * second, 6 * second) for second in range(6)]  # 10 m a second, 37° off the road
    assert last(town, askew) == (DIRFIX, "AB", (16 + 3 * 10, 0))


def test_dirfix_follows_its_road_round_a_bend():
    town = draw("A---------B")
    town.nodes["C"] = (200, 20)
    town.roads.clear()
    positions = match(town.add_road("ABC"), town.path("ABC"))
    assert {position.state for position in positions[2:]} == {DIRFIX}
    assert positions[-1].heading_deg == pytest.approx(78.7, abs=0.1)


def test_dirfix_goes_to_dirjump_when_the_direction_departs_and_keeps_its_road(town):
    assert last(town, [*LOCKING, (30, 2.6)]) == (DIRFIX, "AB", (30, 0))
    assert last(town, [*LOCKING, (30, 2.8)]) == (DIRJUMP, "AB", (30, 0))
    assert last(town, [*LOCKING, (30, 2.8)], departure_deg=20) == (DIRFIX, "AB", (30, 0))


def test_dirfix_goes_to_dir_at_the_end_of_its_road():
    positions = match(draw("A---B---C"), [(5, 0), (15, 0), (25, 0), (35, 0), (45, 0), (55, 0)])
    assert [(p.state, p.road_name) for p in positions[3:]] == [(DIRFIX, "AB"), (DIR, "BC"), (DIRFIX, "BC")]


def test_dirjump_goes_back_to_dirfix_if_the_next_fix_agrees(town):
    assert states(town, [*LOCKING, (30, 8), (40, 8)])[3:] == [DIRJUMP, DIRFIX]
    assert last(town, [*LOCKING, (30, 8), (40, 8)]) == (DIRFIX, "AB", (40, 0))


def test_dirjump_goes_to_dir_if_the_next_fix_disagrees_too(town):
    turning = [(180, 0), (190, 0), (200, 0), (200, 10), (200, 20)]
    assert last(town, turning[:4]) == (DIRJUMP, "AB", (200, 0))
    assert last(town, turning) == (DIR, "NS", (200, 20))


@pytest.mark.parametrize("places", [LOCKING[:1], LOCKING[:2], LOCKING, [*LOCKING, (30, 8)], [(0, 90)]])
def test_a_fix_under_2_m_from_the_last_repeats_the_last_answer(town, places):
    east, north = places[-1]
    before, after = match(town, [*places, (east + 1.9, north)])[-2:]
    assert (after.state, after.lat, after.lon) == (before.state, before.lat, before.lon)
    before, after = match(town, [*places, (east + 1.9, north)], standstill_m=1.8)[-2:]
    assert after.lon > before.lon


@pytest.mark.parametrize("places", [LOCKING[:1], LOCKING[:2], LOCKING, [*LOCKING, (30, 8)]])
def test_a_jump_of_over_70_m_a_second_starts_again_from_point(town, places):
    east, north = places[-1]
    assert last(town, [*places, (east + 71, north)]) == (POINT, "AB", (east + 71, 0))
    assert states(town, [*places, (east + 69, north)])[-1] is not POINT
    assert states(town, [*places, (east + 71, north)], jump_m_s=80)[-1] is not POINT


def test_a_correction_of_over_100_m_starts_again_from_point(town):
    leaving = [(8 * second, 6 * second) for second in range(19)]
    assert states(town, leaving)[15:] == [DIRFIX, DIRFIX, POINT, DIR]
    assert states(town, leaving, max_correction_m=30).index(POINT, 1) == 5


def test_with_no_road_in_range_the_fix_passes_through(town):
    beside = [(0, 51), (10, 51), (20, 51)]
    assert last(town, beside) == (DIR, None, (20, 51))
    assert {position.status for position in match(town, beside)} == {Status.OFF_ROAD}
    assert last(town, beside, search_radius_m=52) == (DIRFIX, "AB", (20, 0))


def test_an_outage_starts_again_but_a_missed_fix_does_not(town):
    assert states(town, [*LOCKING, None, (40, 0)])[3:] == [NOPOINT, DIRFIX]
    assert states(town, [*LOCKING, *[None] * 5, (80, 0)])[-1] is POINT


def test_a_new_map_starts_again(town):
    automaton = Automaton(town.network(), Settings(), False)
    for second, place in enumerate(LOCKING):
        automaton.update(town.fix(second, place))
    automaton.network = draw("X-----Y").network()
    position = automaton.update(town.fix(3, (30, 0)))
    assert (position.state, position.road_name) == (POINT, "XY")


def test_roads_are_undirected_and_heading_and_speed_are_those_of_travel():
    position = match(draw("A--->---B"), [(70, 3), (58, 3), (46, 3)])[-1]
    assert (position.state, position.road_name) == (DIRFIX, "AB")
    assert (position.heading_deg, position.speed_m_s) == pytest.approx((270, 12), abs=0.01)


@pytest.mark.parametrize("interval_s", [1.0, 0.1])
def test_it_turns_onto_a_road_that_does_not_meet_the_last(town, interval_s):
    automaton = Automaton(town.network(), Settings(), False)
    fixes = town.drive(["A", (200, 0), "S"], shift_m=(2, 3), interval_s=interval_s)
    assert [name for name, _ in groupby(automaton.update(fix).road_name for fix in fixes)] == ["AB", "NS"]
