"""Whether a distance fits the time between two fixes. Costs are negative logarithms of odds."""

import math
from typing import Final, final

from roadfix.matching.tracker.epoch import FASTEST_M_S, Epoch
from roadfix.matching.tracker.hypothesis import Hypothesis
from roadfix.matching.tracker.likelihoods import distance_fit
from roadfix.model import Mode

# How much the mean speed changes from one gap to the next.
_SPEED_CHANGE_M_S: Final = 13.0
_ODOMETER_SLACK_M: Final = 15.0
_ODOMETER_ERROR: Final = 0.05
# For each e-fold by which the vehicle must have exceeded its roads' highest speeds. It is mild, since maps are wrong.
_SPEEDING_COST: Final = 6.0
# Beyond this mean speed, or its own last one, a road vehicle soon becomes incredible.
_CREDIBLE_M_S: Final = 40.0
_INCREDIBLE_BY_M_S: Final = 4.0
_MOST_HURRY_COST: Final = 20.0
# The errors of two fixes may lengthen a step by so many standard deviations.
_JITTER_SIGMAS: Final = 4.0


@final
class Timing:
    def __init__(self, epoch: Epoch) -> None:
        self.frozen_s = (
            0.0  # for which the fixes before this one repeated a position, while the vehicle may have driven
        )
        self.counted_m: float | None = None  # by the odometer, since the epoch `counted_from`
        self.counted_from = 0
        self._epoch = epoch

    def gap_s(self, source: Hypothesis) -> float:
        return max(self._epoch.clock_s - source.clock_s, 1.0)

    def farthest_m(self, source: Hypothesis) -> float:
        return FASTEST_M_S * (self.gap_s(source) + self.frozen_s) + self._jitter_m()

    def hurry_cost(self, source: Hypothesis, driven_m: float) -> float:
        """Of covering a distance on any road, or on none."""
        speed_m_s = (driven_m - self._jitter_m()) / (self.gap_s(source) + self.frozen_s)
        credible_m_s = FASTEST_M_S if source.trail.piece.road.mode is Mode.RAIL else _CREDIBLE_M_S
        above = (speed_m_s - max(credible_m_s, source.speed_m_s)) / _INCREDIBLE_BY_M_S
        return min(0.5 * above * above, _MOST_HURRY_COST) if above > 0.0 else 0.0

    def way_cost(self, source: Hypothesis, driven_m: float, least_s: float) -> float:
        """Of a way that takes `least_s` at the highest speed of each of its roads."""
        cost = self.hurry_cost(source, driven_m) - math.log(self._pace_fit(source, driven_m))
        jitter_m = self._jitter_m()
        needed = least_s * (1.0 - jitter_m / max(driven_m, jitter_m)) / (self.gap_s(source) + self.frozen_s)
        return cost + _SPEEDING_COST * math.log(needed) if needed > 1.0 else cost

    def _pace_fit(self, source: Hypothesis, driven_m: float) -> float:
        counted_m = self.counted_m
        if counted_m is not None and source.epoch == self.counted_from:
            spread_m = _ODOMETER_SLACK_M + _ODOMETER_ERROR * counted_m
            return distance_fit(driven_m - counted_m, spread_m * spread_m + self._epoch.bias_m2)
        change = driven_m / self.gap_s(source) - source.speed_m_s
        return 1.0 / (1.0 + change * change / (_SPEED_CHANGE_M_S * _SPEED_CHANGE_M_S + source.p_vv))

    def _jitter_m(self) -> float:
        return _JITTER_SIGMAS * math.sqrt(self._epoch.bias_m2)
