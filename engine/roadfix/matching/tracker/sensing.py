"""What tells the tracker how the vehicle moved: its own sensors, or the steps of a receiver that reckons by itself."""

import math
from typing import Final, final

from roadfix.geo import RADIANS_PER_DEGREE, course_of, offset_m
from roadfix.matching.tracker.epoch import SPARSE_S, Epoch
from roadfix.matching.tracker.hypothesis import Hypothesis
from roadfix.model import Observation
from roadfix.reckoning.calibration import Calibration
from roadfix.reckoning.motion import Motion

# A receiver's own reckoning errs by 5 % of the distance.
_RECEIVER_ERROR: Final = 0.1


@final
class Sensing:
    def __init__(self, epoch: Epoch, calibration: Calibration | None) -> None:
        self._epoch = epoch
        self._calibration = calibration
        self._lat = 0.0  # the receiver's last reckoned fix
        self._lon = 0.0
        self._east_m_s = 0.0
        self._north_m_s = 0.0
        self._placed_s = 0.0

    @property
    def calibration(self) -> Calibration | None:
        motion = self._epoch.motion
        return self._calibration if motion is None else motion.calibration

    def read_sensors(self, observation: Observation, leader: Hypothesis | None, moved: bool) -> None:
        """Call before the fix is screened. `moved` says whether the hypotheses have used the distance so far."""
        epoch = self._epoch
        if epoch.motion is None and (observation.odometer_m is not None or observation.yaw_rate_deg_s is not None):
            epoch.motion = Motion(self._calibration or Calibration())
            epoch.reception.fear_reflections()
        motion = epoch.motion
        if motion is None:
            epoch.has_distance, epoch.travelled_m = False, 0.0
            epoch.reception.counted.lose()
            return
        motion.update(observation)
        epoch.has_distance = epoch.has_wheels = motion.has_distance and moved
        epoch.has_turn = epoch.has_wheels and motion.has_turn
        epoch.travelled_m = motion.travelled_m() if epoch.has_wheels else 0.0
        if not epoch.has_wheels:
            epoch.reception.counted.lose()
            return
        heading_deg = math.nan
        if epoch.has_turn and leader is not None and leader.pose is not None and leader.pose.has_heading:
            heading_deg = leader.pose.heading_deg() + 0.5 * motion.turned_deg() + (180.0 if leader.reverses else 0.0)
        epoch.reception.counted.add(epoch.travelled_m, heading_deg * RADIANS_PER_DEGREE, 2.0 * motion.count_m2)

    def read_fix(self, observation: Observation) -> None:
        """Call after the fix is screened."""
        epoch = self._epoch
        if epoch.has_true_fix:
            epoch.unfixed_m = 0.0
        epoch.has_true_fix = epoch.has_place and not observation.estimated
        epoch.is_precise = epoch.has_true_fix and epoch.reception.beats_centre_line
        epoch.after_reckoning = epoch.reckoned and epoch.has_true_fix
        if epoch.has_true_fix:
            self._take_true_fix()
        elif epoch.has_place:
            self._take_reckoned_fix()
        epoch.unfixed_m += abs(epoch.travelled_m)

    def _take_true_fix(self) -> None:
        epoch, motion = self._epoch, self._epoch.motion
        if motion is not None:
            reception = epoch.reception
            if epoch.jump_m > 0.0:
                motion.check.interrupt()
            error_m2 = reception.usual_m2 + reception.stated_m2 + reception.jitter.reflected_m2
            motion.see_fix(epoch.lat, epoch.lon, math.sqrt(error_m2))
            if epoch.has_speed and epoch.has_chord and epoch.since_fix_s <= SPARSE_S:
                course_deg = course_of(epoch.course_east, epoch.course_north) if epoch.has_doppler else math.nan
                motion.see_velocity(epoch.speed_m_s, epoch.chord_speed_m_s, course_deg, min(epoch.since_fix_s, 1.0))
            epoch.has_distance = epoch.has_wheels = epoch.has_wheels and motion.has_distance
            epoch.has_turn = epoch.has_wheels and motion.has_turn
        if epoch.after_reckoning:
            epoch.reckoned = False
            seconds = epoch.clock_s - self._placed_s
            east_m, north_m = offset_m(self._lat, self._lon, epoch.lat, epoch.lon)
            epoch.missed_east_m = east_m - self._east_m_s * seconds if seconds <= SPARSE_S else 0.0
            epoch.missed_north_m = north_m - self._north_m_s * seconds if seconds <= SPARSE_S else 0.0

    def _take_reckoned_fix(self) -> None:
        """Its steps are as good as an odometer's, whatever its drift has come to."""
        epoch = self._epoch
        if epoch.jump_m == 0.0 and epoch.since_fix_s <= SPARSE_S and not epoch.has_wheels:
            epoch.has_distance, epoch.travelled_m = True, epoch.fix_step_m
        epoch.reckoned, epoch.reckoning_error_m = True, _RECEIVER_ERROR * epoch.unfixed_m
        self._lat, self._lon, self._placed_s = epoch.lat, epoch.lon, epoch.clock_s
        self._east_m_s = epoch.chord_speed_m_s * epoch.course_east
        self._north_m_s = epoch.chord_speed_m_s * epoch.course_north
