"""Dead reckoning without a map: it learns the sensors while GPS is good, and carries on by them when it is gone."""

import math
from typing import Final, final

from roadfix.geo import DEGREES_PER_RADIAN, RADIUS_95, clamped
from roadfix.model import Observation
from roadfix.reckoning.calibration import Calibration
from roadfix.reckoning.cross_check import CrossCheck
from roadfix.reckoning.pose import Pose
from roadfix.reckoning.sensors import Gyro, Wheels

# A short chord gives the heading to about this.
_FIRST_HEADING_SIGMA_DEG: Final = 20.0
# A road's course is the vehicle's heading to within this.
_ROAD_HEADING_SIGMA_DEG: Final = 3.0
# A receiver's course comes from its Doppler velocity, which says little at walking pace.
_DOPPLER_SIGMA_M_S: Final = 0.3
_SLOWEST_COURSE_M_S: Final = 2.0
_COURSE_MEMORY_S: Final = 2.0
# Keeps rates finite where two epochs share a time.
_SHORTEST_EPOCH_S: Final = 0.01
# Fixes that stay wild for this long are right, and the reckoning is wrong.
_WILD_FIXES: Final = 3
_WILD_S: Final = 2.0
# A stretch with a longer gap may hide bends. A straight one measures the scale to about this.
_LONGEST_FIX_GAP_S: Final = 20.0
_STRETCH_SCALE_SIGMA: Final = 0.04
# Longer than any creeping round a corner.
_PARKED_AFTER_S: Final = 8.0
# An odometer that reports once a second is not silent. While it is, the speed changes by about this.
_FRESH_S: Final = 1.5
_GUESS_SIGMA_PER_S: Final = 0.1
_ACCELERATION_M_S2: Final = 1.0
_LEAST_DISTANCE_SIGMA: Final = 0.005


