"""What a simulated GPS receiver makes of the truth."""

import math
from random import Random

from roadfix.geo import RADIANS_PER_DEGREE, course_of, moved
from roadfix.model import Observation, ReceiverCalibration
from roadfix.simulation.instruments.canyon import Reflections
from roadfix.simulation.instruments.equipment import Gps
from roadfix.simulation.motion import Truth

# Per metre of slow error: the white noise of a fix, and that of the Doppler velocity.
_JITTER_M = 0.12
_VELOCITY_NOISE_M_S = 0.03
# Below this speed receivers give no course.
_STANDSTILL_M_S = 0.5
_REACQUISITION_S = 2.0
# A receiver that reckons by itself ends up some 5 % of the distance off.
_RECKONING_SCALE = 1.03
_RECKONING_TURN_GAIN = 1.05
_RECKONING_DRIFT_DEG_S = 0.05
_SATELLITES, _HDOP, _ALTITUDE_M = 9, 1.1, 40.0
# In a canyon the receiver knows that it sees less sky, but not which signals are reflected.
_CANYON_SATELLITES, _CANYON_HDOP = 6, 1.9
_CANYON_VELOCITY_NOISE_M_S = 0.1


class SimulatedReceiver:
    """Its error is a Gauss-Markov process: e' = e·k + σ·√(1 − k²)·N(0, 1), with k = exp(−Δt / τ)."""

    def __init__(self, gps: Gps, random: Random, canyon_random: Random, period_s: float) -> None:
        self._reflections = Reflections(gps.reflection_m, canyon_random, period_s)
        self._gps = gps
        self._random = random
        self._period_s = period_s
        self._memory = math.exp(-period_s / gps.wander_s)
        self._east_m, self._north_m = self._noise(1.0), self._noise(1.0)
        self._blind_until_s = 0.0
        self._last: tuple[Truth, float, float] | None = None  # with the latitude and longitude reported for it
        self._heading_error_deg = 0.0

    def measure(self, truth: Truth, elapsed_s: float, observation: Observation) -> None:
        """Fills in the observation's fix, if there is one."""
        renewal = math.sqrt(1.0 - self._memory**2)
        self._east_m = self._memory * self._east_m + self._noise(renewal)
        self._north_m = self._memory * self._north_m + self._noise(renewal)
        if truth.in_tunnel:
            self._blind_until_s = elapsed_s + _REACQUISITION_S
        in_canyon = self._gps.in_canyon(elapsed_s)
        reflected_m = self._reflections.error_m(truth, in_canyon)
        if elapsed_s >= self._blind_until_s and not self._gps.in_outage(elapsed_s):
            self._fix(truth, reflected_m, in_canyon, observation)
        elif self._gps.reckons and self._last is not None:
            self._reckon(truth, *self._last, observation)
        if observation.lat is not None and observation.lon is not None:
            self._last = truth, observation.lat, observation.lon
        if self._gps.reckons:
            observation.receiver_calibration = ReceiverCalibration.CALIBRATED

    def _fix(self, truth: Truth, reflected_m: complex, in_canyon: bool, observation: Observation) -> None:
        east_m, north_m = self._east_m + self._noise(_JITTER_M), self._north_m + self._noise(_JITTER_M)
        observation.lat, observation.lon = moved(
            truth.lat, truth.lon, east_m + reflected_m.real, north_m + reflected_m.imag
        )
        east_m_s, north_m_s = _vector(truth.speed_m_s, truth.heading_deg)
        noise = _CANYON_VELOCITY_NOISE_M_S if in_canyon else _VELOCITY_NOISE_M_S
        _set_velocity(observation, east_m_s + self._noise(noise), north_m_s + self._noise(noise))
        observation.satellites = _CANYON_SATELLITES if in_canyon else _SATELLITES
        observation.hdop, observation.altitude_m = _CANYON_HDOP if in_canyon else _HDOP, _ALTITUDE_M
        self._heading_error_deg = 0.0

    def _reckon(self, truth: Truth, before: Truth, lat: float, lon: float, observation: Observation) -> None:
        turn_deg = truth.turned_deg - before.turned_deg
        self._heading_error_deg += (_RECKONING_TURN_GAIN - 1.0) * turn_deg + _RECKONING_DRIFT_DEG_S * self._period_s
        heading_deg = truth.heading_deg + self._heading_error_deg
        step_m = _RECKONING_SCALE * (truth.distance_m - before.distance_m)
        observation.lat, observation.lon = moved(lat, lon, *_vector(step_m, heading_deg - turn_deg / 2.0))
        _set_velocity(observation, *_vector(_RECKONING_SCALE * truth.speed_m_s, heading_deg))
        observation.estimated, observation.satellites, observation.altitude_m = True, 0, _ALTITUDE_M

    def _noise(self, share: float) -> float:
        return self._random.gauss(0.0, share * self._gps.error_m)


def _vector(length: float, course_deg: float) -> tuple[float, float]:
    return length * math.sin(course_deg * RADIANS_PER_DEGREE), length * math.cos(course_deg * RADIANS_PER_DEGREE)


def _set_velocity(observation: Observation, east_m_s: float, north_m_s: float) -> None:
    observation.speed_m_s = math.hypot(east_m_s, north_m_s)
    if observation.speed_m_s >= _STANDSTILL_M_S:
        observation.course_deg = course_of(east_m_s, north_m_s)
