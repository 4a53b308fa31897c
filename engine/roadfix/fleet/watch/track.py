"""One vehicle's track while it grows: its positioner, and the answers that are not stored yet."""

from collections import deque
from collections.abc import Sequence
from typing import Self

from roadfix.matching.settings import Settings
from roadfix.model import Event, Observation, Position
from roadfix.store.tracks.growing import FleetTrack, Told
from roadfix.vehicle.corrector import Corrector
from roadfix.vehicle.storage.maps import Maps

# A stale copy of a feed is seldom further behind. Older positions are looked up in the database.
_REMEMBERED_EPOCHS = 20


class GrowingTrack:
    def __init__(self, vehicle: str, maps: Maps, settings: Settings) -> None:
        self.vehicle = vehicle
        self.maps = maps
        self.settings = settings
        self.stored: FleetTrack | None = None
        self.live: list[Position] = []
        self.settled: list[Position] = []
        self.times: deque[float] = deque(maxlen=_REMEMBERED_EPOCHS)
        self.newest: Position | None = None
        self.is_over = False
        self._corrector = Corrector(maps, settings, None)
        self._settled_before = 0  # how many of the next to settle have their final answer stored already
        self._told: Told | None = None
        self._untold: list[Event] = []

    @classmethod
    def resumed(
        cls, stored: FleetTrack, tail: Sequence[Observation], told: Told | None, maps: Maps, settings: Settings
    ) -> Self:
        """Goes through the last stored epochs again, so that the next finds the vehicle at its place on its trip."""
        track = cls(stored.vehicle, maps, settings)
        track.stored, track._settled_before = stored, len(tail) - (stored.epochs - stored.settled)
        track._told = told
        for observation in tail:
            track.add(observation)
        track.live.clear()
        return track

    @property
    def started_at(self) -> float:
        return (self.stored and self.stored.started_at) or self.live[0].time

    def add(self, observation: Observation) -> Position:
        self.newest = position = self._corrector.update(observation)
        self.live.append(position)
        self.times.append(observation.time)
        self._keep(self._corrector.take_settled())
        return position

    def end(self) -> None:
        self._keep(self._corrector.finish())
        self.is_over = True

    def _keep(self, settled: list[Position]) -> None:
        """After a restart, hindsight may give an inferred trip's events with other epochs than it did before."""
        for position in settled:
            self._untold += [event for event in position.final_events if not (self._told and self._told.has(event))]
            if self._settled_before:
                self._settled_before -= 1
            else:
                position.final_events, self._untold = tuple(self._untold), []
                self.settled.append(position)