@final
class Reckoner:
    """Call `update` for every epoch, with or without GPS, and then read the attributes."""

    def __init__(self, calibration: Calibration | None = None) -> None:
        # The step since the previous epoch, corrected.
        self.has_distance = False
        self.travelled_m = 0.0  # negative when reversing
        self.distance_sigma = 0.0  # relative
        self.has_turn = False
        self.turned_deg = 0.0  # clockwise
        # The free estimate.
        self.has_position = False
        self.lat = 0.0
        self.lon = 0.0
        self.error_m = 0.0
        self.has_heading = False
        self.heading_deg = 0.0

        self._pose = Pose(calibration or Calibration())
        self._wheels = Wheels()
        self._gyro = Gyro()
        self._check = CrossCheck()
        self._started = False
        self._time = 0.0
        self._has_fix = False
        self._stands = False
        self._wild_fixes = 0
        self._wild_since = 0.0
        self._unfixed_m = 0.0  # driven since the last fix
        self._unfixed_s = 0.0

    @property
    def calibration(self) -> Calibration:
        return self._pose.calibration()

    def update(self, observation: Observation) -> None:
        elapsed_s = max(observation.time - self._time, 0.0) if self._started else 0.0
        self._started = True
        self._time = observation.time
        self._unfixed_s += elapsed_s
        self._pose.wait(elapsed_s)
        self._measure(observation, elapsed_s)
        self._move(elapsed_s)
        lat, lon = observation.lat, observation.lon
        self._has_fix = observation.valid_fix() and not observation.estimated
        if self._has_fix and lat is not None and lon is not None:
            self._take_fix(lat, lon)
            self._take_course(observation.course_deg, observation.speed_m_s, elapsed_s)
        self._publish()

    def place(self, lat: float, lon: float, heading_deg: float, error_m: float) -> None:
        """Carries on from a better belief, such as one on a road. An epoch with a fix keeps its own, to learn from."""
        if self._has_fix:
            return
        sigma_m = error_m / RADIUS_95
        self._pose.put(lat, lon, sigma_m * sigma_m)
        self._point(heading_deg, _ROAD_HEADING_SIGMA_DEG)
        self.has_position = True
        self._publish()

    def _measure(self, observation: Observation, elapsed_s: float) -> None:
        wheels, gyro, pose, check = self._wheels, self._gyro, self._pose, self._check
        wheels.update(observation.time, elapsed_s, observation.odometer_m, observation.speed_m_s)
        gyro.update(elapsed_s, observation.yaw_rate_deg_s)
        travelled_m = pose.scale() * wheels.distance_m
        turned_deg = pose.corrected_turn_deg(gyro.turn_deg, elapsed_s) if gyro.known else 0.0
        self.has_distance = wheels.known and check.odometer_works
        self.has_turn = gyro.known and check.gyro_works
        standing_s = wheels.standing_s() if self.has_distance else 0.0
        may_stand = gyro.measured and elapsed_s > 0.0 and standing_s > 0.0
        self._stands = may_stand and pose.stand(gyro.turn_deg / elapsed_s, elapsed_s, standing_s >= _PARKED_AFTER_S)
        if self._stands:
            turned_deg = 0.0
        if wheels.known:
            check.draw(travelled_m, gyro.known, turned_deg, elapsed_s)
        else:
            check.interrupt()
        self.travelled_m = travelled_m if self.has_distance else 0.0
        self.turned_deg = turned_deg if self.has_turn else 0.0
        self.distance_sigma = max(pose.scale_sigma(), _LEAST_DISTANCE_SIGMA) + _GUESS_SIGMA_PER_S * wheels.guessed_s

    def _move(self, elapsed_s: float) -> None:
        if not self.has_distance or not self.has_position:
            self.has_position = self.has_heading = False
            return
        self._unfixed_m += abs(self.travelled_m)
        if not self.has_heading:
            return
        if self._stands:
            self._pose.roll(self._wheels.distance_m)
        elif self.has_turn:
            self._pose.drive(self._wheels.distance_m, self._gyro.turn_deg, max(elapsed_s, _SHORTEST_EPOCH_S))
        else:
            self._pose.drive_straight(self._wheels.distance_m)
        guessed_s = self._wheels.guessed_s
        if guessed_s > _FRESH_S:
            # The growth of (a t² / 2)².
            self._pose.blur(_ACCELERATION_M_S2 * _ACCELERATION_M_S2 * guessed_s * guessed_s * guessed_s * elapsed_s)

    def _take_fix(self, lat: float, lon: float) -> None:
        if not self.has_heading:
            self._start_at(lat, lon)
        elif self._pose.take_fix(lat, lon, self._teaches(), self.travelled_m != 0.0, self._wheels.counts.count_m):
            self._cross_check(lat, lon)
        elif self._stays_wild():
            self._start_at(lat, lon)

    def _teaches(self) -> bool:
        """Without a gyro, or on a guessed distance, the filter would blame the odometer for what it did not see."""
        return self.has_turn and self._wheels.guessed_s <= _FRESH_S

    def _stays_wild(self) -> bool:
        if self._wild_fixes == 0:
            self._wild_since = self._time
        self._wild_fixes += 1
        return self._wild_fixes >= _WILD_FIXES and self._time - self._wild_since >= _WILD_S

    def _start_at(self, lat: float, lon: float) -> None:
        self._cross_check(lat, lon)
        self._pose.put_on_fix(lat, lon)
        self.has_position = True
        if self._check.has_heading:
            self._point(self._check.heading_deg, _FIRST_HEADING_SIGMA_DEG)
        elif self.has_heading:
            # Where the fixes jumped aside the heading is still right; where it is wrong they soon mend it.
            self._point(self._pose.heading_deg(), _FIRST_HEADING_SIGMA_DEG)

    def _cross_check(self, lat: float, lon: float) -> None:
        check, pose = self._check, self._pose
        if self._unfixed_s > _LONGEST_FIX_GAP_S:
            check.interrupt()
        self._wild_fixes = 0
        self._unfixed_m = self._unfixed_s = 0.0
        gyro_worked = check.gyro_works
        check.reach(lat, lon)
        if not check.odometer_works:
            pose.forget_odometer()
        if gyro_worked and not check.gyro_works:
            pose.forget_gyro()
        if check.straight_m > 0.0 and not self.has_turn:
            pose.take_scale(pose.scale() * check.straight_m / check.straight_drawn_m, _STRETCH_SCALE_SIGMA)

    def _take_course(self, course_deg: float | None, speed_m_s: float | None, elapsed_s: float) -> None:
        if course_deg is None or speed_m_s is None or not math.isfinite(course_deg):
            return
        if not speed_m_s >= _SLOWEST_COURSE_M_S or not self.has_distance or self._wild_fixes > 0:
            return
        heading_deg = course_deg + 180.0 if self._wheels.speed_m_s < 0.0 else course_deg
        # A receiver's course lags in a turn, and its errors last for seconds however often it reports.
        epoch_s = clamped(elapsed_s, _SHORTEST_EPOCH_S, _COURSE_MEMORY_S)
        sigma_deg = _DOPPLER_SIGMA_M_S / speed_m_s * DEGREES_PER_RADIAN + abs(self.turned_deg) / epoch_s
        if self.has_heading:
            self._pose.take_course(heading_deg, sigma_deg * math.sqrt(_COURSE_MEMORY_S / epoch_s), self._teaches())
        else:
            self._point(heading_deg, 2.0 * sigma_deg)

    def _point(self, heading_deg: float, sigma_deg: float) -> None:
        self._pose.point(heading_deg, sigma_deg)
        self.has_heading = True

    def _publish(self) -> None:
        self.lat = self._pose.lat
        self.lon = self._pose.lon
        self.heading_deg = self._pose.heading_deg()
        self.error_m = self._pose.error_m(self._wheels.counts.count_m) + (0.0 if self.has_heading else self._unfixed_m)
