"""What the newest observation tells the tracker, as plain numbers."""

import math
from typing import Final, final

from roadfix.geo import clamped

# Past this gap between fixes, motion says little and the tracker searches for ways instead.
SPARSE_S: Final = 4.5
FASTEST_M_S: Final = 90.0
# A second, as a clock with some jitter counts it.
ALMOST_A_SECOND: Final = 0.95

# GPS error is mostly a slow bias, with a little white noise on top.
_BIAS_TIME_S: Final = 100.0
_OFFSET_MEMORY_S: Final = 4.8
_OFFSET_WEIGHT: Final = 0.19
_MOST_OFFSET_M2: Final = 300.0


@final
class Epoch:
    """`Screening` and `Outages` fill it in. One object serves a whole track, so that none is made per fix."""

    def __init__(self, gps_error_m: float, radius_m: float) -> None:
        self.radius_m = radius_m  # a fix further than this from a road is not on it
        self.number = -1
        self.first_number = 0  # of the epoch at which the hypotheses began
        self.clock_s = 0.0  # never steps back

        self.has_fix = False
        self.has_place = False  # `lat` and `lon` hold a fix, or the sensors' own estimate
        self.lat = 0.0
        self.lon = 0.0
        self.wild = False  # too far from the forecast to believe on its own
        self.jump_m = 0.0  # how far the fixes have really jumped, once a second one confirms it
        self.since_fix_s = math.inf  # since the last believed fix
        self.fix_step_m = 0.0  # from the last believed fix

        self.usual_bias_m2 = gps_error_m * gps_error_m
        self.bias_m2 = gps_error_m * gps_error_m
        self.white_m2 = 1.0
        self.has_speed = False  # measured, by the receiver or the wheels
        self.has_chord = False  # of the last second's fixes
        self.speed_m_s = 0.0  # the measured speed, or else the chord's
        self.chord_speed_m_s = 0.0
        self.course_east = 0.0
        self.course_north = 1.0
        self.course_sharpness = 0.0  # the inverse variance of the course, per square radian; 0 if unknown

        self.has_distance = False
        self.travelled_m = 0.0  # since the hypotheses last moved
        self.distance_sigma = 0.0  # relative
        self.reckoned = False  # without satellites, by the receiver or from the sensors
        self.after_reckoning = False  # the first true fix after reckoned epochs
        self.reckoned_m = 0.0  # the distance since the last true fix
        self.reckoning_error_m = 0.0
        self.drift = 0.0  # of a reckoned place, per metre driven
        self.missed_east_m = 0.0  # by how much the reckoning missed the first true fix
        self.missed_north_m = 0.0

        self.interval_s = 1.0  # since the hypotheses last moved
        self.share = 1.0  # of a second, at most 1: fixes at 10 Hz say no more than one at 1 Hz
        self.begins_second = True  # what is rare gets its chance once a second, whatever the rate
        self.bias_kept = math.exp(-1.0 / _BIAS_TIME_S)
        self._second_s = 0.0
        self._offset_m2 = gps_error_m * gps_error_m

    def span(self, interval_s: float) -> None:
        self.begins_second = self.clock_s - self._second_s >= ALMOST_A_SECOND
        if self.begins_second:
            self._second_s = self.clock_s
        if interval_s != self.interval_s:
            self.interval_s = interval_s
            self.share = clamped(interval_s, 0.01, 1.0)
            self.bias_kept = math.exp(-interval_s / _BIAS_TIME_S)

    def learn_offset(self, across_m: float) -> None:
        """Where fixes keep their distance from the road, receiver or map is worse than usual, and stays so."""
        learning = self.interval_s / (self.interval_s + _OFFSET_MEMORY_S)
        self._offset_m2 += learning * (across_m * across_m - self._offset_m2)
        self.bias_m2 = self.usual_bias_m2 + _OFFSET_WEIGHT * min(self._offset_m2, _MOST_OFFSET_M2)
