"""The way of a pattern that has no shape: the shortest that the roads offer from stop to stop."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Final, NamedTuple

from roadfix.geo import distance_m
from roadfix.model import Mode
from roadfix.network.graph import Piece
from roadfix.network.network import Network
from roadfix.network.shortest_way import shortest_way
from roadfix.timetable.feed import FeedShape, FeedStop
from roadfix.timetable.legs import slack_between_m

_REACH_M: Final = 120.0
# A stop at a junction, or between two carriageways, may belong to a road that is a little further than the nearest.
_RIVAL_M: Final = 20.0
_MOST_ROADS: Final = 4
# A metre between a stop and its road costs as much as this many metres of driving.
_OFFSET_COST: Final = 4.0
_TURNING_ROUND_M: Final = 300.0
_LONGEST_FACTOR: Final = 3.0
_LONGEST_SLACK_M: Final = 1_500.0
_STRAIGHT_COST_M: Final = 1e6

# By `route_type`, basic and extended.
_RAIL_TYPES: Final = {0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400}
_UNMAPPED_TYPES: Final = {4, 6, *range(1000, 1400)}


class _Halt(NamedTuple):
    """A place where a vehicle could serve a stop. Without a piece it is the stop itself, far from any road."""

    piece: Piece | None
    along_m: float
    lon: float
    lat: float
    cost_m: float


class _Way(NamedTuple):
    cost_m: float
    points: tuple[tuple[float, float], ...]  # lon, lat
    straights_m: tuple[float | None, ...]  # for each leg, its length if no road was found for it


class WayFinder:
    """Remembers each leg, since the patterns of a route share most of theirs."""

    def __init__(self, network: Network | None) -> None:
        self._network = network
        self._legs: dict[tuple[object, ...], _Way] = {}

    def shape_through(self, stops: Sequence[FeedStop], route_type: int) -> tuple[FeedShape, tuple[int, ...]]:
        """Where no road joins two stops, a straight line does. The indexes of those legs come with the shape."""
        if self._network is not None:
            self._network.trim()
        halts = [self._halts(stop, route_type) for stop in stops]
        ways = [_Way(halt.cost_m, ((halt.lon, halt.lat),), ()) for halt in halts[0]]
        for starts, ends in pairwise(halts):
            onward = [_after_turning_round(start, starts, ways) for start in starts]
            ways = [self._best_to(end, starts, onward) for end in ends]
        best = min(ways, key=_cheapness)
        straight = {index: length_m for index, length_m in enumerate(best.straights_m) if length_m is not None}
        slack_m = slack_between_m(max(straight.values())) if straight else 0.0
        return FeedShape(None, [degrees for point in best.points for degrees in point], slack_m), tuple(straight)

    def _halts(self, stop: FeedStop, route_type: int) -> list[_Halt]:
        near: list[Piece] = []
        if self._network is not None and route_type not in _UNMAPPED_TYPES:
            near = self._network.pieces_near(stop.lat, stop.lon, _REACH_M)
        rails = [piece for piece in near if piece.road.mode is Mode.RAIL and route_type in _RAIL_TYPES]
        nearest: dict[int, Piece] = {}
        for piece in sorted(
            rails or [p for p in near if p.road.mode is Mode.ROAD], key=lambda p: p.distance_m(*stop[2:])
        ):
            nearest.setdefault(piece.road.id, piece)
        halts = [
            _halt_on(piece, stop)
            for drawn in list(nearest.values())[:_MOST_ROADS]
            for piece in (drawn, drawn.opposite)
            if not piece.wrong_way
        ]
        rivals = [halt for halt in halts if halt.cost_m <= halts[0].cost_m + _OFFSET_COST * _RIVAL_M]
        return rivals or [_Halt(None, 0.0, stop.lon, stop.lat, 0.0)]

    def _best_to(self, end: _Halt, starts: list[_Halt], ways: list[_Way]) -> _Way:
        best = _Way(math.inf, (), ())
        for way, start in sorted(zip(ways, starts, strict=True), key=lambda pair: pair[0].cost_m):
            if way.cost_m + distance_m(start.lat, start.lon, end.lat, end.lon) < best.cost_m - end.cost_m:
                leg = self._leg(start, end)
                cost_m = way.cost_m + leg.cost_m + end.cost_m
                if cost_m < best.cost_m:
                    best = _Way(cost_m, way.points + leg.points, way.straights_m + leg.straights_m)
        return best

    def _leg(self, start: _Halt, end: _Halt) -> _Way:
        key = (*_identity(start), *_identity(end))
        if key not in self._legs:
            self._legs[key] = self._found_leg(start, end)
        return self._legs[key]

    def _found_leg(self, start: _Halt, end: _Halt) -> _Way:
        straight_m = distance_m(start.lat, start.lon, end.lat, end.lon)
        pieces = None
        if self._network is not None and start.piece is not None and end.piece is not None:
            limit_m = _LONGEST_FACTOR * straight_m + _LONGEST_SLACK_M
            pieces = shortest_way(self._network, start.piece, start.along_m, end.piece, end.along_m, limit_m)
        if pieces is None:
            return _Way(_STRAIGHT_COST_M + straight_m, ((end.lon, end.lat),), (straight_m,))
        length_m = sum(piece.length_m for piece in pieces[:-1]) - start.along_m + end.along_m
        return _Way(length_m, (*((piece.end_lon, piece.end_lat) for piece in pieces[:-1]), (end.lon, end.lat)), (None,))


def _halt_on(piece: Piece, stop: FeedStop) -> _Halt:
    along_m = piece.foot_m(stop.lat, stop.lon)
    cost_m = _OFFSET_COST * piece.distance_m(stop.lat, stop.lon)
    return _Halt(piece, along_m, piece.lon_at(along_m), piece.lat_at(along_m), cost_m)


def _identity(halt: _Halt) -> tuple[object, ...]:
    return halt.lon, halt.lat, halt.piece and (halt.piece.road.id, halt.piece.forward)


def _after_turning_round(halt: _Halt, halts: list[_Halt], ways: list[_Way]) -> _Way:
    """The best way that leaves from a halt. A vehicle may have come from ahead, as at the end of a spur."""
    options = [ways[halts.index(halt)]]
    for other, way in zip(halts, ways, strict=True):
        if halt.piece is not None and other.piece is halt.piece.opposite:
            options.append(way._replace(cost_m=way.cost_m + _TURNING_ROUND_M))
    return min(options, key=_cheapness)


def _cheapness(way: _Way) -> tuple[object, ...]:
    return way.cost_m, way.points
