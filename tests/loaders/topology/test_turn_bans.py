import math

import pytest

from tests.support.drawing import draw
from tests.support.map_files import Loaded
from tests.support.osm_files import relation, way

TOWN = draw("""
        F   G   H
    A   B   C   D   E
            I
""")
WAYS = ["AB", "BCD", "DE", "FB", "CG", "DH", "IC"]


def letter_at(lon, lat):
    return min(TOWN.nodes, key=lambda letter: math.dist(TOWN.place(letter), (lat, lon)))


@pytest.fixture
def bans(tmp_path):
    """Loads one restriction, given as ways and nodes by their letters. The bans come back as the nodes driven past."""

    def load(tags, origins, vias, target):
        def member(letters, role):
            return ("way", WAYS.index(letters) + 1, role) if letters in WAYS else ("node", ord(letters), role)

        places = {letter: tuple(round(degrees, 6) for degrees in TOWN.place(letter)) for letter in TOWN.nodes}
        # The seventh digit is one that rounding can take either way.
        elements = [f'<node id="{ord(name)}" lat="{lat:.6f}5" lon="{lon}"/>' for name, (lat, lon) in places.items()]
        elements += [way("highway=primary", map(ord, letters), number) for number, letters in enumerate(WAYS, 1)]
        roles = {"from": origins, "via": vias, "to": target}
        members = [member(letters, role) for role, each in roles.items() for letters in each.split()]
        path = tmp_path / "town.osm"
        path.write_text(f'<osm version="0.6">{"".join(elements)}{relation(f"type=restriction {tags}", *members)}</osm>')
        loaded = Loaded(path)
        ends = {r.id: letter_at(*r.coordinates[:2]) + letter_at(*r.coordinates[-2:]) for r in loaded.roads}
        ends |= {-number: pair[::-1] for number, pair in ends.items()}
        found = {ban for road in loaded.roads for ban in road.turn_bans}
        assert all((ban in road.turn_bans) == (road.id in map(abs, ban[1:])) for ban in found for road in loaded.roads)
        load.summary = loaded.summary
        return sorted(ends[ban[0]][0] + "".join(ends[number][1] for number in ban) for ban in found)

    return load


@pytest.mark.parametrize(
    ("restriction", "banned"),
    [
        (("restriction=no_left_turn", "AB", "B", "FB"), ["ABF"]),
        (("restriction=no_right_turn", "BCD", "B", "FB"), ["CBF"]),
        (("restriction=only_straight_on", "IC", "C", "CG"), ["ICB", "ICD"]),
        (("restriction=no_entry", "AB BCD", "B", "FB"), ["ABF", "CBF"]),
        (("restriction=no_u_turn", "FB", "BCD", "DH"), ["FBCDH"]),
        (("restriction=no_u_turn", "DH", "BCD", "FB"), ["HDCBF"]),
        (("restriction=only_straight_on", "AB", "BCD", "DE"), ["ABCDH", "ABCG", "ABCI", "ABF"]),
        (("restriction=no_u_turn", "AB", "B", "AB"), []),
    ],
)
def test_a_restriction_bans_the_segments_of_its_ways(bans, restriction, banned):
    assert bans(*restriction) == banned


@pytest.mark.parametrize(
    ("tags", "binds"),
    [
        ("restriction=no_left_turn except=bicycle", True),
        ("restriction:bus=no_left_turn", True),
        ("restriction=no_left_turn except=bicycle;psv", False),
        ("restriction=no_left_turn except=bus", False),
        ("restriction=no_left_turn restriction:bus=none", False),
        ("restriction:hgv=no_left_turn", False),
        ("restriction:conditional=no_left_turn@(07:00-09:00)", False),
        ("restriction=no_right_turn_on_red", False),
    ],
)
def test_which_restrictions_bind_a_bus(bans, tags, binds):
    assert bans(tags, "AB", "B", "FB") == ["ABF"] * binds


@pytest.mark.parametrize("members", [("AB", "B", "DH"), ("AB", "Z", "FB"), ("AB", "", "FB"), ("BCD", "C", "CG")])
def test_a_restriction_whose_ways_do_not_meet_or_meet_twice_is_counted_and_bans_nothing(bans, members):
    assert bans("restriction=only_left_turn", *members) == []
    assert "0 of the 1 " in bans.summary
