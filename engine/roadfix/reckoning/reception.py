"""How good the fixes are just now: by what the receiver says, and by how they agree with each other and the sensors.

A fix errs by white noise and a wandering bias. Each has a calm part and a part from reflections, and on one axis

    roughness = 2 × white + wander
"""

import math
from typing import Final, final

from roadfix.geo import RADIUS_95, clamped
from roadfix.model import RTK_FIXED, RTK_FLOAT, Observation
from roadfix.reckoning.counted_step import CountedStep
from roadfix.reckoning.roughness import CALM_M2, ROUGHEST_M2, UNKNOWN_M2, WORST_M2, Roughness, SidewaysJerk

# As in the surveyed canyons of Berlin and Hong Kong.
_WHITE_SHARE: Final = 0.22
# Without wheels, a wandering bias would explain any motion away, and it pays to take more of the error for white.
_LONE_WHITE_SHARE: Final = 0.37
# The third difference of such errors has a variance of 20 × white + 6 × wander. Steering adds about half as much.
_JERK_PER_ROUGHNESS: Final = 15.0
# Below this a receiver is quiet: filtering its fixes would only make them lag.
_QUIET_M2: Final = 0.5
# A mismatch with the sensors beyond this is a leap. A calm receiver drifts by less than so many of its variances.
_LEAP_M2: Final = 15.0
_USUAL_DRIFT_VARIANCES: Final = 8.0
# Sensors carry a bad start a long way, so with them reflections are feared from the first fix.
_FEARED_AT_FIRST_M2: Final = 40.0

# The receiver's word, where it states no accuracy. An HDOP up to this is usual.
_RTK_FIXED_M: Final = 0.1
_RTK_FLOAT_M: Final = 1.0
_USUAL_HDOP: Final = 2.0
# A vehicle drives this far from the centre line at the median.
_CENTRE_LINE_M: Final = 1.5
# What even a perfect receiver leaves open: where its antenna sits, and the datum of its base station.
_ANTENNA_M2: Final = 0.25


