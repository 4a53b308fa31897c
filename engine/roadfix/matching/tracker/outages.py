"""What stands in for satellites: the vehicle's sensors, or the receiver's own reckoning.

Either gives a distance, which moves the hypotheses, and a free estimate, which weighs them like a fix whose bias
drifts without bound. The shape of the road then picks the turn, and each corner corrects the distance.
"""

import math
from typing import Final, final

from roadfix.geo import RADIANS_PER_DEGREE, offset_m
from roadfix.matching.tracker.epoch import ALMOST_A_SECOND, SPARSE_S, Epoch
from roadfix.model import Observation
from roadfix.reckoning.calibration import Calibration
from roadfix.reckoning.reckoner import Reckoner

# An odometer that counts in 5 m steps and has not moved for this long is at less than walking pace.
_STANDING_AFTER_S: Final = 4.0

# A receiver's own reckoning errs by 5 % of the distance and overstates turns; a calibrated gyro is far better.
_RECEIVER_ERROR: Final = 0.1
_RECEIVER_DISTANCE_SIGMA: Final = 0.02
_RECEIVER_DRIFT: Final = 0.2
_GYRO_DRIFT: Final = 0.05
_GYRO_SHARPNESS: Final = 6.0
_FULL_SHARPNESS_M_S: Final = 8.0


@final
class Outages:
    def __init__(self, epoch: Epoch, calibration: Calibration | None) -> None:
        self.reckoner: Reckoner | None = None  # made at the first sensor reading
        self._epoch = epoch
        self._calibration = calibration
        self._clock_s = 0.0
        self._counted_s = 0.0  # when the odometer last moved
        self._by_receiver = False
        self._lat = 0.0  # the last reckoned place
        self._lon = 0.0
        self._east_m_s = 0.0
        self._north_m_s = 0.0
        self._placed_s = 0.0

    @property
    def calibration(self) -> Calibration | None:
        return self._calibration if self.reckoner is None else self.reckoner.calibration

    def read(self, observation: Observation, moved: bool) -> None:
        """Call after `Screening.read`. `moved` says whether the hypotheses have used the distance so far."""
        epoch = self._epoch
        if epoch.after_reckoning:
            epoch.after_reckoning, epoch.reckoned_m = False, 0.0
        if self.reckoner is None and (observation.odometer_m is not None or observation.yaw_rate_deg_s is not None):
            self.reckoner = Reckoner(self._calibration)
        reckoner = self.reckoner
        if reckoner is None:
            epoch.has_distance, epoch.travelled_m = False, 0.0
        else:
            self._read_sensors(reckoner, observation, moved)
        if epoch.has_fix and not epoch.wild:
            if observation.estimated:
                self._take_receivers_reckoning()
            elif epoch.reckoned:
                self._end()
        elif reckoner is not None and self.reckons():
            self._reckon(reckoner)
        self._clock_s = epoch.clock_s

    def reckons(self) -> bool:
        """Whether the sensors stand in for a fix in this epoch."""
        epoch = self._epoch
        # Sensors may report more often than the receiver does; a shorter wait for a fix is no outage.
        return epoch.has_distance and not epoch.has_fix and epoch.since_fix_s > ALMOST_A_SECOND

    def _read_sensors(self, reckoner: Reckoner, observation: Observation, moved: bool) -> None:
        epoch = self._epoch
        reckoner.update(observation)
        epoch.has_distance = reckoner.has_distance and (moved or epoch.has_distance)
        epoch.travelled_m = reckoner.travelled_m + (0.0 if moved else epoch.travelled_m)
        epoch.distance_sigma = reckoner.distance_sigma
        if not reckoner.has_distance or reckoner.travelled_m != 0.0:
            self._counted_s = epoch.clock_s
        elif not epoch.has_speed and epoch.clock_s - self._counted_s >= _STANDING_AFTER_S:
            epoch.speed_m_s, epoch.has_speed, epoch.course_sharpness = 0.0, True, 0.0

    def _reckon(self, reckoner: Reckoner) -> None:
        """Without a gyro the sensors give a distance but no place."""
        epoch = self._epoch
        epoch.has_place = reckoner.has_position and reckoner.has_heading and reckoner.has_turn
        epoch.reckoning_error_m, epoch.drift = reckoner.error_m, _GYRO_DRIFT
        heading = reckoner.heading_deg * RADIANS_PER_DEGREE
        epoch.course_east, epoch.course_north = math.sin(heading), math.cos(heading)
        speed_m_s = reckoner.travelled_m / max(epoch.clock_s - self._clock_s, 0.01)
        if epoch.has_place:
            epoch.course_sharpness = _GYRO_SHARPNESS * min(1.0, abs(speed_m_s) / _FULL_SHARPNESS_M_S)
        if reckoner.has_position:
            epoch.lat, epoch.lon = reckoner.lat, reckoner.lon
        self._go_on(False, speed_m_s)

    def _take_receivers_reckoning(self) -> None:
        """Its steps are as good as an odometer's, whatever its drift has come to."""
        epoch = self._epoch
        if epoch.jump_m == 0.0 and epoch.since_fix_s <= SPARSE_S and not epoch.has_distance:
            epoch.has_distance, epoch.travelled_m = True, epoch.fix_step_m
            epoch.distance_sigma = _RECEIVER_DISTANCE_SIGMA
        epoch.reckoning_error_m, epoch.drift = _RECEIVER_ERROR * epoch.reckoned_m, _RECEIVER_DRIFT
        self._go_on(True, epoch.chord_speed_m_s)

    def _go_on(self, by_receiver: bool, speed_m_s: float) -> None:
        epoch = self._epoch
        if epoch.reckoned and by_receiver != self._by_receiver:
            east_m, north_m = offset_m(self._lat, self._lon, epoch.lat, epoch.lon)
            epoch.jump_m = math.sqrt(east_m * east_m + north_m * north_m)
        epoch.reckoned, self._by_receiver = True, by_receiver
        epoch.reckoned_m += abs(epoch.travelled_m)
        self._lat, self._lon, self._placed_s = epoch.lat, epoch.lon, epoch.clock_s
        self._east_m_s, self._north_m_s = speed_m_s * epoch.course_east, speed_m_s * epoch.course_north

    def _end(self) -> None:
        epoch = self._epoch
        epoch.reckoned, epoch.after_reckoning = False, True
        epoch.reckoned_m += abs(epoch.travelled_m)
        seconds = epoch.clock_s - self._placed_s
        east_m, north_m = offset_m(self._lat, self._lon, epoch.lat, epoch.lon)
        epoch.missed_east_m = east_m - self._east_m_s * seconds if seconds <= SPARSE_S else 0.0
        epoch.missed_north_m = north_m - self._north_m_s * seconds if seconds <= SPARSE_S else 0.0
