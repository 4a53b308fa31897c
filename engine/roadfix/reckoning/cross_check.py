"""The way that the sensors draw, held against the way that the fixes show, stretch by stretch."""

import math
from typing import Final, final

from roadfix.geo import DEGREES_PER_RADIAN, RADIANS_PER_DEGREE, course_of, offset_m, wrapped

# A stretch is long enough for GPS to give its course within some degrees. A first heading cannot wait for that.
_STRETCH_M: Final = 50.0
_STRETCH_SIGMAS: Final = 8.0
_FIRST_CHORD_SHARE: Final = 0.4
_CORNER_SHARE: Final = 0.2
# Two lengths agree within this factor, and two courses within this angle and the error of the fixes.
_LENGTH_FACTOR: Final = 1.6
_GROSS_FACTOR: Final = 2.5  # counts as two bad stretches
_COURSE_DEG: Final = 25.0
_COURSE_SIGMAS: Final = 3.0
# An odometer that counts up in reverse turns the drawing round, and the gyro is not to blame.
_REVERSAL_DEG: Final = 150.0
# Over a longer epoch, the drawing cuts corners.
_LONGEST_EPOCH_S: Final = 2.5
# A sensor is set aside after so many bad stretches with no good one between. Half serve if it never had a good one.
_BAD_LENGTHS: Final = 4
_BAD_TURNS: Final = 2
# A receiver's velocity comes from the Doppler shift, and finds a sensor out within seconds.
_SPEED_M_S: Final = 3.0
_CONTRADICTED_S: Final = 2.0
_SLOWEST_COURSE_M_S: Final = 3.0
_ROTATION_MEMORY_S: Final = 8.0
_ROTATION_DEG: Final = 35.0


