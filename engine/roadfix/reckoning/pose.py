"""Position, heading and the sensors' errors, in one extended Kalman filter."""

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
)
from roadfix.reckoning.kalman import Kalman
from roadfix.reckoning.receiver_noise import GpsNoise

# The states. Position is in metres from `lat` and `lon`, which take it over after each step; angles are radians.
_EAST: Final = 0
_NORTH: Final = 1
_HEADING: Final = 2
_GPS_EAST: Final = 3  # the receiver's slow error
_GPS_NORTH: Final = 4
_SCALE: Final = 5
_BIAS: Final = 6
_GAIN: Final = 7
_LEAD_S: Final = 8  # by how long the track turns before the gyro: its latency, and an antenna ahead of the rear axle
_STATES: Final = 9
_FIX_STATES: Final = [_EAST, _NORTH, _GPS_EAST, _GPS_NORTH]

_LEAD_SIGMA_S: Final = 0.3
# How the sensors' errors wander, as variance per second: tyres warm up, and so does a gyro.
_SCALE_WANDER: Final = 1e-9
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
# The variance of a place within one count of the odometer, as a share of the count squared.
_IN_COUNT: Final = 0.08
_GPS_MEMORY_S: Final = 30.0
# The part of a receiver's error that changes too slowly to show in its fixes.
_HIDDEN_GPS_VARIANCE: Final = 2.0
# Surprises beyond so many standard deviations count for less, and for nothing.
_DOUBTFUL: Final = 2.0
_WILD: Final = 6.0
_LEAST_WILD_M: Final = 5.0
# Standing, a gyro shows its bias and its noise, and a bus rocks as people board. Beyond so many σ it is turning.
_ROCKING: Final = 3.0
_CREEPING: Final = 3.0
_PARKED_DOUBT: Final = 0.03
_GYRO_NOISE_PACE: Final = 0.03
# What is left of an unknown sensor's doubt after a restart.
_RESTART_DOUBT: Final = 0.2


