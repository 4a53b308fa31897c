"""Layouts that trip up matchers, each driven with several draws of noise."""

import math

import pytest
import shapely

from tests.support.drawing import draw, roads_driven, route_length_m

pytestmark = pytest.mark.parametrize("seed", range(4))

GRID = """
    A-------B-------C-------D
    |       |       |       |
    |       |       |       |
    |       |       |       |
    E-------F-------G-------H
    |       |       |       |
    |       |       |       |
    |       |       |       |
    I-------J-------K-------L
"""


def assert_follows(town, way, fixes):
    """The final answers and one unbroken route of the right length lie on the way."""
    positions, lines = town.match(fixes)
    truth = shapely.LineString([town.nodes.get(stop, stop) for stop in way])
    # Where exactly a way ends, or turns back between junctions, lies within the GPS error.
    turns = [stop for before, stop, after in zip(way, way[1:], way[2:], strict=False) if before == after]
    ends = shapely.MultiPoint([truth.coords[0], truth.coords[-1], *turns]).buffer(15)
    allowed = truth.buffer(1).union(ends)
    right = sum(allowed.contains(shapely.Point(town.metres(p.final_lat, p.final_lon))) for p in positions)
    assert right >= 0.97 * len(positions)
    assert len(lines) == 1
    assert shapely.LineString(lines[0]).difference(allowed).length <= 0.02 * truth.length
    assert route_length_m(lines) == pytest.approx(truth.length, rel=0.05)


def test_a_staircase_through_a_grid(seed):
    town = draw(GRID, metres_per_character=15)
    assert_follows(town, "ABFGKLHD", town.drive("ABFGKLHD", noise_m=4, seed=seed))


def test_a_crawl_with_halts_at_the_junctions(seed):
    town = draw(GRID, metres_per_character=20)
    assert_follows(town, "EFGH", town.drive("EFGH", noise_m=4, speed_m_s=2, waits={"F": 40, "G": 40}, seed=seed))


def test_stubs_beside_the_road_are_not_entered(seed):
    town = draw(
        """
                            E                   F
                            |                   |
        A-------------------B-------------------C-------------------D
        """,
        metres_per_character=8,
    )
    fixes = town.drive("ABCD", noise_m=3, speed_m_s=5, waits={"B": 30, "C": 30}, shift_m=(0, 4), seed=seed)
    assert_follows(town, "ABCD", fixes)


def test_a_roundabout_is_driven_round(seed):
    town = draw("A", metres_per_character=1)
    ring = "BCDEFGHIJKLM"
    town.nodes = {c: (20 * math.cos(i * math.tau / 12), 20 * math.sin(i * math.tau / 12)) for i, c in enumerate(ring)}
    town.nodes |= {"W": (250, 0), "X": (0, 250), "Y": (-250, 0), "Z": (0, -250)}
    for arm in ("WB", "XE", "YH", "ZK"):
        town.add_road(arm)
    for arc in ("BCDE", "EFGH", "HIJK", "KLMB"):
        town.add_road(arc, direction=draw("A>B").roads[0].direction)
    assert_follows(town, "WBCDEFGHIJKZ", town.drive("WBCDEFGHIJKZ", noise_m=4, speed_m_s=6, seed=seed))


def test_fixes_nearer_the_other_carriageway_stay_on_their_own(seed):
    town = draw(
        """
        A----------------------------<-----------------------------B----------------------------<-----------------------------C
        |                                                          |                                                          |
        D---------------------------->-----------------------------E---------------------------->-----------------------------F
        """,  # noqa: E501
        metres_per_character=6,
    )
    assert_follows(town, "DEF", town.drive("DEF", noise_m=3, speed_m_s=13, shift_m=(0, 8), seed=seed))


def test_a_bus_in_a_contraflow_lane(seed):
    town = draw(
        """
        A---<---B---<---C---<---D---<---E
        |       |       |       |       |
        F--->---G--->---H--->---I--->---J
        """,
        metres_per_character=25,
    )
    assert_follows(town, "ABCDE", town.drive("ABCDE", noise_m=4, seed=seed))


@pytest.mark.parametrize("wait_s", [0, 15])
def test_a_u_turn_between_junctions(seed, wait_s):
    town = draw(GRID, metres_per_character=40)
    way = ["E", "F", (520, -160), "F", "J"]
    assert_follows(town, way, town.drive(way, noise_m=4, speed_m_s=7, waits={(520, -160): wait_s}, seed=seed))


def test_out_on_one_street_and_back_on_the_next(seed):
    town = draw(
        """
        A-------------------B-------------------C
        |                   |                   |
        D-------------------E-------------------F
        """,
        metres_per_character=12,
    )
    assert_follows(town, "ABCFED", town.drive("ABCFED", noise_m=4, seed=seed))


def test_a_loop_round_a_block_is_kept(seed):
    town = draw(GRID, metres_per_character=12)
    assert_follows(town, "EFGCBFGH", town.drive("EFGCBFGH", noise_m=4, speed_m_s=6, seed=seed))


@pytest.mark.parametrize("way", ["ABCD", "ABEFCD"], ids=["passed", "taken"])
def test_a_shallow_ramp(seed, way):
    town = draw("A-------------------B-----------------------------C-------------------D", metres_per_character=20)
    town.nodes |= {"E": (600, -18), "F": (800, -18)}
    town.add_road("BEFC")
    assert_follows(town, way, town.drive(way, noise_m=3, speed_m_s=20, seed=seed))


def test_a_minute_without_fixes_is_bridged_along_the_road(seed):
    town = draw(
        """
        A-------------------B-----C
                                  |
                                  |
                                  |
                                  |
                                  |
                                  |
        F-------------------E-----D
        """,
        metres_per_character=30,
    )
    fixes = town.drive("ABCDEF", noise_m=4, seed=seed)
    assert_follows(town, "ABCDEF", fixes[:58] + fixes[118:])


@pytest.mark.parametrize("interval_s", [0.1, 0.5, 2, 4, 5, 15, 30, 60, 120])
def test_any_rate(seed, interval_s):
    town = draw(GRID, metres_per_character=max(10, 2 * interval_s))
    speed_m_s = town.length_m("ABFGKL") / interval_s / math.ceil(town.length_m("ABFGKL") / 8 / interval_s) * 0.9999
    fixes = town.drive("ABFGKL", noise_m=4, speed_m_s=speed_m_s, interval_s=interval_s, seed=seed)
    assert_follows(town, "ABFGKL", fixes)


def test_a_rate_that_changes_within_the_track(seed):
    town = draw(GRID, metres_per_character=40)
    fixes = town.drive("ABFGKLHD", noise_m=4, interval_s=0.2, seed=seed)
    assert_follows(town, "ABFGKLHD", fixes[:100] + fixes[100:400:75] + fixes[400:600:5] + fixes[600::15])


def test_ten_minutes_of_jitter_at_a_red_light(seed):
    town = draw(GRID, metres_per_character=20)
    way = ["E", (150, -80), "F", "G"]
    fixes = town.drive(way, noise_m=4, speed_m_s=5, waits={(150, -80): 600}, seed=seed)
    assert roads_driven(town, fixes[2:-3], live=True) == roads_driven(town, fixes[2:-3]) == ["EF", "FG"]
    assert_follows(town, way, fixes)
