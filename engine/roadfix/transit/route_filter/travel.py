"""How far the vehicle went since the last epoch, by odometer where it can be believed and else by GPS."""

import math
from dataclasses import dataclass
from typing import Final, NamedTuple

from roadfix.geo import clamped, course_deg, distance_m
from roadfix.model import Observation
from roadfix.reckoning.odometer import Odometer

# No bus or tram is faster, or picks up speed more quickly.
_TOP_SPEED_M_S: Final = 45.0
_ACCELERATION_M_S2: Final = 2.0
# Successive good fixes differ by this much more than the way driven, at most.
_FIX_SCATTER_M: Final = 20.0
# Fixes that leap away together are reflections for this long, and the truth after that.
_WILD_S: Final = 12.0
# A chord shorter than this is mostly noise; one that takes longer may span several turns.
_CHORD_M: Final = 15.0
_CHORD_S: Final = 12.0
_MOVING_M_S: Final = 2.0
_SPEED_SMOOTHING_S: Final = 2.0
# An odometer that stands while GPS goes this far is broken; one silent for this long is absent.
_STUCK_M: Final = 45.0
_SILENT_S: Final = 5.0
# Lane changes and cut corners: the odometer drifts against a shape by 3 m in 100 m and 9 m in a kilometre.
_DRIFT_M2_PER_M: Final = 0.08
# Between two fixes the way is longer than the chord by a share of it, and by whatever the time allows.
_CHORD_SIGMA: Final = 0.5
_UNSEEN_M_S: Final = 3.0
_LONGEST_GAP_S: Final = 3_600.0


@dataclass(slots=True)
class Step:
    """The motion since the previous epoch."""

    time: float
    distance_m: float = 0.0
    variance_m2: float = 0.0
    metered: bool = False  # this distance is the odometer's
    has_odometer: bool = False  # though perhaps no reading at this very epoch
    has_fix: bool = False  # and not a wild one
    course_deg: float | None = None
    speed_m_s: float = 0.0
    speeding_up_m_s: float = 0.0  # the change of speed
    travelled_m: float = 0.0  # since the track began
    door: bool = False
    door_opened: bool = False  # since the previous epoch


class _Fix(NamedTuple):
    time: float
    lat: float
    lon: float
    travelled_m: float


