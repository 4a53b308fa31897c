"""One epoch's motion, as far as the odometer and the gyro can be believed."""

import math
from dataclasses import replace
from typing import Final, final

from roadfix.geo import clamped
from roadfix.model import Observation
from roadfix.reckoning.calibration import LARGEST_FACTOR, SMALLEST_FACTOR, UNKNOWN_SCALE_SIGMA, Calibration
from roadfix.reckoning.cross_check import CrossCheck
from roadfix.reckoning.sensors import Gyro, Wheels

# Keeps rates finite where two epochs share a time.
_SHORTEST_EPOCH_S: Final = 0.01
# Over a longer epoch, nobody knows when the turn was made.
_LONGEST_STEERED_S: Final = 10.0
# A stretch with a longer gap in its fixes may hide bends.
_LONGEST_FIX_GAP_S: Final = 20.0
# An odometer that reports once a second is not silent. While it is, the speed changes by about this.
_FRESH_S: Final = 1.5
_ACCELERATION_M_S2: Final = 1.0
# The variance of a place within one count of the odometer, as a share of the count squared.
_IN_COUNT: Final = 0.08


@final
class Motion:
    """Call `update` for every epoch, and `see_fix` for every fix that is believed."""

    def __init__(self, calibration: Calibration) -> None:
        self.calibration = calibration  # whoever learns better replaces it
        self.elapsed_s = _SHORTEST_EPOCH_S
        self.has_distance = False
        self.counted_m = 0.0  # negative when reversing
        self.count_m2 = 0.0  # the doubt about a place within one count
        self.guess_m2 = 0.0  # the doubt that this epoch adds, while the odometer is silent
        self.has_turn = False
        self.counted_deg = 0.0  # clockwise
        self.standing_s = 0.0  # for how long the wheels have surely stood, if the gyro was just read
        self.check = CrossCheck()
        self._wheels = Wheels()
        self._gyro = Gyro()
        self._started = False
        self._time = 0.0
        self._unfixed_s = 0.0

    def travelled_m(self) -> float:
        return self.calibration.odometer_scale * self.counted_m

    def turned_deg(self) -> float:
        known = self.calibration
        return known.gyro_gain * (self.counted_deg - known.gyro_bias_deg_s * self.elapsed_s)

    def speed_m_s(self) -> float:
        """Negative when reversing."""
        return self.calibration.odometer_scale * self._wheels.speed_m_s

    def update(self, observation: Observation) -> None:
        elapsed_s = max(observation.time - self._time, 0.0) if self._started else 0.0
        self._started, self._time = True, observation.time
        self._unfixed_s += elapsed_s
        wheels, gyro, check = self._wheels, self._gyro, self.check
        wheels.update(observation.time, elapsed_s, observation.odometer_m, observation.speed_m_s)
        gyro.update(elapsed_s, observation.yaw_rate_deg_s)
        self.elapsed_s = max(elapsed_s, _SHORTEST_EPOCH_S)
        self.has_distance = wheels.known and check.odometer_works
        self.has_turn = self.has_distance and gyro.known and check.gyro_works and elapsed_s <= _LONGEST_STEERED_S
        self.counted_m, self.counted_deg = wheels.distance_m, gyro.turn_deg if gyro.known else 0.0
        self.standing_s = wheels.standing_s() if gyro.measured and elapsed_s > 0.0 else 0.0
        self.count_m2 = _IN_COUNT * wheels.counts.count_m * wheels.counts.count_m
        # The growth of (a t² / 2)².
        guessed_s = wheels.guessed_s if wheels.guessed_s > _FRESH_S else 0.0
        self.guess_m2 = _ACCELERATION_M_S2 * _ACCELERATION_M_S2 * guessed_s * guessed_s * guessed_s * elapsed_s
        if wheels.known:
            turns = gyro.known and self.standing_s == 0.0
            check.draw(self.travelled_m(), gyro.known, self.turned_deg() if turns else 0.0, elapsed_s)
        else:
            check.interrupt()

    def see_fix(self, lat: float, lon: float, sigma_m: float) -> None:
        """Holds the sensors against a fix with an error of `sigma_m` on each axis."""
        check = self.check
        if self._unfixed_s > _LONGEST_FIX_GAP_S:
            check.interrupt()
        self._unfixed_s = 0.0
        check.reach(lat, lon, sigma_m)
        self._heed_check()

    def see_velocity(self, speed_m_s: float, chord_m_s: float, course_deg: float, seconds: float) -> None:
        """Holds the sensors against the receiver's own speed, and its course unless that is NaN."""
        if self._wheels.known and self.guess_m2 == 0.0:
            self.check.compare_speed(abs(self.speed_m_s()), speed_m_s, chord_m_s, seconds)
        if not math.isnan(course_deg) and self.has_turn:
            self.check.compare_course(course_deg, min(speed_m_s, chord_m_s), seconds)
        self._heed_check()

    def _heed_check(self) -> None:
        """What was learned of a sensor that is set aside is wrong."""
        if self.has_distance and not self.check.odometer_works:
            self.has_distance = self.has_turn = False
            self.calibration = Calibration()
        elif self.has_turn and not self.check.gyro_works:
            self.has_turn, self.calibration = False, Calibration(self.calibration.odometer_scale)

    def learn_scale(self, scale: float, sigma: float) -> None:
        scale, sigma = clamped(scale, SMALLEST_FACTOR, LARGEST_FACTOR), min(sigma, UNKNOWN_SCALE_SIGMA)
        self.calibration = replace(self.calibration, odometer_scale=scale, odometer_scale_sigma=sigma)
