"""Times for a track that has none, since a matcher weighs every step by its duration."""

from roadfix.formats.tracks.reading.timing.clock import NOMINAL_START_S
from roadfix.geo import distance_m
from roadfix.model import Observation

# Slow, so that there is time for a way round a block or through hairpins, several times the straight line.
_SPEED_M_S = 5.0
_SHORTEST_STEP_S = 1.0


class Pace:
    def __init__(self) -> None:
        self._times: dict[str, float] = {}
        self._places: dict[str, tuple[float, float]] = {}

    def time_of(self, vehicle: str, epoch: Observation) -> float:
        """As if the vehicle came straight from its last fix, at an even speed."""
        step_m = 0.0
        if epoch.lat is not None and epoch.lon is not None:
            step_m = distance_m(*self._places.get(vehicle, (epoch.lat, epoch.lon)), epoch.lat, epoch.lon)
            self._places[vehicle] = epoch.lat, epoch.lon
        time = self._times.get(vehicle, NOMINAL_START_S) + max(step_m / _SPEED_M_S, _SHORTEST_STEP_S)
        self._times[vehicle] = time
        return time