class Travel:
    """Odometer and GPS each move one running total, from where it stood when they last spoke."""

    def __init__(self) -> None:
        self._odometer = Odometer()
        self._total_m = 0.0
        self._moved_time: float | None = None
        self._speed_m_s: float | None = None
        self._read_time = -math.inf
        self._total_when_read_m = 0.0
        self._unmetered_chords_m = 0.0
        self._previous: _Fix | None = None
        self._trusted: _Fix | None = None
        self._anchor: _Fix | None = None
        self._course_deg: float | None = None
        self._door = False

    def step(self, observation: Observation) -> Step:
        step = Step(observation.time)
        elapsed_s = 0.0 if self._moved_time is None else clamped(step.time - self._moved_time, 0.0, _LONGEST_GAP_S)
        metered_m = self._metered_m(observation)
        step.has_odometer = abs(step.time - self._read_time) <= _SILENT_S and self._unmetered_chords_m < _STUCK_M
        fix = self._believed_fix(observation)
        if not step.has_odometer and (rolled_m := _rolled_m(observation, elapsed_s)) is not None:
            metered_m, step.has_odometer = rolled_m, True
        if metered_m is not None:
            step.distance_m, step.metered = metered_m, True
            step.variance_m2 = _DRIFT_M2_PER_M * abs(metered_m)
        elif fix is not None and not step.has_odometer:
            step.distance_m = self._chord_m(fix)
            step.variance_m2 = (_CHORD_SIGMA * step.distance_m) ** 2 + _UNSEEN_M_S**2 * elapsed_s * (1.0 + elapsed_s)
        elif fix is not None or observation.odometer_m is not None or observation.beacon:
            self._coast(step, elapsed_s)
        else:
            return self._completed(step, observation)
        self._advance(step, elapsed_s)
        if observation.odometer_m is not None:
            self._total_when_read_m = self._total_m
        if fix is not None:
            step.has_fix = True
            self._lay_chord(fix._replace(travelled_m=self._total_m))
        return self._completed(step, observation)

    def _metered_m(self, observation: Observation) -> float | None:
        if observation.odometer_m is None:
            return None
        metres = self._odometer.step(observation.time, observation.odometer_m)
        self._read_time = observation.time
        if metres:
            self._unmetered_chords_m = 0.0
        if metres is None or self._unmetered_chords_m >= _STUCK_M:
            return None
        return self._total_when_read_m + metres - self._total_m

    def _coast(self, step: Step, elapsed_s: float) -> None:
        """Nothing measured the distance: the speed is taken to have held."""
        step.distance_m = (self._speed_m_s or 0.0) * min(elapsed_s, _SILENT_S)
        unknown_s = max(elapsed_s - _SILENT_S, 0.0)
        step.variance_m2 = (_CHORD_SIGMA * step.distance_m) ** 2 + (_TOP_SPEED_M_S / 4.0 * unknown_s) ** 2

    def _advance(self, step: Step, elapsed_s: float) -> None:
        self._total_m += step.distance_m
        self._moved_time = step.time
        if elapsed_s > 0.0:
            speed_m_s = min(step.distance_m / elapsed_s, _TOP_SPEED_M_S)
            before = speed_m_s if self._speed_m_s is None else self._speed_m_s
            self._speed_m_s = before + (speed_m_s - before) * min(elapsed_s / _SPEED_SMOOTHING_S, 1.0)
            step.speeding_up_m_s = self._speed_m_s - before

    def _completed(self, step: Step, observation: Observation) -> Step:
        step.travelled_m, step.speed_m_s = self._total_m, abs(self._speed_m_s or 0.0)
        step.door = self._door if observation.door is None else observation.door
        step.door_opened, self._door = step.door and not self._door, step.door
        if step.has_fix:
            told = observation.course_deg is not None and (observation.speed_m_s or 0.0) > _MOVING_M_S
            step.course_deg = observation.course_deg if told else self._course_deg
        return step

    def _believed_fix(self, observation: Observation) -> _Fix | None:
        """None for a fix that leaps away, and for those that follow on from it, until they come back or persist."""
        if observation.lat is None or observation.lon is None or not observation.valid_fix():
            return None
        fix = _Fix(observation.time, observation.lat, observation.lon, self._total_m)
        previous, trusted, self._previous = self._previous, self._trusted, fix
        if previous is not None and trusted is not None and not self._starts_afresh(previous, trusted, fix):
            follows_on = self._reaches(previous, fix)
            if previous is trusted and not follows_on:
                return None
            if previous is not trusted and (follows_on or not self._reaches(trusted, fix)):
                return None
        self._trusted = fix
        return fix

    @staticmethod
    def _starts_afresh(previous: _Fix, trusted: _Fix, fix: _Fix) -> bool:
        return previous is not trusted and abs(fix.time - trusted.time) > _WILD_S

    def _reaches(self, start: _Fix, end: _Fix) -> bool:
        elapsed_s = abs(end.time - start.time)
        speed_m_s = _TOP_SPEED_M_S if self._speed_m_s is None else abs(self._speed_m_s) + _ACCELERATION_M_S2 * elapsed_s
        reach_m = min(speed_m_s, _TOP_SPEED_M_S) * elapsed_s + _FIX_SCATTER_M
        return distance_m(start.lat, start.lon, end.lat, end.lon) <= reach_m

    def _chord_m(self, fix: _Fix) -> float:
        """Measured from a fix some way back, so that the jitter of a standing vehicle does not add up."""
        anchor = self._anchor
        if anchor is None:
            return 0.0
        chord_m = distance_m(anchor.lat, anchor.lon, fix.lat, fix.lon)
        return max(anchor.travelled_m + chord_m - self._total_m, -_CHORD_M)

    def _lay_chord(self, fix: _Fix) -> None:
        anchor = self._anchor or fix
        chord_m = distance_m(anchor.lat, anchor.lon, fix.lat, fix.lon)
        self._anchor = anchor
        if chord_m >= _CHORD_M:
            recent = abs(fix.time - anchor.time) <= _CHORD_S
            self._course_deg = course_deg(anchor.lat, anchor.lon, fix.lat, fix.lon) if recent else None
            self._unmetered_chords_m += min(chord_m, _STUCK_M / 2.0)
            self._anchor = fix


def _rolled_m(observation: Observation, elapsed_s: float) -> float | None:
    """A speed without a fix comes from the wheels, and serves where there is no odometer."""
    speed_m_s = observation.speed_m_s
    if speed_m_s is None or observation.valid_fix() or not abs(speed_m_s) <= _TOP_SPEED_M_S or elapsed_s > _SILENT_S:
        return None
    return speed_m_s * elapsed_s
