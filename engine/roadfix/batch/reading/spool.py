"""Tracks set aside on disk, each vehicle's epochs together and in order.

Every input is thus checked before any answer is given out, and memory holds 100,000 epochs at most, however
long the tracks are and however many vehicles are interleaved.
"""

import math
import pickle
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import chain, repeat, starmap
from operator import attrgetter
from pathlib import Path
from typing import Any

from roadfix.batch.reading.chunks import Endings, grouped
from roadfix.batch.reading.row_order import Row, is_newest_first, is_out_of_order, is_scrambled, walk
from roadfix.formats.tracks.file import Entry, Kept
from roadfix.model import Observation
from roadfix.store.tracks.fixes import FixColumns, measured_columns

_EPOCHS_IN_MEMORY = 10_000
# A receiver that learns the leap seconds steps back by less.
_USUAL_CLOCK_STEP_S = 20.0
_SCHEMA = """
    PRAGMA synchronous = OFF;
    CREATE TABLE chunks (file, vehicle, epochs, first_time, last_time, rises, kept, columns);
    CREATE INDEX chunks_of_track ON chunks (file, vehicle);
    CREATE TABLE tracks (file, vehicle, source, epochs, appearance, is_timed);
    CREATE INDEX tracks_in_order ON tracks (file, appearance, vehicle);
    CREATE TABLE sorting (time, lat, lon, is_late, data);
"""
_LIST_TRACKS = """
    INSERT INTO tracks SELECT file, vehicle, ?, sum(epochs), min(rowid), 1
    FROM chunks WHERE file = ? GROUP BY vehicle
"""
_STEPPING_BACK = """
    CREATE TEMPORARY TABLE stepping_back AS SELECT DISTINCT vehicle FROM (
        SELECT vehicle, rises, first_time, lag(last_time) OVER (PARTITION BY vehicle ORDER BY rowid) AS time_before
        FROM chunks WHERE file = ?
    ) WHERE NOT rises OR first_time < time_before
"""

_FIELDS = [field.name for field in fields(Observation)]
_values_of = attrgetter(*_FIELDS)


@dataclass(frozen=True)
class SpooledTrack:
    file: int
    vehicle: str
    source: str
    epochs: int
    is_timed: bool = True


# Given the spool's path too.
OnTrack = Callable[[Path, SpooledTrack], None]


@dataclass
class FileFacts:
    """What one file held."""

    epochs: int = 0
    unnamed_epochs: int = 0
    repeated_times: int = 0
    has_fix: bool = False
    has_odometer: bool = False
    sorted_vehicles: int = 0
    restarted_vehicle: str | None = None  # one whose time went back further than a clock does, and was left so

    def count(self, vehicle: str, columns: FixColumns) -> None:
        times = columns["time"]
        self.epochs += len(times)
        self.unnamed_epochs += 0 if vehicle else len(times)
        self.repeated_times += len(times) - len(set(times))
        self.has_fix = self.has_fix or "lat" in columns
        self.has_odometer = self.has_odometer or "odometer_m" in columns


