"""Place, heading and the errors of the sensors and the receiver, in one extended Kalman filter."""

import math
from typing import Final, final

from roadfix.geo import DEGREES_PER_RADIAN, RADIANS_PER_DEGREE, clamped, moved, offset_m, wrapped
from roadfix.reckoning.calibration import (
    LARGEST_BIAS_DEG_S,
    LARGEST_FACTOR,
    SMALLEST_FACTOR,
    UNKNOWN_BIAS_SIGMA_DEG_S,
    UNKNOWN_GAIN_SIGMA,
    UNKNOWN_SCALE_SIGMA,
    Calibration,
    resumed_variance,
)
from roadfix.reckoning.kalman import Kalman
from roadfix.reckoning.motion import Motion

# The states. The place is in metres from `lat` and `lon`, which take it over after each step; angles are radians.
_EAST: Final = 0
_NORTH: Final = 1
_HEADING: Final = 2
_GPS_EAST: Final = 3  # the bias of the fixes
_GPS_NORTH: Final = 4
_SCALE: Final = 5
_BIAS: Final = 6
_GAIN: Final = 7
_LEAD_S: Final = 8  # by how long the track turns before the gyro: its latency, and an antenna ahead of the rear axle
_OFFSET: Final = 9  # to the right of a line that the vehicle follows: its lane, and the error of the line
_STATES: Final = 10
_FIX_STATES: Final = [_EAST, _NORTH, _GPS_EAST, _GPS_NORTH]
_LINE_STATES: Final = [_EAST, _NORTH, _OFFSET]
_HEADING_STATES: Final = [_HEADING]

_LEAD_SIGMA_S: Final = 0.3
_UNKNOWN_BIAS_SIGMA: Final = UNKNOWN_BIAS_SIGMA_DEG_S * RADIANS_PER_DEGREE
# How the sensors' errors wander, as variance per second: tyres warm up, and so does a gyro.
SCALE_WANDER: Final = 1e-9
_BIAS_WANDER: Final = 1e-10
_GAIN_WANDER: Final = 1e-9
# A good gyro's white noise in rad² per second, and the share of each turn that it gets wrong at random.
_GYRO_NOISE: Final = 3e-6
_TURN_NOISE: Final = 1e-4
# Without a gyro, in rad² per metre: a town's streets turn by about a right angle in 500 m.
_UNSEEN_TURNING: Final = 4e-3
# Any step may then hide a corner. As a share of its length squared.
_UNSEEN_CORNER: Final = 0.05
# Slip, slopes and lane changes, in m² per metre.
_SLIP: Final = 0.004
# When within a step its turn happened is not known. As a share of (distance × turn)².
_CUT_CORNER: Final = 0.02
# Surprises follow a Student-t with so many degrees of freedom.
_FREEDOM: Final = 4.0
# Standing, a gyro shows its bias and its noise, and a bus rocks as people board. Beyond so many σ it is turning.
_ROCKING: Final = 3.0
_CREEPING: Final = 3.0
_PARKED_DOUBT: Final = 0.03
_GYRO_NOISE_PACE: Final = 0.03
# Longer than any creeping round a corner.
_PARKED_AFTER_S: Final = 8.0


def new_pose(calibration: Calibration, lat: float, lon: float) -> "Pose":
    """A pose with no heading, whose doubt about its place the caller still has to state."""
    kalman = Kalman([0.0] * _STATES)
    kalman.reset(
        _SCALE, calibration.odometer_scale, resumed_variance(calibration.odometer_scale_sigma, UNKNOWN_SCALE_SIGMA)
    )
    kalman.reset(_GAIN, calibration.gyro_gain, resumed_variance(calibration.gyro_gain_sigma, UNKNOWN_GAIN_SIGMA))
    bias_variance = resumed_variance(calibration.gyro_bias_sigma_deg_s * RADIANS_PER_DEGREE, _UNKNOWN_BIAS_SIGMA)
    kalman.reset(_BIAS, calibration.gyro_bias_deg_s * RADIANS_PER_DEGREE, bias_variance)
    kalman.reset(_LEAD_S, 0.0, _LEAD_SIGMA_S * _LEAD_SIGMA_S)
    return Pose(kalman, lat, lon)


def no_hindsight() -> list[float]:
    """The adjoint of the newest epoch."""
    return [0.0] * _STATES


