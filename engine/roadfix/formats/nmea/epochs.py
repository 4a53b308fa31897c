"""Gathers the sentences of one instant into an epoch, and learns when the receiver has no more to say of it."""

from collections import Counter, deque
from datetime import date
from typing import TypeVar

from roadfix.formats.nmea.dates import Calendar
from roadfix.formats.nmea.sentences import Report
from roadfix.model import RECKONED_FIX, Observation

# Where two disagree, the earlier kind is believed.
_FIX_KINDS = ("RMC", "GGA", "GNS", "GLL")
# The later kinds tell fewer qualities apart: GLL, and RMC before NMEA 4.10, call an RTK fix differential.
_QUALITY_KINDS = ("GGA", "GNS", "RMC", "GLL")
_GPS_KINDS = frozenset({*_FIX_KINDS, "VTG"})
_SENSOR_KINDS = ("VLW", "ROT")
# Between them these two say all that the others do.
_SUFFICIENT_KINDS = frozenset({"RMC", "GGA"})
_CYCLES_REMEMBERED = 4
# One receiver's sentences round the same instant to different numbers of decimals.
_SAME_INSTANT_S = 0.0095
# A fast receiver may state its accuracy only once a second.
_ACCURACY_HOLDS_S = 1.0 - _SAME_INSTANT_S

_Value = TypeVar("_Value")


class _Cycle:
    """The sentences of one epoch so far."""

    def __init__(self) -> None:
        self.time_of_day_s: float | None = None
        self.reports: dict[str, Report] = {}  # those that may hold a fix, by address
        self.velocity: Report | None = None
        self.kinds: set[str] = set()
        self.answered = False

    def owns(self, report: Report) -> bool:
        mine, its = self.time_of_day_s, report.time_of_day_s
        if mine is None or its is None:
            # Without times, only a repeated address shows that the next cycle has begun.
            return report.address not in self.reports and not (self.answered and its is not None)
        if abs(mine - its) <= _SAME_INSTANT_S:
            return True
        # Others garble the fraction in one kind of sentence: 13.076 is sent as 13.76.
        same_place = all(other.fix == report.fix for other in self.reports.values())
        return report.kind not in self.kinds and int(mine) == int(its) and same_place

    def follows(self, report: Report, within_s: float) -> bool:
        mine, its = self.time_of_day_s, report.time_of_day_s
        return mine is not None and its is not None and -_SAME_INSTANT_S <= mine - its <= within_s

    def has_fix(self) -> bool:
        return any(report.fix for report in self.reports.values())

    def observation(self) -> Observation:
        reports = sorted(self.reports.values(), key=lambda report: _FIX_KINDS.index(report.kind))
        valid = [report for report in reports if report.fix]
        epoch = Observation(0.0, satellites=_first([report.satellites for report in valid or reports]))
        if fix := _first([report.fix for report in valid]):
            moving = [*valid, self.velocity] if self.velocity else valid
            epoch.lat, epoch.lon = fix
            epoch.fix_quality = _quality(valid)
            epoch.estimated = epoch.fix_quality == RECKONED_FIX
            epoch.speed_m_s = _first([report.speed_m_s for report in moving])
            epoch.course_deg = _first([report.course_deg for report in moving])
            epoch.altitude_m = _first([report.altitude_m for report in valid])
            epoch.hdop = _first([report.hdop for report in valid])
        return epoch

    def day(self) -> date | None:
        return _first([report.day for report in self.reports.values()])


