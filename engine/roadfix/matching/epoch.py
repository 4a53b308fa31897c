"""What one observation tells the tracker, given the ones before it."""

import math
from typing import Final, final

from roadfix.geo import (
    RADIANS_PER_DEGREE,
    RADIUS_95,
    clamped,
    metres_per_degree_lat,
    metres_per_degree_lon,
    moved,
    wrapped,
)
from roadfix.matching.reckoning import Reckoner
from roadfix.model import Observation

# Past this gap between fixes, motion says little and the tracker searches for ways instead.
SPARSE_S: Final = 4.5
FASTEST_M_S: Final = 90.0

# GPS error is mostly a slow bias, with a little white noise on top.
_BIAS_TIME_S: Final = 12.0
_OFFSET_MEMORY_S: Final = 30.0
_OFFSET_WEIGHT: Final = 0.5
_MOST_OFFSET_M2: Final = 300.0
_LEAST_NOISE_M2: Final = 2.0
# A fix's miss of the straight-line forecast has 12 times the variance of the white noise (two axes of 1 + 4 + 1).
_NOISE_PER_MISS: Final = 0.083
_FIRST_MISS_M2: Final = 25.0
_MISS_MEMORY_S: Final = 20.0
# A fix is wild if it misses the forecast by this much, by so many of its usual misses, and more than braking explains.
_WILD_M: Final = 18.0
_WILD_MISSES: Final = 4.0
_HARDEST_BRAKING_M_S2: Final = 5.0
_MOST_WILD_IN_A_ROW: Final = 2

# The chord of recent fixes gives a course: the longer the chord against the noise, the sharper.
_CHORD_S: Final = 0.95
_CHORD_NOISE: Final = 4.0
_COURSE_SPREAD_RAD2: Final = 0.1
_SLOWEST_COURSE_M_S: Final = 1.5
_COURSES_AGREE_COSINE: Final = 0.5
_TRUSTED_CHORD_M: Final = 8.0

# A receiver's own reckoning errs by 5 % of the distance; a gyro that we have calibrated is far better.
_RECEIVER_ERROR: Final = 0.1
_RECEIVER_DISTANCE_SIGMA: Final = 0.02
_RECEIVER_DRIFT: Final = 0.2
_GYRO_DRIFT: Final = 0.05
_GYRO_SHARPNESS: Final = 5.0

# The local frame is renewed after this much latitude; within it the scale is right to 0.1 %.
_FRAME_DEG: Final = 0.01


