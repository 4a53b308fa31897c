"""What tall buildings add to a receiver's error."""

import cmath
import math
from random import Random

from roadfix.geo import RADIANS_PER_DEGREE
from roadfix.simulation.motion import Truth

# A reflection ends when the vehicle has passed the wall, or else when the satellite has moved on.
_MEAN_LENGTH_M = 60.0
_MEAN_DURATION_S = 30.0
# The receiver's own filter takes this long to follow.
_FOLLOWING_S = 1.5
# Walls hide the satellites to either side, so the error is mostly across the street.
_ALONG_SHARE = 0.6
# The 95th percentile is then about three times the median, as in the surveyed canyons of Berlin and Hong Kong.
_LENGTH_SHAPE = 2.0
# Per metre of the mean reflection, on each axis.
_JITTER = 0.12


class Reflections:
    """An offset that holds for a while and is then drawn anew, its length from a gamma distribution."""

    def __init__(self, mean_m: float, random: Random, period_s: float) -> None:
        self._mean_m = mean_m
        self._random = random
        self._period_s = period_s
        self._reflection: complex | None = None
        self._followed = 0j

    def error_m(self, truth: Truth, in_canyon: bool) -> complex:
        """East + north·j. Call it at every epoch."""
        endings = self._period_s * (abs(truth.speed_m_s) / _MEAN_LENGTH_M + 1.0 / _MEAN_DURATION_S)
        if not in_canyon:
            self._reflection = None
        elif self._reflection is None or self._random.random() > math.exp(-endings):
            self._reflection = self._drawn(truth.heading_deg)
        self._followed += ((self._reflection or 0j) - self._followed) * -math.expm1(-self._period_s / _FOLLOWING_S)
        if not in_canyon:
            return self._followed
        return self._followed + _JITTER * self._mean_m * complex(self._random.gauss(), self._random.gauss())

    def _drawn(self, heading_deg: float) -> complex:
        angle = math.atan2(self._random.gauss(), _ALONG_SHARE * self._random.gauss())
        length_m = self._random.gammavariate(_LENGTH_SHAPE, self._mean_m / _LENGTH_SHAPE)
        return cmath.rect(length_m, angle + (90.0 - heading_deg) * RADIANS_PER_DEGREE)
