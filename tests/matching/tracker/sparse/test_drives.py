"""Which way is taken between distant fixes."""

import math

import pytest

from roadfix.model import Direction, Status
from tests.support.drawing import draw, roads_driven, route_length_m

BLOCK = """
        G---H
        |   |
    A---B---C---D
        |   |
        E---F
"""


def lengths_m(town, fixes, **settings):
    return [route_length_m([line]) for line in town.match(fixes, **settings)[1]]


def ban(town, *names):
    """Each road is named in the direction driven."""
    roads = [next(road for road in town.roads if road.name in (name, name[::-1])) for name in names]
    ids = tuple(road.id if road.name == name else -road.id for road, name in zip(roads, names, strict=True))
    for each in roads[1:]:
        each.turn_bans += (ids,)


def test_roundabouts_cost_nothing_where_there_is_no_other_way():
    town, way = draw("A"), ["A"]
    for east in range(300, 6000, 300):
        ring = [(east - 20, 0), (east, -20), (east + 20, 0), (east, 20)]
        town.add_road([way[-1], ring[0]], name="Bypass").add_road([ring[1], (east, -200)], name="Side")
        for start, end in zip(ring, ring[1:] + ring[:1], strict=True):
            town.add_road([start, end], name="Ring", direction=Direction.FORWARD)
        way += ring[:3]
    fixes = town.drive(way, noise_m=3, speed_m_s=13, interval_s=120)
    assert lengths_m(town, fixes) == pytest.approx([13 * 120 * (len(fixes) - 1)], abs=40)


def test_the_only_bridge_is_taken_however_far_round_it_lies():
    town = draw("A", metres_per_character=100)
    way = ["A", (1400, 0), (1400, 200), (0, 200)]
    town.add_road(way, name="Both banks")
    assert lengths_m(town, [town.fix(0, (50, 0)), town.fix(150, (50, 200))]) == pytest.approx([2900], abs=10)
    assert lengths_m(town, [town.fix(0, (50, 0)), town.fix(20, (50, 200))]) == [], "not in this time"


@pytest.mark.parametrize(
    ("lane", "length_m"), [({}, 1200), ({"road_class": "service"}, 1500), ({"speed_limit_kmh": 20}, 1500)]
)
def test_the_quick_way_beats_the_short_one(lane, length_m):
    town = draw("A-B         C-D", metres_per_character=600 / 7)
    town.nodes |= {"B": (200, 0), "C": (1000, 0), "D": (1200, 0), "M": (600, 377.5)}
    town.roads = []
    town.add_road("BC", **({"road_class": "primary"} | lane))
    for name in ("AB", "BMC", "CD"):
        town.add_road(name, road_class="primary")
    assert lengths_m(town, [town.fix(0, "A"), town.fix(100, "D")]) == pytest.approx([length_m], abs=5)


@pytest.mark.parametrize(("gap_s", "lines"), [(900, 1), (3600, 1), (7200, 0)])
def test_the_only_road_is_the_route_over_a_gap_of_up_to_an_hour(gap_s, lines):
    town = draw("A---B---C", metres_per_character=5000)
    positions, found = town.match([town.fix(0, (100, 9)), town.fix(gap_s, (30_100, -9))])
    assert [route_length_m([line]) for line in found] == pytest.approx([30_000] * lines, rel=0.001)
    assert [town.metres(p.final_lat, p.final_lon)[1] for p in positions] == pytest.approx([0, 0], abs=0.5)


@pytest.mark.parametrize(("gap_s", "lines"), [(300, 1), (1800, 2)])
def test_after_a_long_silence_no_way_is_guessed_where_another_is_as_good(gap_s, lines):
    town = draw("A-B", metres_per_character=100)
    town.nodes |= {"N": (1200, 300), "S": (1200, -300), "C": (2200, 0), "D": (2400, 0)}
    town.add_road("BNC").add_road("BSC").add_road("CD")
    fixes = [town.fix(0, (10, 0)), town.fix(10, (110, 0)), town.fix(gap_s, (2250, 0)), town.fix(gap_s + 10, (2350, 0))]
    positions, found = town.match(fixes)
    assert (len(found), {p.status for p in positions}) == (lines, {Status.ON_ROAD})


