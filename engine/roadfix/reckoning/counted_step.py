"""What the sensors counted between two fixes, and how far the fixes' own step differs from it."""

import math
from typing import Final, final

from roadfix.reckoning.roughness import FEARED_S

# Over this distance the sensors drift less than a calm receiver.
_DRIFT_MEMORY_M: Final = 100.0
_CRAWL_M_S: Final = 3.0


@final
class CountedStep:
    def __init__(self) -> None:
        self.has_wheels = False  # in the latest epoch
        self.is_whole = False  # in every epoch since the last fix
        self.is_steered = False
        self.length_m = 0.0
        self._east_m = 0.0
        self._north_m = 0.0
        self._doubt_m2 = 0.0
        self._drift_east_m = 0.0
        self._drift_north_m = 0.0

    def begin(self) -> None:
        self.is_whole = self.is_steered = True
        self.length_m = self._east_m = self._north_m = 0.0

    def add(self, distance_m: float, heading_rad: float, doubt_m2: float) -> None:
        """Takes an epoch's step. Without a gyro the heading is NaN."""
        self.length_m += distance_m
        self._doubt_m2, self.has_wheels = doubt_m2, True
        if math.isnan(heading_rad):
            self.is_steered = False
        else:
            self._east_m += distance_m * math.sin(heading_rad)
            self._north_m += distance_m * math.cos(heading_rad)

    def lose(self) -> None:
        self.is_whole = self.has_wheels = False

    def mismatch_m2(self, east_m: float, north_m: float) -> float:
        """On one axis, beyond what the odometer's steps explain."""
        if self.is_steered:
            east_m, north_m = east_m - self._east_m, north_m - self._north_m
            return 0.5 * max(0.0, east_m * east_m + north_m * north_m - self._doubt_m2)
        longer_m = math.sqrt(east_m * east_m + north_m * north_m) - abs(self.length_m)
        return max(0.0, longer_m * longer_m - self._doubt_m2)

    def drift_m2(self, east_m: float, north_m: float, seconds: float) -> float:
        """Sums up the recent mismatches: a receiver's own filter eases a reflection in, and no single step shows it."""
        counted_m = abs(self.length_m)
        if 0.0 < counted_m < _CRAWL_M_S * seconds:
            east_m = north_m = 0.0  # the vehicle may be reversing, and noise makes every step too long
        elif self.is_steered:
            east_m, north_m = east_m - self._east_m, north_m - self._north_m
        elif counted_m > 0.0:
            excess = 1.0 - counted_m / max(math.sqrt(east_m * east_m + north_m * north_m), 1.0)
            east_m, north_m = excess * east_m, excess * north_m
        kept = math.exp(-seconds / FEARED_S - counted_m / _DRIFT_MEMORY_M)
        east_m = self._drift_east_m = kept * self._drift_east_m + east_m
        north_m = self._drift_north_m = kept * self._drift_north_m + north_m
        return east_m * east_m + north_m * north_m