@final
class Epoch:
    """The newest observation as plain numbers. One object serves a whole track, so that none is made per fix."""

    def __init__(self, gps_error_m: float) -> None:
        self.number = -1
        self.first_number = 0  # of the epoch at which the hypotheses began
        self.clock_s = 0.0  # never steps back
        self.has_fix = False
        self.lat = 0.0
        self.lon = 0.0
        self.wild = False  # too far from the forecast to believe on its own
        self.jump_m = 0.0  # how far the fixes have really jumped, once a second one confirms it
        self.has_place = False  # `lat` and `lon` hold a fix, or the sensors' own estimate
        self.reckoned = False  # without satellites, by the receiver or from the sensors
        self.after_reckoning = False  # the first true fix after reckoned epochs
        self.reckoned_m = 0.0  # the distance since the last true fix
        self.reckoning_error_m = 0.0
        self.since_fix_s = math.inf  # since the last believed fix
        self.fix_step_m = 0.0  # from the last believed fix
        self.usual_bias_m2 = gps_error_m * gps_error_m
        self.bias_m2 = self.usual_bias_m2
        self.white_m2 = _LEAST_NOISE_M2
        self.speed_m_s = -1.0  # the receiver's; negative if unknown
        self.chord_speed_m_s = -1.0
        self.course_east = 0.0
        self.course_north = 1.0
        self.course_sharpness = 0.0  # the inverse variance of the course, per square radian; 0 if unknown
        self.has_distance = False
        self.travelled_m = 0.0  # since the hypotheses last moved
        self.distance_sigma = 0.0  # relative
        self.drift = 0.0  # of a reckoned place sideways, per metre driven
        # Set by `span`, for the time since the hypotheses last moved.
        self.interval_s = 1.0
        self.share = 1.0  # of a second, at most 1: fixes at 10 Hz say no more than one at 1 Hz
        self.bias_kept = math.exp(-1.0 / _BIAS_TIME_S)
        self._time = math.nan
        self._offset_m2 = self.usual_bias_m2
        self._fix_clock_s = -math.inf
        self._fix_lat = 0.0
        self._fix_lon = 0.0
        self._chord_clock_s = -math.inf
        self._chord_lat = 0.0
        self._chord_lon = 0.0
        self._east_m_s = 0.0
        self._north_m_s = 0.0
        self._chord_sharpness = 0.0
        self._miss_m2 = _FIRST_MISS_M2
        self._wild_in_a_row = 0
        self._frame_lat = math.inf
        self._metres_per_lon = 1.0
        self._metres_per_lat = 1.0

    def read(self, observation: Observation) -> None:
        self.number += 1
        elapsed_s = observation.time - self._time
        self._time = observation.time
        self.wild, self.jump_m = False, 0.0
        lat, lon = observation.lat, observation.lon
        if lat is None or lon is None or not (abs(lat) <= 90.0 and abs(lon) <= 180.0):
            self.has_fix, self.has_place, self.speed_m_s, self.course_sharpness = False, False, -1.0, 0.0
            self.clock_s += elapsed_s if 0.0 < elapsed_s < math.inf else 0.0
            self.since_fix_s = self.clock_s - self._fix_clock_s
        else:
            self._read_fix(observation, lat, lon, elapsed_s)

    def reckon(self, reckoner: Reckoner) -> None:
        """Lets the sensors stand in for the missing fix. Without a gyro they give a distance but no place."""
        self.reckoned, self.after_reckoning = True, False
        self.reckoned_m += abs(self.travelled_m)
        self.reckoning_error_m, self.drift = reckoner.error_m, _GYRO_DRIFT
        self.has_place = reckoner.has_position and reckoner.has_heading and reckoner.has_turn
        if reckoner.has_position:
            self.lat, self.lon = reckoner.lat, reckoner.lon
        if self.has_place and self.travelled_m != 0.0:
            heading = reckoner.heading_deg * RADIANS_PER_DEGREE
            self.course_east, self.course_north = math.sin(heading), math.cos(heading)
            self.course_sharpness = _GYRO_SHARPNESS * min(1.0, abs(self.travelled_m) / _TRUSTED_CHORD_M)

    def forecast(self) -> tuple[float, float]:
        """Latitude and longitude, straight on from the last believed fix."""
        seconds = self.since_fix_s
        return moved(self._fix_lat, self._fix_lon, self._east_m_s * seconds, self._north_m_s * seconds)

    def forecast_error_m(self) -> float:
        seconds = self.since_fix_s
        return RADIUS_95 * math.sqrt(self.bias_m2 + seconds * seconds * (self._miss_m2 + seconds))

    def learn_offset(self, across_m: float) -> None:
        """Where fixes keep their distance from the road, receiver or map is worse than usual, and stays so."""
        learning = self.interval_s / (self.interval_s + _OFFSET_MEMORY_S)
        self._offset_m2 += learning * (across_m * across_m - self._offset_m2)
        self.bias_m2 = self.usual_bias_m2 + _OFFSET_WEIGHT * min(self._offset_m2, _MOST_OFFSET_M2)

    def span(self, interval_s: float) -> None:
        if interval_s != self.interval_s:
            self.interval_s = interval_s
            self.share = clamped(interval_s, 0.01, 1.0)
            self.bias_kept = math.exp(-interval_s / _BIAS_TIME_S)

    def _read_fix(self, observation: Observation, lat: float, lon: float, elapsed_s: float) -> None:
        if abs(lat - self._frame_lat) > _FRAME_DEG:
            self._frame_lat = lat
            self._metres_per_lon, self._metres_per_lat = metres_per_degree_lon(lat), metres_per_degree_lat(lat)
        from_previous_m = self._length_m(lat - self.lat, lon - self.lon)
        self.has_fix, self.has_place, self.lat, self.lon = True, True, lat, lon
        self.fix_step_m = self._length_m(lat - self._fix_lat, lon - self._fix_lon)
        if not 0.0 < elapsed_s < math.inf:
            # The clock stood still or stepped back: take the time that the step would have needed.
            elapsed_s = clamped(self.fix_step_m / max(self.chord_speed_m_s, 5.0), 0.0, 1.0)
        self.clock_s += elapsed_s
        self.since_fix_s = self.clock_s - self._fix_clock_s
        self.after_reckoning = self.reckoned and not observation.estimated
        self.reckoned = observation.estimated
        self._judge(from_previous_m <= FASTEST_M_S * elapsed_s + _WILD_M)
        if self.wild:
            return
        if self.reckoned:
            self._take_receivers_reckoning()
        elif self.after_reckoning:
            self.jump_m = max(from_previous_m if self.since_fix_s > SPARSE_S else self.jump_m, 1.0)
        else:
            self.reckoned_m = 0.0
        self._fix_clock_s, self._fix_lat, self._fix_lon = self.clock_s, lat, lon
        self._follow_chord()
        self._choose_course(observation)

    def _take_receivers_reckoning(self) -> None:
        """Its steps are as good as an odometer's, whatever its drift has come to."""
        if self.jump_m == 0.0 and self.since_fix_s <= SPARSE_S:
            self.has_distance, self.travelled_m = True, self.fix_step_m
        self.reckoned_m += abs(self.travelled_m)
        self.distance_sigma, self.drift = _RECEIVER_DISTANCE_SIGMA, _RECEIVER_DRIFT
        self.reckoning_error_m = _RECEIVER_ERROR * self.reckoned_m

    def _judge(self, follows_previous: bool) -> None:
        """Whether the fix is as expected, wild, or the confirmation of a real jump."""
        seconds = self.since_fix_s
        if seconds > SPARSE_S:
            self._wild_in_a_row = 0
            return
        east = wrapped(self.lon - self._fix_lon) * self._metres_per_lon - self._east_m_s * seconds
        north = (self.lat - self._fix_lat) * self._metres_per_lat - self._north_m_s * seconds
        miss_m = math.sqrt(east * east + north * north)
        allowed_m = max(_WILD_M, _WILD_MISSES * math.sqrt(self._miss_m2))
        has_forecast = self.chord_speed_m_s >= 0.0
        allowed_m += 0.5 * _HARDEST_BRAKING_M_S2 * seconds * seconds if has_forecast else FASTEST_M_S * seconds
        if has_forecast and not self.reckoned and not self.after_reckoning:
            self._learn_noise(min(miss_m, allowed_m), seconds)
        confirmed = (self._wild_in_a_row > 0 and follows_previous) or self._wild_in_a_row >= _MOST_WILD_IN_A_ROW
        if self.after_reckoning or (miss_m > allowed_m and confirmed):
            self.jump_m = miss_m
        elif miss_m > allowed_m:
            self.wild = True
        self._wild_in_a_row = self._wild_in_a_row + 1 if self.wild else 0

    def _learn_noise(self, miss_m: float, seconds: float) -> None:
        # Over more than a second, most of a miss is the vehicle's own manoeuvre.
        miss_m2 = miss_m * miss_m / max(1.0, seconds * seconds)
        self._miss_m2 += (miss_m2 - self._miss_m2) * min(seconds, 1.0) / _MISS_MEMORY_S
        self.white_m2 = _LEAST_NOISE_M2 + _NOISE_PER_MISS * self._miss_m2

    def _follow_chord(self) -> None:
        seconds = self.clock_s - self._chord_clock_s
        if seconds > 2.0 * SPARSE_S or self.since_fix_s > SPARSE_S or self.jump_m > 0.0:
            self._east_m_s, self._north_m_s, self.chord_speed_m_s, self._chord_sharpness = 0.0, 0.0, -1.0, 0.0
        elif seconds >= _CHORD_S:
            self._east_m_s = wrapped(self.lon - self._chord_lon) * self._metres_per_lon / seconds
            self._north_m_s = (self.lat - self._chord_lat) * self._metres_per_lat / seconds
            speed = self.chord_speed_m_s = math.sqrt(
                self._east_m_s * self._east_m_s + self._north_m_s * self._north_m_s
            )
            chord_m2 = speed * speed * seconds * seconds
            self._chord_sharpness = chord_m2 / (_COURSE_SPREAD_RAD2 * seconds * chord_m2 + _CHORD_NOISE * self.white_m2)
        else:
            return
        self._chord_clock_s, self._chord_lat, self._chord_lon = self.clock_s, self.lat, self.lon

    def _choose_course(self, observation: Observation) -> None:
        """The receiver's course is fresher than the chord's, but some sources fill the column with a constant."""
        self.course_sharpness = 0.0
        if self.chord_speed_m_s >= _SLOWEST_COURSE_M_S:
            self.course_east = self._east_m_s / self.chord_speed_m_s
            self.course_north = self._north_m_s / self.chord_speed_m_s
            self.course_sharpness = self._chord_sharpness
        speed, course = observation.speed_m_s, observation.course_deg
        self.speed_m_s = speed if speed is not None and 0.0 <= speed <= FASTEST_M_S else -1.0
        if self.speed_m_s >= 0.0 and self.speed_m_s < _SLOWEST_COURSE_M_S and self.chord_speed_m_s < _TRUSTED_CHORD_M:
            self.course_sharpness = 0.0
        elif course is not None and abs(course) <= 360.0 and self.speed_m_s >= _SLOWEST_COURSE_M_S:
            east, north = math.sin(course * RADIANS_PER_DEGREE), math.cos(course * RADIANS_PER_DEGREE)
            agrees = east * self.course_east + north * self.course_north >= _COURSES_AGREE_COSINE
            if agrees or self.chord_speed_m_s < _TRUSTED_CHORD_M:
                self.course_east, self.course_north = east, north
                self.course_sharpness = 1.0 / (_COURSE_SPREAD_RAD2 + 1.0 / (self.speed_m_s * self.speed_m_s))

    def _length_m(self, lat_deg: float, lon_deg: float) -> float:
        east, north = wrapped(lon_deg) * self._metres_per_lon, lat_deg * self._metres_per_lat
        return math.sqrt(east * east + north * north)
