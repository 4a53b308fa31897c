"""An endless way over any map, as a taxi without a plan would drive it."""

from collections.abc import Iterable, Iterator
from random import Random
from statistics import median

from roadfix.errors import RoadfixError
from roadfix.geo import distance_m
from roadfix.model import Mode, Road
from roadfix.network.graph import Piece, Turn
from roadfix.network.network import Network
from roadfix.simulation.ways.way import Waypoint

_START_RADII_M = (100.0, 1_000.0, 5_000.0)
# A turn is taken only if the way goes on beyond it for this many pieces, so that dead ends are rare.
_PIECES_AHEAD = 60
# The weight of a turn is its cosine plus this: straight on is four times as likely as a right angle.
_TURN_WEIGHT = 0.33
_SHARP_TURN_WEIGHT = 0.01
_RED_LIGHT_CHANCE = 0.08
_RED_LIGHT_S = (5.0, 30.0)


def random_way(
    network: Network, lat: float, lon: float, *, seed: int = 0, mode: Mode | None = None
) -> Iterator[Waypoint]:
    """Starts on the road nearest to a place, keeps to one-ways, waits at some junctions and turns back at dead ends."""
    return _wander(network, _start(network, lat, lon, mode), Random(f"way {seed}"))


def middle_of(roads: Iterable[Road]) -> tuple[float, float]:
    """Latitude and longitude of a road where many are. The middle of a map's extent may well be at sea."""
    starts = [(road.coordinates[1], road.coordinates[0]) for road in roads]
    if not starts:
        raise RoadfixError("The map has no lines of that --mode. Leave the flag out.")
    lat, lon = median(start[0] for start in starts), median(start[1] for start in starts)
    return min(starts, key=lambda start: distance_m(start[0], start[1], lat, lon))


def _start(network: Network, lat: float, lon: float, mode: Mode | None) -> Piece:
    """The nearest piece that leads somewhere, or else the longest. Roads come before rails."""
    for radius_m in _START_RADII_M:
        near = sorted(network.pieces_near(lat, lon, radius_m), key=lambda piece: piece.distance_m(lat, lon))
        for wanted in [mode] if mode else [Mode.ROAD, Mode.RAIL]:
            pieces = [piece.opposite if piece.wrong_way else piece for piece in near if piece.road.mode is wanted]
            if pieces:
                longest = max(pieces, key=lambda piece: piece.length_m)
                return next((piece for piece in pieces if _goes_on(network, piece)), longest)
    raise RoadfixError(f"The map has no {mode or 'road'} within {radius_m / 1000:g} km of {lat:.5f}, {lon:.5f}.")


def _wander(network: Network, piece: Piece, random: Random) -> Iterator[Waypoint]:
    yield Waypoint(piece.lat, piece.lon, piece.road)
    while True:
        network.trim()
        turns = _allowed_turns(network, piece)
        red_light = len(turns) > 1 and piece.road.level == 0 and random.random() < _RED_LIGHT_CHANCE
        yield Waypoint(piece.end_lat, piece.end_lon, piece.road, wait_s=random.uniform(*_RED_LIGHT_S) * red_light)
        if len(turns) > 1:
            turns = [turn for turn in turns if _goes_on(network, turn.onto)] or turns
        weights = [max(turn.cosine + _TURN_WEIGHT, _SHARP_TURN_WEIGHT) for turn in turns]
        piece = random.choices(turns, weights)[0].onto if turns else _way_out(network, piece)


def _allowed_turns(network: Network, piece: Piece) -> list[Turn]:
    return [turn for turn in network.turns(piece) if not turn.onto.wrong_way and not turn.changes_level]


def _goes_on(network: Network, piece: Piece) -> bool:
    open_ends, walked = [piece], 0
    while open_ends and walked < _PIECES_AHEAD:
        open_ends += [turn.onto for turn in _allowed_turns(network, open_ends.pop())]
        walked += 1
    return bool(open_ends)


def _way_out(network: Network, piece: Piece) -> Piece:
    """Back from a dead end. Where a one-way ends at the map's edge, nothing is left but to drive against it."""
    turns = network.turns(piece)
    return turns[0].onto if piece.wrong_way and turns else piece.opposite
