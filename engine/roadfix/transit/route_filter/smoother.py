"""Final answers for the epochs that the route answered: the next correction is spread back over them."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from roadfix.model import Position
from roadfix.network.network import Network
from roadfix.timetable.shape import Shape
from roadfix.transit.route_filter.hypothesis import Hypothesis

# An answer waits this many epochs for a correction, so that memory stays flat without GPS.
_LONGEST_WAIT: Final = 1_200

# Writes the final answer of a position from a road map, and a distance along a shape.
Settle = Callable[[Position, Network | None, Shape, float], None]


@dataclass(slots=True)
class _Reckoned:
    position: Position
    roads: Network | None  # of the live answer: a newer map numbers its roads differently
    shape: Shape
    along_m: float
    variance_m2: float
    overruled: bool = False


class Smoother:
    """Holds back the matcher's settled positions until the route has had its last word on them too."""

    def __init__(self, settle: Settle) -> None:
        self._settle = settle
        self._reckoned: deque[_Reckoned] = deque()
        self._open: deque[_Reckoned] = deque()  # the newest of them, which a correction may still move
        self._matched: deque[Position] = deque()

    def note(self, position: Position, roads: Network | None, shape: Shape, leader: Hypothesis) -> None:
        reckoned = _Reckoned(position, roads, shape, leader.along_m, leader.variance_m2)
        self._reckoned.append(reckoned)
        self._open.append(reckoned)
        if len(self._open) > _LONGEST_WAIT:
            self._open.popleft()

    def keep(self, position: Position, shape: Shape, along_m: float) -> None:
        """For a place on a shape that a fix gave, and no correction moves."""
        self._reckoned.append(_Reckoned(position, None, shape, along_m, 0.0))

    def correct(self, by_m: float) -> None:
        """An error that grew with the variance is taken back in proportion to it."""
        if self._open:
            end_m2 = max(self._open[-1].variance_m2, 1e-9)
            for reckoned in self._open:
                reckoned.along_m += by_m * min(reckoned.variance_m2 / end_m2, 1.0)
        self._open.clear()

    def overrule(self) -> None:
        """The vehicle was found off its route, so the matcher's own hindsight is the better one."""
        for reckoned in self._open:
            reckoned.overruled = True
        self._open.clear()

    def release(self, matched: list[Position]) -> list[Position]:
        """Takes what the matcher has settled, and returns what is now final."""
        if not self._reckoned and not self._matched:
            return matched
        self._matched += matched
        released: list[Position] = []
        while self._matched and not (self._open and self._matched[0] is self._open[0].position):
            position = self._matched.popleft()
            if self._reckoned and self._reckoned[0].position is position:
                reckoned = self._reckoned.popleft()
                if not reckoned.overruled or position.final_lat is None:
                    self._settle(position, reckoned.roads, reckoned.shape, reckoned.along_m)
            released.append(position)
        return released
