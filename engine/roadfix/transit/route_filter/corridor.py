"""Whether the vehicle has left its route."""

import math
from typing import Final

from roadfix.transit.route_filter.belief import Belief
from roadfix.transit.route_filter.sighting import Sighting, Source
from roadfix.transit.route_filter.travel import Step

# A shape may be drawn 20 m beside the street. A fix adds its own error to that; a place on the road map adds none.
_FIX_CORRIDOR_M: Final = 32.0
_ROAD_CORRIDOR_M: Final = 24.0
# A fix this near the shape overrules a road that is off it, and one this far overrules a road that is on it.
SURELY_ON_M: Final = 20.0
_SURELY_OFF_M: Final = 55.0
# The area between the corridor and the way driven that proves a departure: 25 m of driving at a right angle,
# 35 m at 30 degrees, or 20 m on a parallel street 40 m away.
_PROOF_M2: Final = 300.0
# No single fix proves anything; where fixes are seconds apart, two must do.
_DENSE_FIXES: Final = 3
_SPARSE_S: Final = 2.5
_LAPSE_M: Final = 60.0


def excess_m(belief: Belief, sighting: Sighting, offset_m: float) -> float:
    """How far a sighting, `offset_m` from the route, lies outside the corridor around it. Negative inside."""
    allowance_m = sighting.doubt_m
    if sighting.on_road is None or offset_m <= SURELY_ON_M:
        return offset_m - allowance_m - _FIX_CORRIDOR_M
    road_m = belief.offset_m(*sighting.on_road, radius_m=2.0 * _SURELY_OFF_M + allowance_m)
    by_road_m = min(road_m - _ROAD_CORRIDOR_M, offset_m - SURELY_ON_M)
    return max(by_road_m, offset_m - _SURELY_OFF_M) - allowance_m


class DepartureWatch:
    """Adds up the evidence, so that neither a wild fix nor a standing vehicle's drift is a detour."""

    def __init__(self) -> None:
        self.outside = 0  # sightings in a row
        self._excess_m = 0.0
        self._area_m2 = 0.0
        self._time = -math.inf
        self._travelled_m = 0.0

    def doubts(self, step: Step) -> bool:
        """Whether the last sighting lay beside the route. Fixes stray at a tunnel's mouth, so a near one lapses."""
        lapsed = self._excess_m < _FIX_CORRIDOR_M and step.travelled_m - self._travelled_m > _LAPSE_M
        return self.outside > 0 and not lapsed

    def has_left(self, sighting: Sighting, excess_m: float, step: Step) -> bool:
        driven_m, sparse = step.travelled_m - self._travelled_m, step.time - self._time >= _SPARSE_S
        self._time, self._travelled_m, self._excess_m = step.time, step.travelled_m, excess_m
        if excess_m <= 0.0:
            self.outside, self._area_m2 = 0, 0.0
            return False
        if self.outside:
            self._area_m2 += min(excess_m, _SURELY_OFF_M) * driven_m
        self.outside += 1
        enough = self.outside >= (_DENSE_FIXES - 1 if sparse else _DENSE_FIXES)
        return sighting.source is Source.BEACON or (enough and self._area_m2 >= _PROOF_M2)
