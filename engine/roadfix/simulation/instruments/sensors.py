"""What a simulated odometer and gyro make of the truth."""

import math
from random import Random

from roadfix.simulation.instruments.equipment import Gyro, Odometer, during
from roadfix.simulation.motion import Truth


class SimulatedOdometer:
    def __init__(self, odometer: Odometer) -> None:
        self._odometer = odometer
        self._resets_s = sorted(odometer.resets_s)
        self._count_m = odometer.start_m
        self._driven_m = 0.0

    def reading_m(self, truth: Truth, elapsed_s: float) -> float | None:
        odometer = self._odometer
        step_m, self._driven_m = odometer.scale * (truth.distance_m - self._driven_m), truth.distance_m
        self._count_m += -step_m if during(odometer.backward, elapsed_s) else step_m
        while self._resets_s and self._resets_s[0] <= elapsed_s:
            del self._resets_s[0]
            self._count_m = 0.0
        if during(odometer.dropouts, elapsed_s):
            return None
        shown_m = self._count_m % odometer.wrap_m if math.isfinite(odometer.wrap_m) else self._count_m
        return round(math.floor(shown_m / odometer.step_m) * odometer.step_m, 3)


class SimulatedGyro:
    def __init__(self, gyro: Gyro, random: Random, period_s: float) -> None:
        self._gyro = gyro
        self._random = random
        self._period_s = period_s
        self._turned_deg = 0.0

    def reading_deg_s(self, truth: Truth, elapsed_s: float) -> float | None:
        """The mean rate since the previous epoch."""
        gyro = self._gyro
        rate_deg_s, self._turned_deg = (truth.turned_deg - self._turned_deg) / self._period_s, truth.turned_deg
        noise_deg_s = self._random.gauss(0.0, gyro.noise_deg_s / math.sqrt(self._period_s))
        if during(gyro.dropouts, elapsed_s):
            return None
        return round(gyro.gain * rate_deg_s + gyro.bias_deg_s + noise_deg_s, 4)
