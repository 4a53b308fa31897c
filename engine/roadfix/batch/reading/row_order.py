"""Tells rows that are out of order, which are sorted, from a clock that stepped back, which is left alone."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from roadfix.geo import distance_m

# No clock is corrected by more; the repeated hour when summer time ends is just within.
_LARGEST_CLOCK_STEP_S = 3600.0
# What the jitter of a standing vehicle can add to a path, or take from it.
_JITTER_M = 10.0
# Nearer to another row than this share of the usual interval, a row fills no hole in the sequence.
_CROWDED = 0.75
_INTERVALS_SAMPLED = 1000

# Time, latitude, longitude, and whether the row's time lies before that of the row above it in the file.
Row = tuple[float, float | None, float | None, bool]


@dataclass
class Walk:
    """What going through a track's rows in one order shows."""

    path_m: float = 0.0
    forward: int = 0
    backward: int = 0
    largest_step_back_s: float = 0.0
    usual_interval_s: float = 0.0


def walk(rows: Iterable[Row]) -> Walk:
    seen = Walk()
    intervals_s: list[float] = []
    last_time: float | None = None
    last_fix: tuple[float, float] | None = None
    for time, lat, lon, _ in rows:
        step_s = 0.0 if last_time is None else time - last_time
        seen.forward += step_s > 0.0
        seen.backward += step_s < 0.0
        seen.largest_step_back_s = max(seen.largest_step_back_s, -step_s)
        if step_s > 0.0 and len(intervals_s) < _INTERVALS_SAMPLED:
            intervals_s.append(step_s)
        if lat is not None and lon is not None:
            seen.path_m += distance_m(*last_fix, lat, lon) if last_fix else 0.0
            last_fix = lat, lon
        last_time = time
    seen.usual_interval_s = median(intervals_s) if intervals_s else 0.0
    return seen


def is_newest_first(in_file: Walk) -> bool:
    # One step back among a track's first rows is no direction yet.
    return in_file.backward > max(2 * in_file.forward, 1)


def is_scrambled(in_file: Walk) -> bool:
    """Shuffled or newest first, as against a few rows that came late."""
    return in_file.backward > max(in_file.forward / 2, 1)


def is_out_of_order(in_file: Walk, by_time: Walk, rows_by_time: Iterable[Row]) -> bool:
    """A vehicle does not jump to and fro, so the order that makes its path shorter is the true one."""
    if is_newest_first(in_file) or in_file.largest_step_back_s > _LARGEST_CLOCK_STEP_S:
        return True
    if abs(in_file.path_m - by_time.path_m) > _JITTER_M:
        return by_time.path_m < in_file.path_m
    # While it stands, only the times tell: a late row fills a hole, and a clock that stepped back repeats itself.
    return _crowded_late_rows(rows_by_time, _CROWDED * by_time.usual_interval_s) * 2 < in_file.backward


def _crowded_late_rows(rows_by_time: Iterable[Row], nearest_s: float) -> int:
    count = 0
    last_time, last_is_uncounted = None, False
    for time, _, _, is_late in rows_by_time:
        is_near = last_time is not None and time - last_time < nearest_s
        count += is_near * (last_is_uncounted + is_late)
        last_time, last_is_uncounted = time, is_late and not is_near
    return count
