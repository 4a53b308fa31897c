"""Finds the roads that a drawn way follows, which tell a simulated vehicle its speed and where the tunnels are."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from roadfix.geo import course_deg, wrapped
from roadfix.network.graph import Piece
from roadfix.network.network import Network
from roadfix.simulation.ways.way import Waypoint, between, gap_m

# A feed's shape and a map are drawn by different people, and agree about this well.
_SAME_ROAD_M = 15.0
_SAME_COURSE_DEG = 35.0
# A longer leg may run over several roads.
_LONGEST_LEG_M = 30.0


def on_roads(way: Sequence[Waypoint], network: Network) -> list[Waypoint]:
    """The same way, each leg with the road beside it, if there is one."""
    result = list(way[:1])
    for target in _in_short_legs(way):
        piece = piece_beside(network, result[-1], target)
        result.append(replace(target, road=piece.road) if piece else target)
    return result


def piece_beside(network: Network, origin: Waypoint, target: Waypoint) -> Piece | None:
    """The nearest piece that runs the same way as a leg."""
    middle, course = between(origin, target, 0.5), course_deg(origin.lat, origin.lon, target.lat, target.lon)
    network.trim()
    pieces = [
        piece
        for drawn in network.pieces_near(middle.lat, middle.lon, _SAME_ROAD_M)
        for piece in (drawn, drawn.opposite)
        if abs(wrapped(piece.course_deg - course)) <= _SAME_COURSE_DEG
    ]
    return min(pieces, key=lambda piece: (piece.wrong_way, piece.distance_m(middle.lat, middle.lon)), default=None)


def _in_short_legs(way: Sequence[Waypoint]) -> Iterator[Waypoint]:
    for origin, target in pairwise(way):
        legs = math.ceil(gap_m(origin, target) / _LONGEST_LEG_M)
        yield from (between(origin, target, leg / legs) for leg in range(1, legs))
        yield target
