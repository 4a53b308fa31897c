"""What the last vehicles took on each leg: today's traffic, which neither timetable nor history knows."""

import math
from bisect import bisect_right, insort
from collections.abc import Sequence
from typing import Final, NamedTuple

from roadfix.model import Event, EventKind
from roadfix.timetable.running_times import from_log_scale, on_log_scale
from roadfix.timetable.trips import Trip

FRESH_S: Final = 3_600.0
# A run's weight falls to a third in this time.
_FADING_S: Final = 1_800.0
_LAST_RUNS: Final = 4
# The usual running time counts as so many fresh runs.
_USUAL_RUNS: Final = 3.0
# A vehicle that took more than this much longer has broken down or is laying over, and holds up no other.
_LONGEST_FACTOR: Final = 2.0
_LONGEST_EXTRA_S: Final = 60.0


class _Start(NamedTuple):
    trip_id: str | None
    stop_id: str
    time: float
    is_waiting: bool  # at the first stop, whose leg begins with the departure


class RecentTimes:
    """A fleet's. Each vehicle's events must come in order, but one vehicle's may all come before another's."""

    def __init__(self) -> None:
        self._starts: dict[str, _Start] = {}
        self._runs: dict[tuple[str, str], list[tuple[float, float]]] = {}  # when each became known, and its seconds

    def note(self, vehicle: str, event: Event, told_time: float) -> None:
        """An event that is no later than the vehicle's last is passed over, so one may come twice."""
        start, arrives = self._starts.get(vehicle), event.kind is EventKind.STOP_REACHED
        if event.stop_id is None or (start is not None and start.time - FRESH_S < event.time <= start.time):
            return
        if start is not None and start.trip_id != event.trip_id:
            start = None
        if arrives and start is not None and not start.is_waiting and event.time > start.time:
            insort(self._runs.setdefault((start.stop_id, event.stop_id), []), (told_time, event.time - start.time))
        if arrives or (start is not None and start.is_waiting):
            self._starts[vehicle] = _Start(event.trip_id, event.stop_id, event.time, arrives and bool(event.layover))

    def forget(self, now: float) -> None:
        """What can no longer be fresh."""
        self._starts = {vehicle: start for vehicle, start in self._starts.items() if now - start.time < FRESH_S}
        fresh = {leg: [run for run in runs if now - run[0] < FRESH_S] for leg, runs in self._runs.items()}
        self._runs = {leg: runs for leg, runs in fresh.items() if runs}

    def running_times_s(self, trip: Trip, usual_s: Sequence[float], now: float) -> list[float]:
        """A trip's usual times, moved toward those of the runs that were known by `now`."""
        stops = trip.pattern.stops
        return [
            _freshened_s(leg_s, self._runs.get((stops[index].id, stops[index + 1].id), []), now)
            for index, leg_s in enumerate(usual_s)
        ]


def _freshened_s(usual_s: float, runs: list[tuple[float, float]], now: float) -> float:
    known = bisect_right(runs, (now, math.inf))
    weights, total = _USUAL_RUNS, 0.0
    for told_time, seconds in runs[max(known - _LAST_RUNS, 0) : known]:
        if now - told_time < FRESH_S:
            weight = math.exp((told_time - now) / _FADING_S)
            weights += weight
            total += weight * on_log_scale(min(seconds, _LONGEST_FACTOR * usual_s + _LONGEST_EXTRA_S))
    return from_log_scale((total + _USUAL_RUNS * on_log_scale(usual_s)) / weights) if total else usual_s
