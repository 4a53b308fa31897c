"""The tracker's step for distant fixes: the vehicle drove, stood, left or rejoined the roads, or the fix is wild."""

import math
from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.joining import BREAK_ODDS, Joiner, off_road
from roadfix.matching.tracker.sparse.drives import Drives
from roadfix.matching.tracker.sparse.noise import Noise
from roadfix.matching.tracker.sparse.parking import still_there
from roadfix.matching.tracker.sparse.repeats import Repeats
from roadfix.network.network import Network

# After a longer silence any way would be a guess, unless the vehicle was parked.
_LONGEST_ROUTED_S: Final = 3_660.0
_PARKED_M: Final = 100.0

# Depots, car parks and new roads: the likelihood of any fix off the road, and the odds of leaving and rejoining.
_OFF_ROAD_FIT: Final = 9.7e-4
_LEAVING_ODDS: Final = 1e-3
_REJOINING_ODDS: Final = 2.7e-3
# Beyond this gap the odds of rejoining grow, until a fix is judged like the first of a track.
_USUAL_GAP_S: Final = 90.0
# That a fix is wild: any, and one that repeats an earlier position, the track's first, or the wild fix before it.
_WILD_ODDS: Final = 3.1e-8
_STALE_ODDS: Final = 1e-3
_FIRST_AGAIN_ODDS: Final = 0.02
_STILL_WILD_ODDS: Final = 0.2
_LONGEST_WILD_GAP_S: Final = 600.0
# Fixes do leap for good, as when a logger was carried elsewhere.
_LEAST_REACH_FIT: Final = 1e-3


@final
class SparseStep:
    def __init__(self, network: Network, epoch: Epoch, beam: Beam, drives: Drives, joiner: Joiner) -> None:
        self._epoch = epoch
        self._beam = beam
        self._drives = drives
        self._joiner = joiner
        self._repeats = Repeats()
        self._noise = Noise(network, epoch)

    def begin(self, origin: Hypothesis) -> None:
        """Adds to the beam all that a lone fix may mean."""
        self._repeats.see(self._epoch)
        self._joiner.join(origin, 1.0)
        self._beam.add(off_road(origin, self._epoch, _OFF_ROAD_FIT))
        self._noise.learn(self._beam.hypotheses)

    def advance(self, hypotheses: list[Hypothesis], may_be_wild: bool) -> None:
        """Adds to the beam all that may have become of the hypotheses, which come best first."""
        epoch, best = self._epoch, hypotheses[0]
        self._repeats.see(epoch)
        self._noise.widen()
        self._drives.timing.frozen_s = self._repeats.frozen_s
        if epoch.interval_s <= _LONGEST_ROUTED_S or epoch.fix_step_m < _PARKED_M:
            self._drives.search(hypotheses, abs(epoch.travelled_m) if epoch.has_distance else None, 1.0)
        self._stand(hypotheses)
        self._leave_and_rejoin(hypotheses)
        self._drives.timing.frozen_s = 0.0
        self._noise.learn(self._beam.hypotheses)
        if epoch.jump_m == 0.0 and epoch.interval_s < _LONGEST_WILD_GAP_S and best.motion != OFF_ROAD:
            self._beam.carry_over(best, self._wild_odds(may_be_wild))

    def _stand(self, hypotheses: list[Hypothesis]) -> None:
        for h in hypotheses:
            if h.motion != OFF_ROAD and self._epoch.jump_m == 0.0:
                standing = still_there(h, self._epoch, self._noise.extra_m2)
                if standing is not None:
                    self._beam.add(standing)

    def _wild_odds(self, may_be_wild: bool) -> float:
        repeats = self._repeats
        if not may_be_wild:
            return _STILL_WILD_ODDS if repeats.is_frozen else 0.0
        if repeats.is_stale and not repeats.is_frozen:
            return _FIRST_AGAIN_ODDS if repeats.is_first else _STALE_ODDS
        return _WILD_ODDS

    def _leave_and_rejoin(self, hypotheses: list[Hypothesis]) -> None:
        epoch, beam, best = self._epoch, self._beam, hypotheses[0]
        gaps = epoch.interval_s / _USUAL_GAP_S
        rejoining = clamped(_REJOINING_ODDS * gaps * gaps, _REJOINING_ODDS, 1.0)
        if epoch.jump_m > 0.0:
            self._joiner.join(best, best.weight * BREAK_ODDS)
            reach_fit = BREAK_ODDS / _LEAVING_ODDS
        else:
            reach_fit = self._reach_fit(best)
            # It may also have left the roads and rejoined them within the gap.
            breaking = max(BREAK_ODDS, _LEAVING_ODDS * rejoining * min(gaps, 1.0))
            self._joiner.join(best, best.weight * reach_fit * breaking)
        beam.add(off_road(best, epoch, best.weight * reach_fit * _LEAVING_ODDS * _OFF_ROAD_FIT))
        for h in hypotheses:
            if h.motion == OFF_ROAD:
                beam.add(off_road(h, epoch, h.weight * reach_fit * _OFF_ROAD_FIT))
                self._joiner.join(h, h.weight * reach_fit * rejoining)

    def _reach_fit(self, best: Hypothesis) -> float:
        epoch = self._epoch
        step_m = epoch.fix_step_m
        if best.motion != OFF_ROAD:
            step_m = best.trail.piece.distance_from_m(best.along_m, epoch.lat, epoch.lon)
        return max(math.exp(-self._drives.timing.hurry_cost(best, step_m)), _LEAST_REACH_FIT)
