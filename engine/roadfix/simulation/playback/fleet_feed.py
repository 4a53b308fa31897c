"""Plays a recorded fleet as a GTFS-Realtime feed of vehicle positions, under the recording's own times."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.recording import read_track
from roadfix.model import Observation
from roadfix.simulation.playback.pace import LONGEST_SILENCE_S
from roadfix.store.columns import storable
from roadfix.wording import Warn, quoted

# An agency's feed repeats a vehicle's last position for about this long.
_LINGERING_S = 600.0
# Played as fast as it is read, the fleet still moves on in steps that a real feed might take.
_LONGEST_STEP_S = 30.0


def recorded_fleet(path: Path, vehicle: str | None, warn: Warn) -> list[tuple[str, Observation]]:
    """`vehicle` chooses among those that the file names, or names the one that it does not."""
    unnamed = storable(vehicle or path.name.partition(".")[0] or "vehicle")
    named = ((name or unnamed, observation) for name, observation in read_track(path, warn=warn))
    epochs = [epoch for epoch in named if not vehicle or epoch[0] == unnamed]
    if not epochs:
        whose = f" of a vehicle {quoted(vehicle)}" if vehicle else ""
        raise RoadfixError(f"{path} holds no epochs{whose}, so there is nothing to play.")
    return epochs


class FleetFeed:
    """The recording starts with the first issue. At an infinite `speed` no epoch falls between two issues."""

    def __init__(
        self, epochs: Iterable[tuple[str, Observation]], speed: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._waiting = deque(sorted(epochs, key=lambda epoch: epoch[1].time))
        self._speed = speed
        self._clock = clock
        self._newest: dict[str, Observation] = {}
        self._issued_at: float | None = None
        self._now = 0.0  # in the recording

    @property
    def is_over(self) -> bool:
        return not self._waiting

    def issue(self) -> bytes:
        """Each vehicle's newest position by now."""
        if self._waiting:
            self._move_on()
        self._newest = {name: each for name, each in self._newest.items() if self._now - each.time <= _LINGERING_S}
        return _encoded(self._newest, self._now)

    def _move_on(self) -> None:
        now, next_time = self._clock(), self._waiting[0][1].time
        if self._issued_at is None or next_time - self._now > LONGEST_SILENCE_S:
            until = next_time
        elif math.isinf(self._speed):
            until = max(next_time, min(self._now + _LONGEST_STEP_S, self._last_without_loss()))
        else:
            until = self._now + (now - self._issued_at) * self._speed
        while self._waiting and self._waiting[0][1].time <= until:
            name, self._newest[name] = self._waiting[0]
            self._waiting.popleft()
        self._issued_at = now
        self._now = until if self._waiting else max(each.time for each in self._newest.values())

    def _last_without_loss(self) -> float:
        """The time of the last epoch before any vehicle reports for a second time."""
        names: set[str] = set()
        last = current = -math.inf
        for name, observation in self._waiting:
            if observation.time > current:
                last, current = current, observation.time
            if name in names:
                return last
            names.add(name)
        return current


def _encoded(newest: dict[str, Observation], now: float) -> bytes:
    feed = realtime.FeedMessage()
    feed.header.gtfs_realtime_version = "2.0"
    feed.header.incrementality = realtime.FeedHeader.FULL_DATASET
    feed.header.timestamp = max(int(now), 0)
    for name, observation in newest.items():
        report = feed.entity.add(id=name).vehicle
        report.vehicle.id, report.timestamp = name, max(int(observation.time), 0)
        if observation.trip_id or observation.route_id:
            report.trip.CopyFrom(realtime.TripDescriptor(trip_id=observation.trip_id, route_id=observation.route_id))
        if observation.lat is not None and observation.lon is not None:
            measured = {"speed": observation.speed_m_s, "bearing": observation.course_deg}
            place = {"latitude": observation.lat, "longitude": observation.lon, "odometer": observation.odometer_m}
            report.position.CopyFrom(realtime.Position(**place, **measured))
    return bytes(feed.SerializeToString())
