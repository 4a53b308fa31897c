"""Readings of a vehicle's sensors, and their merging by time with the receiver's epochs."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from roadfix.formats.sensors.distance import RunningDistance
from roadfix.model import Observation

# While GPS is silent, epochs are made at this interval, once the receiver is overdue by the grace.
_EPOCH_S = 1.0
_GRACE_S = 0.6
# Clocks round differently; a reading this much after an epoch still belongs to it.
_SAME_INSTANT_S = 0.005
# A rate is the mean since the previous reading, unless that is older than this.
_LONGEST_MEAN_S = 5.0
# Readings that wait for their epoch: minutes of the busiest bus.
_MOST_WAITING = 100_000
_MOST_BEACONS = 16
# A sender's clock that stays this far from the receiver's for this long is set wrong.
_CLOCK_TOLERANCE_S = 1.0
_CLOCK_PATIENCE_S = 3.0


@dataclass(frozen=True, slots=True)
class SensorReading:
    """What some of the sensors said at one instant. Without a time it counts from its arrival."""

    time: float | None = None
    odometer_m: float | None = None
    speed_m_s: float | None = None  # of the wheels, negative when reversing
    yaw_rate_deg_s: float | None = None
    door: bool | None = None
    beacon: str | None = None
    trip_id: str | None = None  # empty when the trip has ended
    route_id: str | None = None
    block_id: str | None = None


class SensorState:
    """Sums up the readings between two epochs. Their times may be on any one clock."""

    def __init__(self) -> None:
        self._distance = RunningDistance()
        self._turn_deg = 0.0
        self._turn_s = 0.0
        self._turn_time = -math.inf
        self._door: bool | None = None
        self._door_was_open = False
        self._beacons: deque[str] = deque(maxlen=_MOST_BEACONS)
        self._trip_id: str | None = None
        self._route_id: str | None = None
        self._block_id: str | None = None

    def add(self, time: float, reading: SensorReading) -> None:
        if reading.speed_m_s is not None:
            self._distance.add_speed(time, reading.speed_m_s)
        if reading.odometer_m is not None:
            self._distance.add_count(time, reading.odometer_m)
        if reading.yaw_rate_deg_s is not None:
            self._add_yaw_rate(time, reading.yaw_rate_deg_s)
        if reading.door is not None:
            self._door = reading.door
            self._door_was_open |= reading.door
        if reading.beacon and reading.beacon not in self._beacons:
            self._beacons.append(reading.beacon)
        if reading.trip_id is not None:
            self._trip_id = reading.trip_id
        if reading.route_id is not None:
            self._route_id = reading.route_id
        if reading.block_id is not None:
            self._block_id = reading.block_id

    def _add_yaw_rate(self, time: float, rate_deg_s: float) -> None:
        elapsed_s = time - self._turn_time
        weight_s = elapsed_s if 0.0 < elapsed_s <= _LONGEST_MEAN_S else _SAME_INSTANT_S
        self._turn_deg += rate_deg_s * weight_s
        self._turn_s += weight_s
        self._turn_time = time

    def fill(self, epoch: Observation, time: float | None = None) -> None:
        """Gives the epoch what it lacks, and begins the next sum. Door and ids hold until they change.

        `time` is the epoch's on the readings' clock, where that is known. The readings are carried on to it.
        """
        odometer_m = self._distance.take_m(time)
        if epoch.odometer_m is None:
            epoch.odometer_m = odometer_m
        if epoch.yaw_rate_deg_s is None and self._turn_s:
            epoch.yaw_rate_deg_s = self._turn_deg / self._turn_s
        if epoch.door is None:
            epoch.door = self._door_was_open or self._door
        if epoch.beacon is None and self._beacons:
            epoch.beacon = self._beacons.popleft()
        if epoch.trip_id is None:
            epoch.trip_id = self._trip_id
        if epoch.route_id is None:
            epoch.route_id = self._route_id
        if epoch.block_id is None:
            epoch.block_id = self._block_id
        self._door_was_open = False
        self._turn_deg = self._turn_s = 0.0


class _Merger:
    """Hands each reading to the first epoch at or after its time."""

    def __init__(self) -> None:
        self.waiting: deque[tuple[float, SensorReading]] = deque(maxlen=_MOST_WAITING)
        self._state = SensorState()
        self._epoch_time = -math.inf

    def joined(self, epoch: Observation) -> Observation:
        while self.waiting and self.waiting[0][0] <= epoch.time + _SAME_INSTANT_S:
            self._state.add(*self.waiting.popleft())
        self._state.fill(epoch, epoch.time)
        self._epoch_time = epoch.time
        return epoch

    def blind_epochs(self, now: float) -> list[Observation]:
        """Epochs for the waiting readings, as far as the receiver is overdue at `now`."""
        epochs = []
        while self.waiting and (time := self._next_epoch_time()) <= now - _GRACE_S:
            epochs.append(self.joined(Observation(time)))
        return epochs

    def _next_epoch_time(self) -> float:
        due, first = self._epoch_time + _EPOCH_S, self.waiting[0][0]
        return due if first <= due + _SAME_INSTANT_S else first


def merged(epochs: Iterable[Observation], readings: Iterable[SensorReading]) -> Iterator[Observation]:
    """A recorded track with its sensors, and an epoch a second where only they speak. Both come in order of time."""
    merger = _Merger()
    timed = ((reading.time, reading) for reading in readings if reading.time is not None)
    ahead = next(timed, None)
    for epoch in epochs:
        while ahead and ahead[0] <= epoch.time + _SAME_INSTANT_S:
            yield from merger.blind_epochs(ahead[0])
            merger.waiting.append(ahead)
            ahead = next(timed, None)
        yield from merger.blind_epochs(epoch.time)
        yield merger.joined(replace(epoch))
    while ahead:
        yield from merger.blind_epochs(ahead[0])
        merger.waiting.append(ahead)
        ahead = next(timed, None)
    yield from merger.blind_epochs(math.inf)


class LiveMerger:
    """Merges streams as they arrive. `now` is any steady clock in seconds; the receiver says what time it is."""

    def __init__(self) -> None:
        self._merger = _Merger()
        self._receiver_ahead_s: float | None = None  # of `now`
        self._sender_ahead_s = 0.0  # of the receiver
        self._suspected_ahead_s = 0.0
        self._suspected_since = math.inf

    def epoch(self, epoch: Observation, now: float) -> list[Observation]:
        """The epoch with its sensors, after any blind epochs that were still due before it."""
        overdue = [] if self._receiver_ahead_s is None else self._merger.blind_epochs(epoch.time)
        self._receiver_ahead_s = epoch.time - now
        return [*overdue, self._merger.joined(epoch)]

    def reading(self, reading: SensorReading, now: float) -> None:
        if self._receiver_ahead_s is None:
            time = -math.inf if reading.time is None else reading.time
        elif reading.time is None:
            time = now + self._receiver_ahead_s
        else:
            self._check_clock(reading.time - now - self._receiver_ahead_s, now)
            time = reading.time - self._sender_ahead_s
        self._wait(time, reading)

    def tick(self, now: float) -> list[Observation]:
        """The epochs that are due because the receiver is silent. Call it several times a second."""
        return [] if self._receiver_ahead_s is None else self._merger.blind_epochs(now + self._receiver_ahead_s)

    def _wait(self, time: float, reading: SensorReading) -> None:
        """Keeps the readings in order, so that one from the future holds up no other."""
        waiting = self._merger.waiting
        if len(waiting) == waiting.maxlen:
            waiting.popleft()
        place = len(waiting)
        while place and waiting[place - 1][0] > time:
            place -= 1
        waiting.insert(place, (time, reading))

    def _check_clock(self, ahead_s: float, now: float) -> None:
        if abs(ahead_s - self._sender_ahead_s) <= _CLOCK_TOLERANCE_S:
            self._suspected_since = math.inf
        elif self._suspected_since > now or abs(ahead_s - self._suspected_ahead_s) > _CLOCK_TOLERANCE_S:
            self._suspected_ahead_s, self._suspected_since = ahead_s, now
        elif now - self._suspected_since >= _CLOCK_PATIENCE_S:
            shift_s, self._sender_ahead_s = self._sender_ahead_s - ahead_s, ahead_s
            early = list(self._merger.waiting)
            self._merger.waiting.clear()
            for time, reading in early:
                self._wait(time if reading.time is None else time + shift_s, reading)
