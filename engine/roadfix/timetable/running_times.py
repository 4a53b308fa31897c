"""How long a leg takes: the timetable's time, moved toward what vehicles took as far as there are runs to go by.

Means are geometric, since a leg can take five times as long as usual but never a fifth.
"""

import math
from collections.abc import Iterable
from datetime import date
from typing import Final

from roadfix.geo import clamped
from roadfix.timetable.lesson import LearnedTime

HOUR_S: Final = 3_600
_SATURDAY: Final = 5
# Timetables round to the minute, and give many legs no time at all.
_FLOOR_S: Final = 10.0
_TIMETABLE_RUNS: Final = 1.0
# One run that broke down on a leg moves it no further than this.
_REACH_S_PER_RUN: Final = 30.0
# What a run counts for by how many hours away it was, and on another kind of day.
_WEIGHT_BY_HOURS: Final = (1.0, 0.7, 0.4, 0.2, 0.05, 0.01)
_OTHER_DAY_WEIGHT: Final = 0.1
# More runs than this make an hour no surer, and would only drown the hours beside it.
_ENOUGH_RUNS: Final = 10


def day_kind(day: date) -> str:
    return "weekday" if day.weekday() < _SATURDAY else "saturday" if day.weekday() == _SATURDAY else "sunday"


def on_log_scale(seconds: float) -> float:
    return math.log(max(seconds, 0.0) + _FLOOR_S)


def from_log_scale(value: float) -> float:
    return max(math.exp(value) - _FLOOR_S, 0.0)


def running_time_s(planned_s: float, learned: Iterable[LearnedTime], day: date, clock_s: float) -> float:
    """`clock_s` is when the leg is due to begin, on the clock of the service day."""
    kind, hour = day_kind(day), int(clock_s // HOUR_S)
    runs, total = _TIMETABLE_RUNS, _TIMETABLE_RUNS * on_log_scale(planned_s)
    for each in learned:
        hours = abs(each.hour - hour)
        if hours < len(_WEIGHT_BY_HOURS):
            weight = _WEIGHT_BY_HOURS[hours] * (1.0 if each.day_kind == kind else _OTHER_DAY_WEIGHT)
            runs += weight * min(each.runs, _ENOUGH_RUNS)
            total += weight * min(each.runs, _ENOUGH_RUNS) * on_log_scale(each.seconds)
    reach_s = _REACH_S_PER_RUN * (runs - _TIMETABLE_RUNS)
    return clamped(from_log_scale(total / runs), planned_s - reach_s, planned_s + reach_s)
