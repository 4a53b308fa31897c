"""The way that the sensors draw, held against the way that the fixes show, stretch by stretch."""

import math
from typing import Final, final

from roadfix.geo import RADIANS_PER_DEGREE, course_of, offset_m, wrapped

# A stretch is long enough for GPS to give its course within some degrees. A first heading cannot wait for that.
_STRETCH_M: Final = 50.0
_FIRST_CHORD_M: Final = 20.0
# Two lengths agree within this factor, and two courses within this angle.
_LENGTH_FACTOR: Final = 1.6
_COURSE_DEG: Final = 30.0
# An odometer that counts up in reverse turns the drawing round, and the gyro is not to blame.
_REVERSAL_DEG: Final = 150.0
# Over a longer epoch, the drawing cuts corners.
_LONGEST_EPOCH_S: Final = 2.5
# A sensor is given up after so many bad stretches with no good one between. One wild fix spoils two.
_BAD_LENGTHS: Final = 5
_BAD_TURNS: Final = 3
# A stretch is straight if the stretches before and after it keep its course within this.
_STRAIGHT_DEG: Final = 12.0


@final
class CrossCheck:
    """Gives a first heading, and finds out a sensor that is dead, mounted upside down or counts in another unit."""

    def __init__(self) -> None:
        self.odometer_works = True
        self.gyro_works = True
        self.has_heading = False  # at the latest fix
        self.heading_deg = 0.0
        # A straight stretch that the latest fix has confirmed, by GPS and as drawn; else zero.
        self.straight_m = 0.0
        self.straight_drawn_m = 0.0
        self._bad_lengths = 0
        self._bad_turns = 0
        # The stretch at hand, drawn from its first fix, in a frame that only the gyro turns.
        self._begun = False
        self._lat = 0.0
        self._lon = 0.0
        self._east_m = 0.0
        self._north_m = 0.0
        self._drawn_deg = 0.0
        self._has_turns = False
        # The stretch before.
        self._has_previous = False
        self._previous_has_turns = False
        self._previous_m = 0.0
        self._previous_drawn_m = 0.0
        self._previous_bend_deg = 180.0
        self._previous_course_deg = 0.0
        self._previous_rotation_deg = 0.0

    def interrupt(self) -> None:
        self._begun = self._has_previous = False

    def draw(self, distance_m: float, has_turn: bool, turn_deg: float, elapsed_s: float) -> None:
        course = (self._drawn_deg + 0.5 * turn_deg) * RADIANS_PER_DEGREE
        self._east_m += distance_m * math.sin(course)
        self._north_m += distance_m * math.cos(course)
        self._drawn_deg = (self._drawn_deg + turn_deg) % 360.0
        self._has_turns = self._has_turns and has_turn and elapsed_s <= _LONGEST_EPOCH_S

    def reach(self, lat: float, lon: float) -> None:
        """Turns the drawn stretch about its start until it points at the fix."""
        self.has_heading = False
        self.straight_m = self.straight_drawn_m = 0.0
        if not self._begun:
            self._begin(lat, lon)
            return
        east_m, north_m = offset_m(self._lat, self._lon, lat, lon)
        seen_m = math.sqrt(east_m * east_m + north_m * north_m)
        drawn_m = math.sqrt(self._east_m * self._east_m + self._north_m * self._north_m)
        if max(seen_m, drawn_m) < _FIRST_CHORD_M:
            return
        course_deg = course_of(east_m, north_m)
        rotation_deg = wrapped(course_deg - course_of(self._east_m, self._north_m))
        self.has_heading = seen_m < _LENGTH_FACTOR * drawn_m and drawn_m < _LENGTH_FACTOR * seen_m
        self.heading_deg = self._drawn_deg + rotation_deg if self.gyro_works else course_deg
        # The sensors end a stretch, since ending on GPS would favour the stretches that its noise has lengthened.
        if drawn_m >= _STRETCH_M or seen_m >= _LENGTH_FACTOR * _STRETCH_M:
            self._end(seen_m, drawn_m, course_deg, rotation_deg)
            self._begin(lat, lon)

    def _begin(self, lat: float, lon: float) -> None:
        self._begun = self._has_turns = True
        self._lat = lat
        self._lon = lon
        self._east_m = self._north_m = 0.0

    def _end(self, seen_m: float, drawn_m: float, course_deg: float, rotation_deg: float) -> None:
        lengths_agree = self.has_heading
        self._bad_lengths = 0 if lengths_agree else self._bad_lengths + 1
        self.odometer_works = self._bad_lengths < _BAD_LENGTHS
        bend_deg = 180.0
        if lengths_agree and self._has_previous:
            bend_deg = abs(wrapped(course_deg - self._previous_course_deg))
            if self._has_turns and self._previous_has_turns:
                self._judge_gyro(bend_deg, abs(wrapped(rotation_deg - self._previous_rotation_deg)))
        if bend_deg < _STRAIGHT_DEG and self._previous_bend_deg < _STRAIGHT_DEG:
            self.straight_m = self._previous_m
            self.straight_drawn_m = self._previous_drawn_m
        self._has_previous = lengths_agree
        self._previous_has_turns = self._has_turns
        self._previous_m = seen_m
        self._previous_drawn_m = drawn_m
        self._previous_bend_deg = bend_deg
        self._previous_course_deg = course_deg
        self._previous_rotation_deg = rotation_deg

    def _judge_gyro(self, bend_deg: float, missed_deg: float) -> None:
        if _COURSE_DEG < missed_deg < _REVERSAL_DEG:
            self._bad_turns += 1
        elif bend_deg > _COURSE_DEG and missed_deg < 0.5 * _COURSE_DEG:
            self._bad_turns = 0
        self.gyro_works = self._bad_turns < _BAD_TURNS
