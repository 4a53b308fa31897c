"""One vehicle's positions, from its observations."""

from roadfix.matching.methods import new_matcher
from roadfix.matching.settings import Settings
from roadfix.model import Observation, Position, RoutePart
from roadfix.network.network import Network


class Positioner:
    """Answers each observation at once, and again with hindsight.

    It reads no clock and does no I/O of its own, so a live vehicle, a replay and a batch job agree.
    """

    def __init__(self, network: Network, settings: Settings | None = None, *, keep_route: bool = False) -> None:
        self.settings = settings or Settings()
        self._matcher = new_matcher(network, self.settings, keep_route)

    def update(self, observation: Observation) -> Position:
        """The live answer, from this and earlier observations only."""
        return self._matcher.update(observation)

    def take_settled(self) -> list[Position]:
        """The positions that `update` returned and whose `final_` fields are now filled: each once, in order."""
        return self._matcher.take_settled()

    def finish(self) -> list[Position]:
        """Ends the track, and returns all positions not yet taken, settled."""
        self._matcher.finish()
        return self.take_settled()

    def take_route(self) -> list[RoutePart]:
        """The way driven that has become known since the last call. Empty without `keep_route`."""
        return self._matcher.take_route()
