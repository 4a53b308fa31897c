"""Hypotheses that begin on a road with no way leading there: at the start, after a jump, or from off the road."""

from typing import Final, final

from roadfix.geo import RADIUS_95
from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis, ancestor_at
from roadfix.matching.tracker.likelihoods import course_fit, distance_fit
from roadfix.matching.tracker.priors import Priors
from roadfix.matching.tracker.trail import Trail
from roadfix.network.graph import Piece
from roadfix.network.network import Network

# From one road to another with no way between them.
BREAK_ODDS: Final = 2.3e-7
# A gap in the way of so few epochs is a glitch.
GLITCH_EPOCHS: Final = 3
# What is known of a town vehicle's speed before it is measured.
_USUAL_SPEED_M_S: Final = 10.0
_USUAL_SPEED_M2_S2: Final = 100.0
_MEASURED_SPEED_M2_S2: Final = 9.0


@final
class Joiner:
    def __init__(self, network: Network, epoch: Epoch, priors: Priors, beam: Beam) -> None:
        self.lost_weight = 0.0  # of this epoch's hypotheses that begin anew just after losing their road
        self._network = network
        self._epoch = epoch
        self._priors = priors
        self._beam = beam

    def join(self, origin: Hypothesis, weight: float) -> None:
        """Adds to the beam hypotheses on the roads near the epoch's place."""
        epoch = self._epoch
        if weight > self._beam.floor and epoch.has_place:
            pieces = self._network.pieces_near(epoch.lat, epoch.lon, epoch.radius_m)
            _join_roads(self._beam, origin, pieces, epoch, self._priors, weight)
            if pieces and ancestor_at(origin, origin.epoch - GLITCH_EPOCHS).motion != OFF_ROAD:
                self.lost_weight += weight


def _join_roads(
    beam: Beam, origin: Hypothesis, pieces: list[Piece], epoch: Epoch, priors: Priors, weight: float
) -> None:
    """Adds a hypothesis in each direction of each piece, weighed by the fix."""
    for drawn in pieces:
        fit = weight * distance_fit(drawn.distance_m(epoch.lat, epoch.lon), _bias_m2(epoch) + epoch.white_m2)
        for piece in [drawn, drawn.opposite]:
            odds = fit * priors.joining_odds(piece) * course_fit(piece, epoch)
            if odds > beam.floor:
                along_m = piece.foot_m(epoch.lat, epoch.lon)
                joined = at_fix(origin, origin.trail.resumed(origin.along_m, piece, along_m), along_m, epoch, odds)
                if epoch.has_speed or epoch.has_chord:
                    joined.set_speed(epoch.speed_m_s, _MEASURED_SPEED_M2_S2)
                else:
                    joined.set_speed(_USUAL_SPEED_M_S, _USUAL_SPEED_M2_S2)
                beam.add(joined)


def at_fix(parent: Hypothesis, trail: Trail, along_m: float, epoch: Epoch, weight: float) -> Hypothesis:
    """A hypothesis that rests on this fix alone: what is wrong in its distance is the bias along the piece."""
    piece = trail.piece
    h = Hypothesis(trail, parent, epoch.number, epoch.clock_s, weight)
    bias_m2 = _bias_m2(epoch)
    explained = bias_m2 / (bias_m2 + epoch.white_m2)
    across_m = explained * piece.across_m(epoch.lat, epoch.lon)
    h.along_m = along_m
    h.bias_east_m, h.bias_north_m = across_m * piece.north, -across_m * piece.east
    h.p_ss, h.p_se, h.p_sn = bias_m2 + epoch.white_m2, -bias_m2 * piece.east, -bias_m2 * piece.north
    h.p_ee = bias_m2 * (1.0 - explained * piece.north * piece.north)
    h.p_nn = bias_m2 * (1.0 - explained * piece.east * piece.east)
    h.p_en = bias_m2 * explained * piece.east * piece.north
    return h


def off_road(parent: Hypothesis, epoch: Epoch, weight: float) -> Hypothesis:
    """It remembers where it left the road, and takes its position from the epoch.

    At the first fix after an outage, its bias is what the reckoned place had come to.
    """
    h = Hypothesis(parent.trail, parent, epoch.number, epoch.clock_s, weight)
    h.motion, h.along_m = OFF_ROAD, parent.along_m
    if epoch.reckoned or epoch.after_reckoning:
        h.reckoned_m = epoch.unfixed_m
    if epoch.after_reckoning:
        h.ends_outage = True
        h.bias_east_m, h.bias_north_m = -epoch.missed_east_m, -epoch.missed_north_m
    return h


def _bias_m2(epoch: Epoch) -> float:
    sigma_m = epoch.reckoning_error_m / RADIUS_95 if epoch.reckoned else 0.0
    return epoch.bias_m2 + sigma_m * sigma_m
