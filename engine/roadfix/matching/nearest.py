"""The baseline: the closest foot point in range. It jumps to the cross street at junctions."""

from roadfix.matching.matcher import Matcher
from roadfix.matching.settings import Settings
from roadfix.model import Observation, Position, State, Status
from roadfix.network.network import Network


class Nearest(Matcher):
    def __init__(self, network: Network, settings: Settings, keep_route: bool) -> None:
        super().__init__(network, keep_route)
        self._radius_m = settings.search_radius_m
        self._started = False

    def update(self, observation: Observation) -> Position:
        position = Position(observation)
        lat, lon = observation.lat, observation.lon
        if lat is not None and lon is not None:
            self.network.trim()
            position = Position(observation, lat, lon, Status.OFF_ROAD, State.POINT, error_m=10.0)
            pieces = self.network.pieces_near(lat, lon, self._radius_m)
            if pieces:
                piece = min(pieces, key=lambda piece: piece.distance_m(lat or 0.0, lon or 0.0))
                along = piece.foot_m(lat, lon)
                position.lat, position.lon = piece.lat_at(along), piece.lon_at(along)
                position.status, position.road_id, position.road_name = Status.ON_ROAD, piece.road.id, piece.road.name
                if self._keep_route:
                    self._extend_route(position.lon, position.lat, not self._started)
                    self._started = True
        position.final_lat, position.final_lon, position.final_road_id = position.lat, position.lon, position.road_id
        self._settled.append(position)
        return position

    def finish(self) -> None:
        """Nothing is ever open."""
