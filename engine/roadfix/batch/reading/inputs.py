"""Track files, read, checked and set aside in a spool."""

import math
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from roadfix.batch.outputs import STANDARD_STREAM
from roadfix.batch.reading.doubts import lookalikes, reading_doubt
from roadfix.batch.reading.spool import FileFacts, Spool
from roadfix.errors import RoadfixError
from roadfix.formats.sensors.json_lines import read_readings
from roadfix.formats.sensors.readings import merged
from roadfix.formats.text.hints import TrackHints
from roadfix.formats.text.table import clean_text
from roadfix.formats.tracks.feed_archive import is_feed
from roadfix.formats.tracks.file import Entry, Kept, TrackFile
from roadfix.formats.tracks.recording import Recording, read_track
from roadfix.model import Observation
from roadfix.wording import Progress, Warn, quoted

_TRACKS_SAMPLED = 10


@dataclass(frozen=True, kw_only=True)
class TrackInputs:
    paths: list[Path]
    hints: TrackHints
    vehicle: str | None = None
    sensors: Path | None = None

    def read_into(
        self, spool: Spool, has_timetable: bool, use_of_times: str | None, warn: Warn, progress: Progress
    ) -> Spool:
        """Reads and checks every file, and sets its tracks aside: in the empty `spool`, or with sensors beside it.

        `use_of_times` ends "without times it cannot …".
        """
        use_of_times = "be merged with --sensors. Leave those out" if self.sensors else use_of_times
        intake = Intake(spool, warn, has_timetable, has_sensors=bool(self.sensors))
        # The files of a feed are one recording, however they are named.
        issues = [path for path in self.paths if path.is_file() and is_feed(TrackFile(path, self.hints, warn))]
        issues += [path for path in self.paths if path.suffix == ".pb"] if issues else []  # the broken ones too
        issues = list(dict.fromkeys(issues))
        repeats = set(issues[1:])
        for number, path in enumerate(path for path in self.paths if path not in repeats):
            name = "standard input" if path == STANDARD_STREAM else _printable(str(path))
            progress(f"Reading {name}", number, len(self.paths) if number else None)
            recording = read_track(
                _rereadable(path, spool.path.parent), self.hints, warn=warn, name=name, further_issues=issues[1:]
            )
            intake.add(recording, _printable(self.vehicle or _stem(path)), renames=bool(self.vehicle))
            if use_of_times and not recording.file.is_timed:
                raise RoadfixError(f"{name} has no dated times, and without them a track cannot {use_of_times}.")
        spool = intake.finish()
        return _with_sensors(spool, self.sensors, warn) if self.sensors else spool


class Intake:
    """Fills a spool, and warns of what may have been misread."""

    def __init__(self, spool: Spool, warn: Warn, has_timetable: bool, has_sensors: bool = False) -> None:
        self._spool, self._warn = spool, warn
        self._has_timetable, self._has_sensors = has_timetable, has_sensors
        self._unsure_times: list[tuple[float, float]] = []

    def add(self, recording: Recording, vehicle: str, renames: bool) -> None:
        """`vehicle` is for epochs that name none; or for all, if it `renames` the file's one vehicle."""
        file, spool = recording.file, self._spool
        entries = _renamed(recording.entries, file.name) if renames else recording.entries
        facts = spool.add_file(file.name, entries, vehicle, may_sort=not recording.is_receiver_log)
        if not (facts.has_fix or (self._has_timetable and (facts.has_odometer or self._has_sensors))):
            raise RoadfixError(f"{file.name} holds no valid fix. A track needs latitudes and longitudes.")
        if not file.is_timed:
            spool.mark_untimed()
        spool.kept_headings += [heading for heading in file.kept_headings if heading not in spool.kept_headings]
        self._unsure_times += file.unsure_times
        for doubt in _doubts(facts, is_explained=bool(file.unsure_times)):
            self._warn(f"{file.name}: {doubt}")

    def finish(self) -> Spool:
        spool = self._spool
        for track in islice(spool.tracks(), _TRACKS_SAMPLED):
            epochs = (each for each in spool.observations(track) if not self._is_unsure(each.time))
            if doubt := reading_doubt(epochs):
                self._warn(f"{track.source}: {quoted(track.vehicle)} {doubt}")
                break
        if pair := lookalikes(track.vehicle for track in spool.tracks()):
            self._warn(
                f"{quoted(pair[0])} and {quoted(pair[1])} count as two vehicles. If they are one, spell it alike."
            )
        return spool

    def _is_unsure(self, time: float) -> bool:
        return any(start <= time <= end for start, end in self._unsure_times)