class EpochAssembler:
    """Answers an epoch once it holds every kind of sentence that the receiver's recent cycles held."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._cycle = _Cycle()
        self._recent: deque[_Cycle] = deque(maxlen=_CYCLES_REMEMBERED)
        self._awaited_kinds: set[str] | None = None  # unknown during the first cycle
        self._leading_kinds: set[str] = set()
        self._errors: deque[Report] = deque(maxlen=2)  # GST, newest first; that one may be of the next cycle
        self._odometer_m: float | None = None
        self._yaw_sum_deg_s = 0.0
        self._yaw_readings = 0

    def add(self, report: Report) -> list[Observation]:
        if report.kind == "ZDA":
            if report.day and report.time_of_day_s is not None:
                self._calendar.hear_date(report.day, report.time_of_day_s)
            return []
        epochs = []
        if report.kind in _FIX_KINDS:
            if report.fix and report.time_of_day_s is None:
                return []  # GLL had no time before NMEA 2, and may then belong to either neighbour
            if not self._cycle.owns(report):
                epochs = self.flush()
                self._begin_cycle()
        elif report.kind in _SENSOR_KINDS and not self._recent:
            # These have no time. They belong to the fix before them, unless the stream began with them.
            if not self._cycle.reports:
                self._leading_kinds.add(report.kind)
            elif report.kind in self._leading_kinds:
                epochs = self.flush()
        self._absorb(report)
        return epochs + self.flush() if self._is_complete() else epochs

    def flush(self) -> list[Observation]:
        """Answers the open epoch now. Its later sentences make no second one."""
        cycle = self._cycle
        if cycle.answered or not cycle.reports:
            return []
        cycle.answered = True
        epoch = cycle.observation()
        if cycle.has_fix():
            stated = (errors.accuracy_m for errors in self._errors if cycle.follows(errors, _ACCURACY_HOLDS_S))
            epoch.accuracy_m = next(stated, None)
        epoch.odometer_m = self._odometer_m
        if self._yaw_readings:
            epoch.yaw_rate_deg_s = self._yaw_sum_deg_s / self._yaw_readings
        self._odometer_m, self._yaw_sum_deg_s, self._yaw_readings = None, 0.0, 0
        return self._calendar.dated(epoch, cycle.day(), cycle.time_of_day_s)

    def _absorb(self, report: Report) -> None:
        cycle = self._cycle
        if report.kind == "GST":
            self._errors.appendleft(report)
            if not cycle.follows(report, _SAME_INSTANT_S):
                return  # it precedes its fix, or lags a whole epoch, and is then not waited for
        cycle.kinds.add(report.kind)
        if report.kind in _FIX_KINDS:
            if report.fix or report.address not in cycle.reports:
                cycle.reports[report.address] = report
            if cycle.time_of_day_s is None:
                cycle.time_of_day_s = report.time_of_day_s
        elif report.kind == "VTG":
            cycle.velocity = report
        elif report.odometer_m is not None:
            self._odometer_m = report.odometer_m
        elif report.yaw_rate_deg_s is not None:
            self._yaw_sum_deg_s += report.yaw_rate_deg_s
            self._yaw_readings += 1

    def _begin_cycle(self) -> None:
        self._recent.append(self._cycle)
        self._cycle = _Cycle()
        counts = Counter(kind for cycle in self._recent for kind in cycle.kinds)
        # A kind may be missing once, as a damaged sentence is. One that is missing more often is not waited for.
        needed = min(len(self._recent), _CYCLES_REMEMBERED - 1)
        self._awaited_kinds = {kind for kind, count in counts.items() if count >= needed} - self._leading_kinds
        if self._awaited_kinds >= _SUFFICIENT_KINDS:
            self._awaited_kinds -= _GPS_KINDS - _SUFFICIENT_KINDS

    def _is_complete(self) -> bool:
        cycle = self._cycle
        if cycle.answered or self._awaited_kinds is None or not cycle.kinds >= self._awaited_kinds:
            return False
        # One constellation's talker may report no fix, and the next one's a fix.
        return cycle.has_fix() or len(cycle.reports) >= min(len(past.reports) for past in self._recent)


def _quality(reports: list[Report]) -> int | None:
    qualities = [report.quality for report in sorted(reports, key=lambda report: _QUALITY_KINDS.index(report.kind))]
    return RECKONED_FIX if RECKONED_FIX in qualities else _first(qualities)


def _first(values: list[_Value | None]) -> _Value | None:
    return next((value for value in values if value is not None), None)