@final
class Reception:
    def __init__(self, gps_error_m: float) -> None:
        self.usual_m2 = gps_error_m * gps_error_m
        # What reflections add: to the bias, to its growth in a second, and to the white noise.
        self.reflected_m2 = 0.0
        self.wander_m2_s = 0.0
        self.white_m2 = 0.0
        self.calm_m2 = UNKNOWN_M2  # the rest of the roughness
        self.stated_m2 = 0.0  # what the receiver's word adds to the usual bias
        self.quiet = 0.0  # from 0 to 1
        self.beats_centre_line = False
        self.jitter = Roughness()  # of the fixes alone
        self._mismatch = Roughness()  # against the sensors
        self._precise_m2 = 0.0
        self._jerk = SidewaysJerk()
        self.counted = CountedStep()

    def fear_reflections(self) -> None:
        self._mismatch.m2 = _FEARED_AT_FIRST_M2
        self._mismatch.see(_FEARED_AT_FIRST_M2, 0.0, 0.0)
        self._divide(_FEARED_AT_FIRST_M2)

    def see_reflection(self, miss_m: float) -> None:
        """A fix has leapt this far, and not because the vehicle did."""
        self.jitter.see_leap(miss_m)
        self._mismatch.see_leap(miss_m)
        self._divide(max(self.jitter.m2, self._mismatch.m2))

    def hear(self, observation: Observation) -> None:
        """Takes the receiver's word. It is believed when bad, and when good only while the fixes bear it out."""
        accuracy_m, hdop, quality = observation.accuracy_m, observation.hdop, observation.fix_quality or 0
        if accuracy_m is not None and accuracy_m > 0.0:
            stated_m2 = 0.5 * accuracy_m * accuracy_m
        elif quality == RTK_FIXED:
            stated_m2 = 0.5 * _RTK_FIXED_M * _RTK_FIXED_M
        elif quality == RTK_FLOAT:
            stated_m2 = 0.5 * _RTK_FLOAT_M * _RTK_FLOAT_M
        elif hdop is not None and hdop > _USUAL_HDOP:
            stated_m2 = self.usual_m2 * hdop * hdop / (_USUAL_HDOP * _USUAL_HDOP)
        else:
            stated_m2 = self.usual_m2
        self.stated_m2 = clamped(stated_m2 - self.usual_m2, 0.0, WORST_M2)
        self._precise_m2 = stated_m2
        is_precise = 2.0 * stated_m2 < _CENTRE_LINE_M * _CENTRE_LINE_M
        self.beats_centre_line = is_precise and self.jitter.reflected_m2 < self.usual_m2
        if self.beats_centre_line:
            self._mismatch.reflected_m2 = 0.0

    def interrupt(self, seconds: float) -> None:
        """The next step does not follow the last one, which ended so long ago."""
        if seconds < math.inf:
            self.jitter.fade(seconds)
            self._mismatch.fade(seconds)
            self._divide(max(self.jitter.m2, self._mismatch.m2))
        self._jerk.steps = 0
        self.counted.begin()

    def see_step(self, east_m: float, north_m: float, seconds: float, period_s: float) -> None:
        """Takes the step between two fixes a second or more apart, of a receiver that reports every `period_s`."""
        counted, per_second = self.counted, 1.0 / (period_s * period_s)
        driven_m = abs(counted.length_m) if counted.is_whole else math.sqrt(east_m * east_m + north_m * north_m)
        jerk_m = self._jerk.after(east_m / seconds, north_m / seconds) * seconds * per_second
        if self._jerk.steps > 2:
            self.jitter.see(jerk_m * jerk_m / _JERK_PER_ROUGHNESS, driven_m, seconds)
        roughness_m2, mismatch_m2, mismatch = self.jitter.m2, 0.0, self._mismatch
        if counted.is_whole:
            mismatch_m2 = min(counted.mismatch_m2(east_m, north_m) * per_second, ROUGHEST_M2)
            mismatch.see(mismatch_m2, driven_m, seconds)
            drift_m2 = counted.drift_m2(east_m, north_m, seconds) - _USUAL_DRIFT_VARIANCES * self.usual_m2
            mismatch.reflected_m2 = max(mismatch.reflected_m2, min(drift_m2, WORST_M2))
            roughness_m2 = mismatch.m2 if counted.is_steered else max(roughness_m2, mismatch.m2)
        elif mismatch.reflected_m2 > 0.0:
            mismatch.see(0.0, driven_m, seconds)
        self._divide(roughness_m2)
        # Sensors do not leap, so a leap against them is the bias's at once, whatever the level was.
        leap_m2 = mismatch_m2 - _LEAP_M2
        if leap_m2 > self.wander_m2_s:
            self.wander_m2_s = leap_m2
            self.reflected_m2 = self._mismatch.reflected_m2 = max(self.reflected_m2, leap_m2)
        self.counted.begin()

    def _divide(self, roughness_m2: float) -> None:
        self.calm_m2 = min(roughness_m2, CALM_M2)
        white_share = _WHITE_SHARE if self.counted.has_wheels else _LONE_WHITE_SHARE
        self.white_m2 = white_share * (roughness_m2 - self.calm_m2)
        self.wander_m2_s = (1.0 - 2.0 * white_share) * (roughness_m2 - self.calm_m2)
        self.reflected_m2 = max(self.jitter.reflected_m2, self._mismatch.reflected_m2)
        unrest = (roughness_m2 + self.stated_m2) / _QUIET_M2 + self.reflected_m2 / self.usual_m2
        self.quiet = 1.0 / (1.0 + unrest * unrest)

    def precise_error_m(self) -> float:
        """The radius that holds the truth around a fix that beats the centre line."""
        return RADIUS_95 * math.sqrt(self._precise_m2 + _ANTENNA_M2)

    def forecast_miss_m2(self) -> float:
        """By how much reflections make a fix miss the straight line through the two before it."""
        return 2.0 * (6.0 * self.white_m2 + 2.0 * self.wander_m2_s)

    def calm_white_m2(self) -> float:
        return _WHITE_SHARE * self.calm_m2

    def calm_wander_m2_s(self) -> float:
        return (1.0 - 2.0 * _WHITE_SHARE) * self.calm_m2
