"""How far a sparse track's fixes stray, learned from their distances to the road.

Motion tells nothing of the noise between distant fixes. So a few levels of it are weighed against each other.
"""

import math
from typing import Final, final

from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import DRIVING, STANDING, Hypothesis
from roadfix.matching.tracker.likelihoods import distance_fit
from roadfix.network.graph import Piece
from roadfix.network.network import Network

# Standard deviations on top of an ordinary receiver's, and how common each is.
_LEVELS_M: Final[list[float]] = [0.0, 12.0, 28.0, 60.0]
_FIRST_SHARES: Final[list[float]] = [0.94, 0.04, 0.016, 0.004]
# That a track takes a new level at a fix.
_CHANGE_ODDS: Final = 0.003
# A fix near a road may be in a yard beside it, and then says nothing. This is its likelihood, per metre.
_BESIDE_PER_M: Final = 5e-4
_RADIUS_SIGMAS: Final = 5.5
# The first fix beyond the search's radius may be noise, up to this many radii. Further ones are a depot.
_STRAY_RADII: Final = 2.5
_LIKELY: Final = 0.2
# After a shorter step, a fix only repeats the error of the one before.
_MOVING_M: Final = 30.0


@final
class Noise:
    def __init__(self, network: Network, epoch: Epoch) -> None:
        self.extra_m2 = 0.0  # the variance on top of an ordinary receiver's
        self._network = network
        self._epoch = epoch
        self._shares = list(_FIRST_SHARES)
        self._radius_m = 0.0
        self._was_near = False  # the last fix, to a road
        self._east_m = 0.0  # of the last fix from its road
        self._north_m = 0.0

    def widen(self) -> None:
        """Lets this epoch's search and its error grow with the noise."""
        epoch = self._epoch
        epoch.bias_m2 += self.extra_m2
        epoch.radius_m = max(epoch.radius_m, self._radius_m)

    def learn(self, hypotheses: list[Hypothesis]) -> None:
        """From the nearest road that this epoch's hypotheses make likely, or else the nearest of all."""
        epoch = self._epoch
        if not hypotheses or epoch.fix_step_m < _MOVING_M:
            return
        leader = hypotheses[0]
        for h in hypotheses:
            leader = h if h.weight > leader.weight else leader
        if leader.motion == STANDING:
            return
        pieces = [h.trail.piece for h in hypotheses if h.motion == DRIVING and h.weight > _LIKELY * leader.weight]
        if leader.motion != DRIVING:
            radius_m = epoch.radius_m * (_STRAY_RADII if self._was_near else 1.0)
            pieces = self._network.pieces_near(epoch.lat, epoch.lon, radius_m)
        self._was_near = False
        if pieces:
            nearest = pieces[0] if len(pieces) == 1 else _nearest(pieces, epoch.lat, epoch.lon)
            self._was_near = nearest.distance_m(epoch.lat, epoch.lon) <= epoch.radius_m
            self._weigh_levels(self._fresh_offset_m(nearest))

    def _fresh_offset_m(self, piece: Piece) -> float:
        """An offset that lasts is the map's or the lane's."""
        across_m = piece.across_m(self._epoch.lat, self._epoch.lon)
        lasting_m = self._east_m * piece.north - self._north_m * piece.east
        self._east_m, self._north_m = across_m * piece.north, -across_m * piece.east
        return min(abs(across_m), abs(across_m - lasting_m))

    def _weigh_levels(self, offset_m: float) -> None:
        epoch, shares = self._epoch, self._shares
        for index in range(len(shares)):
            variance_m2 = epoch.usual_bias_m2 + epoch.white_m2 + _LEVELS_M[index] * _LEVELS_M[index]
            prior = shares[index] + _CHANGE_ODDS * (_FIRST_SHARES[index] - shares[index])
            shares[index] = prior * (distance_fit(offset_m, variance_m2) / math.sqrt(variance_m2) + _BESIDE_PER_M)
        total, mean_m, mean_m2 = sum(shares), 0.0, 0.0
        for index in range(len(shares)):
            shares[index] = shares[index] / total  # `/=` would not compile
            mean_m += shares[index] * _LEVELS_M[index]
            mean_m2 += shares[index] * _LEVELS_M[index] * _LEVELS_M[index]
        # In doubt the search widens sooner than the fit, since a road that it misses is lost.
        self.extra_m2, self._radius_m = mean_m * mean_m, _RADIUS_SIGMAS * math.sqrt(mean_m2)


def _nearest(pieces: list[Piece], lat: float, lon: float) -> Piece:
    return min(pieces, key=lambda piece: piece.distance_m(lat, lon))
