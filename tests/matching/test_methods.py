"""What every method promises."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.matching.methods import new_matcher
from roadfix.matching.settings import Method, Settings
from roadfix.model import Observation, State, Status
from tests.support.drawing import START_TIME, draw, roads_driven, route_length_m

pytestmark = pytest.mark.parametrize("method", list(Method))

GRID = """
    A---------B---------C
    |         |         |
    |         |         |
    |         |         |
    D---------E---------F
"""


def live(position):
    return replace(position, final_lat=None, final_lon=None, final_road_id=None)


def test_fixes_land_on_the_road_and_the_route_follows_it(method):
    town = draw(GRID, metres_per_character=20)
    positions, lines = town.match(town.drive("ABEF", shift_m=(3, 4)), method=method)
    assert town.metres(positions[10].lat, positions[10].lon) == pytest.approx((103, 0), abs=3)
    assert (positions[10].status, positions[10].road_name) == (Status.ON_ROAD, "AB")
    assert len(lines) == 1
    assert route_length_m(lines) == pytest.approx(town.length_m("ABEF"), rel=0.06)


@pytest.mark.parametrize("interval_s", [0.2, 1, 12])
def test_the_live_answer_uses_no_later_fix(method, interval_s):
    town = draw(GRID, metres_per_character=20)
    fixes = town.drive("ABEFCBA", noise_m=5, interval_s=interval_s)
    whole, _ = town.match(fixes, method=method)
    for cut in (1, len(fixes) // 3, len(fixes) - 2):
        part, _ = town.match(fixes[:cut], method=method)
        assert [live(p) for p in part] == [live(p) for p in whole[:cut]]


@pytest.mark.parametrize("interval_s", [1, 12])
def test_answers_do_not_depend_on_the_cache(method, interval_s):
    town = draw(GRID, metres_per_character=200)
    fixes = town.drive("ABEF", noise_m=5, speed_m_s=25, interval_s=interval_s)
    results = []
    for cache_roads in (1, 1000):
        matcher = new_matcher(town.network(cache_roads=cache_roads), Settings(method=method), keep_route=True)
        positions = [matcher.update(fix) for fix in fixes]
        matcher.finish()
        results.append((positions, matcher.take_route()))
    assert results[0] == results[1]


def test_a_fix_with_no_road_near_passes_through(method):
    town = draw(GRID)
    positions, lines = town.match(town.drive([(0, 900), (300, 900)]), method=method)
    assert {p.status for p in positions} == {Status.OFF_ROAD}
    assert all(
        (p.lat, p.lon) == (p.final_lat, p.final_lon) == (p.observation.lat, p.observation.lon) for p in positions
    )
    assert lines == []


def test_before_the_first_fix_nothing_is_known(method):
    positions, _ = draw(GRID).match(
        [Observation(START_TIME), Observation(START_TIME + 1, math.nan, 8.0)], method=method
    )
    assert {(p.lat, p.final_lat, p.status, p.state) for p in positions} == {(None, None, Status.NO_FIX, State.NOPOINT)}


@pytest.mark.parametrize(("mode", "expected"), [("road", ["AB"]), ("rail", ["CD"])])
def test_a_tram_keeps_to_rails_and_a_bus_to_roads(method, mode, expected):
    town = draw(f"A{'-' * 99}B\nC{'=' * 99}D", metres_per_character=3)
    assert roads_driven(town, town.drive("AB", noise_m=4), live=True, method=method, mode=mode) == expected


@pytest.mark.parametrize("origin", [(-16.8, 179.9985), (78.2, 15.6), (0.0003, -0.001)])
def test_the_date_line_and_the_far_north_are_like_anywhere(method, origin):
    towns = [draw(GRID, metres_per_character=20, origin=place) for place in (origin, (48.0, 8.0))]
    there, here = (town.match(town.drive("ABEF", noise_m=3), method=method) for town in towns)
    assert [p.road_name for p in there[0]] == [p.road_name for p in here[0]]
    assert route_length_m(there[1]) == pytest.approx(route_length_m(here[1]), abs=1)


def test_identical_fixes_repeated_times_and_a_clock_that_steps_back(method):
    town = draw(GRID, metres_per_character=20)
    fixes = town.drive("ABC", noise_m=2)
    stepped = [replace(fix, time=fix.time - 3600) for fix in fixes[25:]]
    fixes = [*fixes[:5], *[fixes[5]] * 4, *(replace(f, time=fixes[6].time) for f in fixes[6:9]), *fixes[9:25], *stepped]
    positions, lines = town.match(fixes, method=method)
    assert {p.status for p in positions} == {Status.ON_ROAD}
    assert all(
        math.dist(town.metres(p.lat, p.lon), town.metres(p.observation.lat, p.observation.lon)) < 12 for p in positions
    )
    assert route_length_m(lines) == pytest.approx(400, rel=0.06)


def test_the_map_can_change_between_two_epochs(method):
    old, new = draw("A---------B", 50), draw("C---------D", 50)
    matcher = new_matcher(old.network(), Settings(method=method))
    fixes = old.drive("AB")
    positions = [matcher.update(fix) for fix in fixes[:20]]
    matcher.network = new.network()
    positions += [matcher.update(fix) for fix in fixes[20:]]
    matcher.finish()
    assert [p.road_name for p in positions] == ["AB"] * 20 + ["CD"] * (len(fixes) - 20)
    assert matcher.take_settled() == positions


odd_numbers = st.none() | st.floats(-50, 400) | st.sampled_from([math.nan, math.inf, 1e12])
steps = st.tuples(
    st.sampled_from([1, 1, 1, 1, 0, 0.1, -2, 3, 20, 400, 1e6]),
    st.none() | st.tuples(st.floats(-80, 280), st.floats(-120, 80)) | st.sampled_from([(0, 0), (100, -40), (5e5, 4e6)]),
    st.fixed_dictionaries(
        {"estimated": st.booleans()},
        optional=dict.fromkeys(["speed_m_s", "course_deg", "odometer_m", "yaw_rate_deg_s"], odd_numbers),
    ),
)


@given(steps=st.lists(steps, min_size=5, max_size=40))
def test_any_input_gets_one_sane_answer_per_epoch(method, steps):
    town, time, observations = draw(GRID), START_TIME, []
    for elapsed_s, where, measured in steps:
        time += elapsed_s
        observations.append(Observation(time, *(town.place(where) if where else (None, None)), **measured))
    for position in town.match(observations, method=method)[0]:
        assert (position.lat is None) == (position.status is Status.NO_FIX)
        assert 0 <= position.confidence <= 1
        assert position.lat is not None or not position.observation.valid_fix()
        if position.lat is not None:
            assert all(map(math.isfinite, (position.lat, position.lon, position.error_m, position.final_lat)))
