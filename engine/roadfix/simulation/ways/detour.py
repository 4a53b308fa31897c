"""Roadworks: a stretch of the planned way is closed, and the vehicle takes the shortest way round it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, pairwise
from typing import NamedTuple

from roadfix.errors import RoadfixError
from roadfix.model import Road
from roadfix.network.graph import Piece
from roadfix.network.network import Network
from roadfix.network.shortest_way import shortest_way
from roadfix.network.source import RoadSource
from roadfix.simulation.ways.roadside import on_roads, piece_beside
from roadfix.simulation.ways.way import Waypoint, cut, gap_m, way_along
from roadfix.timetable.shape import Shape

# How far before and after the closure the vehicle may leave and rejoin its way.
_REACHES_M = (50.0, 150.0, 300.0, 600.0, 1_200.0, 2_500.0)
_LONGEST_EXTRA_M = 3_000.0
_JUNCTION_FROM_WAY_M = 30.0


@dataclass(frozen=True)
class _OpenRoads:
    source: RoadSource
    closed_ids: set[int]

    @property
    def tile_minutes(self) -> float:
        return self.source.tile_minutes

    def roads_in_tile(self, row: int, column: int) -> Sequence[Road]:
        return [road for road in self.source.roads_in_tile(row, column) if road.id not in self.closed_ids]


class _Bypass(NamedTuple):
    leaves_m: float
    rejoins_m: float
    pieces: list[Piece]


def detoured(way: Sequence[Waypoint], network: Network, from_m: float, to_m: float) -> list[Waypoint]:
    """The way round the roads between two distances along it. What it bypasses, such as stops, is left out."""
    bypasses = _bypasses(way, network, from_m, to_m)
    bypass = min(bypasses, key=lambda bypass: sum(piece.length_m for piece in bypass.pieces), default=None)
    if bypass is None:
        raise RoadfixError(f"The map has no way round the stretch from {from_m:g} to {to_m:g} m. Close another one.")
    *before, leaving = cut(way, bypass.leaves_m)[0]
    junction, *round_it = way_along(bypass.pieces)
    return [
        *before,
        replace(leaving, lat=junction.lat, lon=junction.lon),
        *(replace(point, on_detour=True, trip_id=leaving.trip_id) for point in round_it),
        *cut(way, bypass.rejoins_m)[1][1:],
    ]


def _bypasses(way: Sequence[Waypoint], network: Network, from_m: float, to_m: float) -> Iterator[_Bypass]:
    closed_ids = _road_ids(_stretch(way, from_m, to_m), network)
    open_network = Network(_OpenRoads(network.source, closed_ids))
    for reach_m in _REACHES_M if closed_ids else ():
        begin_m, end_m = max(from_m - reach_m, 0.0), to_m + reach_m
        planned = _stretch(way, begin_m, end_m)
        pieces = _off_plan(_way_round(planned, open_network, end_m - begin_m), _road_ids(planned, network))
        if pieces:
            shape = Shape([degrees for point in planned for degrees in (point.lon, point.lat)])
            leaves = shape.feet(pieces[0].lat, pieces[0].lon, _JUNCTION_FROM_WAY_M)
            rejoins = shape.feet(pieces[-1].end_lat, pieces[-1].end_lon, _JUNCTION_FROM_WAY_M)
            if leaves and rejoins and leaves[0].along_m < rejoins[-1].along_m:
                yield _Bypass(begin_m + leaves[0].along_m, begin_m + rejoins[-1].along_m, pieces)


def _stretch(way: Sequence[Waypoint], from_m: float, to_m: float) -> list[Waypoint]:
    return cut(cut(way, to_m)[0], from_m)[1]


def _road_ids(way: Sequence[Waypoint], network: Network) -> set[int]:
    return {point.road.id for point in on_roads(way, network)[1:] if point.road}


def _way_round(planned: Sequence[Waypoint], network: Network, planned_m: float) -> list[Piece]:
    legs = [(origin, target) for origin, target in pairwise(planned) if gap_m(origin, target) > 0.0]
    first, last = piece_beside(network, *legs[0]), piece_beside(network, *legs[-1])
    if first is None or last is None:
        return []
    return shortest_way(network, first, 0.0, last, 0.0, planned_m + _LONGEST_EXTRA_M) or []


def _off_plan(pieces: list[Piece], planned_ids: set[int]) -> list[Piece]:
    """Without the pieces at either end that are on the planned way anyhow."""
    backward = list(dropwhile(lambda piece: piece.road.id in planned_ids, reversed(pieces)))
    return list(dropwhile(lambda piece: piece.road.id in planned_ids, reversed(backward)))
