"""Ways back to the truth, for when every hypothesis has taken a wrong turn."""

import math
from typing import Final, final

from roadfix.geo import distance_m
from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.epoch import SPARSE_S, Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis, ancestor_before
from roadfix.matching.tracker.joining import BREAK_ODDS, GLITCH_EPOCHS, Joiner, off_road
from roadfix.matching.tracker.likelihoods import offset_fit, offset_spread_m2
from roadfix.matching.tracker.sparse.drives import Drives

# That the way taken without fixes is none of those that the sensors kept alive.
_LOST_ODDS: Final = 1e-3
_STEERED_LOST_ODDS: Final = 1e-5
# A leader within this many variances of the fix fits it well.
_WELL_FITTED: Final = 6.0
# Wheels that stand are believed against any reflection, but not on a ferry.
_CARRIED_M: Final = 150.0
_MOST_MISFIT: Final = 30.0
_OFF_ROAD_ODDS: Final = 1e-2
# The odds that a way from so long before a gap avoids it.
SECOND_THOUGHTS_S: Final = 30.0
_WRONG_TURN_ODDS: Final = 300.0


@final
class Recovery:
    def __init__(self, epoch: Epoch, beam: Beam, joiner: Joiner, ways: Drives) -> None:
        self.before_outage: list[Hypothesis] = []  # those of the last true fix, once that is long ago
        self._epoch = epoch
        self._beam = beam
        self._joiner = joiner
        self._ways = ways
        self._misfit = 0.0  # how badly the leader has fitted the fixes since it last fitted well, as log odds

    def remember(self, hypotheses: list[Hypothesis]) -> None:
        """Call before the hypotheses move."""
        epoch = self._epoch
        self._joiner.lost_weight = 0.0
        if not epoch.has_true_fix and (epoch.reckoned or epoch.since_fix_s > SPARSE_S) and not self.before_outage:
            self.before_outage = hypotheses

    def offer(self, leader: Hypothesis) -> None:
        """Adds to the beam what does not descend from the hypotheses of the epoch before."""
        epoch = self._epoch
        if self._misfit > 0.0 and epoch.has_true_fix and epoch.begins_second:
            self._begin_anew(leader)
        if not self.before_outage:
            if self._joiner.lost_weight > 0.0:
                self._think_again(leader)
        elif epoch.has_true_fix:
            self._ways.search(self.before_outage, epoch.unfixed_m, _STEERED_LOST_ODDS if epoch.has_turn else _LOST_ODDS)
            self.before_outage = []

    def watch(self, leader: Hypothesis) -> None:
        """Holds the new leader against a true fix, where the bias is free to hide that it is lost."""
        epoch, pose = self._epoch, leader.pose
        if (leader.motion == OFF_ROAD and not epoch.has_turn) or not (epoch.has_wheels or epoch.is_rough):
            self._misfit = 0.0
            return
        if pose is not None:
            offset_m = distance_m(pose.lat, pose.lon, epoch.lat, epoch.lon)
        else:
            offset_m = leader.trail.piece.distance_from_m(leader.along_m, epoch.lat, epoch.lon)
        if offset_m * offset_m < _WELL_FITTED * offset_spread_m2(epoch):
            self._misfit = 0.0
        elif offset_m > _CARRIED_M or epoch.travelled_m != 0.0 or not epoch.has_wheels:
            self._misfit = min(self._misfit - math.log(offset_fit(offset_m * offset_m, epoch)), _MOST_MISFIT)

    def _begin_anew(self, leader: Hypothesis) -> None:
        """Hypotheses that start from the fix weigh as if they had done so when the leader began to miss."""
        weight = self._beam.heaviest() * BREAK_ODDS * math.exp(self._misfit)
        self._joiner.join(leader, weight)
        self._beam.add(off_road(leader, self._epoch, weight * _OFF_ROAD_ODDS))

    def _think_again(self, leader: Hypothesis) -> None:
        """A way that ends where the next begins is more likely a wrong turn shortly before, as under a bridge."""
        earlier = ancestor_before(leader, self._epoch.clock_s - SECOND_THOUGHTS_S)
        if earlier.epoch < self._epoch.number - GLITCH_EPOCHS:
            self._ways.search([earlier], None, _WRONG_TURN_ODDS * self._joiner.lost_weight / earlier.weight)
