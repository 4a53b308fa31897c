"""The interface of the three methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from roadfix.matching.route_parts import RouteParts
from roadfix.model import Observation, Position, RoutePart
from roadfix.network.graph import Piece
from roadfix.network.network import Network
from roadfix.reckoning.calibration import Calibration

# Says whether a directed piece lies on the way that the vehicle is meant to take.
PlannedWay = Callable[[Piece], bool]


class Matcher(ABC):
    """Corrects one vehicle's observations as they arrive. It does no I/O of its own and reads no clock."""

    def __init__(self, network: Network, keep_route: bool) -> None:
        self.network = network
        self.planned_way: PlannedWay | None = None  # only the tracker heeds it
        self._keep_route = keep_route
        self._settled: list[Position] = []
        self._route = RouteParts()

    @property
    def calibration(self) -> Calibration | None:
        """What is known of the vehicle's odometer and gyro. Only the tracker uses and learns it."""
        return None

    @abstractmethod
    def update(self, observation: Observation) -> Position:
        """The live answer."""

    @abstractmethod
    def finish(self) -> None:
        """Settles every answer that is still open."""

    def take_settled(self) -> list[Position]:
        """The positions whose final answer has become known since the last call: each once, in order."""
        settled, self._settled = self._settled, []
        return settled

    def take_route(self) -> list[RoutePart]:
        """The way that has become known since the last call."""
        return self._route.take()


def keep_live_answer(position: Position) -> None:
    position.final_lat, position.final_lon, position.final_road_id = position.lat, position.lon, position.road_id
    position.final_source_id = position.source_id
