"""How far a vehicle drove and how much it turned in each epoch, as its sensors count it, across short dropouts."""

from typing import Final, final

from roadfix.geo import clamped
from roadfix.reckoning.odometer import Odometer

# The last speed is a fair guess for this long.
_ODOMETER_BRIDGE_S: Final = 10.0
# Covers a sensor that reports once a second beside a faster receiver.
_RATE_BRIDGE_S: Final = 1.5
# What a guess missed is made up at this pace, so that the position does not leap.
_CATCH_UP_M_S: Final = 3.0
# So is a step that the last speed, one count of the odometer and hard acceleration do not explain.
_USUAL_COUNT_M: Final = 6.0
_ACCELERATION_M_S2: Final = 3.0
# VLW counts in 18.5 m.
_COARSEST_COUNT_M: Final = 20.0
# A coarse odometer shows a speed only over the time that one count takes at this pace.
_SLOW_M_S: Final = 4.0
_STOPPED_M_S: Final = 0.3
_STANDING_AFTER_S: Final = 2.0
# Beyond these, a reading is a fault.
_FASTEST_M_S: Final = 70.0
_FASTEST_TURN_DEG_S: Final = 180.0
# Over a longer silence, a rate says nothing about what happened in between.
_LONGEST_MEAN_S: Final = 30.0


@final
class Counts:
    """Evens out an odometer whose counts are about as long as an epoch's way, or longer."""

    def __init__(self) -> None:
        self.count_m = 0.0  # the smallest step seen after a pause; zero until there is one
        self._paused = False
        self._speed_m_s = 0.0
        self._ahead_m = 0.0

    def see(self, step_m: float) -> None:
        if self._paused and 0.0 < abs(step_m) <= _COARSEST_COUNT_M:
            self.count_m = min(self.count_m, abs(step_m)) if self.count_m > 0.0 else abs(step_m)
        self._paused = step_m == 0.0

    def evened_m(self, distance_m: float, elapsed_s: float) -> float:
        """The vehicle rolls on at its speed, but stays within half a count of the odometer."""
        if elapsed_s > 0.0:
            self._speed_m_s += (distance_m - self._speed_m_s * elapsed_s) / (elapsed_s + self.count_m / _SLOW_M_S)
        rolled_m = self._speed_m_s * elapsed_s if abs(self._speed_m_s) > _STOPPED_M_S else 0.0
        half_m = 0.5 * self.count_m if abs(rolled_m) < self.count_m else 0.0
        was_ahead_m = self._ahead_m
        self._ahead_m = clamped(was_ahead_m + rolled_m - distance_m, -half_m, half_m)
        return distance_m + self._ahead_m - was_ahead_m


@final
class Wheels:
    """Distance per epoch from the odometer, or from the speed where a vehicle has shown none."""

    def __init__(self) -> None:
        self.known = False
        self.distance_m = 0.0
        self.speed_m_s = 0.0
        self.guessed_s = 0.0  # for how long the distance has rested on the last speed
        self.counts = Counts()
        self._odometer = Odometer()
        self._has_odometer = False
        self._still_s = 0.0
        self._unread_s = 0.0
        self._guessed_m = 0.0
        self._owed_m = 0.0

    def standing_s(self) -> float:
        """For how long the vehicle has surely stood. A coarse odometer also pauses at walking pace."""
        return max(0.0, self._still_s - _STANDING_AFTER_S - self.counts.count_m / _SLOW_M_S) if self.known else 0.0

    def update(self, time: float, elapsed_s: float, odometer_m: float | None, speed_m_s: float | None) -> None:
        self._has_odometer = self._has_odometer or odometer_m is not None
        self._unread_s += elapsed_s
        self._still_s += elapsed_s
        step_m = self._odometer.step(time, odometer_m)
        if step_m is not None:
            self._count(step_m, elapsed_s)
        elif not self._has_odometer and speed_m_s is not None and abs(speed_m_s) <= _FASTEST_M_S:
            self._integrate(speed_m_s, elapsed_s)
        else:
            self._guess(elapsed_s)
        if odometer_m is not None:
            self._unread_s = self._guessed_m = 0.0
        if self.known:
            repaid_m = clamped(self._owed_m, -_CATCH_UP_M_S * elapsed_s, _CATCH_UP_M_S * elapsed_s)
            self._owed_m -= repaid_m
            self.distance_m = self.counts.evened_m(self.distance_m + repaid_m, elapsed_s)

    def _count(self, step_m: float, elapsed_s: float) -> None:
        self.counts.see(step_m)
        share_m = step_m * elapsed_s / self._unread_s if self._unread_s > elapsed_s else step_m
        if self.known:
            leeway_m = _USUAL_COUNT_M + self.counts.count_m + _ACCELERATION_M_S2 * elapsed_s * elapsed_s
            share_m = clamped(share_m, self.speed_m_s * elapsed_s - leeway_m, self.speed_m_s * elapsed_s + leeway_m)
        self._owed_m = self._owed_m + step_m - share_m - self._guessed_m if self.known else 0.0
        self.known = True
        self._measured(share_m, self._odometer.speed_m_s)

    def _integrate(self, speed_m_s: float, elapsed_s: float) -> None:
        mean_m_s = 0.5 * (self.speed_m_s + speed_m_s) if self.known else speed_m_s
        self.known = elapsed_s <= _LONGEST_MEAN_S
        self._measured(mean_m_s * elapsed_s if self.known else 0.0, speed_m_s)

    def _measured(self, distance_m: float, speed_m_s: float) -> None:
        self.distance_m = distance_m
        self.speed_m_s = speed_m_s
        self.guessed_s = 0.0
        if distance_m != 0.0:
            self._still_s = 0.0

    def _guess(self, elapsed_s: float) -> None:
        self.guessed_s += elapsed_s
        self.known = self.known and self.guessed_s <= (_ODOMETER_BRIDGE_S if self._has_odometer else _RATE_BRIDGE_S)
        self.distance_m = self.speed_m_s * elapsed_s if self.known else 0.0
        self._guessed_m += self.distance_m
        if self.guessed_s > _RATE_BRIDGE_S:
            self._still_s = 0.0


@final
class Gyro:
    """Turn per epoch, from rates that are each the mean since the previous one."""

    def __init__(self) -> None:
        self.known = False
        self.measured = False  # the turn rests on a reading of this epoch
        self.turn_deg = 0.0
        self._rate_deg_s = 0.0
        self._guessed_s = 0.0

    def update(self, elapsed_s: float, rate_deg_s: float | None) -> None:
        if rate_deg_s is not None and abs(rate_deg_s) <= _FASTEST_TURN_DEG_S:
            missed_deg = (rate_deg_s - self._rate_deg_s) * self._guessed_s if self.known else 0.0
            self.known = self.measured = elapsed_s <= _LONGEST_MEAN_S
            self.turn_deg = rate_deg_s * elapsed_s + missed_deg
            self._rate_deg_s = rate_deg_s
            self._guessed_s = 0.0
        else:
            self._guessed_s += elapsed_s
            self.known = self.known and self._guessed_s <= _RATE_BRIDGE_S
            self.measured = False
            self.turn_deg = self._rate_deg_s * elapsed_s
