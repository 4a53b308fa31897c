"""Distances from a counter that wraps, resets, counts in steps, drops out and runs backward."""

import math
from typing import Final, final

# Faster than any tram or coach.
_FASTEST_M_S: Final = 70.0
# FMS counts in 5 m and VLW in 18.5 m, and a reading that comes late doubles a step.
_STEP_M: Final = 25.0
_HARDEST_ACCELERATION_M_S2: Final = 6.0
# A step that is explained by a wrap or a wrong sign must fit the speed within this.
_FIT_M: Final = 6.0
_USUAL_BRAKING_M_S2: Final = 2.0
_WALKING_M_S: Final = 1.5
# A count that falls by more than a manoeuvre explains has been reset.
_BACKWARD_STEP_M: Final = 6.0
_REVERSING_M_S: Final = 3.0
_LONGEST_REVERSING_M: Final = 50.0
# Long enough to even out 5 m steps, short enough to follow braking.
_SPEED_MEMORY_S: Final = 1.0


@final
class Odometer:
    """Believes a change of the count only if a vehicle could have driven it."""

    def __init__(self) -> None:
        self.speed_m_s = 0.0  # signed, and smoothed over the last readings
        self._has_reading = False
        self._has_speed = False
        self._was_refused = False
        self._counts_down = False  # although the vehicle drives forward
        self._time = 0.0
        self._reading_m = 0.0

    def step(self, time: float, reading_m: float | None) -> float | None:
        """Signed metres since the previous reading. None for the first reading, a missing one, a reset or a leap."""
        if reading_m is None or not math.isfinite(reading_m):
            return None
        elapsed_s = time - self._time if time > self._time else 0.0
        step_m = self._believed_m(reading_m, elapsed_s) if self._has_reading else None
        self._has_reading = True
        self._time = time
        self._reading_m = reading_m
        if step_m is None:
            # After two refusals in a row, it is the remembered speed that is wrong.
            self._has_speed = self._has_speed and not self._was_refused
        elif elapsed_s > 0.0:
            self._follow_speed(step_m, elapsed_s)
        self._was_refused = step_m is None
        return step_m

    def _believed_m(self, reading_m: float, elapsed_s: float) -> float | None:
        step_m = reading_m - self._reading_m
        if step_m > 0.0:
            self._counts_down = False
        elif self._has_speed and self.speed_m_s > _WALKING_M_S + _USUAL_BRAKING_M_S2 * elapsed_s:
            # No vehicle reverses out of full speed.
            self._counts_down = self._counts_down or (step_m < 0.0 and self._fits(-step_m, elapsed_s))
        driven_m = abs(step_m) if self._counts_down else step_m
        if self._is_drivable(driven_m, elapsed_s):
            return driven_m
        # Counters wrap at a power of two or ten, in either direction.
        highest_m = reading_m if step_m > 0.0 else self._reading_m
        if not self._has_speed or highest_m <= _STEP_M:
            return None
        for base in (2.0, 10.0):
            unwrapped_m = step_m - math.copysign(_power_above(base, highest_m), step_m)
            if self._fits(unwrapped_m, elapsed_s):
                return unwrapped_m
        return None

    def _fits(self, step_m: float, elapsed_s: float) -> bool:
        return abs(step_m - self.speed_m_s * elapsed_s) <= _FIT_M

    def _is_drivable(self, step_m: float, elapsed_s: float) -> bool:
        if abs(step_m) > _STEP_M + _FASTEST_M_S * elapsed_s:
            return False
        expected_m = self.speed_m_s * elapsed_s if self._has_speed else 0.0
        reversing_m = _BACKWARD_STEP_M + min(_REVERSING_M_S * elapsed_s, _LONGEST_REVERSING_M)
        if step_m < min(expected_m, 0.0) - reversing_m:
            return False
        surprise_m = _STEP_M + 0.5 * _HARDEST_ACCELERATION_M_S2 * elapsed_s * elapsed_s
        return not self._has_speed or step_m - expected_m <= surprise_m

    def _follow_speed(self, step_m: float, elapsed_s: float) -> None:
        weight = min(1.0, elapsed_s / _SPEED_MEMORY_S) if self._has_speed else 1.0
        self.speed_m_s += weight * (step_m / elapsed_s - self.speed_m_s)
        self._has_speed = True


def _power_above(base: float, value: float) -> float:
    power = base
    while power < value:
        power *= base
    return power
