"""A bus's FMS interface, which keeps its own time and knows nothing of the receiver's."""

import math
from collections.abc import Iterator

from roadfix.formats.sensors.readings import SensorReading
from roadfix.model import Observation
from roadfix.simulation.instruments.signals import wheel_speed_m_s

_TICKS_A_SECOND = 10
_DISTANCE_STEP_M = 5.0
# The slowest simulated receiver's period. In a longer gap the bus was switched off.
_LONGEST_GAP_S = 100.0


class SimulatedFms:
    """Sends wheel speed and doors ten times a second, and total distance once, `phase_s` after each full second."""

    def __init__(self, phase_s: float = 0.37) -> None:
        self._phase_s = phase_s
        self._last: Observation | None = None
        self._has_odometer = False

    def readings(self, epoch: Observation) -> Iterator[SensorReading]:
        """What was sent since the previous epoch."""
        last, self._last = self._last, epoch
        self._has_odometer |= epoch.odometer_m is not None
        if last is None or not 0.0 < epoch.time - last.time <= _LONGEST_GAP_S:
            return
        # A track without an odometer has no better speed than the receiver's.
        speed_m_s = wheel_speed_m_s(last, epoch) if self._has_odometer else epoch.speed_m_s
        for tick in range(self._first_tick_after(last.time), self._first_tick_after(epoch.time)):
            time = tick / _TICKS_A_SECOND + self._phase_s
            total_m = None
            if tick % _TICKS_A_SECOND == 0 and speed_m_s is not None and last.odometer_m is not None:
                exact_m = last.odometer_m + speed_m_s * (time - last.time)
                total_m = exact_m // _DISTANCE_STEP_M * _DISTANCE_STEP_M
            yield SensorReading(time, total_m, speed_m_s, door=epoch.door)

    def _first_tick_after(self, time: float) -> int:
        return math.floor((time - self._phase_s) * _TICKS_A_SECOND) + 1
