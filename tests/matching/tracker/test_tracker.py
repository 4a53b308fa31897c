import math
from dataclasses import replace

import pytest

from roadfix.matching.methods import new_matcher
from roadfix.matching.settings import Settings
from roadfix.model import Observation, State, Status
from tests.support.drawing import START_TIME, draw, roads_driven, route_length_m

LADDER = """
    A---------B---------C---------D
    |         |         |         |
    |         |         |         |
    E---------F---------G---------H
"""


def place(town, position):
    return town.metres(position.lat, position.lon)


def final_place(town, position):
    return town.metres(position.final_lat, position.final_lon)


def test_it_passes_a_cross_street_where_nearest_jumps_to_it():
    town = draw(LADDER, metres_per_character=20)
    fixes = town.drive("ABC", shift_m=(0, -6))[1:-1]
    assert "BF" in roads_driven(town, fixes, method="nearest")
    assert roads_driven(town, fixes, live=True) == ["AB", "BC"]


def test_the_states_tell_how_much_it_knows():
    town = draw(LADDER, metres_per_character=20)
    fixes = [Observation(START_TIME - 1), *town.drive("AB")[3:15]]
    fixes[9] = town.fix(11, (110, 70))
    states = [position.state for position in town.match(fixes)[0]]
    assert states[:2] == [State.NOPOINT, State.POINT]
    assert states[8:11] == [State.DIRFIX, State.DIRJUMP, State.DIRFIX]


def test_heading_and_speed():
    town = draw(LADDER, metres_per_character=20)
    position = town.match(town.drive("CBA", speed_m_s=12))[0][25]
    assert (position.heading_deg, position.speed_m_s) == pytest.approx((270, 12), abs=0.3)


@pytest.mark.parametrize("wild", [(0, -30), (40, 0), (0, -60), (3000, 2000)])
def test_one_wild_fix_moves_nothing(wild):
    town = draw(LADDER, metres_per_character=20)
    fixes = town.drive("ABCD")
    fixes[30] = town.fix(30, (300 + wild[0], wild[1]))
    positions, lines = town.match(fixes)
    for second in (30, 31):
        assert place(town, positions[second]) == pytest.approx((10 * second, 0), abs=2)
        assert final_place(town, positions[second]) == pytest.approx((10 * second, 0), abs=2)
    assert [route_length_m([line]) for line in lines] == pytest.approx([600], abs=12)


@pytest.mark.parametrize("wild", [(500, -150), (9000, 9000)])
def test_one_wild_fix_among_sparse_ones_adds_no_detour(wild):
    town = draw(LADDER, metres_per_character=50)
    fixes = town.drive("ABCD", interval_s=10)
    fixes[7] = town.fix(70, (wild[0] + 300, wild[1]))
    positions, lines = town.match(fixes)
    assert final_place(town, positions[7]) == pytest.approx((700, 0), abs=5)
    assert [route_length_m([line]) for line in lines] == pytest.approx([town.length_m("ABCD")], abs=110)


