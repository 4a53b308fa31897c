"""How good the fixes are just now: by what the receiver says, and by how they agree with each other and the sensors.

A fix errs by white noise and a bias, each with a calm part and a part from reflections. Both grow with the roughness:
the variance, on one axis, of the error's change in a second. Reflections are a Gauss-Markov process, so

    roughness = 2 × white + wander        variance of the reflections = wander × their memory ÷ 2
"""

import math
from typing import Final, final

from roadfix.geo import RADIUS_95, clamped
from roadfix.model import RTK_FIXED, RTK_FLOAT, Observation

# How the errors of the surveyed canyons in Berlin and Hong Kong divide, and how long their reflections last.
_WHITE_SHARE: Final = 0.22
_REFLECTED_PER_ROUGHNESS: Final = 2.6
# Without wheels, a wandering bias would explain any motion away, and it pays to take more of the error for white.
_LONE_WHITE_SHARE: Final = 0.37
# The third difference of such errors has a variance of 20 × white + 6 × wander. Steering adds about half as much.
_JERK_PER_ROUGHNESS: Final = 15.0
# Up to this, roughness is what any receiver shows under open sky, or the vehicle's own manoeuvres.
_CALM_M2: Final = 5.0
_UNKNOWN_M2: Final = 2.5
_ROUGHEST_M2: Final = 800.0
# Below this a receiver is quiet: filtering its fixes would only make them lag.
_QUIET_M2: Final = 0.5
# The share of a second's news that is taken up. Trouble is believed sooner than its end.
_RISE: Final = 0.3
_FALL: Final = 0.12
# Once fixes have leapt, the roughness is taken for this share of the leap's square.
_LEAP_SHARE: Final = 0.07
# A mismatch with the sensors beyond this is a leap.
_LEAP_M2: Final = 15.0
# Of the direction of travel, from one second to the next.
_AHEAD_KEPT: Final = 0.6
# A reflection may hold still, so it is feared until the vehicle has left its place or the satellites theirs.
_FEARED_M: Final = 150.0
_FEARED_S: Final = 120.0
_FORGOTTEN_S: Final = 30.0
# Over this distance the sensors drift less than a calm receiver, which stays within so many of its variances.
_DRIFT_MEMORY_M: Final = 100.0
_USUAL_DRIFT_VARIANCES: Final = 8.0
_CRAWL_M_S: Final = 3.0
# Sensors carry a bad start a long way, so with them reflections are feared from the first fix.
_FEARED_AT_FIRST_M2: Final = 40.0

# The receiver's word, where it states no accuracy. An HDOP up to this is usual.
_RTK_FIXED_M: Final = 0.1
_RTK_FLOAT_M: Final = 1.0
_USUAL_HDOP: Final = 2.0
_WORST_M2: Final = 2_500.0
# A vehicle drives this far from the centre line at the median.
_CENTRE_LINE_M: Final = 1.5
# What even a perfect receiver leaves open: where its antenna sits, and the datum of its base station.
_ANTENNA_M2: Final = 0.25


@final
class Roughness:
    """A level that rises quickly and falls slowly."""

    def __init__(self) -> None:
        self.m2 = _UNKNOWN_M2
        self.reflected_m2 = 0.0

    def see(self, sample_m2: float, driven_m: float, seconds: float) -> None:
        # Averaging sizes rather than their squares keeps one wild sample from ruling for long.
        level_m, sample_m = math.sqrt(self.m2), math.sqrt(min(sample_m2, _ROUGHEST_M2))
        level_m += (sample_m - level_m) * (_RISE if sample_m > level_m else _FALL)
        self.m2 = level_m * level_m
        if self.reflected_m2 > 0.0:
            self.reflected_m2 /= 1.0 + driven_m / _FEARED_M + seconds / _FEARED_S
        self.reflected_m2 = max(self.reflected_m2, _REFLECTED_PER_ROUGHNESS * (self.m2 - _CALM_M2))

    def see_leap(self, miss_m: float) -> None:
        self.m2 = max(self.m2, _LEAP_SHARE * miss_m * miss_m)
        self.reflected_m2 = max(self.reflected_m2, min(0.5 * miss_m * miss_m, _WORST_M2))

    def fade(self, seconds: float) -> None:
        """Without news."""
        kept = math.exp(-seconds / _FORGOTTEN_S)
        self.m2 = _UNKNOWN_M2 + kept * (self.m2 - _UNKNOWN_M2)
        self.reflected_m2 *= kept


