"""How rough fixes are: the variance, on one axis, of the change of their error in a second."""

import math
from typing import Final, final

# Up to this, roughness is what any receiver shows under open sky, or the vehicle's own manoeuvres.
CALM_M2: Final = 5.0
UNKNOWN_M2: Final = 2.5
ROUGHEST_M2: Final = 800.0
WORST_M2: Final = 2_500.0  # of a bias
# The variance of the reflections that go with a roughness, in the surveyed canyons of Berlin and Hong Kong.
_REFLECTED_PER_ROUGHNESS: Final = 2.6
# The share of a second's news that is taken up. Trouble is believed sooner than its end.
_RISE: Final = 0.3
_FALL: Final = 0.12
# Once fixes have leapt, the roughness is taken for this share of the leap's square.
_LEAP_SHARE: Final = 0.07
# A reflection may hold still, so it is feared until the vehicle has left its place or the satellites theirs.
_FEARED_M: Final = 150.0
FEARED_S: Final = 120.0
_FORGOTTEN_S: Final = 30.0
# Of the direction of travel, from one second to the next.
_AHEAD_KEPT: Final = 0.6


@final
class Roughness:
    """A level that rises quickly and falls slowly."""

    def __init__(self) -> None:
        self.m2 = UNKNOWN_M2
        self.reflected_m2 = 0.0

    def see(self, sample_m2: float, driven_m: float, seconds: float) -> None:
        # Averaging sizes rather than their squares keeps one wild sample from ruling for long.
        level_m, sample_m = math.sqrt(self.m2), math.sqrt(min(sample_m2, ROUGHEST_M2))
        level_m += (sample_m - level_m) * (_RISE if sample_m > level_m else _FALL)
        self.m2 = level_m * level_m
        if self.reflected_m2 > 0.0:
            self.reflected_m2 /= 1.0 + driven_m / _FEARED_M + seconds / FEARED_S
        self.reflected_m2 = max(self.reflected_m2, _REFLECTED_PER_ROUGHNESS * (self.m2 - CALM_M2))

    def see_leap(self, miss_m: float) -> None:
        self.m2 = max(self.m2, _LEAP_SHARE * miss_m * miss_m)
        self.reflected_m2 = max(self.reflected_m2, min(0.5 * miss_m * miss_m, WORST_M2))

    def fade(self, seconds: float) -> None:
        """Without news."""
        kept = math.exp(-seconds / _FORGOTTEN_S)
        self.m2 = UNKNOWN_M2 + kept * (self.m2 - UNKNOWN_M2)
        self.reflected_m2 *= kept


@final
class SidewaysJerk:
    """Steering is smooth, and a logger's bad clock only shifts its fixes along the way. What is left is noise."""

    def __init__(self) -> None:
        self.steps = 0  # in a row; the jerk needs three
        self._east_m_s = 0.0
        self._north_m_s = 0.0
        self._east_change_m_s = 0.0
        self._north_change_m_s = 0.0
        self._ahead_east = 0.0
        self._ahead_north = 0.0

    def after(self, east_m_s: float, north_m_s: float) -> float:
        """The second difference of the velocities so far, across the direction of travel."""
        east_change, north_change = east_m_s - self._east_m_s, north_m_s - self._north_m_s
        east_jerk, north_jerk = east_change - self._east_change_m_s, north_change - self._north_change_m_s
        self._east_m_s, self._north_m_s = east_m_s, north_m_s
        self._east_change_m_s, self._north_change_m_s = east_change, north_change
        self.steps += 1
        east = self._ahead_east = _AHEAD_KEPT * self._ahead_east + east_m_s
        north = self._ahead_north = _AHEAD_KEPT * self._ahead_north + north_m_s
        return (east_jerk * north - north_jerk * east) / math.sqrt(east * east + north * north + 1e-9)
