"""Track files, read, checked and set aside in a spool."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from roadfix.batch.doubts import reading_doubt
from roadfix.batch.outputs import STANDARD_STREAM
from roadfix.batch.spool import FileFacts, Spool
from roadfix.errors import RoadfixError
from roadfix.formats.sensors.json_lines import read_readings
from roadfix.formats.sensors.readings import merged
from roadfix.formats.text.hints import TrackHints
from roadfix.formats.text.table import clean_text
from roadfix.formats.tracks.recording import read_track
from roadfix.formats.tracks.rows import Epoch
from roadfix.wording import Progress, Warn, quoted

_TRACKS_SAMPLED = 10


@dataclass(frozen=True, kw_only=True)
class TrackInputs:
    paths: list[Path]
    hints: TrackHints
    vehicle: str | None = None
    sensors: Path | None = None

    def spool(self, folder: Path, has_timetable: bool, warn: Warn, progress: Progress) -> tuple[Spool, int]:
        """Reads and checks every file. Returns them set aside, and the number of their epochs."""
        spool, epochs = Spool(folder / "tracks"), 0
        for number, path in enumerate(self.paths):
            name = "standard input" if path == STANDARD_STREAM else _printable(str(path))
            progress(f"Reading {name}", number, len(self.paths) if number else None)
            recording = read_track(_rereadable(path, folder), self.hints, warn=warn, name=name)
            named = _renamed(recording, name) if self.vehicle else recording
            vehicle = _printable(self.vehicle or _stem(path))
            facts = spool.add_file(name, named, vehicle, may_sort=not recording.is_receiver_log)
            _check(facts, name, warn, can_reckon=has_timetable and (facts.has_odometer or bool(self.sensors)))
            epochs += facts.epochs
        for track in islice(spool.tracks(), _TRACKS_SAMPLED):
            if doubt := reading_doubt(spool.observations(track)):
                warn(f"{track.source}: {quoted(track.vehicle)} {doubt}")
                break
        return self._with_sensors(spool, self.sensors, warn) if self.sensors else (spool, epochs)

    @staticmethod
    def _with_sensors(without: Spool, sensors: Path, warn: Warn) -> tuple[Spool, int]:
        track, *others = without.tracks()
        if others:
            raise RoadfixError(
                f"{sensors} holds one vehicle's sensors, but there are {len(others) + 1} tracks. Give one."
            )
        readings = read_readings(sensors)
        first, last = readings[0].time or 0.0, readings[-1].time or 0.0
        if not any(first <= epoch.time <= last for epoch in without.observations(track)):
            warn(f"No epoch of {track.source} lies within the time of {sensors}. Are both in UTC, and of one day?")
        spool = Spool(without.path.with_name("tracks-with-sensors"))
        epochs = (("", epoch) for epoch in merged(without.observations(track), readings))
        facts = spool.add_file(track.source, epochs, track.vehicle, may_sort=False)
        without.close()
        return spool, facts.epochs


def _check(facts: FileFacts, name: str, warn: Warn, can_reckon: bool) -> None:
    if not (facts.has_fix or can_reckon):
        raise RoadfixError(f"{name} holds no valid fix. A track needs times, with latitudes and longitudes.")
    if 0 < facts.unnamed_epochs < facts.epochs:
        warn(f"{name}: {facts.unnamed_epochs:,} rows name no vehicle, and count as one named after the file.")
    if facts.sorted_vehicles:
        warn(f"{name}: rows were out of order, and have been sorted by time.")
    if facts.repeated_times * 2 > facts.epochs:
        warn(f"{name}: most rows repeat a time. Were the seconds cut off, or is a column of vehicles missing?")


def _rereadable(path: Path, folder: Path) -> Path:
    """The file itself, or a copy of what can be read only once."""
    if path.is_dir():
        raise RoadfixError(f"{path} is a folder. Name the tracks in it, as in {path / '*.nmea'}")
    if path != STANDARD_STREAM and path.is_file():
        return path
    if path != STANDARD_STREAM and path.is_char_device():
        raise RoadfixError(f"{path} is a device. For a live receiver use: roadfix run --source {path}")
    copy = folder / "stream"
    with sys.stdin.buffer if path == STANDARD_STREAM else path.open("rb") as stream, copy.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return copy


def _renamed(epochs: Iterable[Epoch], name: str) -> Iterator[Epoch]:
    own_name = ""
    for vehicle, observation in epochs:
        own_name = own_name or vehicle
        if vehicle not in ("", own_name):
            raise RoadfixError(
                f"{name} holds several vehicles ({quoted(own_name)}, {quoted(vehicle)}), so --vehicle cannot name it."
            )
        yield "", observation


def _stem(path: Path) -> str:
    if path == STANDARD_STREAM:
        return "stdin"
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).stem


def _printable(name: str) -> str:
    """A file's name or an argument may hold bytes that are no text."""
    return clean_text(os.fsencode(name).decode(errors="replace"))