@final
class Reception:
    def __init__(self, gps_error_m: float) -> None:
        self.usual_m2 = gps_error_m * gps_error_m
        # What reflections add: to the bias, to its growth in a second, and to the white noise.
        self.reflected_m2 = 0.0
        self.wander_m2_s = 0.0
        self.white_m2 = 0.0
        self.calm_m2 = _UNKNOWN_M2  # the rest of the roughness
        self.stated_m2 = 0.0  # what the receiver's word adds to the usual bias
        self.quiet = 0.0  # from 0 to 1
        self.beats_centre_line = False
        self.jitter = Roughness()  # of the fixes alone
        self._mismatch = Roughness()  # against the sensors
        self._precise_m2 = 0.0
        self._steps = 0  # in a row
        self._east_m_s = 0.0
        self._north_m_s = 0.0
        self._east_change_m_s = 0.0
        self._north_change_m_s = 0.0
        self._ahead_east = 0.0  # the direction of travel, over some seconds
        self._ahead_north = 0.0
        # What the sensors have counted since the last step.
        self._has_wheels = False
        self._counted = False
        self._steered = False
        self._counted_m = 0.0
        self._counted_east_m = 0.0
        self._counted_north_m = 0.0
        self._count_doubt_m2 = 0.0
        self._drift_east_m = 0.0  # of the fixes against the sensors, lately
        self._drift_north_m = 0.0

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
        self.stated_m2 = clamped(stated_m2 - self.usual_m2, 0.0, _WORST_M2)
        self._precise_m2 = stated_m2
        is_precise = 2.0 * stated_m2 < _CENTRE_LINE_M * _CENTRE_LINE_M
        self.beats_centre_line = is_precise and self.jitter.reflected_m2 < self.usual_m2
        if self.beats_centre_line:
            self._mismatch.reflected_m2 = 0.0

    def count(self, distance_m: float, heading_rad: float, doubt_m2: float) -> None:
        """Takes an epoch's step by the sensors. Without a gyro the heading is NaN."""
        self._counted_m += distance_m
        self._count_doubt_m2, self._has_wheels = doubt_m2, True
        if math.isnan(heading_rad):
            self._steered = False
        else:
            self._counted_east_m += distance_m * math.sin(heading_rad)
            self._counted_north_m += distance_m * math.cos(heading_rad)

    def lose_count(self) -> None:
        self._counted = self._has_wheels = False

    def interrupt(self, seconds: float) -> None:
        """The next step does not follow the last one, which ended so long ago."""
        if seconds < math.inf:
            self.jitter.fade(seconds)
            self._mismatch.fade(seconds)
            self._divide(max(self.jitter.m2, self._mismatch.m2))
        self._steps = 0
        self._count_anew()

    def see_step(self, east_m: float, north_m: float, seconds: float, period_s: float) -> None:
        """Takes the step between two fixes a second or more apart, of a receiver that reports every `period_s`."""
        length_m = math.sqrt(east_m * east_m + north_m * north_m)
        driven_m = abs(self._counted_m) if self._counted else length_m
        jerk_m = self._sideways_jerk_m_s(east_m / seconds, north_m / seconds) * seconds / (period_s * period_s)
        if self._steps > 2:
            self.jitter.see(jerk_m * jerk_m / _JERK_PER_ROUGHNESS, driven_m, seconds)
        roughness_m2, mismatch_m2 = self.jitter.m2, 0.0
        if self._counted:
            mismatch_m2 = min(self._mismatch_m2(east_m, north_m, length_m) / (period_s * period_s), _ROUGHEST_M2)
            self._mismatch.see(mismatch_m2, driven_m, seconds)
            self._see_drift(east_m, north_m, length_m, seconds)
            roughness_m2 = self._mismatch.m2 if self._steered else max(roughness_m2, self._mismatch.m2)
        elif self._mismatch.reflected_m2 > 0.0:
            self._mismatch.see(0.0, driven_m, seconds)
        self._divide(roughness_m2)
        # Sensors do not leap, so a leap against them is the bias's at once, whatever the level was.
        leap_m2 = mismatch_m2 - _LEAP_M2
        if leap_m2 > self.wander_m2_s:
            self.wander_m2_s = leap_m2
            self.reflected_m2 = self._mismatch.reflected_m2 = max(self.reflected_m2, leap_m2)
        self._count_anew()

    def _divide(self, roughness_m2: float) -> None:
        self.calm_m2 = min(roughness_m2, _CALM_M2)
        white_share = _WHITE_SHARE if self._has_wheels else _LONE_WHITE_SHARE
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

    def _sideways_jerk_m_s(self, east_m_s: float, north_m_s: float) -> float:
        """Steering is smooth, and a logger's bad clock only shifts its fixes along the way. What is left is noise."""
        east_change, north_change = east_m_s - self._east_m_s, north_m_s - self._north_m_s
        east_jerk, north_jerk = east_change - self._east_change_m_s, north_change - self._north_change_m_s
        self._east_m_s, self._north_m_s = east_m_s, north_m_s
        self._east_change_m_s, self._north_change_m_s = east_change, north_change
        self._steps += 1
        east = self._ahead_east = _AHEAD_KEPT * self._ahead_east + east_m_s
        north = self._ahead_north = _AHEAD_KEPT * self._ahead_north + north_m_s
        return (east_jerk * north - north_jerk * east) / math.sqrt(east * east + north * north + 1e-9)

    def _see_drift(self, east_m: float, north_m: float, length_m: float, seconds: float) -> None:
        """A receiver's own filter eases a reflection in, so that only the sum of its steps gives it away."""
        counted_m = abs(self._counted_m)
        if 0.0 < counted_m < _CRAWL_M_S * seconds:
            east_m = north_m = 0.0  # the vehicle may be reversing, and noise makes every step too long
        elif self._steered:
            east_m, north_m = east_m - self._counted_east_m, north_m - self._counted_north_m
        elif counted_m > 0.0:
            excess = 1.0 - counted_m / max(length_m, 1.0)
            east_m, north_m = excess * east_m, excess * north_m
        kept = math.exp(-seconds / _FEARED_S - counted_m / _DRIFT_MEMORY_M)
        east_m = self._drift_east_m = kept * self._drift_east_m + east_m
        north_m = self._drift_north_m = kept * self._drift_north_m + north_m
        drift_m2 = east_m * east_m + north_m * north_m - _USUAL_DRIFT_VARIANCES * self.usual_m2
        self._mismatch.reflected_m2 = max(self._mismatch.reflected_m2, min(drift_m2, _WORST_M2))

    def _mismatch_m2(self, east_m: float, north_m: float, length_m: float) -> float:
        if self._steered:
            east_m, north_m = east_m - self._counted_east_m, north_m - self._counted_north_m
            return 0.5 * max(0.0, east_m * east_m + north_m * north_m - self._count_doubt_m2)
        longer_m = length_m - abs(self._counted_m)
        return max(0.0, longer_m * longer_m - self._count_doubt_m2)

    def _count_anew(self) -> None:
        self._counted = self._steered = True
        self._counted_m = self._counted_east_m = self._counted_north_m = 0.0