@final
class Pose:
    """Each step moves by scale × distance along heading + (½ + lead ÷ Δt) × turn, with turn = gain × (gyro − bias Δt).

    A fix measures the position plus the receiver's slow error. It corrects the sensors' errors through their
    covariance with the position.
    """

    def __init__(self, calibration: Calibration) -> None:
        self.lat = 0.0
        self.lon = 0.0
        self._noise = GpsNoise()
        self._gyro_noise = _GYRO_NOISE
        self._has_stood = False
        self._filter = Kalman(_STATES)
        # Tyres, load and temperature may have changed since the calibration was learned.
        self._resume(_SCALE, calibration.odometer_scale, calibration.odometer_scale_sigma, UNKNOWN_SCALE_SIGMA)
        self._resume(_GAIN, calibration.gyro_gain, calibration.gyro_gain_sigma, UNKNOWN_GAIN_SIGMA)
        self._resume(
            _BIAS,
            calibration.gyro_bias_deg_s * RADIANS_PER_DEGREE,
            calibration.gyro_bias_sigma_deg_s * RADIANS_PER_DEGREE,
            UNKNOWN_BIAS_SIGMA_DEG_S * RADIANS_PER_DEGREE,
        )
        self._filter.reset(_LEAD_S, 0.0, _LEAD_SIGMA_S * _LEAD_SIGMA_S)

    def _resume(self, state: int, value: float, sigma: float, unknown_sigma: float) -> None:
        sigma = clamped(sigma, _RESTART_DOUBT * unknown_sigma, unknown_sigma)
        self._filter.reset(state, value, sigma * sigma)

    def forget_odometer(self) -> None:
        self._resume(_SCALE, 1.0, UNKNOWN_SCALE_SIGMA, UNKNOWN_SCALE_SIGMA)

    def forget_gyro(self) -> None:
        unknown_bias = UNKNOWN_BIAS_SIGMA_DEG_S * RADIANS_PER_DEGREE
        self._resume(_GAIN, 1.0, UNKNOWN_GAIN_SIGMA, UNKNOWN_GAIN_SIGMA)
        self._resume(_BIAS, 0.0, unknown_bias, unknown_bias)
        self._resume(_LEAD_S, 0.0, _LEAD_SIGMA_S, _LEAD_SIGMA_S)
        self._has_stood = False

    def calibration(self) -> Calibration:
        mean = self._filter.mean
        return Calibration(
            mean[_SCALE],
            mean[_BIAS] * DEGREES_PER_RADIAN,
            mean[_GAIN],
            self._sigma(_SCALE),
            self._sigma(_BIAS) * DEGREES_PER_RADIAN,
            self._sigma(_GAIN),
        )

    def scale(self) -> float:
        return self._filter.mean[_SCALE]

    def scale_sigma(self) -> float:
        return self._sigma(_SCALE)

    def heading_deg(self) -> float:
        return (self._filter.mean[_HEADING] * DEGREES_PER_RADIAN % 360.0) % 360.0

    def corrected_turn_deg(self, turn_deg: float, elapsed_s: float) -> float:
        mean = self._filter.mean
        return mean[_GAIN] * (turn_deg - mean[_BIAS] * DEGREES_PER_RADIAN * elapsed_s)

    def error_m(self, count_m: float) -> float:
        """The radius that holds 95 % of the error ellipse: from 1.96 σ for a line to 2.45 σ for a circle."""
        east, north = self._filter.variance(_EAST), self._filter.variance(_NORTH)
        shared = self._filter.covariance(_EAST, _NORTH)
        middle = 0.5 * (east + north) + _HIDDEN_GPS_VARIANCE + 0.5 * _IN_COUNT * count_m * count_m
        spread = math.sqrt(0.25 * (east - north) * (east - north) + shared * shared)
        return math.sqrt(3.84 * (middle + spread) + 2.15 * max(middle - spread, 0.0))

    def put(self, lat: float, lon: float, variance: float) -> None:
        self.lat = lat
        self.lon = lon
        self._filter.reset(_EAST, 0.0, variance)
        self._filter.reset(_NORTH, 0.0, variance)

    def put_on_fix(self, lat: float, lon: float) -> None:
        self.put(lat, lon, self._noise.along_variance)
        self._filter.reset(_GPS_EAST, 0.0, self._noise.slow_variance)
        self._filter.reset(_GPS_NORTH, 0.0, self._noise.slow_variance)
        self._filter.couple(_EAST, _GPS_EAST, -1.0)
        self._filter.couple(_NORTH, _GPS_NORTH, -1.0)

    def point(self, heading_deg: float, sigma_deg: float) -> None:
        sigma = sigma_deg * RADIANS_PER_DEGREE
        self._filter.reset(_HEADING, heading_deg * RADIANS_PER_DEGREE, sigma * sigma)

    def blur(self, variance: float) -> None:
        self._filter.blur(_EAST, variance)
        self._filter.blur(_NORTH, variance)

    def wait(self, elapsed_s: float) -> None:
        """Lets the slow errors wander."""
        kept = math.exp(-elapsed_s / _GPS_MEMORY_S)
        renewed = self._noise.slow_variance * (1.0 - kept * kept)
        self._filter.fade(_GPS_EAST, kept, renewed)
        self._filter.fade(_GPS_NORTH, kept, renewed)
        self._wander(_SCALE, _SCALE_WANDER * elapsed_s, UNKNOWN_SCALE_SIGMA)
        self._wander(_BIAS, _BIAS_WANDER * elapsed_s, UNKNOWN_BIAS_SIGMA_DEG_S * RADIANS_PER_DEGREE)
        self._wander(_GAIN, _GAIN_WANDER * elapsed_s, UNKNOWN_GAIN_SIGMA)

    def _wander(self, state: int, variance: float, unknown_sigma: float) -> None:
        room = unknown_sigma * unknown_sigma - self._filter.variance(state)
        self._filter.blur(state, max(0.0, min(variance, room)))

    def stand(self, rate_deg_s: float, elapsed_s: float, parked: bool) -> bool:
        """Learns the bias from a vehicle whose wheels are still. False if it seems to creep round a corner."""
        surprise = rate_deg_s * RADIANS_PER_DEGREE - self._filter.mean[_BIAS]
        variance = self._filter.expect([_BIAS], [1.0]) + _ROCKING * self._gyro_noise / elapsed_s
        if surprise * surprise > _CREEPING * _CREEPING * variance:
            # Until a halt has confirmed the bias, it may be far off. Afterwards, this is a vehicle pulling out.
            if parked and not self._has_stood:
                self._filter.blur(_BIAS, _PARKED_DOUBT * surprise * surprise * elapsed_s)
            return False
        self._has_stood = True
        shown = surprise * surprise / variance * _ROCKING * self._gyro_noise
        self._gyro_noise = max(_GYRO_NOISE, self._gyro_noise + _GYRO_NOISE_PACE * (shown - self._gyro_noise))
        self._filter.correct(surprise, variance, _STATES)
        self._settle()
        return True

    def drive(self, distance_m: float, turn_deg: float, elapsed_s: float) -> None:
        """One step by odometer and gyro, both as counted."""
        mean = self._filter.mean
        unbiased = turn_deg * RADIANS_PER_DEGREE - mean[_BIAS] * elapsed_s
        turn = mean[_GAIN] * unbiased
        rate = turn / elapsed_s
        self._turn_half(unbiased, elapsed_s)
        # The chord of an arc is shorter than the arc.
        chord_m = distance_m * (math.sin(0.5 * turn) / (0.5 * turn) if abs(turn) > 1e-3 else 1.0)
        self._advance(chord_m, rate)
        self._turn_half(unbiased, elapsed_s)
        self._filter.blur(_HEADING, self._gyro_noise * elapsed_s + _TURN_NOISE * abs(turn))
        self.blur(_CUT_CORNER * distance_m * distance_m * turn * turn)

    def drive_straight(self, distance_m: float) -> None:
        """One step by the odometer alone."""
        self._filter.blur(_HEADING, 0.5 * _UNSEEN_TURNING * abs(distance_m))
        self._advance(distance_m, 0.0)
        self.blur(_UNSEEN_CORNER * distance_m * distance_m)
        self._filter.blur(_HEADING, 0.5 * _UNSEEN_TURNING * abs(distance_m))

    def roll(self, distance_m: float) -> None:
        """The last of a step, when the vehicle has come to stand."""
        if distance_m != 0.0:
            self._advance(distance_m, 0.0)

    def _turn_half(self, unbiased: float, elapsed_s: float) -> None:
        gain = self._filter.mean[_GAIN]
        self._filter.mean[_HEADING] += 0.5 * gain * unbiased
        self._filter.couple(_HEADING, _BIAS, -0.5 * gain * elapsed_s)
        self._filter.couple(_HEADING, _GAIN, 0.5 * unbiased)

    def _advance(self, distance_m: float, rate: float) -> None:
        kalman, mean = self._filter, self._filter.mean
        course = mean[_HEADING] + mean[_LEAD_S] * rate
        counted_east, counted_north = distance_m * math.sin(course), distance_m * math.cos(course)
        east, north = mean[_SCALE] * counted_east, mean[_SCALE] * counted_north
        kalman.couple(_EAST, _SCALE, counted_east)
        kalman.couple(_NORTH, _SCALE, counted_north)
        kalman.couple(_EAST, _HEADING, north)
        kalman.couple(_NORTH, _HEADING, -east)
        kalman.couple(_EAST, _LEAD_S, north * rate)
        kalman.couple(_NORTH, _LEAD_S, -east * rate)
        self.blur(_SLIP * abs(distance_m))
        mean[_EAST] += east
        mean[_NORTH] += north
        self._settle()

    def take_fix(self, lat: float, lon: float, teaches: bool, moving: bool, count_m: float) -> bool:
        """Corrects the pose, and if it `teaches` the calibration too. False for a wild fix, which changes nothing."""
        mean = self._filter.mean
        east, north = offset_m(self.lat, self.lon, lat, lon)
        miss_east, miss_north = east - mean[_GPS_EAST], north - mean[_GPS_NORTH]
        sine, cosine = math.sin(mean[_HEADING]), math.cos(mean[_HEADING])
        along_m, across_m = miss_east * sine + miss_north * cosine, miss_east * cosine - miss_north * sine
        across = self._expect(cosine, -sine) + self._noise.across_variance
        along = self._expect(sine, cosine) + self._noise.along_variance + _IN_COUNT * count_m * count_m
        squared_sigmas = along_m * along_m / along + across_m * across_m / across
        if squared_sigmas > _WILD * _WILD and along_m * along_m + across_m * across_m > _LEAST_WILD_M * _LEAST_WILD_M:
            return False
        free_states = _STATES if teaches else _SCALE
        self._correct(along_m, along, free_states)
        across_m = (east - mean[_EAST] - mean[_GPS_EAST]) * cosine - (north - mean[_NORTH] - mean[_GPS_NORTH]) * sine
        across = self._expect(cosine, -sine) + self._noise.across_variance
        self._correct(across_m, across, free_states)
        # Many receivers hold their fix still with the vehicle, which says nothing of their noise.
        if moving:
            self._noise.learn(along_m, along, across_m, across)
        self._settle()
        return True

    def take_course(self, course_deg: float, sigma_deg: float, teaches: bool) -> None:
        """Corrects the heading by the receiver's Doppler course, unless that is wild."""
        surprise = wrapped(course_deg % 360.0 - self.heading_deg()) * RADIANS_PER_DEGREE
        sigma = sigma_deg * RADIANS_PER_DEGREE
        variance = self._filter.expect([_HEADING], [1.0]) + sigma * sigma
        if surprise * surprise < _WILD * _WILD * variance:
            self._correct(surprise, variance, _STATES if teaches else _SCALE)
            self._settle()

    def take_scale(self, scale: float, sigma: float) -> None:
        """Learns from a scale that was measured apart from the filter."""
        surprise = scale - self.scale()
        self._correct(surprise, self._filter.expect([_SCALE], [1.0]) + sigma * sigma, _STATES)
        self._settle()

    def _expect(self, east: float, north: float) -> float:
        return self._filter.expect(_FIX_STATES, [east, north, east, north])

    def _correct(self, surprise: float, variance: float, free_states: int) -> None:
        sigmas = abs(surprise) / math.sqrt(variance)
        self._filter.correct(surprise, variance * max(1.0, sigmas / _DOUBTFUL), free_states)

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