@final
class CrossCheck:
    """Gives a first heading, and finds out a sensor that is dead, mounted upside down or counts in another unit."""

    def __init__(self) -> None:
        self.odometer_works = True
        self.gyro_works = True
        self.has_heading = False  # at the latest fix
        self.heading_deg = 0.0
        self._bad_lengths = _BAD_LENGTHS - 2
        self._bad_turns = _BAD_TURNS - 1
        # The stretch at hand, drawn from its first fix, in a frame that only the gyro turns.
        self._begun = False
        self._lat = 0.0
        self._lon = 0.0
        self._sigma_m = 0.0  # of its worst fix
        self._east_m = 0.0
        self._north_m = 0.0
        self._counted_m = 0.0
        self._drawn_deg = 0.0
        # The fixes' own line, through corners far enough apart that jitter adds little to it.
        self._line_m = 0.0
        self._corner_east_m = 0.0
        self._corner_north_m = 0.0
        self._has_turns = False
        # How the receiver's velocity has disagreed.
        self._bad_speed_s = 0.0
        self._bad_course_s = 0.0
        self._rotation_deg = math.nan  # from the drawing's frame to its course, lately
        # The stretch before, if its lengths agreed and the gyro drew it.
        self._has_previous = False
        self._previous_course_deg = 0.0
        self._previous_rotation_deg = 0.0

    def interrupt(self) -> None:
        self._begun = self._has_previous = False
        self._rotation_deg = math.nan

    def draw(self, distance_m: float, has_turn: bool, turn_deg: float, elapsed_s: float) -> None:
        course = (self._drawn_deg + 0.5 * turn_deg) * RADIANS_PER_DEGREE
        self._east_m += distance_m * math.sin(course)
        self._north_m += distance_m * math.cos(course)
        self._counted_m += abs(distance_m)
        self._drawn_deg = (self._drawn_deg + turn_deg) % 360.0
        self._has_turns = self._has_turns and has_turn and elapsed_s <= _LONGEST_EPOCH_S
        self.has_heading = False
        if not has_turn:
            self._rotation_deg = math.nan

    def compare_speed(self, wheels_m_s: float, receiver_m_s: float, chord_m_s: float, seconds: float) -> None:
        """Some sources fill in a constant speed, so the fixes must bear it out."""
        slowest_m_s, fastest_m_s = min(receiver_m_s, chord_m_s), max(receiver_m_s, chord_m_s)
        is_slow = slowest_m_s > max(wheels_m_s + _SPEED_M_S, _LENGTH_FACTOR * wheels_m_s)
        is_fast = wheels_m_s > max(fastest_m_s + _SPEED_M_S, _LENGTH_FACTOR * fastest_m_s)
        self._bad_speed_s = self._bad_speed_s + seconds if is_slow or is_fast else 0.0
        if self._bad_speed_s > _CONTRADICTED_S:
            self._bad_lengths, self.odometer_works = _BAD_LENGTHS, False

    def compare_course(self, course_deg: float, speed_m_s: float, seconds: float) -> None:
        if speed_m_s < _SLOWEST_COURSE_M_S:
            return
        rotation_deg = wrapped(course_deg - self._drawn_deg)
        missed_deg = 0.0 if math.isnan(self._rotation_deg) else wrapped(rotation_deg - self._rotation_deg)
        if abs(missed_deg) >= _REVERSAL_DEG:
            return
        self._rotation_deg = wrapped(rotation_deg - missed_deg * max(0.0, 1.0 - seconds / _ROTATION_MEMORY_S))
        self._bad_course_s = self._bad_course_s + seconds if abs(missed_deg) > _ROTATION_DEG else 0.0
        if self._bad_course_s > _CONTRADICTED_S:
            self._bad_turns, self.gyro_works, self._rotation_deg = _BAD_TURNS, False, math.nan

    def reach(self, lat: float, lon: float, sigma_m: float) -> None:
        """Turns the drawn stretch about its start until it points at the fix."""
        if not self._begun:
            self._begin(lat, lon, sigma_m)
            return
        self._sigma_m = max(self._sigma_m, sigma_m)
        stretch_m = max(_STRETCH_M, _STRETCH_SIGMAS * self._sigma_m)
        east_m, north_m = offset_m(self._lat, self._lon, lat, lon)
        seen_m = math.sqrt(east_m * east_m + north_m * north_m)
        drawn_m = math.sqrt(self._east_m * self._east_m + self._north_m * self._north_m)
        last_m = math.hypot(east_m - self._corner_east_m, north_m - self._corner_north_m)
        if last_m > _CORNER_SHARE * stretch_m:
            self._line_m += last_m
            self._corner_east_m, self._corner_north_m, last_m = east_m, north_m, 0.0
        if max(seen_m, self._counted_m) < _FIRST_CHORD_SHARE * stretch_m:
            return
        course_deg = course_of(east_m, north_m)
        rotation_deg = wrapped(course_deg - course_of(self._east_m, self._north_m))
        self.has_heading = seen_m < _LENGTH_FACTOR * drawn_m and drawn_m < _LENGTH_FACTOR * seen_m
        self.heading_deg = self._drawn_deg + rotation_deg if self.gyro_works else course_deg
        # The sensors end a stretch, since ending on GPS would favour the stretches that its noise has lengthened.
        if self._counted_m >= stretch_m or seen_m >= _LENGTH_FACTOR * stretch_m:
            self._judge_odometer(seen_m, self._line_m + last_m)
            self._end(seen_m, course_deg, rotation_deg)
            self._begin(lat, lon, sigma_m)

    def _begin(self, lat: float, lon: float, sigma_m: float) -> None:
        self._begun = self._has_turns = True
        self._lat, self._lon, self._sigma_m = lat, lon, sigma_m
        self._east_m = self._north_m = self._counted_m = 0.0
        self._line_m = self._corner_east_m = self._corner_north_m = 0.0

    def _judge_odometer(self, chord_m: float, line_m: float) -> None:
        """The way is no shorter than the chord of the fixes, and little longer than their line."""
        factor = max(chord_m / max(self._counted_m, 1.0), self._counted_m / max(line_m, 1.0))
        if factor >= _LENGTH_FACTOR:
            self._bad_lengths = min(self._bad_lengths + (1 if factor < _GROSS_FACTOR else 2), _BAD_LENGTHS)
        else:
            # One that was set aside needs two good stretches, since a coarse one has one by chance.
            self._bad_lengths = 0 if self.odometer_works else max(self._bad_lengths - 2, 0)
        self.odometer_works = self._bad_lengths < _BAD_LENGTHS if self.odometer_works else self._bad_lengths == 0

    def _end(self, seen_m: float, course_deg: float, rotation_deg: float) -> None:
        lengths_agree = self.has_heading and _LENGTH_FACTOR * seen_m > self._counted_m
        if lengths_agree and self._has_previous and self._has_turns:
            bend_deg = abs(wrapped(course_deg - self._previous_course_deg))
            allowed_deg = _COURSE_DEG + _COURSE_SIGMAS * self._sigma_m / seen_m * DEGREES_PER_RADIAN
            self._judge_gyro(bend_deg, abs(wrapped(rotation_deg - self._previous_rotation_deg)), allowed_deg)
        self._has_previous = lengths_agree and self._has_turns
        self._previous_course_deg = course_deg
        self._previous_rotation_deg = rotation_deg

    def _judge_gyro(self, bend_deg: float, missed_deg: float, allowed_deg: float) -> None:
        if allowed_deg < missed_deg < _REVERSAL_DEG:
            self._bad_turns += 1
        elif bend_deg > _COURSE_DEG and missed_deg < 0.5 * min(bend_deg, allowed_deg):
            self._bad_turns = 0
        self.gyro_works = self._bad_turns < _BAD_TURNS
