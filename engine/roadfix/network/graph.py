"""A road as the matchers see it: straight, directed pieces, each with a frame of local metres."""

import math
from typing import Final, final

from roadfix.geo import STEPS_PER_DEGREE, clamped, course_of, metres_per_degree_lat, metres_per_degree_lon, wrapped
from roadfix.model import Direction, Road, TurnBan
from roadfix.network.bans import bans_ending, directed_id, leads_into_ban
from roadfix.network.speeds import ANY_SPEED_M_S, speeds_m_s

_STEPS_AROUND: Final = 360 * STEPS_PER_DEGREE


def node_key(lon: float, lat: float) -> int:
    """One number for one place, the same from either side of the 180th meridian."""
    row: int = math.floor(lat * STEPS_PER_DEGREE + 0.5)
    column: int = math.floor(lon * STEPS_PER_DEGREE + 0.5)
    return row * _STEPS_AROUND + column % _STEPS_AROUND


@final
class Piece:
    """One straight stretch of a road, in one direction of travel."""

    def __init__(self, road: Road, index: int, forward: bool, lon: float, lat: float, end_lon: float, end_lat: float):
        self.road = road
        self.index = index  # among the road's pieces of this direction, in the order of travel
        self.forward = forward
        self.wrong_way = road.direction is (Direction.REVERSE if forward else Direction.FORWARD)
        self.lon = lon
        self.lat = lat
        self.end_lon = end_lon
        self.end_lat = end_lat
        self.metres_per_lon = metres_per_degree_lon(0.5 * (lat + end_lat))
        self.metres_per_lat = metres_per_degree_lat(0.5 * (lat + end_lat))
        east = wrapped(end_lon - lon) * self.metres_per_lon
        north = (end_lat - lat) * self.metres_per_lat
        self.length_m = math.sqrt(east * east + north * north)
        self.east = east / self.length_m
        self.north = north / self.length_m
        self._course_deg = -1.0  # until it is asked for
        self.since_junction_m = 0.0  # from the road's start to this piece's start
        self.to_junction_m = 0.0  # from this piece's end to the road's end
        self.siblings = _UNBUILT  # the road's pieces of this direction
        self.usual_m_s = ANY_SPEED_M_S
        self.top_m_s = ANY_SPEED_M_S  # the highest speed that anybody holds here
        self.turns: list[Turn] | None = None  # filled by the network on first use
        self.evicted = False
        # Scratch space for whoever walks the graph; valid while `visit` is the number of that walk.
        self.visit = 0
        self.best_cost = 0.0
        self.goal_visit = 0  # on a road's last piece: the walk that is bound for that road
        self.opposite: Piece = self
        self.last: Piece = self  # of its siblings

    @property
    def course_deg(self) -> float:
        if self._course_deg < 0.0:
            east = wrapped(self.end_lon - self.lon) * self.metres_per_lon
            self._course_deg = course_of(east, (self.end_lat - self.lat) * self.metres_per_lat)
        return self._course_deg

    def along_m(self, lat: float, lon: float) -> float:
        """How far from the start a point lies, measured along the piece's line."""
        east = wrapped(lon - self.lon) * self.metres_per_lon
        return east * self.east + (lat - self.lat) * self.metres_per_lat * self.north

    def across_m(self, lat: float, lon: float) -> float:
        """How far to the right of the piece's line a point lies."""
        east = wrapped(lon - self.lon) * self.metres_per_lon
        return east * self.north - (lat - self.lat) * self.metres_per_lat * self.east

    def foot_m(self, lat: float, lon: float) -> float:
        """How far from the start the piece comes closest to a point."""
        return clamped(self.along_m(lat, lon), 0.0, self.length_m)

    def distance_m(self, lat: float, lon: float) -> float:
        return self.distance_from_m(self.foot_m(lat, lon), lat, lon)

    def distance_from_m(self, along_m: float, lat: float, lon: float) -> float:
        """From the place `along_m` on the piece to a point."""
        ahead, across = self.along_m(lat, lon) - along_m, self.across_m(lat, lon)
        return math.sqrt(ahead * ahead + across * across)

    def lat_at(self, along_m: float) -> float:
        return self.lat + along_m * self.north / self.metres_per_lat

    def lon_at(self, along_m: float) -> float:
        return wrapped(self.lon + along_m * self.east / self.metres_per_lon)


