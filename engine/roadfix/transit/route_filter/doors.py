"""What an opening door says of where the vehicle is."""

import math
from collections.abc import Iterable
from typing import Final

from roadfix.timetable.trips import Pattern
from roadfix.transit.route_filter.hypothesis import Hypothesis

# Where doors open around a stop's place on the shape, and how often they open elsewhere, per stop and metre.
_DOOR_SIGMA_M: Final = 8.0
_SECOND_BUS_SIGMA_M: Final = 25.0
_SECOND_BUS_SHARE: Final = 0.1
_STRAY_DOORS_PER_M: Final = 5e-5
_REACH_SIGMAS: Final = 5.0


def at_open_door(parent: Hypothesis, pattern: Pattern) -> list[Hypothesis]:
    """A hypothesis splits: the door opened at one of the stops in reach, or somewhere else."""
    reach_m = _REACH_SIGMAS * math.sqrt(parent.variance_m2 + _SECOND_BUS_SIGMA_M**2)
    children: list[Hypothesis] = []
    for stop in pattern.stops:
        if abs(stop.along_m - parent.along_m) <= reach_m:
            children += _at_stop(parent, stop.along_m)
    return [*children, parent.weighed(_STRAY_DOORS_PER_M)]


def _at_stop(parent: Hypothesis, stop_m: float) -> Iterable[Hypothesis]:
    for sigma_m, share in ((_DOOR_SIGMA_M, 1.0 - _SECOND_BUS_SHARE), (_SECOND_BUS_SIGMA_M, _SECOND_BUS_SHARE)):
        total_m2 = parent.variance_m2 + sigma_m**2
        density = math.exp(-0.5 * (stop_m - parent.along_m) ** 2 / total_m2) / math.sqrt(math.tau * total_m2)
        child = parent.weighed(share * density)
        child.correct(stop_m, sigma_m**2)
        child.leg = None  # whichever way it came, it is here
        yield child
