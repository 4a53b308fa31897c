"""Dead reckoning without a map: it learns the sensors while GPS is good, and carries on by them when it is gone."""

import math
from typing import Final, final

from roadfix.geo import RADIANS_PER_DEGREE, course_of, offset_m
from roadfix.matching.calibration import Calibration
from roadfix.matching.motion import Gyro, Wheels
from roadfix.matching.pose import Pose
from roadfix.model import Observation

# A chord this long gives a first heading, good to about this.
_FIRST_CHORD_M: Final = 20.0
_FIRST_HEADING_SIGMA_DEG: Final = 20.0
# A road's course is the vehicle's heading to within this.
_ROAD_HEADING_SIGMA_DEG: Final = 3.0
# Fixes that stay wild for this long are right, and the reckoning is wrong.
_WILD_FIXES: Final = 3
_WILD_S: Final = 2.0
# An odometer with 5 m steps is silent for a while at walking pace.
_STANDING_AFTER_S: Final = 2.0
# While the odometer is silent, the speed changes by about this.
_ACCELERATION_M_S2: Final = 1.0
_LEAST_DISTANCE_SIGMA: Final = 0.005
# The part of a receiver's error that changes too slowly to show in its fixes.
_HIDDEN_GPS_VARIANCE: Final = 1.0
# The radius that holds 95 % of a circular Gaussian.
_SIGMAS_IN_ERROR: Final = 2.45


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
        self._started = False
        self._time = 0.0
        self._has_fix = False
        self._still_s = 0.0
        self._wild_fixes = 0
        self._wild_since = 0.0
        # Until the heading is known: the way driven since a fix, drawn as if it had begun northward.
        self._start_lat = 0.0
        self._start_lon = 0.0
        self._drawn_east_m = 0.0
        self._drawn_north_m = 0.0
        self._drawn_heading_deg = 0.0

    @property
    def calibration(self) -> Calibration:
        return self._pose.calibration()

    def update(self, observation: Observation) -> None:
        elapsed_s = max(observation.time - self._time, 0.0) if self._started else 0.0
        self._started = True
        self._time = observation.time
        self._pose.wait(elapsed_s)
        self._measure(observation, elapsed_s)
        self._move(elapsed_s)
        lat, lon = observation.lat, observation.lon
        self._has_fix = False
        if lat is not None and lon is not None and not observation.estimated:
            self._has_fix = True
            self._take_fix(lat, lon)
        self._publish()

    def place(self, lat: float, lon: float, heading_deg: float, error_m: float) -> None:
        """Carries on from a better belief, such as one on a road. An epoch with a fix keeps its own, to learn from."""
        if self._has_fix:
            return
        sigma_m = error_m / _SIGMAS_IN_ERROR
        self._pose.put(lat, lon, sigma_m * sigma_m)
        self._pose.point(heading_deg, _ROAD_HEADING_SIGMA_DEG)
        self.has_position = self.has_heading = True
        self._publish()

    def _measure(self, observation: Observation, elapsed_s: float) -> None:
        wheels, gyro, pose = self._wheels, self._gyro, self._pose
        wheels.update(observation.time, elapsed_s, observation.odometer_m, observation.speed_m_s)
        gyro.update(elapsed_s, observation.yaw_rate_deg_s)
        self.has_distance = wheels.known
        self.travelled_m = pose.scale() * wheels.distance_m
        self.distance_sigma = max(pose.scale_sigma(), _LEAST_DISTANCE_SIGMA) + 0.1 * wheels.guessed_s
        self._still_s = self._still_s + elapsed_s if wheels.known and wheels.distance_m == 0.0 else 0.0
        self.has_turn = gyro.known
        self.turned_deg = pose.corrected_turn_deg(gyro.turn_deg, elapsed_s) if gyro.known else 0.0
        may_stand = gyro.measured and elapsed_s > 0.0 and self._still_s >= _STANDING_AFTER_S
        if may_stand and pose.stand(gyro.turn_deg / elapsed_s, elapsed_s):
            self.turned_deg = 0.0

    def _move(self, elapsed_s: float) -> None:
        if not self.has_distance:
            self.has_position = self.has_heading = False
        elif not self.has_heading:
            self._draw()
        elif self.turned_deg != 0.0 or (self.has_turn and self.travelled_m != 0.0):
            self._pose.drive(self._wheels.distance_m, self._gyro.turn_deg, max(elapsed_s, 0.01))
        else:
            self._pose.drive_straight(self._wheels.distance_m)
        guessed_s = self._wheels.guessed_s
        if self.has_position and guessed_s > 0.0:
            # The derivative of (a t² / 2)².
            self._pose.blur(_ACCELERATION_M_S2 * _ACCELERATION_M_S2 * guessed_s * guessed_s * guessed_s * elapsed_s)

    def _draw(self) -> None:
        course = (self._drawn_heading_deg + 0.5 * self.turned_deg) * RADIANS_PER_DEGREE
        self._drawn_east_m += self.travelled_m * math.sin(course)
        self._drawn_north_m += self.travelled_m * math.cos(course)
        self._drawn_heading_deg += self.turned_deg

    def _take_fix(self, lat: float, lon: float) -> None:
        if not self.has_position:
            self._start_at(lat, lon)
        elif not self.has_heading:
            self._find_heading(lat, lon)
        elif self._pose.take_fix(lat, lon, self._wheels.guessed_s < 1.5):
            self._wild_fixes = 0
        else:
            if self._wild_fixes == 0:
                self._wild_since = self._time
            self._wild_fixes += 1
            if self._wild_fixes >= _WILD_FIXES and self._time - self._wild_since >= _WILD_S:
                self._start_at(lat, lon)

    def _start_at(self, lat: float, lon: float) -> None:
        self._pose.put_on_fix(lat, lon)
        self.has_position = True
        self.has_heading = False
        self._wild_fixes = 0
        self._start_lat = lat
        self._start_lon = lon
        self._drawn_east_m = self._drawn_north_m = self._drawn_heading_deg = 0.0

    def _find_heading(self, lat: float, lon: float) -> None:
        """Turns the drawn way about its start until it ends on the fix."""
        self._pose.put_on_fix(lat, lon)
        drawn_m = math.sqrt(self._drawn_east_m * self._drawn_east_m + self._drawn_north_m * self._drawn_north_m)
        if drawn_m < _FIRST_CHORD_M:
            return
        east_m, north_m = offset_m(self._start_lat, self._start_lon, lat, lon)
        if not 0.5 * drawn_m < math.sqrt(east_m * east_m + north_m * north_m) < 2.0 * drawn_m:
            self._start_at(lat, lon)
            return
        rotation_deg = course_of(east_m, north_m) - course_of(self._drawn_east_m, self._drawn_north_m)
        self._pose.point(self._drawn_heading_deg + rotation_deg, _FIRST_HEADING_SIGMA_DEG)
        self.has_heading = True

    def _publish(self) -> None:
        self.lat = self._pose.lat
        self.lon = self._pose.lon
        self.heading_deg = self._pose.heading_deg()
        self.error_m = self._pose.error_m(_HIDDEN_GPS_VARIANCE)