# Most cached roads are never driven near, and share this list instead of owning two.
_UNBUILT: Final[list[Piece]] = []
_NO_BANS: Final[list[TurnBan]] = []


@final
class Turn:
    """The step from one piece onto the next."""

    def __init__(self, origin: Piece, onto: Piece, changes_level: bool) -> None:
        self.onto = onto
        self.cosine = origin.east * onto.east + origin.north * onto.north
        self.sine = origin.north * onto.east - origin.east * onto.north  # positive to the right
        self.changes_level = changes_level  # between two ways that only pass over each other here
        self.has_rival = False  # another lawful way on from the same piece
        self.is_straightest = True  # of those
        self.bans = _NO_BANS  # that this step would complete
        self.leads_into_ban = False  # so that where a vehicle may go next depends on where it came from
        if onto.index == 0 and onto.road.turn_bans:
            origin_id, onto_id = directed_id(origin.road, origin.forward), directed_id(onto.road, onto.forward)
            self.bans = bans_ending(onto.road.turn_bans, origin_id, onto_id)
            self.leads_into_ban = leads_into_ban(onto.road.turn_bans, origin_id, onto_id)


@final
class Segment:
    """A cached road with its bounding box. Its pieces are built when a vehicle first comes near."""

    def __init__(self, road: Road) -> None:
        self.road = road
        self.id = road.id
        self.tiles_holding = 0
        self.forward = _UNBUILT
        self._backward = _UNBUILT
        coordinates = road.coordinates
        first_lon, first_lat = coordinates[0], coordinates[1]
        self.first_node = node_key(first_lon, first_lat)
        self.last_node = node_key(coordinates[-2], coordinates[-1])
        west, east, south, north = 0.0, 0.0, first_lat, first_lat
        for index in range(2, len(coordinates), 2):
            lon, lat = wrapped(coordinates[index] - first_lon), coordinates[index + 1]
            west, east = (lon if lon < west else west), (lon if lon > east else east)
            south, north = (lat if lat < south else south), (lat if lat > north else north)
        self.centre_lon = wrapped(first_lon + 0.5 * (west + east))
        self.centre_lat = 0.5 * (south + north)
        self.half_width_deg = 0.5 * (east - west)
        self.half_height_deg = 0.5 * (north - south)

    def pieces(self, forward: bool) -> list[Piece]:
        if self.forward is _UNBUILT:
            self._build_pieces()
        return self.forward if forward else self._backward

    def _build_pieces(self) -> None:
        line = self._without_repeats()
        count = len(line) // 2 - 1
        self.forward, self._backward = [], []
        for index in range(count):
            lon, lat, end_lon, end_lat = line[2 * index], line[2 * index + 1], line[2 * index + 2], line[2 * index + 3]
            piece = Piece(self.road, index, True, lon, lat, end_lon, end_lat)
            piece.opposite = Piece(self.road, count - 1 - index, False, end_lon, end_lat, lon, lat)
            piece.opposite.opposite = piece
            self.forward.append(piece)
            self._backward.append(piece.opposite)
        self._backward.reverse()
        usual_m_s, top_m_s = speeds_m_s(self.road)
        _measure_along(self.forward, usual_m_s, top_m_s)
        _measure_along(self._backward, usual_m_s, top_m_s)

    def _without_repeats(self) -> list[float]:
        coordinates = self.road.coordinates
        line, last_node = coordinates[:2], self.first_node
        for index in range(2, len(coordinates), 2):
            node = node_key(coordinates[index], coordinates[index + 1])
            if node != last_node:
                line += coordinates[index : index + 2]
                last_node = node
        return line


def _measure_along(pieces: list[Piece], usual_m_s: float, top_m_s: float) -> None:
    travelled_m = 0.0
    for piece in pieces:
        piece.siblings, piece.last = pieces, pieces[-1]
        piece.usual_m_s, piece.top_m_s = usual_m_s, top_m_s
        piece.since_junction_m = travelled_m
        piece.opposite.to_junction_m = travelled_m
        travelled_m += piece.length_m