def test_a_logger_that_often_skips_ahead_is_believed_at_once():
    town = draw("A-----------------------------B", metres_per_character=50)
    places = [10 * second + 35 * (second // 15) for second in range(70)]
    positions, _ = town.match([town.fix(second, (east, 0)) for second, east in enumerate(places)])
    assert place(town, positions[15])[0] == pytest.approx(150, abs=2)
    assert place(town, positions[60])[0] == pytest.approx(places[60], abs=5)


def test_a_receiver_that_coasts_down_the_wrong_branch_leaves_no_gap():
    town = draw("A---------B---------C", metres_per_character=40)
    town.nodes |= {"D": (480, -15), "E": (560, -300)}
    town.add_road("BDE")
    fixes = town.drive("ABC")[:56] + town.drive("ABDE")[56:]
    positions, lines = town.match(fixes)
    assert (positions[54].road_name, positions[54].final_road_id) == ("BC", positions[-1].final_road_id)
    assert [route_length_m([line]) for line in lines] == pytest.approx([town.length_m("ABDE")], abs=15)


@pytest.mark.parametrize("silence_s", [0, 30, 1800])
@pytest.mark.parametrize("metres", [70, 4000])
def test_a_real_jump_is_followed_within_three_fixes(silence_s, metres):
    town = draw("A-----------------------------B", metres_per_character=20)
    town.nodes |= {"C": (0, metres), "D": (600, metres)}
    town.add_road("CD")
    after = [replace(fix, time=fix.time + silence_s) for fix in town.drive("CD", noise_m=3)[30:]]
    positions, lines = town.match(town.drive("AB", noise_m=3)[:30] + after)
    assert {p.road_name for p in positions[32:]} == {"CD"}
    assert [route_length_m([line]) for line in lines] == pytest.approx([290, 290], abs=40)


@pytest.mark.parametrize("interval_s", [0.2, 1, 3, 10])
def test_a_depot_is_off_road_at_the_measured_place_and_leaves_a_gap(interval_s):
    town = draw(LADDER, metres_per_character=30)
    way = ["A", (200, 0), (200, 120), (450, 120), (450, 0), "D"]
    positions, lines = town.match(town.drive(way, noise_m=3, speed_m_s=6, interval_s=interval_s))
    inside = [p for p in positions if town.metres(p.observation.lat, p.observation.lon)[1] > 60]
    assert {p.status for p in inside} == {Status.OFF_ROAD}
    assert all((p.lat, p.lon) == (p.final_lat, p.final_lon) == (p.observation.lat, p.observation.lon) for p in inside)
    assert {p.status for p in positions if town.metres(p.lat, p.lon)[0] > 530} == {Status.ON_ROAD}
    assert [route_length_m([line]) for line in lines] == pytest.approx([200, 450], abs=30 + 6 * interval_s)


def test_an_unmapped_road_beside_a_mapped_one_is_off_road():
    town = draw("A-----------------------------B", metres_per_character=40)
    positions, _ = town.match(town.drive(["A", (200, 0), (400, 55), (1000, 55)], noise_m=2))
    assert {p.status for p in positions[50:]} == {Status.OFF_ROAD}


def test_a_map_drawn_beside_the_real_road_is_still_followed():
    town = draw("A-----------------------------B", metres_per_character=60)
    assert roads_driven(town, town.drive("AB", noise_m=2, shift_m=(0, 18)), live=True) == ["AB"]


@pytest.mark.parametrize(("way", "names"), [("ABE", ["AB", "BE"]), ("CDF", ["CDF"])])
def test_without_a_mode_the_track_shows_whether_it_is_a_tram(way, names):
    town = draw("A-------------------B", metres_per_character=50)
    town.nodes |= {"E": (1000, 300), "C": (0, -3), "D": (1000, -3), "F": (1300, -100)}
    town.add_road("BE").add_road("CDF", mode=draw("A=B").roads[0].mode)
    # The fixes lie on the other line all along the shared street.
    assert roads_driven(town, town.drive(way, noise_m=1, shift_m=(0, -4 if way == "ABE" else 4))) == names


def test_levels_keep_a_tunnel_apart_from_the_street_above():
    town = draw("A---------B---------C---------D", metres_per_character=30)
    town.nodes |= {"P": (-200, -100), "Q": (0, -4), "R": (600, -4), "S": (900, -4), "T": (1100, -100)}
    town.add_road("PQ").add_road("QB", level=-1).add_road("BRS", level=-1)
    # The tunnel is cut where it passes under B, and from there the fixes favour the street.
    assert roads_driven(town, town.drive("PQBRS", noise_m=1, shift_m=(0, 3))) == ["PQ", "QB", "BRS"]


def test_at_a_doubtful_fork_confidence_falls_and_the_plan_decides():
    town = draw("A---------B", metres_per_character=30)
    town.nodes |= {"L": (700, 6), "R": (700, -6)}
    town.add_road("BL").add_road("BR")
    fixes = town.drive(["A", "B", (500, 0)])
    positions, _ = town.match(fixes)
    assert (positions[15].confidence, positions[-1].confidence) == pytest.approx((1, 0.5), abs=0.1)
    assert positions[-1].state is State.DIR
    for planned in ("BL", "BR"):
        matcher = new_matcher(town.network(), Settings())
        matcher.planned_way = lambda piece, name=planned: piece.road.name in ("AB", name)
        assert [matcher.update(fix) for fix in fixes][-1].road_name == planned


def test_the_plan_never_hides_a_real_turn():
    town = draw(LADDER, metres_per_character=30)
    matcher = new_matcher(town.network(), Settings())
    matcher.planned_way = lambda piece: piece.road.name in ("AB", "BC", "CD")
    assert [matcher.update(fix) for fix in town.drive("ABF", noise_m=3)][34].road_name == "BF"


def test_a_column_of_constant_speed_and_course_does_no_harm():
    town = draw(LADDER, metres_per_character=20)
    fixes = [replace(fix, speed_m_s=0.0, course_deg=0.0) for fix in town.drive("ABFG", noise_m=2)[1:-2]]
    assert roads_driven(town, fixes) == ["AB", "BF", "FG"]


@pytest.mark.parametrize("kind", ["driving", "undecided", "no fix"])
def test_final_answers_settle_as_the_track_goes_on(kind):
    town = draw("A---------B\n\nC---------D" if kind == "undecided" else "A---------B", metres_per_character=3)
    town.nodes |= {"B": (90_000, 0), "D": (90_000, -6)}
    town.roads = []
    for name in ("AB", "CD") if kind == "undecided" else ("AB",):
        town.add_road(name)
    matcher = new_matcher(town.network(), Settings())
    count, most_open = {"driving": (400, 60), "undecided": (1200, 430), "no fix": (900, 330)}[kind]
    still_open = 0
    for second in range(count):
        blank = kind == "no fix" and second > 20
        matcher.update(Observation(START_TIME + second) if blank else town.fix(second, (second * 10.0, -3)))
        still_open += 1 - len(matcher.take_settled())
        assert still_open <= most_open


def test_the_truth_lies_within_the_error_about_95_times_in_100():
    town = draw(LADDER, metres_per_character=40)
    inside = []
    for seed in range(4):
        positions, _ = town.match(town.drive("ABFGCDHGFE", noise_m=4, seed=seed))
        truths = town.path("ABFGCDHGFE")
        inside += [math.dist(place(town, p), truth) <= p.error_m for p, truth in zip(positions, truths, strict=True)]
    assert 0.9 <= sum(inside) / len(inside) <= 0.995
