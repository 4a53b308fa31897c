"""The baseline: the closest foot point in range. It jumps to the cross street at junctions."""

from typing import final

from roadfix.matching.snapper import Snapper, closest
from roadfix.model import Observation, Position, State


@final
class Nearest(Snapper):
    def correct(self, observation: Observation, lat: float, lon: float) -> Position:
        piece = closest(self.candidates(lat, lon), lat, lon)
        if piece is None:
            return self.off_road(observation, lat, lon, State.POINT)
        return self.on_road(observation, piece, piece.foot_m(lat, lon), State.POINT)
