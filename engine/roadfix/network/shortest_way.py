"""Shortest ways over the network."""

import heapq

from roadfix.network.graph import Piece
from roadfix.network.network import Network


def shortest_way(
    network: Network, from_piece: Piece, from_m: float, to_piece: Piece, to_m: float, limit_m: float
) -> list[Piece] | None:
    """The pieces of the shortest lawful way between two places, both ends' included; None if longer than `limit_m`."""
    from_piece, to_piece = network.current(from_piece), network.current(to_piece)
    if from_piece is to_piece and to_m >= from_m:
        return [from_piece] if to_m - from_m <= limit_m else None
    reached = [from_piece]
    reached_from = [-1]
    frontier = [(0.0, from_piece.length_m - from_m, 0)]
    visit = network.new_visit()
    while frontier:
        _, end_m, index = heapq.heappop(frontier)
        piece = reached[index]
        if index > 0:
            if piece.visit == visit:
                continue
            piece.visit = visit
        for turn in network.turns(piece):
            onto = turn.onto
            if turn.changes_level:
                continue
            if onto is to_piece:
                return [*_traced_back(reached, reached_from, index), onto] if end_m + to_m <= limit_m else None
            at_least_m = end_m + onto.length_m + _gap_m(onto, to_piece)
            if not onto.wrong_way and onto.visit != visit and at_least_m + to_m <= limit_m:
                heapq.heappush(frontier, (at_least_m, end_m + onto.length_m, len(reached)))
                reached.append(onto)
                reached_from.append(index)
    return None


def _gap_m(piece: Piece, goal: Piece) -> float:
    return goal.distance_from_m(0.0, piece.end_lat, piece.end_lon)


def _traced_back(reached: list[Piece], reached_from: list[int], index: int) -> list[Piece]:
    way: list[Piece] = []
    while index >= 0:
        way.append(reached[index])
        index = reached_from[index]
    way.reverse()
    return way
