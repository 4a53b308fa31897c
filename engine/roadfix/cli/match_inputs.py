"""What `roadfix match` reads: its track files, and the flags that say what those leave open."""

import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, timedelta, timezone, tzinfo
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from roadfix.cli.console import Progress, warn
from roadfix.cli.match_outputs import STANDARD_STREAM
from roadfix.errors import RoadfixError
from roadfix.fleet.batch_doubts import reading_doubt
from roadfix.fleet.batch_spool import FileFacts, Spool
from roadfix.formats.json_lines import read_readings
from roadfix.formats.sensors import merged
from roadfix.formats.table import clean_text
from roadfix.formats.track_file import TrackHints, quoted
from roadfix.formats.track_rows import Epoch
from roadfix.formats.tracks import read_track

_TRACKS_SAMPLED = 10
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([01]?\d):?([0-5]\d)?", re.IGNORECASE)


def track_hints(day: str | None, zone: str | None, encoding: str | None) -> TrackHints:
    return TrackHints(
        day=None if day is None else _day(day), zone=None if zone is None else _zone(zone), encoding=encoding
    )


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1980 <= day.year < 2100:
        raise RoadfixError(f"--date {quoted(text)} is not a day since GPS began. Write it as 2026-03-02.")
    return day


def _zone(text: str) -> tzinfo:
    if text.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if offset := _OFFSET.fullmatch(text):
        sign, hours, minutes = offset.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    known = {name.lower(): name for name in available_timezones()}
    if text.lower() in known:
        return ZoneInfo(known[text.lower()])
    by_city = {name.rpartition("/")[2]: name for name in known} | {name: name for name in known}
    close = get_close_matches(text.lower(), by_city, n=1)
    remedy = f"Did you mean {known[by_city[close[0]]]}?" if close else "Write it as Europe/Helsinki or +02:00."
    raise RoadfixError(f"--timezone {quoted(text)} is not a time zone. {remedy}")


@dataclass(frozen=True, kw_only=True)
class TrackInputs:
    paths: list[Path]
    hints: TrackHints
    vehicle: str | None = None
    sensors: Path | None = None

    def spool(self, folder: Path, has_timetable: bool, progress: Progress) -> tuple[Spool, int]:
        """Reads and checks every file. Returns them set aside, and the number of their epochs."""
        spool, epochs = Spool(folder / "tracks"), 0
        for number, path in enumerate(self.paths):
            name = "standard input" if path == STANDARD_STREAM else _printable(str(path))
            progress(f"Reading {name}", number, len(self.paths) if number else None)
            recording = read_track(_rereadable(path, folder), self.hints, warn=warn, name=name)
            named = _renamed(recording, name) if self.vehicle else recording
            vehicle = _printable(self.vehicle or _stem(path))
            facts = spool.add_file(name, named, vehicle, may_sort=not recording.is_receiver_log)
            _check(facts, name, can_reckon=has_timetable and (facts.has_odometer or bool(self.sensors)))
            epochs += facts.epochs
        for track in islice(spool.tracks(), _TRACKS_SAMPLED):
            if doubt := reading_doubt(spool.observations(track)):
                warn(f"{track.source}: {quoted(track.vehicle)} {doubt}")
                break
        return self._with_sensors(spool, self.sensors) if self.sensors else (spool, epochs)

    @staticmethod
    def _with_sensors(without: Spool, sensors: Path) -> tuple[Spool, int]:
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


def _check(facts: FileFacts, name: str, can_reckon: bool) -> None:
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
