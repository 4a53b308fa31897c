"""Where a run's own fixes pass its stops. No shape has a say in it, so neither has an earlier lesson."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from roadfix.fleet.learn.paths import (
    LONGEST_STEP_M,
    Fixes,
    Frame,
    Numbers,
    Points,
    lengths_m,
    moving,
    steps_m,
    without_spikes,
)
from roadfix.timetable.trips import Stop

# A feed may misplace a stop by this much. A run that stays further away has left it out.
REACH_M: Final = 150.0
# A run passes most stops closer than this, and its dense fixes zigzag less, unless its receiver is bad.
_USUAL_OFFSET_M: Final = 30.0
_USUAL_ZIGZAG_M: Final = 8.0
_DENSE_S: Final = 2.5
# A long step is as good as seen if the odometer shows that it was straight, as through a tunnel.
_STRAIGHT_SHARE: Final = 0.05
_MOST_STOPS_TIMES_FIXES: Final = 20_000_000


class Passages:
    """`places` gives, for each stop, the index in `line` at which it is passed; a fraction lies between two fixes."""

    def __init__(self, fixes: Fixes, stops: Sequence[Stop]) -> None:
        self.fixes = fixes
        self.frame = Frame(stops[0].lon, stops[0].lat)
        self.points = self.frame.metres(fixes.degrees)
        self.stops = self.frame.metres(np.array([(stop.lon, stop.lat) for stop in stops]))
        steady = without_spikes(self.points, fixes.times)
        kept = moving(steady, fixes.odometers_m)[: _MOST_STOPS_TIMES_FIXES // len(stops)]
        kept += [len(steady) - 1] * (len(kept) < 2)
        self.line, self.times, self._odometers_m = steady[kept], fixes.times[kept], fixes.odometers_m[kept]
        self.places, self.offsets_m = _closest_in_order(self.line, self.stops)

    def is_dense(self) -> bool:
        return bool(np.quantile(steps_m(self.line), 0.75) <= LONGEST_STEP_M)

    def has_poor_gps(self) -> bool:
        passed_m = self.offsets_m[self.offsets_m < REACH_M]
        points, times = self.points, self.fixes.times
        is_dense = np.abs(times[2:] - times[:-2]) <= 2.0 * _DENSE_S
        zigzags_m = lengths_m(points[1:-1] - 0.5 * (points[:-2] + points[2:]))[is_dense]
        is_noisy = len(zigzags_m) > 0 and np.median(zigzags_m) > _USUAL_ZIGZAG_M
        return bool(is_noisy or len(passed_m) == 0 or np.median(passed_m) > _USUAL_OFFSET_M)

    def passes(self, stop_index: int) -> bool:
        """A run that begins or ends short of a stop has not."""
        is_at_an_end = self.places[stop_index] in (0.0, len(self.line) - 1.0)
        return bool(self.offsets_m[stop_index] < (_USUAL_OFFSET_M if is_at_an_end else REACH_M))

    def leg(self, index: int) -> tuple[Points, float] | None:
        """The way from a stop to the next and its length by odometer, which may be NaN. None unless it was all seen."""
        start, end = self.places[index], self.places[index + 1]
        if not (self.passes(index) and self.passes(index + 1)) or end <= start:
            return None
        spanned = slice(int(start), int(np.ceil(end)) + 1)
        chords_m, counted_m = steps_m(self.line[spanned]), np.diff(self._odometers_m[spanned])
        if not np.all((chords_m <= LONGEST_STEP_M) | (np.abs(counted_m - chords_m) <= _STRAIGHT_SHARE * chords_m)):
            return None
        indexes = np.arange(len(self.line))
        wanted = [start, *range(int(start) + 1, int(np.ceil(end))), end]
        way = np.column_stack([np.interp(wanted, indexes, self.line[:, axis]) for axis in (0, 1)])
        is_read = np.isfinite(self._odometers_m)
        if not is_read[spanned].any():
            return way, np.nan
        at_start_m, at_end_m = np.interp([start, end], indexes[is_read], self._odometers_m[is_read])
        return way, float(at_end_m - at_start_m)

    def time_at(self, stop_index: int) -> float:
        return float(np.interp(self.places[stop_index], np.arange(len(self.times)), self.times))


def _closest_in_order(line: Points, stops: Points) -> tuple[Numbers, Numbers]:
    """By dynamic programming, the steps that keep the stops' order and are in sum closest to them."""
    totals_m, total_m = [], np.zeros(len(line) - 1)
    for stop in stops:
        total_m = np.minimum(_feet(line, stop)[1], REACH_M) + np.minimum.accumulate(total_m)
        totals_m.append(total_m.astype(np.float32))
    places, offsets_m, step = [], [], len(line) - 2
    for stop, so_far_m in zip(stops[::-1], totals_m[::-1], strict=True):
        step = int(np.argmin(so_far_m[: step + 1]))
        share, offset_m = _feet(line[step : step + 2], stop)
        places.append(step + share[0])
        offsets_m.append(offset_m[0])
    return np.array(places[::-1]), np.array(offsets_m[::-1])


def _feet(line: Points, place: Points) -> tuple[Numbers, Numbers]:
    """For each step: the share of it at which it comes closest to a place, and how close."""
    steps, to_place = np.diff(line, axis=0), place - line[:-1]
    shares = np.clip((to_place * steps).sum(axis=1) / np.maximum((steps * steps).sum(axis=1), 1e-9), 0.0, 1.0)
    return shares, lengths_m(to_place - shares[:, None] * steps)
