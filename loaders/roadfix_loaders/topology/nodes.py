"""A node is one number for a grid point and a mode, so a road and a rail never share one."""

from typing import Final

import numpy as np

from roadfix.geo import STEPS_PER_DEGREE, metres_per_degree_lat, metres_per_degree_lon
from roadfix_loaders.arrays import Flags, Floats, Integers

HALF_TURN: Final = 180 * STEPS_PER_DEGREE
FULL_TURN: Final = 2 * HALF_TURN
_QUARTER_TURN: Final = HALF_TURN // 2
_LATITUDES: Final = np.linspace(-90.0, 90.0, 1801)
_METRES_PER_DEGREE: Final = [
    np.array([metres(lat) for lat in _LATITUDES.tolist()]) for metres in (metres_per_degree_lon, metres_per_degree_lat)
]


def nodes_at(points: Integers, on_rails: Flags) -> Integers:
    """Longitudes may run from 0° to 360°, or past the 180th meridian."""
    return ((points[:, 1] + _QUARTER_TURN) * FULL_TURN + (points[:, 0] + HALF_TURN) % FULL_TURN) * 2 + on_rails


def points_of(nodes: Integers) -> Integers:
    """Longitude and latitude in grid steps."""
    rows, columns = np.divmod(nodes // 2, FULL_TURN)
    return np.column_stack([columns - HALF_TURN, rows - _QUARTER_TURN])


def is_on_rails(nodes: Integers) -> Flags:
    return (nodes % 2).astype(bool)


def steps_between(origins: Integers, targets: Integers) -> Integers:
    """Grid steps east and north, the short way round."""
    steps = points_of(targets) - points_of(origins)
    steps[:, 0] = (steps[:, 0] + HALF_TURN) % FULL_TURN - HALF_TURN
    return steps


def metres_per_step(nodes: Integers) -> Floats:
    """East and north, at each node."""
    latitudes = points_of(nodes)[:, 1] / STEPS_PER_DEGREE
    return np.column_stack([np.interp(latitudes, _LATITUDES, table / STEPS_PER_DEGREE) for table in _METRES_PER_DEGREE])


def distances_m(origins: Integers, targets: Integers) -> Floats:
    east, north = (steps_between(origins, targets) * metres_per_step(origins)).T
    return np.asarray(np.hypot(east, north))


def nodes_along(origins: Integers, targets: Integers, shares: Floats) -> Integers:
    """The grid point nearest to a share of the way from each origin to its target."""
    steps = np.rint(steps_between(origins, targets) * shares[:, np.newaxis]).astype(np.int64)
    return nodes_at(points_of(origins) + steps, is_on_rails(origins))