@pytest.mark.parametrize("interval_s", [1, 15])
@pytest.mark.parametrize("slow", [{"road_class": "service"}, {"road_class": "primary", "speed_limit_kmh": 50}])
@pytest.mark.parametrize(("speed_m_s", "name"), [(33, "Motorway"), (6, "Frontage")])
def test_speed_says_which_road(interval_s, slow, speed_m_s, name):
    town = draw("A")
    town.add_road([(0, 8), (4000, 8)], name="Motorway", road_class="motorway")
    town.add_road([(0, -6), (4000, -6)], name="Frontage", **slow)
    fixes = town.drive(["A", (100 * speed_m_s, 0)], speed_m_s=speed_m_s, interval_s=interval_s, shift_m=(0, -1))
    assert roads_driven(town, fixes) == [name]


@pytest.mark.parametrize("interval_s", [1, 15])
def test_a_speed_that_the_only_road_forbids_still_follows_it(interval_s):
    town = draw("A").add_road(["A", (4000, 0)], name="Lane", road_class="service", speed_limit_kmh=10)
    assert roads_driven(town, town.drive(["A", (3000, 0)], noise_m=3, speed_m_s=33, interval_s=interval_s)) == ["Lane"]


@pytest.mark.parametrize(("gap_s", "length_m"), [(60, 560), (8, 160)], ids=["time for the block", "no time"])
def test_a_banned_turn_is_dear_but_possible(gap_s, length_m):
    town = draw(BLOCK, metres_per_character=25)
    town.nodes = {name: (east, 2 * north) for name, (east, north) in town.nodes.items()}
    town.roads = []
    for name in ("AB", "BC", "CD", "BG", "BE", "CF", "EF"):
        town.add_road(name)
    ban(town, "AB", "BG")
    start, end = town.nodes["A"], town.nodes["G"]
    fixes = [town.fix(0, (start[0] + 20, start[1])), town.fix(gap_s, (end[0], end[1] - 20))]
    assert lengths_m(town, fixes) == pytest.approx([length_m], abs=5)


def test_a_ban_through_a_road_binds_only_those_who_come_from_its_start():
    town = draw(BLOCK, metres_per_character=50)
    ban(town, "AB", "BC", "CD")
    town.roads = [each for each in town.roads if each.name not in ("EF", "CF")]

    def length_m(start):
        [found_m] = lengths_m(town, [town.fix(0, start), town.fix(90, "D")])
        return found_m

    assert length_m("A") == pytest.approx(town.length_m("ABGHCD"), abs=5)
    assert length_m("E") == pytest.approx(town.length_m("EBCD"), abs=5)


def test_close_fixes_follow_a_banned_turn_and_heed_it_in_doubt():
    town = draw("A---------B", metres_per_character=30)
    town.nodes |= {"L": (700, 6), "R": (700, -6), "N": (300, 300)}
    town.add_road("BL").add_road("BR").add_road("BN")
    ban(town, "AB", "BL")
    ban(town, "AB", "BN")
    assert roads_driven(town, town.drive(["A", "B", (500, 1)])) == ["AB", "BR"]
    assert roads_driven(town, town.drive("ABN", noise_m=3)) == ["AB", "BN"]


def test_a_stop_is_no_reason_for_a_tour():
    town = draw(BLOCK, metres_per_character=100)
    east, north = town.nodes["B"]
    fixes = [
        town.fix(second, (east + ahead_m, north)) for second, ahead_m in ((0, 50), (15, 200), (135, 230), (150, 380))
    ]
    assert math.isclose(sum(lengths_m(town, fixes)), 330, abs_tol=5)
