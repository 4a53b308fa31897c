"""The tracker's step for distant fixes: the vehicle drove there, left or rejoined the roads, or the fix is wild."""

from typing import Final, final

from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.epoch import FASTEST_M_S, Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.joining import BREAK_ODDS, Joiner, off_road
from roadfix.matching.tracker.sparse.search import WaySearch

# Depots, car parks and new roads: the likelihood of any fix off the road, and the odds of leaving and rejoining.
_OFF_ROAD_FIT: Final = 9.7e-4
_LEAVING_ODDS: Final = 1e-3
_REJOINING_ODDS: Final = 2.7e-3
# That one of a sparse track's fixes is wild.
_WILD_ODDS: Final = 3.1e-8
# After so long a silence any way would be a guess, unless the vehicle was parked.
_LONGEST_SEARCH_S: Final = 600.0
_PARKED_M: Final = 100.0


@final
class SparseStep:
    def __init__(self, epoch: Epoch, beam: Beam, ways: WaySearch, joiner: Joiner) -> None:
        self._epoch = epoch
        self._beam = beam
        self._ways = ways
        self._joiner = joiner

    def begin(self, origin: Hypothesis) -> None:
        """Adds to the beam all that a lone fix may mean."""
        self._joiner.join(origin, 1.0)
        self._beam.add(off_road(origin, self._epoch, _OFF_ROAD_FIT))

    def advance(self, hypotheses: list[Hypothesis], may_be_wild: bool) -> None:
        """Adds to the beam all that may have become of the hypotheses, which come best first."""
        epoch, beam = self._epoch, self._beam
        best = hypotheses[0]
        if epoch.interval_s < _LONGEST_SEARCH_S or epoch.fix_step_m < _PARKED_M:
            self._ways.search(hypotheses, abs(epoch.travelled_m) if epoch.has_distance else None, 1.0)
        self._joiner.join(best, best.weight * BREAK_ODDS)
        reachable = epoch.jump_m == 0.0 and epoch.fix_step_m < FASTEST_M_S * epoch.interval_s
        leaving = best.weight * (_LEAVING_ODDS if reachable else BREAK_ODDS) * _OFF_ROAD_FIT
        if leaving > beam.floor:
            beam.add(off_road(best, epoch, leaving))
        for h in hypotheses:
            if h.motion == OFF_ROAD:
                weight = h.weight if reachable else h.weight * BREAK_ODDS / _REJOINING_ODDS
                beam.add(off_road(h, epoch, weight * _OFF_ROAD_FIT))
                self._joiner.join(h, weight * _REJOINING_ODDS)
        if may_be_wild and epoch.jump_m == 0.0 and epoch.interval_s < _LONGEST_SEARCH_S and best.motion != OFF_ROAD:
            beam.carry_over(best, _WILD_ODDS)
