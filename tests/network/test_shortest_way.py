import pytest

from roadfix.network.shortest_way import shortest_way
from tests.support.drawing import draw

BLOCKS = """
    A-----B--<--C-----D
          |     |
          E-----F
"""


@pytest.mark.parametrize(
    ("start", "end", "limit_m", "expected"),
    [
        ("AB", "CD", 500, ["AB", "BE", "EF", "CF", "CD"]),
        ("AB", "CD", 150, None),
        ("AB", "AB", 500, ["AB"]),
        ("CD", "AB", 500, None),
    ],
)
def test_the_shortest_way_is_lawful_and_within_its_limit(start, end, limit_m, expected):
    town = draw(BLOCKS)
    network = town.network()
    pieces = {piece.road.name: piece for piece in network.pieces_near(*town.place("B"), 500)}
    way = shortest_way(network, pieces[start], 10.0, pieces[end], 20.0, limit_m)
    assert (way and [piece.road.name for piece in way]) == expected