class Spool:
    """One process fills it. Any number may open it and read, unless it has no path and lies in memory.

    While it is filled, `on_track` hears of the tracks that seem to be whole, in order. They may yet grow or be sorted.
    """

    def __init__(self, path: Path | None = None, on_track: OnTrack | None = None) -> None:
        self.path = path or Path(":memory:")
        is_new = path is None or not path.exists()
        self.epochs = 0  # that this process added
        self.kept_headings: list[str] = []
        self.has_sorted = False
        self._db = sqlite3.connect(self.path)
        self._files = 0
        self._on_track = on_track
        if is_new:
            self._db.executescript(f"PRAGMA journal_mode = {'WAL' if on_track else 'OFF'}; {_SCHEMA}")

    def close(self) -> None:
        self._db.close()

    def add_file(self, source: str, entries: Iterable[Entry], default_vehicle: str, *, may_sort: bool) -> FileFacts:
        self._files += 1
        facts = FileFacts()
        rest, endings = iter(entries), Endings()
        while by_vehicle := grouped(rest, _EPOCHS_IN_MEMORY):
            for vehicle, chunk in by_vehicle.items():
                columns = measured_columns(chunk.observations)
                facts.count(vehicle, columns)
                self._add_chunk(vehicle or default_vehicle, columns, chunk.kept)
            if self._on_track:
                self._announce(source, default_vehicle, endings.after(by_vehicle))
        if self._on_track:
            self._announce(source, default_vehicle, endings.after({}))
        self._db.execute(_LIST_TRACKS, (source, self._files))
        if may_sort:
            self._sort_tracks(facts)
        self._db.commit()
        self.epochs += facts.epochs
        return facts

    def mark_untimed(self) -> None:
        """The times of the file last added are made up."""
        self._db.execute("UPDATE tracks SET is_timed = 0 WHERE file = ?", (self._files,))
        self._db.commit()

    def tracks(self) -> Iterator[SpooledTrack]:
        query = "SELECT file, vehicle, source, epochs, is_timed FROM tracks ORDER BY file, appearance, vehicle"
        return starmap(SpooledTrack, self._db.execute(query))

    def observations(self, track: SpooledTrack) -> Iterator[Observation]:
        return self._observations(track.file, track.vehicle)

    def kept(self, track: SpooledTrack) -> Iterator[Kept]:
        """One for each of its observations."""
        return chain.from_iterable(self._chunks("kept", track.file, track.vehicle))

    def _announce(self, source: str, default_vehicle: str, ended: list[tuple[str, int]]) -> None:
        assert self._on_track is not None
        self._db.commit()
        for vehicle, epochs in ended:
            self._on_track(self.path, SpooledTrack(self._files, vehicle or default_vehicle, source, epochs))

    def _observations(self, file: int, vehicle: str) -> Iterator[Observation]:
        return chain.from_iterable(map(_observations_in, self._chunks("columns", file, vehicle)))

    def _chunks(self, part: str, file: int, vehicle: str) -> Iterator[Any]:
        query = f"SELECT {part} FROM chunks WHERE file = ? AND vehicle = ? ORDER BY rowid"
        for (data,) in self._db.execute(query, (file, vehicle)):
            yield pickle.loads(data)

    def _add_chunk(self, vehicle: str, columns: FixColumns, kept: list[Kept]) -> None:
        times = columns["time"]
        chunk = (self._files, vehicle, len(times), times[0], times[-1], times == sorted(times))
        content = pickle.dumps(kept), pickle.dumps(columns)
        self._db.execute("INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?, ?)", chunk + content)

    def _sort_tracks(self, facts: FileFacts) -> None:
        self._db.execute(_STEPPING_BACK, (self._files,))
        vehicles = self._db.execute("SELECT vehicle FROM stepping_back")
        facts.sorted_vehicles = sum(self._sort_if_out_of_order(vehicle, facts) for (vehicle,) in vehicles)
        self._db.execute("DROP TABLE stepping_back")
        self.has_sorted = self.has_sorted or facts.sorted_vehicles > 0

    def _sort_if_out_of_order(self, vehicle: str, facts: FileFacts) -> bool:
        execute = self._db.execute
        execute("DELETE FROM sorting")
        kept = chain.from_iterable(self._chunks("kept", self._files, vehicle))
        unsorted = _for_sorting(self._observations(self._files, vehicle), kept)
        self._db.executemany("INSERT INTO sorting VALUES (?, ?, ?, ?, ?)", unsorted)
        in_file = walk(self._rows("rowid"))
        order = "time, rowid DESC" if is_newest_first(in_file) else "time, rowid"
        if not is_out_of_order(in_file, walk(self._rows(order)), self._rows(order)):
            if in_file.largest_step_back_s > _USUAL_CLOCK_STEP_S:
                facts.restarted_vehicle = vehicle
            return False
        if is_scrambled(in_file):
            # Then which vehicle comes first is chance too, and they go by name.
            execute("UPDATE tracks SET appearance = 0 WHERE file = ? AND appearance > 0", (self._files,))
        execute("DELETE FROM chunks WHERE file = ? AND vehicle = ?", (self._files, vehicle))
        rows = execute(f"SELECT data FROM sorting ORDER BY {order}")
        while some := rows.fetchmany(_EPOCHS_IN_MEMORY):
            values, kept_rows = zip(*(pickle.loads(data) for (data,) in some), strict=True)
            self._add_chunk(vehicle, measured_columns(list(starmap(Observation, values))), list(kept_rows))
        return True

    def _rows(self, order: str) -> Iterator[Row]:
        yield from self._db.execute(f"SELECT time, lat, lon, is_late FROM sorting ORDER BY {order}")


def _observations_in(columns: FixColumns) -> Iterator[Observation]:
    last = max(map(_FIELDS.index, columns))
    return map(Observation, *(columns.get(name) or repeat(None) for name in _FIELDS[: last + 1]))


def _for_sorting(observations: Iterable[Observation], kept_rows: Iterable[Kept]) -> Iterator[tuple[Any, ...]]:
    time_above = -math.inf
    for each, kept in zip(observations, kept_rows, strict=True):
        yield each.time, each.lat, each.lon, each.time < time_above, pickle.dumps((_values_of(each), kept))
        time_above = each.time
