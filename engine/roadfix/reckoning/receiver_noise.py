"""How noisy a receiver is, learned from its fixes: survey receivers and telephones differ a hundredfold."""

import math
from typing import Final, final

from roadfix.geo import clamped

# Variances in m² per axis, at first and at the extremes.
_FIRST_WHITE: Final = 2.0
_FIRST_SLOW: Final = 16.0
_LEAST_WHITE: Final = 0.01
_LEAST_SLOW: Final = 0.25
_MOST: Final = 100.0
# The share of a mismatch that one fix mends, and the most standard deviations that it counts for.
_PACE: Final = 0.04
_LARGEST_SIGMAS: Final = 3.0


@final
class GpsNoise:
    """A well-tuned filter's surprises are as large as it expects, and unrelated from fix to fix.

    Surprises that alternate in sign show more white noise than assumed, and ones that persist show more slow error.
    Along the track, the white noise includes the jitter of the odometer's timing.
    """

    def __init__(self) -> None:
        self.along_variance = _FIRST_WHITE
        self.across_variance = _FIRST_WHITE
        self.slow_variance = _FIRST_SLOW
        self._last_along = 0.0
        self._last_across = 0.0

    def learn(self, along_m: float, along_variance: float, across_m: float, across_variance: float) -> None:
        """Takes one fix's surprises, each with the variance that was expected of it."""
        along = clamped(along_m / math.sqrt(along_variance), -_LARGEST_SIGMAS, _LARGEST_SIGMAS)
        across = clamped(across_m / math.sqrt(across_variance), -_LARGEST_SIGMAS, _LARGEST_SIGMAS)
        along_excess, along_kept = along * along - 1.0, 2.0 * along * self._last_along
        across_excess, across_kept = across * across - 1.0, 2.0 * across * self._last_across
        self.along_variance = _adjusted(self.along_variance, along_excess - along_kept, _LEAST_WHITE)
        self.across_variance = _adjusted(self.across_variance, across_excess - across_kept, _LEAST_WHITE)
        slow_excess = 0.5 * (along_excess + along_kept + across_excess + across_kept)
        self.slow_variance = _adjusted(self.slow_variance, slow_excess, _LEAST_SLOW)
        self._last_along = along
        self._last_across = across


def _adjusted(variance: float, excess: float, least: float) -> float:
    return clamped(variance * (1.0 + _PACE * excess), least, _MOST)
