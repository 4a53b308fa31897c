"""What the run of fixes shows with no map: a steady clock, the noise, wild fixes and real jumps, speed and course."""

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
from roadfix.matching.tracker.epoch import ALMOST_A_SECOND, FASTEST_M_S, SPARSE_S, Epoch
from roadfix.model import Observation

# The white noise is learned from how far fixes miss their straight-line forecast.
_LEAST_NOISE_M2: Final = 3.7
_NOISE_PER_MISS: Final = 0.056
_FIRST_MISS_M2: Final = 16.0
_MISS_MEMORY_S: Final = 20.0
# A fix is wild if it misses the forecast by this much, by so many of its usual misses, and more than braking explains.
_WILD_M: Final = 15.0
_WILD_MISSES: Final = 4.0
_HARDEST_BRAKING_M_S2: Final = 5.0
_MOST_WILD_IN_A_ROW: Final = 2
_LONGEST_REFLECTION_M: Final = 150.0
_STAGGER_M: Final = 3.0
_STAGGER_SIGMAS: Final = 3.0
# Some loggers lose fixes and stamp the rest evenly. Once a track has shown that habit, a skip is believed at once.
_HABITUAL_SKIPS: Final = 2
_LONGEST_SKIP_M: Final = 70.0
# The time is estimated from the step when the clock stands or steps back.
_SLOWEST_GUESS_M_S: Final = 5.0

# The chord of recent fixes gives a course: the longer the chord against the noise, the sharper.
_CHORD_NOISE: Final = 7.4
_COURSE_SPREAD_RAD2: Final = 0.086
_SLOWEST_COURSE_M_S: Final = 1.5
_COURSES_AGREE_COSINE: Final = 0.5
_TRUSTED_CHORD_M_S: Final = 8.0
# A measured speed this far from the chord's is in other units, or a constant.
_SPEED_DOUBT_M_S: Final = 4.0

# The local frame is renewed after this much latitude; within it the scale is right to 0.1 %.
_FRAME_DEG: Final = 0.01


