"""Distant fixes that are noisy, stale or of a parked vehicle."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from roadfix.model import Status
from tests.support.drawing import draw, route_length_m

GRID = """
    A---B---C---D---E
    |   |   |   |   |
    |   |   |   |   |
    |   |   |   |   |
    F---G---H---I---J
    |   |   |   |   |
    |   |   |   |   |
    |   |   |   |   |
    K---L---M---N---O
"""


def lengths_m(lines):
    return [route_length_m([line]) for line in lines]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("interval_s", [10, 60])
def test_the_noise_is_learned_and_widens_the_search_and_the_error(seed, interval_s):
    town, chance = draw(GRID, metres_per_character=250), random.Random(seed)
    truths = town.path("ABCDEJONMLK", interval_s=interval_s)
    fixes = [town.fix(n * interval_s, (chance.gauss(x, 30), chance.gauss(y, 30))) for n, (x, y) in enumerate(truths)]
    positions, lines = town.match(fixes)
    assert lengths_m(lines) == pytest.approx([10 * interval_s * (len(fixes) - 1)], rel=0.07)
    later = list(zip(positions, truths, strict=True))[len(fixes) // 2 :]
    assert {p.status for p, _ in later} == {Status.ON_ROAD}
    assert sum(math.dist(town.metres(p.lat, p.lon), truth) < p.error_m for p, truth in later) >= 0.75 * len(later)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("interval_s", [1, 10, 60])
def test_an_hour_of_parked_drift_before_a_junction_adds_no_length(seed, interval_s):
    town, chance = draw(GRID, metres_per_character=30), random.Random(seed)
    spot, drift, kept = (215.0, -120.0), [0.0, 0.0], math.exp(-interval_s / 100)
    places = town.path(["F", spot], speed_m_s=min(8, 100 / interval_s), interval_s=interval_s)
    for _ in range(min(3600 // interval_s, 1200)):
        drift = [kept * part + chance.gauss(0, 9 * math.sqrt(1 - kept * kept)) for part in drift]
        places.append((spot[0] + drift[0], spot[1] + drift[1]))
    places += town.path([spot, "J"], speed_m_s=min(8, 100 / interval_s), interval_s=interval_s)
    positions, lines = town.match([town.fix(n * interval_s, place) for n, place in enumerate(places)])
    assert lengths_m(lines) == pytest.approx([places[-1][0]], abs=15)
    assert {round(town.metres(p.final_lat, p.final_lon)[1]) for p in positions} == {-120}


def test_a_crawl_is_no_drift():
    town = draw(GRID, metres_per_character=30)
    positions, _ = town.match(town.drive("FGH", speed_m_s=1.0, interval_s=10))
    assert [town.metres(p.lat, p.lon)[0] for p in positions] == pytest.approx(range(0, 241, 10), abs=11)


@pytest.mark.parametrize(("interval_s", "stale"), [(10, [9, 15, 21]), (10, [12, 13, 14]), (30, [3, 6])])
def test_a_stale_position_moves_nothing(interval_s, stale):
    town = draw(GRID, metres_per_character=80)
    fixes = town.drive("ABCDEJONM", noise_m=2, interval_s=interval_s)
    for index in stale:
        fixes[index] = replace(fixes[0], time=fixes[index].time)
    positions, lines = town.match(fixes)
    assert lengths_m(lines) == pytest.approx([10 * interval_s * (len(fixes) - 1)], abs=15)
    steps_m = [math.dist(town.metres(a.lat, a.lon), town.metres(b.lat, b.lon)) for a, b in pairwise(positions)]
    assert max(steps_m) < 35 * interval_s


def test_a_fix_that_would_take_290_km_h_is_wild_though_it_lies_on_a_road():
    town = draw(GRID, metres_per_character=80)
    fixes = town.drive("ABCDE", interval_s=10)
    fixes[9] = town.fix(90, (3, -10))
    positions, lines = town.match(fixes)
    assert town.metres(positions[9].lat, positions[9].lon) == pytest.approx((900, 0), abs=5)
    assert lengths_m(lines) == pytest.approx([1200], abs=5)


def test_a_position_that_freezes_and_then_catches_up_leaves_no_gap():
    town = draw("A-----------------------------B", metres_per_character=200)
    fixes = town.drive("AB", noise_m=2, speed_m_s=20, interval_s=10)
    fixes[11:18] = [replace(fixes[10], time=fix.time) for fix in fixes[11:18]]
    assert lengths_m(town.match(fixes)[1]) == pytest.approx([6000], abs=15)


@pytest.mark.parametrize("silence_s", [700, 1800, 20_000])
def test_the_first_fix_after_a_sleep_is_matched_like_the_first_of_a_track(silence_s):
    town = draw("A-------B   C-------D", metres_per_character=100)
    woken = town.fix(silence_s, (1500, 12))
    positions, _ = town.match([*town.drive("AB", interval_s=10), woken])
    [alone], _ = town.match([woken])
    assert (positions[-1].status, positions[-1].lat, positions[-1].lon) == (Status.ON_ROAD, alone.lat, alone.lon)


@pytest.mark.parametrize("interval_s", [1, 5])
def test_an_answer_that_is_on_a_road_keeps_a_final_one_on_a_road(interval_s):
    town = draw(GRID, metres_per_character=30)
    positions, _ = town.match(town.drive(["A", (300, 0), (420, 200)], noise_m=2, speed_m_s=4, interval_s=interval_s))
    assert positions[-1].status is Status.OFF_ROAD
    assert all(p.final_road_id is not None for p in positions if p.status is Status.ON_ROAD)
