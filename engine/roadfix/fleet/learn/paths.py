"""Fixes as lines in local metres."""

from collections.abc import Sequence
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roadfix.geo import metres_per_degree_lat, metres_per_degree_lon

Numbers = NDArray[np.float64]
Points = NDArray[np.float64]  # one row each: east and north in metres, or longitude and latitude

# Between fixes further apart than this, a vehicle may have turned a corner unseen.
LONGEST_STEP_M: Final = 150.0
# A shorter step may be a standing receiver's drift.
_SHORTEST_STEP_M: Final = 5.0
# Beyond this it is the odometer that is stuck or coarse.
_DRIFT_M: Final = 30.0
_DENSE_S: Final = 2.5


class Fixes(NamedTuple):
    """Columns of equal length. What was not measured is NaN."""

    times: Numbers
    degrees: Points
    odometers_m: Numbers
    doors: Numbers

    @staticmethod
    def of(rows: Sequence[Any]) -> "Fixes":
        """From rows of time, latitude, longitude, odometer and door."""
        table = np.array([tuple(row) for row in rows], dtype=float).reshape(-1, 5)
        return Fixes(table[:, 0], table[:, [2, 1]], table[:, 3], table[:, 4])


class Frame:
    """Metres east and north of a place, good for some kilometres around it."""

    def __init__(self, lon: float, lat: float) -> None:
        self._origin = np.array([lon, lat])
        self._metres_per_degree = np.array([metres_per_degree_lon(lat), metres_per_degree_lat(lat)])

    def metres(self, degrees: Points) -> Points:
        return np.asarray(_wrapped(degrees - self._origin) * self._metres_per_degree)

    def degrees(self, metres: Points) -> Points:
        return _wrapped(metres / self._metres_per_degree + self._origin)


def _wrapped(degrees: Points) -> Points:
    return degrees - 360.0 * np.rint(degrees / 360.0)


def lengths_m(vectors: Points) -> Numbers:
    return np.asarray(np.hypot(vectors[..., 0], vectors[..., 1]))


def steps_m(line: Points) -> Numbers:
    return lengths_m(np.diff(line, axis=0))


def resampled(line: Points, spacing_m: float) -> Points:
    """Points at even distances, with both ends."""
    along_m = np.concatenate([[0.0], np.cumsum(steps_m(line))])
    wanted_m = np.linspace(0.0, along_m[-1], max(round(along_m[-1] / spacing_m), 1) + 1)
    return np.column_stack([np.interp(wanted_m, along_m, line[:, axis]) for axis in (0, 1)])


def without_spikes(points: Points, times: Numbers) -> Points:
    """Each dense fix as the median of itself and its neighbours, so that a single wild one is gone."""
    steady = points.copy()
    if len(points) > 2:
        is_dense = np.abs(times[2:] - times[:-2]) <= 2.0 * _DENSE_S
        steady[1:-1][is_dense] = np.median([points[:-2], points[1:-1], points[2:]], axis=0)[is_dense]
    return steady


def moving(points: Points, odometers_m: Numbers) -> list[int]:
    """The indexes of the fixes that are a step away from the one before, by odometer too where there is one."""
    places, counts_m = (points[:, 0] + 1j * points[:, 1]).tolist(), odometers_m.tolist()
    has_odometer = len(set(counts_m)) > 1
    kept = [0]
    for index in range(1, len(places)):
        stands = has_odometer and counts_m[index] == counts_m[kept[-1]]
        step_m = abs(places[index] - places[kept[-1]])
        if step_m >= (_DRIFT_M if stands else _SHORTEST_STEP_M):
            kept.append(index)
    return kept
