"""Places a pattern's stops along its shape, in order.

The nearest point will not do on a loop or an out-and-back street. Dynamic programming finds the places that keep
the stops' order and are, in sum, closest to them.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roadfix.geo import metres_per_degree_lat, metres_per_degree_lon

Numbers = NDArray[np.float64]

# These settle ties between passes: the feed's own measure, the side of the street that most stops are on, and
# last of all that a trip begins early on its shape and ends late.
_HINT_COST_PER_M: Final = 0.05
_HINT_COST_M: Final = 20.0
_WRONG_SIDE_COST_M: Final = 4.0
_UNUSED_COST_M: Final = 15.0
# Two stops at one place of the shape are rarely what was meant.
_SAME_PLACE_COST_M: Final = 10.0
_CLEAR_SIDE_M: Final = 2.0
MAX_STOPS_TIMES_POINTS: Final = 50_000_000
_SCALE_TABLE_STEPS: Final = 16


class Placement(NamedTuple):
    places_m: list[float]
    offsets_m: list[float]


class Line:
    """A shape's steps in local metres. `measures` are its `shape_dist_traveled`, in any unit."""

    def __init__(self, lons: Numbers, lats: Numbers, measures: Numbers | None = None) -> None:
        self.lons, self.lats = lons, lats
        middles = 0.5 * (lats[:-1] + lats[1:])
        known = np.linspace(lats.min(), lats.max() + 1e-9, _SCALE_TABLE_STEPS)
        self._per_lat = np.interp(middles, known, [metres_per_degree_lat(lat) for lat in known])
        self._per_lon = np.interp(middles, known, [metres_per_degree_lon(lat) for lat in known])
        east, north = _wrapped(np.diff(lons)) * self._per_lon, np.diff(lats) * self._per_lat
        self._lengths_m = np.maximum(np.hypot(east, north), 1e-9)
        self._east, self._north = east / self._lengths_m, north / self._lengths_m
        self._vertices_m = np.concatenate([[0.0], np.cumsum(self._lengths_m)])
        self.length_m = float(self._vertices_m[-1])
        rising = measures is not None and measures[-1] > measures[0] and bool((np.diff(measures) >= 0.0).all())
        self._measures = measures if rising else None

    def place(self, stops: Sequence[tuple[float, float]], measures: Sequence[float] = ()) -> Placement:
        """`stops` are latitude and longitude, and `measures` their `shape_dist_traveled` where the feed has it."""
        if len(stops) * len(self.lons) > MAX_STOPS_TIMES_POINTS:
            raise ValueError(
                f"its stops times its shape's points are over {MAX_STOPS_TIMES_POINTS:,}, which is the limit"
            )
        hints_m = np.full(len(stops), np.nan)
        if self._measures is not None and len(measures):
            hints_m = np.interp(measures, self._measures, self._vertices_m)
        steps = self._best_steps(stops, hints_m, self._kerb_side(stops))
        feet = [self._feet(*stop, slice(step, step + 1)) for stop, step in zip(stops, steps, strict=True)]
        places_m = np.maximum.accumulate([along_m[0] for along_m, _, _ in feet])
        return Placement(places_m.round(2).tolist(), [float(offset_m[0]) for _, offset_m, _ in feet])

    def _best_steps(self, stops: Sequence[tuple[float, float]], hints_m: Numbers, side: float) -> list[int]:
        indices = np.arange(len(self._lengths_m), dtype=np.int32)
        came_from: list[NDArray[np.int32]] = []
        total_m = before_m = np.zeros(0)
        for stop, hint_m in zip(stops, hints_m, strict=True):
            along_m, offset_m, right_m = self._feet(*stop)
            cost_m = offset_m + _WRONG_SIDE_COST_M * (right_m * side < 0.0)
            if not np.isnan(hint_m):
                cost_m += np.minimum(_HINT_COST_PER_M * np.abs(along_m - hint_m), _HINT_COST_M)
            if len(total_m):
                least_m, previous = _cheapest_before(total_m, before_m, along_m, indices)
                came_from.append(previous)
            else:
                least_m = _UNUSED_COST_M * along_m / self.length_m
            total_m, before_m = cost_m + least_m, along_m
        steps = [int(np.argmin(total_m - _UNUSED_COST_M * before_m / self.length_m))]
        for previous in reversed(came_from):
            steps.append(int(previous[steps[-1]]))
        return steps[::-1]

    def _kerb_side(self, stops: Sequence[tuple[float, float]]) -> float:
        """1 where stops lie to the right, -1 to the left, 0 if unclear. Those that two passes share do not vote."""
        votes = 0.0
        for stop in stops:
            _, offset_m, right_m = self._feet(*stop)
            near = right_m[offset_m <= offset_m.min() + _CLEAR_SIDE_M]
            votes += float((near > _CLEAR_SIDE_M).all()) - float((near < -_CLEAR_SIDE_M).all())
        return float(np.sign(votes))

    def _feet(self, lat: float, lon: float, steps: slice = slice(None)) -> tuple[Numbers, Numbers, Numbers]:
        """For each step: the distance along of its closest point, the distance from it, and that to its right."""
        east = _wrapped(lon - self.lons[:-1][steps]) * self._per_lon[steps]
        north = (lat - self.lats[:-1][steps]) * self._per_lat[steps]
        ahead_m = east * self._east[steps] + north * self._north[steps]
        right_m = east * self._north[steps] - north * self._east[steps]
        inside_m = np.minimum(np.maximum(ahead_m, 0.0), self._lengths_m[steps])
        return self._vertices_m[:-1][steps] + inside_m, np.sqrt((ahead_m - inside_m) ** 2 + right_m**2), right_m


def _cheapest_before(
    total_m: Numbers, before_m: Numbers, along_m: Numbers, indices: NDArray[np.int32]
) -> tuple[Numbers, NDArray[np.int32]]:
    """For each step, the least cost of the stops so far, and the step that the last of them then lies on."""
    running_m = np.minimum.accumulate(total_m)
    running_step = np.maximum.accumulate(np.where(total_m == running_m, indices, 0))
    earlier_m = np.concatenate([[np.inf], running_m[:-1]])
    earlier_step = np.concatenate([indices[:1], running_step[:-1]])
    same_m = total_m + np.where(along_m > before_m, 0.0, before_m - along_m + _SAME_PLACE_COST_M)
    return np.minimum(same_m, earlier_m), np.where(same_m <= earlier_m, indices, earlier_step)


def _wrapped(degrees: Numbers) -> Numbers:
    return degrees - 360.0 * np.rint(degrees / 360.0)
