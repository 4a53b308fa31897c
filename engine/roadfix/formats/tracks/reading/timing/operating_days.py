"""A column of days that does not change at midnight: a bus that leaves at 23:50 arrives at 00:20 of the same day."""

from collections.abc import Iterable
from dataclasses import dataclass

from roadfix.formats.text.times import DAY_S

# A step across midnight is shorter than this. Any other step against the rows' direction is disorder.
_LONGEST_STEP_S = 4 * 3600
_LARGEST_JITTER_S = 3600


@dataclass
class _Run:
    """One vehicle's clocks on one day, in the order of the rows."""

    last_s: float
    latest_s: float  # since the last step across midnight
    crossings: int = 0
    small_hours_end_s: float = 0.0  # for rows that run backward, where these come before the crossing
    forward: int = 0
    backward: int = 0
    leaps_back: int = 0
    leaps_forward: int = 0

    def add(self, clock_s: float) -> None:
        step_s = clock_s - self.last_s
        if abs(step_s) > DAY_S - _LONGEST_STEP_S:
            self.crossings += 1
            self.small_hours_end_s, self.latest_s = (self.latest_s if step_s > 0.0 else -1.0), clock_s
        else:
            self.forward += step_s > 0.0
            self.backward += step_s < 0.0
            self.leaps_forward += step_s > _LARGEST_JITTER_S
            self.leaps_back += step_s < -_LARGEST_JITTER_S
        self.last_s, self.latest_s = clock_s, max(self.latest_s, clock_s)


class OperatingDays:
    """From each row's vehicle, day and seconds since midnight. Only rows in the order of time can show it."""

    def __init__(self, rows: Iterable[tuple[str, str, float | None]]) -> None:
        runs: dict[tuple[str, str], _Run] = {}
        last_rows: dict[str, tuple[str, float]] = {}
        changes_at_midnight = 0
        for vehicle, day, clock_s in rows:
            if clock_s is not None:
                runs.setdefault((vehicle, day), _Run(clock_s, clock_s)).add(clock_s)
                last_day, last_s = last_rows.get(vehicle, (day, clock_s))
                changes_at_midnight += day != last_day and abs(clock_s - last_s) > DAY_S - _LARGEST_JITTER_S
                last_rows[vehicle] = day, clock_s
        is_newest_first = sum(run.backward - run.forward for run in runs.values()) > 0
        # By vehicle and day, the clock up to which rows belong to the next date.
        self._ends = {key: end_s for key, run in runs.items() if (end_s := _end_s(run, is_newest_first)) is not None}
        disorder = sum(run.leaps_forward if is_newest_first else run.leaps_back for run in runs.values())
        if disorder + changes_at_midnight >= len(self._ends):
            self._ends = {}
        self.first_late_day = next((day for _, day in self._ends), None)
        # A night bus may be out in the small hours only.
        end_s = max(self._ends.values(), default=-1.0)
        self._ends |= {key: end_s for key, run in runs.items() if not run.crossings and run.latest_s <= end_s}

    def is_next_day(self, vehicle: str, day: str, clock_s: float | None) -> bool:
        return clock_s is not None and clock_s <= self._ends.get((vehicle, day), -1.0)


def _end_s(run: _Run, is_newest_first: bool) -> float | None:
    """The latest clock after midnight, if the run steps across it once and in the rows' direction."""
    if run.crossings != 1 or (run.small_hours_end_s >= 0.0) != is_newest_first:
        return None
    return run.small_hours_end_s if is_newest_first else run.latest_s
