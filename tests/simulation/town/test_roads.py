from collections import Counter

import pytest

from roadfix.model import Direction, Mode
from roadfix.simulation.town.roads import town_network, town_roads, way_by_streets


def test_every_street_can_be_reached_lawfully():
    network, first = town_network(), town_roads()[0]
    waiting = network.pieces_near(first.coordinates[1], first.coordinates[0], 1.0)
    reached = set(waiting)
    while waiting:
        onward = {turn.onto for turn in network.turns(waiting.pop()) if not turn.onto.wrong_way} - reached
        reached |= onward
        waiting += onward
    assert {piece.road.id for piece in reached} == {road.id for road in town_roads() if road.mode is Mode.ROAD}


def test_three_roads_meet_in_the_tunnel():
    tunnels = [road.coordinates for road in town_roads() if road.level < 0]
    assert max(Counter(tuple(end) for line in tunnels for end in (line[:2], line[-2:])).values()) == 3


def test_the_roundabout_is_a_one_way_ring():
    ring = [road for road in town_roads() if road.name == "Victoria Circus"]
    assert {road.direction for road in ring} == {Direction.FORWARD}
    assert [road.coordinates[-2:] for road in ring] == [road.coordinates[:2] for road in ring[1:] + ring[:1]]


def test_a_way_against_a_one_way_does_not_exist():
    assert way_by_streets(["Station Approach", "High Street", "Market Lane"])[-1].road.name == "Market Lane"
    with pytest.raises(ValueError, match="no way"):
        way_by_streets(["Station Approach", "High Street", "Mill Lane"])
