"""The distance driven at any instant, from an odometer that speaks seldom and a wheel speed that speaks often."""

import math

# A speed is not integrated over a longer silence.
_LONGEST_GAP_S = 5.0
# Nor is a reading carried further than this: a sender at 1 Hz, with some delay.
_LONGEST_CARRY_S = 1.5
# A count in finer steps is taken as exact. The coarser is that of J1939's low-resolution distance.
_FINEST_STEP_MM, _COARSEST_STEP_MM = 1_000, 125_000
# A count that changes faster has wrapped, or was reset.
_FASTEST_M_S = 70.0


class RunningDistance:
    """The wheel speed moves the distance, and each count holds it between that count and the odometer's next step."""

    def __init__(self) -> None:
        self._metres = 0.0
        self._time = -math.inf
        self._is_new = False
        self._wheel_m_s = 0.0
        self._wheel_time = -math.inf
        self._count_m: float | None = None
        self._counted_m_s = self._counted_s = 0.0  # between the last two counts
        self._step_mm = 0  # the largest that divides every change of the count; 0 until it changes
        self._taken_m = self._carried_m = math.inf

    def add_speed(self, time: float, speed_m_s: float) -> None:
        if 0.0 < time - self._wheel_time <= _LONGEST_GAP_S:
            self._metres += 0.5 * (self._wheel_m_s + speed_m_s) * max(time - self._time, 0.0)
        self._wheel_m_s = speed_m_s
        self._time = self._wheel_time = time
        self._is_new = True

    def add_count(self, time: float, count_m: float) -> None:
        last_m, elapsed_s = self._count_m, time - self._time
        if last_m is not None:
            self._step_mm = math.gcd(self._step_mm, round((count_m - last_m) * 1000.0))
        if last_m is not None and self._has_wheel_speed(time):
            self._metres = self._within_step(self._metres + self._wheel_m_s * elapsed_s, count_m)
            self._counted_m_s = 0.0
        else:
            is_driven = 0.0 < elapsed_s <= _LONGEST_GAP_S and abs(count_m - self._metres) <= _FASTEST_M_S * elapsed_s
            self._counted_m_s = (count_m - self._metres) / elapsed_s if is_driven else 0.0
            self._metres, self._counted_s = count_m, elapsed_s
        self._count_m, self._time, self._is_new = count_m, time, True

    def take_m(self, time: float | None) -> float | None:
        """At `time`, or else at the newest reading. None if nothing has been added since the last call."""
        if not self._is_new:
            return None
        carried_m = self._metres
        if time is not None and 0.0 < (age_s := time - self._time) <= _LONGEST_CARRY_S:
            if self._has_wheel_speed(time):
                carried_m += self._wheel_m_s * age_s
            else:
                carried_m += self._counted_m_s * min(age_s, self._counted_s)
        if self._metres >= self._taken_m:
            # Braking overshoots, and taking that back would look like reversing.
            carried_m = max(carried_m, self._carried_m)
        self._taken_m, self._carried_m, self._is_new = self._metres, carried_m, False
        return carried_m

    def _has_wheel_speed(self, time: float) -> bool:
        return 0.0 <= time - self._wheel_time <= _LONGEST_CARRY_S

    def _within_step(self, rolled_m: float, count_m: float) -> float:
        step_mm = min(self._step_mm or _COARSEST_STEP_MM, _COARSEST_STEP_MM)
        step_m = step_mm / 1000.0 if step_mm >= _FINEST_STEP_MM else 0.0
        # In reverse the count lags from above.
        lowest_m = count_m - step_m if self._wheel_m_s < 0.0 else count_m
        return min(max(rolled_m, lowest_m), count_m + step_m)