@final
class Screening:
    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self._time = math.nan
        self._seen_lat = 0.0  # the last fix, believed or not
        self._seen_lon = 0.0
        self._believed_s = -math.inf
        self._believed_lat = 0.0
        self._believed_lon = 0.0
        self._believed_estimated = False
        self._chord_s = -math.inf
        self._chord_lat = 0.0
        self._chord_lon = 0.0
        self._chord_sharpness = 0.0
        self._east_m_s = 0.0
        self._north_m_s = 0.0
        self._miss_m2 = _FIRST_MISS_M2
        self._wild_in_a_row = 0
        self._skips = 0  # short jumps that proved real, since a wild fix last proved false
        self._frame_lat = math.inf
        self._metres_per_lon = 1.0
        self._metres_per_lat = 1.0
        epoch.white_m2 = _LEAST_NOISE_M2 + _NOISE_PER_MISS * _FIRST_MISS_M2

    def read(self, observation: Observation) -> None:
        epoch = self._epoch
        elapsed_s = observation.time - self._time
        self._time = observation.time
        epoch.number += 1
        epoch.wild, epoch.jump_m, epoch.has_speed, epoch.course_sharpness = False, 0.0, False, 0.0
        epoch.has_doppler = False
        lat, lon = _or_nan(observation.lat), _or_nan(observation.lon)
        epoch.has_fix = epoch.has_place = abs(lat) <= 90.0 and abs(lon) <= 180.0
        if epoch.has_fix:
            self._read_fix(observation, lat, lon, elapsed_s)
            epoch.has_place = not epoch.wild
        else:
            epoch.clock_s += elapsed_s if 0.0 < elapsed_s < math.inf else 0.0
            epoch.since_fix_s = epoch.clock_s - self._believed_s

    def forecast(self) -> tuple[float, float]:
        """Latitude and longitude, straight on from the last believed fix."""
        seconds = self._epoch.since_fix_s
        return moved(self._believed_lat, self._believed_lon, self._east_m_s * seconds, self._north_m_s * seconds)

    def forecast_error_m(self) -> float:
        seconds = self._epoch.since_fix_s
        return RADIUS_95 * math.sqrt(self._epoch.bias_m2 + seconds * seconds * (self._miss_m2 + seconds))

    def _read_fix(self, observation: Observation, lat: float, lon: float, elapsed_s: float) -> None:
        epoch = self._epoch
        if abs(lat - self._frame_lat) > _FRAME_DEG:
            self._frame_lat = lat
            self._metres_per_lon, self._metres_per_lat = metres_per_degree_lon(lat), metres_per_degree_lat(lat)
        epoch.lat, epoch.lon = lat, lon
        epoch.fix_step_m = self._distance_m(self._believed_lat, self._believed_lon)
        if not 0.0 < elapsed_s < math.inf:
            elapsed_s = clamped(epoch.fix_step_m / max(epoch.chord_speed_m_s, _SLOWEST_GUESS_M_S), 0.0, 1.0)
        epoch.clock_s += elapsed_s
        epoch.since_fix_s = epoch.clock_s - self._believed_s
        # A receiver's jump at the end of its own reckoning leads to a better position.
        unforeseeable = epoch.since_fix_s > SPARSE_S or (self._believed_estimated and not observation.estimated)
        if not unforeseeable:
            self._judge(elapsed_s, observation.estimated)
        self._wild_in_a_row = self._wild_in_a_row + 1 if epoch.wild else 0
        self._seen_lat, self._seen_lon = lat, lon
        if not epoch.wild:
            self._believed_s, self._believed_lat, self._believed_lon = epoch.clock_s, lat, lon
            self._believed_estimated = observation.estimated
            self._follow_chord(unforeseeable or epoch.jump_m > 0.0, observation.estimated, elapsed_s)
            epoch.reception.hear(observation)
            self._choose_course(_or_nan(observation.speed_m_s), _or_nan(observation.course_deg))

    def _judge(self, elapsed_s: float, estimated: bool) -> None:
        """Whether the fix is as expected, wild, or the confirmation of a real jump."""
        epoch = self._epoch
        seconds = epoch.since_fix_s
        east = wrapped(epoch.lon - self._believed_lon) * self._metres_per_lon - self._east_m_s * seconds
        north = (epoch.lat - self._believed_lat) * self._metres_per_lat - self._north_m_s * seconds
        miss_m = math.sqrt(east * east + north * north)
        allowed_m = max(_WILD_M, _WILD_MISSES * math.sqrt(max(self._miss_m2, epoch.reception.forecast_miss_m2())))
        if not epoch.has_chord:
            allowed_m += FASTEST_M_S * seconds
        else:
            allowed_m += 0.5 * _HARDEST_BRAKING_M_S2 * seconds * seconds
            if not estimated:
                self._learn_noise(min(miss_m, allowed_m), seconds)
        if miss_m <= allowed_m:
            self._skips = 0 if self._wild_in_a_row > 0 else self._skips
            return
        follows_previous = self._distance_m(self._seen_lat, self._seen_lon) <= FASTEST_M_S * elapsed_s + _WILD_M
        if self._wild_in_a_row > 0 and miss_m < _LONGEST_REFLECTION_M and self._staggers(east, north, elapsed_s):
            epoch.reception.see_reflection(miss_m)
            return
        if self._wild_in_a_row >= (1 if follows_previous else _MOST_WILD_IN_A_ROW):
            epoch.jump_m = miss_m
            self._skips += 1 if miss_m < _LONGEST_SKIP_M else 0
        elif self._skips >= _HABITUAL_SKIPS and miss_m < _LONGEST_SKIP_M and self._wild_in_a_row == 0:
            epoch.jump_m = miss_m
        else:
            epoch.wild = True

    def _staggers(self, miss_east_m: float, miss_north_m: float, elapsed_s: float) -> bool:
        """After a real jump the vehicle drives on as before. Reflections do not, and wheels never jump."""
        epoch = self._epoch
        if epoch.has_wheels or not epoch.has_chord:
            return epoch.has_wheels and not epoch.reckoned
        east = wrapped(epoch.lon - self._seen_lon) * self._metres_per_lon - self._east_m_s * elapsed_s
        north = (epoch.lat - self._seen_lat) * self._metres_per_lat - self._north_m_s * elapsed_s
        stagger_m, speed_m_s = math.sqrt(east * east + north * north), epoch.chord_speed_m_s
        if speed_m_s >= _SLOWEST_COURSE_M_S:
            # A logger's bad clock makes fixes stagger too, but only along the way.
            aside_m = abs(miss_east_m * self._north_m_s - miss_north_m * self._east_m_s) / speed_m_s
            if aside_m < _WILD_M:
                stagger_m = abs(east * self._north_m_s - north * self._east_m_s) / speed_m_s - _STAGGER_M
        usual_m = _STAGGER_M + _STAGGER_SIGMAS * math.sqrt(epoch.reception.jitter.m2)
        return stagger_m > usual_m * max(1.0, elapsed_s * elapsed_s)

    def _learn_noise(self, miss_m: float, seconds: float) -> None:
        # Over more than a second, most of a miss is the vehicle's own manoeuvre.
        miss_m2 = miss_m * miss_m / max(1.0, seconds * seconds)
        self._miss_m2 += (miss_m2 - self._miss_m2) * min(seconds, 1.0) / _MISS_MEMORY_S
        self._epoch.white_m2 = _LEAST_NOISE_M2 + max(_NOISE_PER_MISS * self._miss_m2, self._epoch.reception.white_m2)

    def _follow_chord(self, broken: bool, estimated: bool, elapsed_s: float) -> None:
        epoch = self._epoch
        seconds = epoch.clock_s - self._chord_s
        if broken:
            self._east_m_s, self._north_m_s, epoch.chord_speed_m_s, epoch.has_chord = 0.0, 0.0, 0.0, False
            epoch.reception.interrupt(seconds)
        elif seconds >= ALMOST_A_SECOND:
            east_m = wrapped(epoch.lon - self._chord_lon) * self._metres_per_lon
            north_m = (epoch.lat - self._chord_lat) * self._metres_per_lat
            if estimated:
                epoch.reception.interrupt(seconds)
            else:
                epoch.reception.see_step(east_m, north_m, seconds, max(1.0, min(elapsed_s, seconds)))
            chord_m2 = east_m * east_m + north_m * north_m
            self._east_m_s, self._north_m_s = east_m / seconds, north_m / seconds
            epoch.chord_speed_m_s, epoch.has_chord = math.sqrt(chord_m2) / seconds, True
            spread_m2 = _COURSE_SPREAD_RAD2 * seconds * chord_m2 + _CHORD_NOISE * (
                epoch.white_m2 + epoch.reception.wander_m2_s
            )
            self._chord_sharpness = chord_m2 / spread_m2
        else:
            return
        self._chord_s, self._chord_lat, self._chord_lon = epoch.clock_s, epoch.lat, epoch.lon

    def _choose_course(self, speed_m_s: float, course_deg: float) -> None:
        """The receiver's speed and course are fresher than the chord's, but some sources fill in a constant."""
        epoch = self._epoch
        chord_m_s = epoch.speed_m_s = epoch.chord_speed_m_s
        if chord_m_s >= _SLOWEST_COURSE_M_S:
            epoch.course_east, epoch.course_north = self._east_m_s / chord_m_s, self._north_m_s / chord_m_s
            epoch.course_sharpness = self._chord_sharpness
        if not 0.0 <= speed_m_s <= FASTEST_M_S:
            return
        if epoch.has_chord and abs(speed_m_s - chord_m_s) > _SPEED_DOUBT_M_S + math.sqrt(epoch.white_m2):
            return
        epoch.speed_m_s, epoch.has_speed = speed_m_s, True
        if speed_m_s < _SLOWEST_COURSE_M_S:
            epoch.course_sharpness = 0.0
        elif abs(course_deg) <= 360.0:
            east, north = math.sin(course_deg * RADIANS_PER_DEGREE), math.cos(course_deg * RADIANS_PER_DEGREE)
            agrees = east * epoch.course_east + north * epoch.course_north >= _COURSES_AGREE_COSINE
            if agrees or chord_m_s < _TRUSTED_CHORD_M_S:
                epoch.course_east, epoch.course_north, epoch.has_doppler = east, north, True
                epoch.course_sharpness = 1.0 / (_COURSE_SPREAD_RAD2 + 1.0 / (speed_m_s * speed_m_s))

    def _distance_m(self, lat: float, lon: float) -> float:
        east = wrapped(self._epoch.lon - lon) * self._metres_per_lon
        north = (self._epoch.lat - lat) * self._metres_per_lat
        return math.sqrt(east * east + north * north)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
