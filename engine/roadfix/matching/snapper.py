"""What `nearest` and `automaton` share: one belief at a time, so the live answer is also the final one."""

import math
from abc import abstractmethod
from typing import Final

from roadfix.geo import RADIUS_95, distance_m
from roadfix.matching.matcher import Matcher, keep_live_answer
from roadfix.matching.settings import Settings
from roadfix.model import Observation, Position, State, Status
from roadfix.network.graph import Piece
from roadfix.network.network import Network
from roadfix.network.shortest_way import shortest_way

# The route follows the roads between two answers if that way is at most this much longer than the straight line.
_DETOUR_FACTOR: Final = 2.0
_DETOUR_SLACK_M: Final = 30.0
_LONGEST_LINK_M: Final = 5_000.0
# Answers closer together than this add nothing to the route, so that jitter does not.
_ROUTE_STEP_M: Final = 10.0
_LEAST_DENSITY: Final = 1e-9


class Snapper(Matcher):
    """A subclass decides in `correct` where a fix belongs, and builds its answer with `on_road` or `off_road`."""

    def __init__(self, network: Network, settings: Settings, keep_route: bool) -> None:
        super().__init__(network, keep_route)
        self.settings = settings
        self._route_piece: Piece | None = None
        self._route_along_m = 0.0
        self._lines = 0
        self._route_network = network

    @abstractmethod
    def correct(self, observation: Observation, lat: float, lon: float) -> Position:
        """The answer for a valid fix."""

    def lose_fix(self) -> None:
        """Called for an epoch without a valid fix."""

    def update(self, observation: Observation) -> Position:
        lat, lon = observation.lat, observation.lon
        if lat is not None and lon is not None and observation.valid_fix():
            self.network.trim()
            position = self.correct(observation, lat, lon)
        else:
            self.lose_fix()
            position = Position(observation)
        keep_live_answer(position)
        self._settled.append(position)
        return position

    def finish(self) -> None:
        self._route.end_line()
        self._route_piece = None

    def candidates(self, lat: float, lon: float) -> list[Piece]:
        """The pieces in range that the vehicle's mode allows, each in the direction that its road is drawn."""
        pieces = self.network.pieces_near(lat, lon, self.settings.search_radius_m)
        mode = self.settings.mode
        return pieces if mode is None else [piece for piece in pieces if piece.road.mode is mode]

    def on_road(self, observation: Observation, piece: Piece, along_m: float, state: State) -> Position:
        """The answer at a place on a piece. Its heading and speed are the receiver's until the caller sets better."""
        lat, lon = piece.lat_at(along_m), piece.lon_at(along_m)
        raw_lat, raw_lon = observation.lat or 0.0, observation.lon or 0.0
        position = self._answer(observation, lat, lon, Status.ON_ROAD, state)
        position.road_id, position.road_name, position.source_id = piece.road.id, piece.road.name, piece.road.source_id
        position.confidence = self._share_of(piece, raw_lat, raw_lon)
        position.error_m = max(RADIUS_95 * self.settings.gps_error_m, distance_m(lat, lon, raw_lat, raw_lon))
        if self._keep_route:
            self._drive_to(piece, along_m)
            self._route.see(observation.time, 0.0)
            position.final_line = self._lines
        return position

    def off_road(self, observation: Observation, lat: float, lon: float, state: State) -> Position:
        """The fix, passed through."""
        self._route_piece = None
        position = self._answer(observation, lat, lon, Status.OFF_ROAD, state)
        position.confidence, position.error_m = 1.0, RADIUS_95 * self.settings.gps_error_m
        return position

    def _answer(self, observation: Observation, lat: float, lon: float, status: Status, state: State) -> Position:
        status = Status.ESTIMATED if observation.estimated else status
        return Position(observation, lat, lon, status, state, observation.course_deg, observation.speed_m_s)

    def _share_of(self, chosen: Piece, lat: float, lon: float) -> float:
        """The chosen road's share of the likelihood of all roads in range, by distance alone."""
        densities = {chosen.road.id: self._density(chosen, lat, lon)}
        for piece in self.candidates(lat, lon):
            densities[piece.road.id] = max(densities.get(piece.road.id, 0.0), self._density(piece, lat, lon))
        return densities[chosen.road.id] / math.fsum(densities.values())

    def _density(self, piece: Piece, lat: float, lon: float) -> float:
        sigmas = piece.distance_m(lat, lon) / self.settings.gps_error_m
        return math.exp(-0.5 * sigmas * sigmas) + _LEAST_DENSITY

    def _drive_to(self, piece: Piece, along_m: float) -> None:
        lat, lon = piece.lat_at(along_m), piece.lon_at(along_m)
        last = self._route_piece if self._route_network is self.network else None
        way: list[Piece] | None = None
        if last is not None:
            straight_m = last.distance_from_m(self._route_along_m, lat, lon)
            if straight_m < _ROUTE_STEP_M:
                return
            way = self._link(last, piece, along_m, min(_DETOUR_FACTOR * straight_m + _DETOUR_SLACK_M, _LONGEST_LINK_M))
        if last is None or way is None:
            self._route.begin_line((lon, lat))
            self._lines += 1
        else:
            from_m = self._route_along_m if way[0].forward == last.forward else last.length_m - self._route_along_m
            for passed in way[:-1]:
                self._route.drive(passed, passed.length_m - from_m, (passed.end_lon, passed.end_lat))
                from_m = 0.0
            to_m = along_m if way[-1].forward == piece.forward else piece.length_m - along_m
            self._route.drive(way[-1], to_m - from_m, (lon, lat))
        self._route_piece, self._route_along_m, self._route_network = piece, along_m, self.network

    def _link(self, last: Piece, piece: Piece, along_m: float, limit_m: float) -> list[Piece] | None:
        """The shortest way between two answers, which have no direction."""
        best: list[Piece] | None = None
        for start, start_m in ((last, self._route_along_m), (last.opposite, last.length_m - self._route_along_m)):
            for end, end_m in ((piece, along_m), (piece.opposite, piece.length_m - along_m)):
                way = shortest_way(self.network, start, start_m, end, end_m, limit_m)
                if way is not None:
                    best, limit_m = way, math.fsum([step.length_m for step in way[:-1]]) - start_m + end_m
        return best


def closest(pieces: list[Piece], lat: float, lon: float) -> Piece | None:
    best: Piece | None = None
    best_m = math.inf
    for piece in pieces:
        metres = piece.distance_m(lat, lon)
        if metres < best_m:
            best, best_m = piece, metres
    return best