@final
class Pose:
    """Each step moves by scale × distance along heading + (½ + lead ÷ Δt) × turn, with turn = gain × (gyro − bias Δt).

    A fix measures the place plus the receiver's bias, and a line the place less the offset. Both correct the sensors'
    errors through their covariance with the place. Each `take_` returns its likelihood, which is 1 for a perfect fit.
    """

    def __init__(self, kalman: Kalman, lat: float, lon: float) -> None:
        self.lat = lat
        self.lon = lon
        self.has_heading = False
        self.continues = False  # the pose of the epoch before
        self._filter = kalman
        self._gyro_noise = _GYRO_NOISE
        self._has_stood = False

    def successor(self) -> "Pose":
        return self._like(self._filter.successor(), True)

    def twin(self) -> "Pose":
        return self._like(self._filter.twin(), self.continues)

    def _like(self, kalman: Kalman, continues: bool) -> "Pose":
        pose = Pose(kalman, self.lat, self.lon)
        pose.has_heading, pose.continues = self.has_heading, continues
        pose._gyro_noise, pose._has_stood = self._gyro_noise, self._has_stood
        return pose

    def calibration(self) -> Calibration:
        mean = self._filter.mean
        return Calibration(
            mean[_SCALE],
            mean[_BIAS] * DEGREES_PER_RADIAN,
            mean[_GAIN],
            min(self._sigma(_SCALE), UNKNOWN_SCALE_SIGMA),
            min(self._sigma(_BIAS) * DEGREES_PER_RADIAN, LARGEST_BIAS_DEG_S),
            min(self._sigma(_GAIN), UNKNOWN_GAIN_SIGMA),
        )

    def heading_deg(self) -> float:
        return (self._filter.mean[_HEADING] * DEGREES_PER_RADIAN % 360.0) % 360.0

    def variance_m2(self, east: float, north: float) -> float:
        """Of the place, in the direction of a unit vector."""
        kalman = self._filter
        mixed = 2.0 * east * north * kalman.covariance(_EAST, _NORTH)
        return max(0.0, east * east * kalman.variance(_EAST) + mixed + north * north * kalman.variance(_NORTH))

    def error_m(self) -> float:
        """The radius that holds 95 % of the error ellipse: from 1.96 σ for a line to 2.45 σ for a circle."""
        east, north = self._filter.variance(_EAST), self._filter.variance(_NORTH)
        shared = self._filter.covariance(_EAST, _NORTH)
        middle = max(0.5 * (east + north), 0.0)
        spread = math.sqrt(0.25 * (east - north) * (east - north) + shared * shared)
        return math.sqrt(3.84 * (middle + spread) + 2.15 * max(middle - spread, 0.0))

    def revised(self, adjoint: list[float]) -> tuple[float, float]:
        """Latitude and longitude with hindsight. Afterwards `adjoint` is that of the epoch before."""
        place = moved(self.lat, self.lon, self._filter.revision(_EAST, adjoint), self._filter.revision(_NORTH, adjoint))
        self._filter.pass_back(adjoint)
        return place

    # Beginning.

    def put_on_fix(self, lat: float, lon: float, bias_m2: float, white_m2: float) -> None:
        self.lat, self.lon = lat, lon
        self._filter.reset(_EAST, 0.0, white_m2)
        self._filter.reset(_NORTH, 0.0, white_m2)
        self.age_bias(0.0, bias_m2)
        self._filter.couple(_EAST, _GPS_EAST, -1.0)
        self._filter.couple(_NORTH, _GPS_NORTH, -1.0)

    def put_on_line(self, east: float, north: float, along_m2: float, offset_m2: float) -> None:
        """States the doubt about a place on a line that runs in the direction of a unit vector."""
        for variance_m2, to_east, to_north in ((along_m2, east, north), (offset_m2, north, -east)):
            self._filter.reset(_OFFSET, 0.0, variance_m2)
            self._filter.couple(_EAST, _OFFSET, to_east)
            self._filter.couple(_NORTH, _OFFSET, to_north)

    def set_bias(self, east_m: float, north_m: float, variance_m2: float) -> None:
        self._filter.reset(_GPS_EAST, east_m, variance_m2)
        self._filter.reset(_GPS_NORTH, north_m, variance_m2)

    def point(self, heading_deg: float, sigma_deg: float) -> None:
        sigma = sigma_deg * RADIANS_PER_DEGREE
        self._filter.reset(_HEADING, heading_deg * RADIANS_PER_DEGREE, sigma * sigma)
        self.has_heading = True

    def turn_round(self) -> None:
        self._filter.mean[_HEADING] += math.pi

    # Moving on.

    def age_bias(self, kept: float, added_m2: float) -> None:
        self._filter.fade(_GPS_EAST, kept, added_m2)
        self._filter.fade(_GPS_NORTH, kept, added_m2)

    def age_offset(self, kept: float, added_m2: float) -> None:
        self._filter.fade(_OFFSET, kept, added_m2)

    def move(self, motion: Motion, reverses: bool) -> None:
        """`reverses` says that the odometer counts up although the vehicle backs."""
        elapsed_s, counted_m = motion.elapsed_s, -motion.counted_m if reverses else motion.counted_m
        self._wander(_SCALE, SCALE_WANDER * elapsed_s, UNKNOWN_SCALE_SIGMA)
        self._wander(_BIAS, _BIAS_WANDER * elapsed_s, _UNKNOWN_BIAS_SIGMA)
        self._wander(_GAIN, _GAIN_WANDER * elapsed_s, UNKNOWN_GAIN_SIGMA)
        stands = motion.has_turn and motion.standing_s > 0.0 and self._stand(motion)
        if not self.has_heading:
            # The radius of doubt grows by the whole distance.
            self._blur(abs(counted_m) * (math.sqrt(self.variance_m2(1.0, 0.0)) + 0.25 * abs(counted_m)))
        elif stands:
            self._advance(counted_m, 0.0)
        elif motion.has_turn:
            self._drive(counted_m, motion.counted_deg * RADIANS_PER_DEGREE, elapsed_s)
        else:
            self._drive_straight(counted_m)
        self._blur(motion.guess_m2)
        self._settle()

    def _wander(self, state: int, variance: float, unknown_sigma: float) -> None:
        room = unknown_sigma * unknown_sigma - self._filter.variance(state)
        self._filter.blur(state, max(0.0, min(variance, room)))

    def _stand(self, motion: Motion) -> bool:
        """Learns the bias from a vehicle whose wheels are still. False if it seems to creep round a corner."""
        elapsed_s = motion.elapsed_s
        surprise = motion.counted_deg / elapsed_s * RADIANS_PER_DEGREE - self._filter.mean[_BIAS]
        variance = self._filter.expect([_BIAS], [1.0]) + _ROCKING * self._gyro_noise / elapsed_s
        if surprise * surprise > _CREEPING * _CREEPING * variance:
            # Until a halt has confirmed the bias, it may be far off. Afterwards, this is a vehicle pulling out.
            parked = motion.standing_s >= _PARKED_AFTER_S
            if parked and not self._has_stood:
                self._filter.blur(_BIAS, _PARKED_DOUBT * surprise * surprise * elapsed_s)
            return False
        self._has_stood = True
        shown = surprise * surprise / variance * _ROCKING * self._gyro_noise
        self._gyro_noise = max(_GYRO_NOISE, self._gyro_noise + _GYRO_NOISE_PACE * (shown - self._gyro_noise))
        self._filter.correct(surprise, variance)
        return True

    def _drive(self, counted_m: float, counted_turn: float, elapsed_s: float) -> None:
        mean = self._filter.mean
        unbiased = counted_turn - mean[_BIAS] * elapsed_s
        turn = mean[_GAIN] * unbiased
        self._turn_half(unbiased, elapsed_s)
        # The chord of an arc is shorter than the arc.
        chord_m = counted_m * (math.sin(0.5 * turn) / (0.5 * turn) if abs(turn) > 1e-3 else 1.0)
        self._advance(chord_m, turn / elapsed_s)
        self._turn_half(unbiased, elapsed_s)
        self._filter.blur(_HEADING, self._gyro_noise * elapsed_s + _TURN_NOISE * abs(turn))
        self._blur(_CUT_CORNER * counted_m * counted_m * turn * turn)

    def _drive_straight(self, counted_m: float) -> None:
        self._filter.blur(_HEADING, 0.5 * _UNSEEN_TURNING * abs(counted_m))
        self._advance(counted_m, 0.0)
        self._blur(_UNSEEN_CORNER * counted_m * counted_m)
        self._filter.blur(_HEADING, 0.5 * _UNSEEN_TURNING * abs(counted_m))

    def _turn_half(self, unbiased: float, elapsed_s: float) -> None:
        gain = self._filter.mean[_GAIN]
        self._filter.mean[_HEADING] += 0.5 * gain * unbiased
        self._filter.couple(_HEADING, _BIAS, -0.5 * gain * elapsed_s)
        self._filter.couple(_HEADING, _GAIN, 0.5 * unbiased)

    def _advance(self, counted_m: float, rate: float) -> None:
        kalman, mean = self._filter, self._filter.mean
        course = mean[_HEADING] + mean[_LEAD_S] * rate
        counted_east, counted_north = counted_m * math.sin(course), counted_m * math.cos(course)
        east, north = mean[_SCALE] * counted_east, mean[_SCALE] * counted_north
        kalman.couple(_EAST, _SCALE, counted_east)
        kalman.couple(_NORTH, _SCALE, counted_north)
        kalman.couple(_EAST, _HEADING, north)
        kalman.couple(_NORTH, _HEADING, -east)
        kalman.couple(_EAST, _LEAD_S, north * rate)
        kalman.couple(_NORTH, _LEAD_S, -east * rate)
        self._blur(_SLIP * abs(counted_m))
        mean[_EAST] += east
        mean[_NORTH] += north

    def _blur(self, variance_m2: float) -> None:
        self._filter.blur(_EAST, variance_m2)
        self._filter.blur(_NORTH, variance_m2)

    # Evidence. A `share` below 1 is that part of an independent measurement.

    def take_fix(self, lat: float, lon: float, white_m2: float, count_m2: float, share: float) -> float:
        """Along the heading, where the place within one count of the odometer adds to the noise, then across it."""
        mean = self._filter.mean
        east, north = offset_m(self.lat, self.lon, lat, lon)
        sine, cosine = math.sin(mean[_HEADING]), math.cos(mean[_HEADING])
        fit = 1.0
        for to_east, to_north, noise_m2 in ((sine, cosine, white_m2 + count_m2), (cosine, -sine, white_m2)):
            miss_east, miss_north = east - mean[_EAST] - mean[_GPS_EAST], north - mean[_NORTH] - mean[_GPS_NORTH]
            own = self._filter.expect(_FIX_STATES, [to_east, to_north, to_east, to_north])
            fit *= self._correct(miss_east * to_east + miss_north * to_north, own, noise_m2, share)
        self._settle()
        return fit

    def take_heading(self, heading_deg: float, sigma_deg: float, share: float) -> float:
        surprise = wrapped(heading_deg % 360.0 - self.heading_deg()) * RADIANS_PER_DEGREE
        sigma = sigma_deg * RADIANS_PER_DEGREE
        fit = self._correct(surprise, self._filter.expect(_HEADING_STATES, [1.0]), sigma * sigma, share)
        self._settle()
        return fit

    def take_line(self, across_m: float, east: float, north: float, noise_m2: float, share: float) -> float:
        """The place lies `across_m` to the right of a line that runs in the direction of a unit vector."""
        own = self._filter.expect(_LINE_STATES, [north, -east, -1.0])
        fit = self._correct(self._filter.mean[_OFFSET] - across_m, own, noise_m2, share)
        self._settle()
        return fit

    def _correct(self, surprise: float, own: float, noise: float, share: float) -> float:
        """A surprise in the tail counts as a noisier measurement. `own` is the filter's part of its variance."""
        spread = share * own + noise
        excess = 1.0 + surprise * surprise / (_FREEDOM * (own + noise))
        self._filter.correct(surprise, own + (noise + max(0.0, excess - 2.0) * spread) / share)
        fit = math.pow(1.0 + surprise * surprise / (_FREEDOM * spread), -0.5 * (_FREEDOM + 1.0) * share)
        return fit * math.sqrt(noise / spread)

    def _settle(self) -> None:
        mean = self._filter.mean
        lat, self.lon = moved(self.lat, self.lon, mean[_EAST], mean[_NORTH])
        self.lat = clamped(lat, -90.0, 90.0)
        mean[_EAST] = mean[_NORTH] = 0.0
        largest_bias = LARGEST_BIAS_DEG_S * RADIANS_PER_DEGREE
        mean[_BIAS] = clamped(mean[_BIAS], -largest_bias, largest_bias)
        mean[_SCALE] = clamped(mean[_SCALE], SMALLEST_FACTOR, LARGEST_FACTOR)
        mean[_GAIN] = clamped(mean[_GAIN], SMALLEST_FACTOR, LARGEST_FACTOR)

    def _sigma(self, state: int) -> float:
        return math.sqrt(max(self._filter.variance(state), 0.0))
