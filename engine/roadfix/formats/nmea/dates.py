"""Gives NMEA epochs their full time, although most sentences hold a time of day at best."""

from collections import deque
from datetime import date
from statistics import median_low

from roadfix.model import Observation

DAY_S = 86_400
_UNIX_DAY = date(1970, 1, 1).toordinal()
# The GPS week counter has ten bits, so an old receiver's dates fall back by 1,024 weeks.
_ROLLOVER_S = 1024 * 7 * DAY_S
_ROLLOVER_SLACK_S = 2 * DAY_S
# Until this day GPS was degraded on purpose by up to 100 m. No log from before it can be matched to a street.
_EARLIEST_S = (date(2000, 5, 2).toordinal() - _UNIX_DAY) * DAY_S
# A time of day that falls by less is a clock being corrected; by more, it is the next day.
_STEP_BACK_S = 600.0
# Receivers that send a date at all do so within a cycle or two of their first fix.
_FIXES_BEFORE_FALLBACK = 3
MOST_WAITING_EPOCHS = 10_000
_USUAL_INTERVAL_S = 1.0
_LONGEST_INTERVAL_S = 60.0


class Calendar:
    """Dates epochs in order. Those that precede the first date wait for it, and are then dated backward."""

    def __init__(self, fallback_day: date | None, waits: bool) -> None:
        self.fallback_day = fallback_day
        self.undated_fixes = 0  # given up, for want of any date
        self._patience = _FIXES_BEFORE_FALLBACK if waits else 0
        self._waiting: deque[tuple[Observation, float | None]] = deque()
        self._waiting_fixes = 0
        self._latest: float | None = None  # the time of the last epoch or ZDA
        self._latest_epoch: float | None = None  # of the last epoch, unless that was a guess
        self._intervals_s: deque[float] = deque(maxlen=5)

    def hear_date(self, day: date, time_of_day_s: float) -> None:
        """Takes note of a ZDA, whose time may be out of step with the fixes around it."""
        self._latest = self._unrolled(_midnight(day) + time_of_day_s)

    def hear_time(self, time: float) -> None:
        """Takes note of the time that the receiver gave in another protocol."""
        self._latest = time

    def dated(self, epoch: Observation, day: date | None, time_of_day_s: float | None) -> list[Observation]:
        """Sets the epoch's time, and returns it after those that waited. Returns none while no date is known."""
        if time_of_day_s is not None and day is not None:
            time = self._unrolled(_midnight(day) + time_of_day_s)
        elif self._latest is None:
            return self._wait(epoch, time_of_day_s)
        elif time_of_day_s is None:
            time = self._latest + self._interval_s()
        else:
            time = self._latest + _elapsed_s(self._latest, time_of_day_s)
        epoch.time = self._latest = round(time, 3)
        if self._latest_epoch is not None and 0.0 < time - self._latest_epoch <= _LONGEST_INTERVAL_S:
            self._intervals_s.append(round(time - self._latest_epoch, 3))
        self._latest_epoch = None if time_of_day_s is None else time
        return [*self._dated_backward(time), epoch]

    def finish(self) -> list[Observation]:
        """The epochs that still wait, if a date was given for them."""
        epochs = self._dated_by_fallback()
        self.undated_fixes += self._waiting_fixes
        self._waiting.clear()
        self._waiting_fixes = 0
        return epochs

    def _wait(self, epoch: Observation, time_of_day_s: float | None) -> list[Observation]:
        self._waiting.append((epoch, time_of_day_s))
        self._waiting_fixes += epoch.lat is not None
        if len(self._waiting) > MOST_WAITING_EPOCHS and self._waiting.popleft()[0].lat is not None:
            self._waiting_fixes -= 1
            self.undated_fixes += 1
        return self._dated_by_fallback() if self._waiting_fixes >= self._patience else []

    def _dated_by_fallback(self) -> list[Observation]:
        """The fallback is the day of the first fix: before it, a receiver's clock may read anything."""
        timed = [(epoch.lat is None, time_s) for epoch, time_s in self._waiting if time_s is not None]
        if self.fallback_day is None or not timed:
            return []
        first_s = min(timed, key=lambda entry: entry[0])[1]
        later = []
        while self._waiting[-1][1] != first_s:
            later.append(self._waiting.pop())
        epochs = self.dated(self._waiting.pop()[0], self.fallback_day, first_s)
        for epoch, time_of_day_s in reversed(later):
            epochs += self.dated(epoch, None, time_of_day_s)
        return epochs

    def _dated_backward(self, time: float) -> list[Observation]:
        for epoch, time_of_day_s in reversed(self._waiting):
            time -= self._interval_s() if time_of_day_s is None else _elapsed_s(time_of_day_s, time)
            epoch.time = round(time, 3)
        epochs = [epoch for epoch, _ in self._waiting]
        self._waiting.clear()
        self._waiting_fixes = 0
        return epochs

    def _interval_s(self) -> float:
        return median_low(self._intervals_s) if self._intervals_s else _USUAL_INTERVAL_S

    def _unrolled(self, time: float) -> float:
        """Adds 1,024 weeks only on evidence, since a log from 2007 and a rolled-over one from 2026 look alike."""
        expected = [self._latest, None if self.fallback_day is None else _midnight(self.fallback_day)]
        for other in (other for other in expected if other is not None):
            rollovers = round((other - time) / _ROLLOVER_S)
            if rollovers > 0 and abs(time + rollovers * _ROLLOVER_S - other) <= _ROLLOVER_SLACK_S:
                return time + rollovers * _ROLLOVER_S
        if self.fallback_day is None or abs(time - _midnight(self.fallback_day)) > _ROLLOVER_SLACK_S:
            while time < _EARLIEST_S:
                time += _ROLLOVER_S
        return time


def _midnight(day: date) -> float:
    return float((day.toordinal() - _UNIX_DAY) * DAY_S)


def _elapsed_s(earlier: float, later: float) -> float:
    """From one time of day to the next, across midnight if need be."""
    return (later - earlier + _STEP_BACK_S) % DAY_S - _STEP_BACK_S
