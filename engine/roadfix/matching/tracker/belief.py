"""All hypotheses together, and how an epoch turns them into the next ones."""

import math
from typing import Final, final

from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.dense_step import LONGEST_JUMP_M, DenseStep
from roadfix.matching.tracker.epoch import SPARSE_S, Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis, ancestor_at
from roadfix.matching.tracker.joining import BREAK_ODDS, Joiner, off_road
from roadfix.matching.tracker.priors import Priors
from roadfix.matching.tracker.recovery import Recovery
from roadfix.matching.tracker.sparse.drives import Drives
from roadfix.matching.tracker.sparse.step import SparseStep
from roadfix.matching.tracker.steered.poses import carry_off_road, learn_sensors
from roadfix.matching.tracker.steered.step import SteeredStep
from roadfix.matching.tracker.trail import before_the_start
from roadfix.network.network import Network

# Depots, car parks and new roads: the likelihood of any fix off the road, and the odds of leaving and rejoining.
_OFF_ROAD_FIT: Final = 2e-3
_DOUBTFUL_OFF_ROAD_FIT: Final = 4e-3
_LEAVING_ODDS: Final = 5.2e-7
_REJOINING_ODDS: Final = 1e-4
# A hypothesis of the other mode is kept at this weight while its line is this close, until one mode has won.
_RIVAL_WEIGHT: Final = 1e-3
_RIVAL_M: Final = 15.0
_MODE_SHOWN_M: Final = 200.0


@final
class Belief:
    """It begins at an epoch with a fix, and lasts until the track ends or the map changes."""

    def __init__(self, network: Network, epoch: Epoch, priors: Priors) -> None:
        self.network = network
        self.epoch_number = epoch.number  # when the hypotheses last moved
        self.clock_s = epoch.clock_s
        self._epoch = epoch
        self._priors = priors
        self._beam = Beam()
        self._dense_step = DenseStep(network, epoch, priors, self._beam)
        self._steered_step = SteeredStep(network, epoch, priors, self._beam)
        self._joiner = Joiner(network, epoch, priors, self._beam)
        self._ways = Drives(network, epoch, priors, self._beam)
        self._sparse_step = SparseStep(network, epoch, self._beam, self._ways, self._joiner)
        self.recovery = Recovery(epoch, self._beam, self._joiner, self._ways)
        self._one_mode_m = 0.0
        origin = Hypothesis(before_the_start(), None, epoch.number - 1, epoch.clock_s, 1.0)
        origin.motion = OFF_ROAD
        self.hypotheses = [origin]  # best first

    def begin(self) -> None:
        self._epoch.span(1.0)
        self._sparse_step.begin(self.hypotheses[0])
        self.hypotheses = self._beam.close()

    def advance(self) -> None:
        epoch = self._epoch
        epoch.span(epoch.clock_s - self.clock_s)
        self._beam.widen(epoch.is_rough and not epoch.has_turn)
        self.recovery.remember(self.hypotheses)
        has_leapt = epoch.jump_m > LONGEST_JUMP_M and not epoch.reckoned and not epoch.has_wheels
        if epoch.has_place and (epoch.interval_s > SPARSE_S or has_leapt):
            may_be_wild = self.hypotheses[0].epoch == self.epoch_number and not self.recovery.before_outage
            self._sparse_step.advance(self.hypotheses, may_be_wild)
        elif epoch.has_turn:
            self._steered_step.advance([h for h in self.hypotheses if h.epoch == self.epoch_number])
        else:
            self._follow()
        self.recovery.offer(self.hypotheses[0])
        if self._beam.hypotheses:
            self.hypotheses = self._beam.close()
            self.epoch_number, self.clock_s = epoch.number, epoch.clock_s
        if epoch.has_wheels:
            carry_off_road(self.hypotheses, epoch)
            learn_sensors(self.hypotheses[0], epoch)
        if epoch.has_true_fix:
            self.recovery.watch(self.hypotheses[0])
        self._learn(self.hypotheses[0])

    def decide(self, epoch_number: int) -> None:
        """Drops the hypotheses that disagree with the best one about the time up to an epoch."""
        ancestor = ancestor_at(self.hypotheses[0], epoch_number)
        self.hypotheses = [h for h in self.hypotheses if ancestor_at(h, epoch_number) is ancestor]
        self.recovery.before_outage = []

    def _follow(self) -> None:
        epoch, beam = self._epoch, self._beam
        off_road_fit = _DOUBTFUL_OFF_ROAD_FIT if epoch.reckoned or epoch.is_rough else _OFF_ROAD_FIT
        if not epoch.has_place:
            off_road_fit = 1.0
        if epoch.share < 1.0:
            off_road_fit = math.pow(off_road_fit, epoch.share)
        for h in self.hypotheses:
            if h.motion == OFF_ROAD:
                beam.add(off_road(h, epoch, h.weight * off_road_fit))
                if epoch.begins_second:
                    self._joiner.join(h, h.weight * _REJOINING_ODDS)
            elif h.epoch == self.epoch_number:
                self._dense_step.follow(h)
        best = self.hypotheses[0]
        if epoch.has_place and beam.heaviest() < best.weight * off_road_fit:
            beam.add(off_road(best, epoch, best.weight * _LEAVING_ODDS * epoch.share * off_road_fit))
        if (epoch.jump_m > 0.0 or epoch.after_reckoning) and not epoch.has_wheels:
            self._joiner.join(best, best.weight * BREAK_ODDS)

    def _learn(self, best: Hypothesis) -> None:
        epoch = self._epoch
        if best.motion == OFF_ROAD:
            self._one_mode_m = 0.0
        elif epoch.has_true_fix and best.epoch == epoch.number:
            epoch.learn_offset(best.trail.piece.across_m(epoch.lat, epoch.lon))
            if self._priors.shown_mode is not best.trail.piece.road.mode:
                self._learn_mode(best)

    def _learn_mode(self, best: Hypothesis) -> None:
        """Rails and a road in one street are too close for GPS to tell apart, so both stay open until they part."""
        epoch, mode = self._epoch, best.trail.piece.road.mode
        for h in self.hypotheses:
            is_rival = h.motion != OFF_ROAD and h.trail.piece.road.mode is not mode
            if is_rival and h.trail.piece.distance_m(epoch.lat, epoch.lon) < _RIVAL_M:
                h.weight = max(h.weight, _RIVAL_WEIGHT * best.weight)
                self._one_mode_m = 0.0
                return
        self._one_mode_m += best.speed_m_s * epoch.interval_s
        if self._one_mode_m > _MODE_SHOWN_M:
            self._priors.shown_mode = mode
