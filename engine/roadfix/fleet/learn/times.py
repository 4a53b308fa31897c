"""How long each leg takes, by kind of day and hour."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Final

from roadfix.fleet.learn.runs import DrivenRun
from roadfix.timetable.calendar import day_start
from roadfix.timetable.lesson import LearnedTime
from roadfix.timetable.running_times import HOUR_S, day_kind, from_log_scale, on_log_scale

# A vehicle that leaves its first stop this early has only pulled forward to wait.
_EARLY_S: Final = 60.0

_Key = tuple[str, str, str, int]


class Times:
    def __init__(self) -> None:
        self._runs: Counter[_Key] = Counter()
        self._totals: defaultdict[_Key, float] = defaultdict(float)

    def add(self, driven: DrivenRun, usable: set[str]) -> None:
        trip, stops = driven.trip, driven.trip.pattern.stops
        run = trip.run_near(driven.calls[1].arrival, driven.calls[1].stop_index)
        if run is None:
            return
        earliest = trip.start_time(run) - _EARLY_S if trip.is_scheduled(run) else None
        for start, end in pairwise(driven.calls):
            began = start.arrival if start.stop_index else start.departure
            from_stop, to_stop = stops[start.stop_index].id, stops[end.stop_index].id
            if began is None or end.stop_index != start.stop_index + 1 or not {from_stop, to_stop} <= usable:
                continue
            if earliest is None or began >= earliest:
                hour = int((began - day_start(run.service_day, trip.timezone)) // HOUR_S)
                key = (from_stop, to_stop, day_kind(run.service_day), hour)
                self._runs[key] += 1
                self._totals[key] += on_log_scale(end.arrival - began)

    def learned(self) -> Iterator[LearnedTime]:
        for key, runs in sorted(self._runs.items()):
            yield LearnedTime(*key, runs, round(from_log_scale(self._totals[key] / runs), 1))