def _doubts(facts: FileFacts, is_explained: bool) -> Iterator[str]:
    """`is_explained` where the file has been warned of for its times already."""
    if 0 < facts.unnamed_epochs < facts.epochs:
        yield f"{facts.unnamed_epochs:,} rows name no vehicle, and count as one named after the file."
    if facts.sorted_vehicles:
        yield "rows were out of order, and have been sorted by time."
    if facts.restarted_vehicle is not None and not is_explained:
        yield (
            f"the time of {quoted(facts.restarted_vehicle)} starts again, and its rows were kept in their order. "
            "If these are several vehicles, name their column: --column vehicle=HEADING"
        )
    if facts.repeated_times * 2 > facts.epochs and not is_explained:
        yield (
            "most rows repeat a time. Where the seconds were cut off, they are matched as spread over their minute. "
            "If these are several vehicles, add --column vehicle=HEADING; if the times are made up, --column time=none."
        )


def _with_sensors(without: Spool, sensors: Path, warn: Warn) -> Spool:
    track, *others = without.tracks()
    if others:
        raise RoadfixError(f"{sensors} holds one vehicle's sensors, but there are {len(others) + 1} tracks. Give one.")
    readings = read_readings(sensors)
    first, last = readings[0].time or 0.0, readings[-1].time or 0.0
    if not any(first <= epoch.time <= last for epoch in without.observations(track)):
        warn(f"No epoch of {track.source} lies within the time of {sensors}. Are both in UTC, and of one day?")
    spool = Spool(without.path.with_name("tracks-with-sensors"))
    spool.kept_headings = without.kept_headings
    own = zip((epoch.time for epoch in without.observations(track)), without.kept(track), strict=True)
    spool.add_file(
        track.source, _beside(merged(without.observations(track), readings), own), track.vehicle, may_sort=False
    )
    without.close()
    return spool


def _beside(epochs: Iterable[Observation], own: Iterator[tuple[float, Kept]]) -> Iterator[Entry]:
    """The track's `own` epochs keep their cells, and those that only the sensors made have none."""
    time, kept = next(own)
    for epoch in epochs:
        yield "", epoch, kept if epoch.time == time else None
        if epoch.time == time:
            time, kept = next(own, (math.nan, None))


def _rereadable(path: Path, folder: Path) -> Path:
    """The file itself, or a copy of what can be read only once."""
    if path != STANDARD_STREAM and (path.is_file() or path.is_dir()):
        return path
    if path != STANDARD_STREAM and path.is_char_device():
        raise RoadfixError(f"{path} is a device. For a live receiver use: roadfix run --source {path}")
    copy = folder / "stream"
    with sys.stdin.buffer if path == STANDARD_STREAM else path.open("rb") as stream, copy.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return copy


def _renamed(entries: Iterable[Entry], name: str) -> Iterator[Entry]:
    own_name = ""
    for vehicle, observation, kept in entries:
        own_name = own_name or vehicle
        if vehicle not in ("", own_name):
            raise RoadfixError(
                f"{name} holds several vehicles ({quoted(own_name)}, {quoted(vehicle)}), so --vehicle cannot name it. "
                "If they are one, add --column vehicle=none."
            )
        yield "", observation, kept


def _stem(path: Path) -> str:
    if path == STANDARD_STREAM:
        return "stdin"
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).stem


def _printable(name: str) -> str:
    """A file's name or an argument may hold bytes that are no text."""
    return clean_text(os.fsencode(name).decode(errors="replace"))
