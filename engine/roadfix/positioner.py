"""One vehicle's positions, from its observations."""

from typing import TYPE_CHECKING

from roadfix.matching.methods import new_matcher
from roadfix.matching.settings import Settings
from roadfix.model import Observation, Position, RoutePart
from roadfix.network.network import Network
from roadfix.network.source import RoadsInMemory
from roadfix.reckoning.calibration import Calibration
from roadfix.timetable.trips import Timetable

if TYPE_CHECKING:
    from roadfix.transit.follower import Follower


class Positioner:
    """Answers each observation at once, and again with hindsight.

    It reads no clock and does no I/O of its own, so a live vehicle, a replay and a batch job agree.

    With a `timetable`, answers name the stop and carry events, and `network` may be None: the shapes are then the
    roads. `trip_id` holds until an observation names another trip, or ends it with an empty one. With the setting
    `infer_trips`, the fixes so far name the trip where nothing else does.
    """

    def __init__(
        self,
        network: Network | None,
        settings: Settings | None = None,
        *,
        timetable: Timetable | None = None,
        trip_id: str | None = None,
        calibration: Calibration | None = None,
        keep_route: bool = False,
    ) -> None:
        self.settings = settings or Settings()
        self._network = network
        self._trip_id = trip_id or None
        self._matcher = new_matcher(network or Network(RoadsInMemory([])), self.settings, keep_route, calibration)
        self._follower: Follower | None = None
        self.use_timetable(timetable)

    @property
    def calibration(self) -> Calibration | None:
        """What has been learned about the odometer and the gyro, to be handed to the vehicle's next positioner."""
        return self._matcher.calibration

    def use_network(self, network: Network | None) -> None:
        """Carries on with another map from the next observation."""
        self._network = network
        if self._follower is not None:
            self._follower.use_roads(network)
        else:
            self._matcher.network = network or Network(RoadsInMemory([]))

    def use_timetable(self, timetable: Timetable | None) -> None:
        """Carries on with another timetable. A trip in progress keeps its stops."""
        if self._follower is not None:
            self._follower.use_timetable(timetable)
        elif timetable is not None:
            from roadfix.transit.follower import Follower

            scale = (self.calibration or Calibration()).odometer_scale
            self._follower = Follower(self._matcher, self._network, timetable, self.settings, scale)

    def update(self, observation: Observation) -> Position:
        """The live answer, from this and earlier observations only."""
        if observation.trip_id is not None:
            self._trip_id = observation.trip_id or None
        if self._follower is not None:
            return self._follower.update(observation, self._trip_id)
        position = self._matcher.update(observation)
        position.trip_id = self._trip_id
        return position

    def take_settled(self) -> list[Position]:
        """The positions that `update` returned and whose `final_` fields are now filled: each once, in order."""
        return (self._follower or self._matcher).take_settled()

    def finish(self) -> list[Position]:
        """Ends the track, and returns all positions not yet taken, settled."""
        self._matcher.finish()
        if self._follower is not None:
            self._follower.finish()
        return self.take_settled()

    def take_route(self) -> list[RoutePart]:
        """The way driven that has become known since the last call. Empty without `keep_route`."""
        return self._matcher.take_route()
