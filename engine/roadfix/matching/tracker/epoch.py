"""What the newest observation tells the tracker, as plain numbers."""

import math
from typing import Final, final

from roadfix.geo import clamped
from roadfix.reckoning.motion import Motion
from roadfix.reckoning.reception import Reception

# Past this gap between fixes, motion says little and the tracker searches for ways instead.
SPARSE_S: Final = 4.5
FASTEST_M_S: Final = 90.0
# A second, as a clock with some jitter counts it.
ALMOST_A_SECOND: Final = 0.95

# GPS error is mostly a slow bias, with a little white noise on top.
BIAS_TIME_S: Final = 100.0
_OFFSET_MEMORY_S: Final = 4.8
_OFFSET_WEIGHT: Final = 0.19
_MOST_OFFSET_M2: Final = 300.0
# The error that a receiver admits to changes within this time.
_STATED_TIME_S: Final = 30.0
_RADIUS_SIGMAS: Final = 4.0
# A receiver's own reckoning drifts by this share of each step, and the drawn road differs from the driven one.
_RECKONED_DRIFT: Final = 0.2
_MAP_ERROR_M2_PER_M: Final = 0.4


@final
class Epoch:
    """`Screening` and `Sensing` fill it in. One object serves a whole track, so that none is made per fix."""

    def __init__(self, gps_error_m: float, radius_m: float) -> None:
        self.radius_m = radius_m  # a fix further than this from a road is not on it
        self._least_radius_m = radius_m
        self.number = -1
        self.first_number = 0  # of the epoch at which the hypotheses began
        self.clock_s = 0.0  # never steps back

        self.has_fix = False
        self.has_place = False  # `lat` and `lon` hold a fix that is not wild
        self.has_true_fix = False  # and it rests on satellites
        self.is_precise = False  # and it is better than a centre line
        self.lat = 0.0
        self.lon = 0.0
        self.wild = False  # too far from the forecast to believe on its own
        self.jump_m = 0.0  # how far the fixes have really jumped, once a second one confirms it
        self.since_fix_s = math.inf  # since the last believed fix
        self.fix_step_m = 0.0  # from the last believed fix

        self.reception = Reception(gps_error_m)
        self.usual_bias_m2 = gps_error_m * gps_error_m
        self.bias_m2 = gps_error_m * gps_error_m
        self.rough_m2 = 0.0  # the part of `bias_m2` that is due to bad reception
        self.is_rough = False
        self.white_m2 = 1.0
        self.has_speed = False  # measured, by the receiver or the wheels
        self.has_doppler = False  # the course is the receiver's
        self.has_chord = False  # of the last second's fixes
        self.speed_m_s = 0.0  # the measured speed, or else the chord's
        self.chord_speed_m_s = 0.0
        self.course_east = 0.0
        self.course_north = 1.0
        self.course_sharpness = 0.0  # the inverse variance of the course, per square radian; 0 if unknown

        self.motion: Motion | None = None  # from the first sensor reading on
        self.has_wheels = False
        self.has_turn = False  # by a gyro, beside the wheels
        self.has_distance = False  # by the wheels, or from one reckoned fix to the next
        self.travelled_m = 0.0
        self.unfixed_m = 0.0  # the distance since the last true fix before this epoch
        self.reckoned = False  # the last fix was the receiver's own reckoning
        self.after_reckoning = False  # the first true fix after reckoned ones
        self.reckoning_error_m = 0.0
        self.missed_east_m = 0.0  # by how much the reckoning missed the first true fix
        self.missed_north_m = 0.0

        self.interval_s = 1.0  # since the hypotheses last moved
        self.share = 1.0  # of a second, at most 1: fixes at 10 Hz say no more than one at 1 Hz
        self.begins_second = True  # what is rare gets its chance once a second, whatever the rate
        # bias ← kept × bias + noise, unless it begins anew.
        self.bias_kept = 1.0
        self.bias_added_m2 = 0.0
        self.renewed_bias_m2 = 0.0
        self._second_s = 0.0
        self._offset_m2 = gps_error_m * gps_error_m

    def wheel_speed_m_s(self) -> float:
        """Negative when reversing."""
        if self.has_wheels and self.motion is not None:
            return self.motion.speed_m_s()
        return self.travelled_m / max(self.interval_s, self.share)

    def rough_wander_m2_s(self) -> float:
        return self.reception.wander_m2_s + 2.0 * self.reception.stated_m2 / _STATED_TIME_S

    def span(self, interval_s: float) -> None:
        """Completes the epoch, for hypotheses that last moved so long ago."""
        self.begins_second = self.clock_s - self._second_s >= ALMOST_A_SECOND
        if self.begins_second:
            self._second_s = self.clock_s
        self.interval_s = interval_s
        self.share = clamped(max(interval_s, self.since_fix_s) if self.has_place else interval_s, 0.01, 1.0)
        calm_m2 = self.usual_bias_m2 + _OFFSET_WEIGHT * min(self._offset_m2, _MOST_OFFSET_M2)
        self.rough_m2 = self.reception.reflected_m2 + self.reception.stated_m2
        self.is_rough = self.rough_m2 > self.usual_bias_m2
        self.bias_m2 = calm_m2 + self.rough_m2
        self.radius_m = max(self._least_radius_m, _RADIUS_SIGMAS * math.sqrt(self.rough_m2))
        self.renewed_bias_m2 = self.bias_m2 if self.after_reckoning else 0.0
        if self.reckoned:
            self._let_bias_drift()
        else:
            rate = (calm_m2 / BIAS_TIME_S + 0.5 * self.rough_wander_m2_s()) / self.bias_m2
            self.bias_kept = math.exp(-rate * interval_s)
            self.bias_added_m2 = self.bias_m2 * (1.0 - self.bias_kept * self.bias_kept)

    def _let_bias_drift(self) -> None:
        driven_m = abs(self.travelled_m if self.has_distance else self.fix_step_m)
        self.bias_kept = 1.0
        self.bias_added_m2 = driven_m * (_MAP_ERROR_M2_PER_M + _RECKONED_DRIFT**2 * driven_m / self.share)
        if self.jump_m > 0.0:
            self.renewed_bias_m2 = self.bias_m2 + self.jump_m * self.jump_m + self.reckoning_error_m**2

    def learn_offset(self, across_m: float) -> None:
        """Where fixes keep their distance from the road, receiver or map is worse than usual, and stays so."""
        learning = self.interval_s / (self.interval_s + _OFFSET_MEMORY_S)
        self._offset_m2 += learning * (across_m * across_m - self._offset_m2)
