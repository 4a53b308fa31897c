"""Beacons: an id that the vehicle hears stands for a place."""

import math
from collections.abc import Iterable
from typing import Final

from roadfix.model import Observation
from roadfix.timetable.trips import Point

# A beacon is heard for as long as the vehicle is in range. After this much silence it is a new passage.
_SILENCE_S: Final = 30.0


class Beacons:
    def __init__(self) -> None:
        self._by_id: dict[str, Point] = {}
        self._last_id: str | None = None
        self._last_time = -math.inf

    def use(self, points: Iterable[Point]) -> None:
        self._by_id = {point.id: point for point in points}

    def newly_heard(self, observation: Observation) -> str | None:
        """The id in an observation, at the first epoch of each passage."""
        if not observation.beacon:
            return None
        repeated = observation.beacon == self._last_id and abs(observation.time - self._last_time) <= _SILENCE_S
        self._last_id, self._last_time = observation.beacon, observation.time
        return None if repeated else observation.beacon

    def get(self, beacon_id: str | None) -> Point | None:
        return None if beacon_id is None else self._by_id.get(beacon_id)
