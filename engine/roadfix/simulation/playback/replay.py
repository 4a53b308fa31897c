"""Plays a recording: a receiver's log byte for byte, and any other track as NMEA."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import chain

from roadfix.errors import RoadfixError
from roadfix.formats.receiver import ReceiverDecoder
from roadfix.formats.sensors.readings import SensorReading, merged
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.receiver_log import log_bytes
from roadfix.formats.tracks.recording import is_receiver_log, read_track
from roadfix.model import Observation
from roadfix.simulation.playback.player import Player

_BEFORE_FRAME = re.compile(rb"(?=[$!]|\xb5\x62)")
# Bytes that complete no epoch are passed on in portions of this size.
_LONGEST_BURST = 65_536
# For a receiver that sends no date: only the differences of its times matter here.
_ANY_DAY = date(2000, 1, 1)


class Recording:
    """`readings` are played beside the track, by their times. `vehicle` chooses among those of a table."""

    def __init__(self, file: TrackFile, readings: Sequence[SensorReading] = (), vehicle: str | None = None) -> None:
        self._file = file
        self._readings = readings
        self.is_receiver_log = is_receiver_log(file)
        self._observations = [] if self.is_receiver_log else _observations(file, vehicle)

    def play(self, player: Player) -> None:
        if self.is_receiver_log:
            self._play_log(player)
        else:
            for observation in merged(self._observations, self._readings):
                player.play_observation(observation)

    def _play_log(self, player: Player) -> None:
        waiting = deque(self._readings)
        day = datetime.fromtimestamp(waiting[0].time or 0.0, UTC).date() if waiting else _ANY_DAY
        for recorded, data in _bursts(log_bytes(self._file), day):
            while waiting and recorded is not None and (waiting[0].time or 0.0) <= recorded:
                player.play_reading(waiting.popleft())
            player.play_bytes(recorded, data)
        for reading in waiting:
            player.play_reading(reading)


def _bursts(chunks: Iterable[bytes], day: date) -> Iterator[tuple[float | None, bytes]]:
    """The log cut after each frame that completes an epoch, with that epoch's time."""
    decoder, burst = ReceiverDecoder(day, waits_for_date=False), bytearray()
    for frame in chain.from_iterable(map(_BEFORE_FRAME.split, chunks)):
        burst += frame
        epochs = decoder.feed(frame)
        if epochs or len(burst) >= _LONGEST_BURST:
            yield epochs[-1].time if epochs else None, bytes(burst)
            burst.clear()
    last = decoder.finish()
    yield last[-1].time if last else None, bytes(burst)


def _observations(file: TrackFile, vehicle: str | None) -> list[Observation]:
    tracks: dict[str, list[Observation]] = {}
    for name, observation in read_track(file.path, file.hints, warn=file.warn):
        own = tracks.setdefault(name, [])
        if name == vehicle or (len(tracks) == 1 and not (vehicle and name)):
            own.append(observation)
    if not tracks:
        raise RoadfixError(f"{file.name} holds no epochs, so there is nothing to play.")
    if (vehicle is None and len(tracks) == 1) or list(tracks) == [""]:
        vehicle = next(iter(tracks))
    if vehicle not in tracks:
        names = ", ".join(map(repr, list(tracks)[:5])) + (", …" if len(tracks) > 5 else "")
        raise RoadfixError(f"{file.name} holds the vehicles {names}. Choose one of them with --vehicle.")
    return sorted(tracks[vehicle], key=lambda observation: observation.time)
