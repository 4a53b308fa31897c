"""Tracks set aside on disk, each vehicle's epochs together and in order.

Every input is thus checked before anything is matched, and memory holds a few thousand epochs at most, however
long the tracks are and however many vehicles are interleaved.
"""

import math
import pickle
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import chain, islice, pairwise, starmap
from operator import attrgetter
from pathlib import Path
from typing import Any

from roadfix.batch.row_order import Row, is_newest_first, is_out_of_order, is_scrambled, walk
from roadfix.formats.tracks.file import Entry, Kept
from roadfix.model import Observation

_EPOCHS_IN_MEMORY = 10_000
# A receiver that learns the leap seconds steps back by less.
_USUAL_CLOCK_STEP_S = 20.0
_SCHEMA = """
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    CREATE TABLE chunks (file, vehicle, epochs, first_time, last_time, rises, data);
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

# An observation's fields, beginning with time, latitude and longitude; and then what is kept of its row.
_Values = tuple[Any, ...]
_FIELDS = [field.name for field in fields(Observation)]
_ODOMETER = _FIELDS.index("odometer_m")
_values_of = attrgetter(*_FIELDS)


@dataclass(frozen=True)
class SpooledTrack:
    file: int
    vehicle: str
    source: str
    epochs: int
    is_timed: bool = True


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

    def count(self, vehicle: str, values: list[_Values]) -> None:
        self.epochs += len(values)
        self.unnamed_epochs += 0 if vehicle else len(values)
        self.repeated_times += len(values) - len({each[0] for each in values})
        self.has_fix = self.has_fix or any(each[1] is not None for each in values)
        self.has_odometer = self.has_odometer or any(each[_ODOMETER] is not None for each in values)


class Spool:
    """One process fills it. Afterwards any number may open it and read, unless it has no path and lies in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or Path(":memory:")
        is_new = path is None or not path.exists()
        self.epochs = 0  # that this process added
        self.kept_headings: list[str] = []
        self._db = sqlite3.connect(self.path)
        self._files = 0
        if is_new:
            self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()

    def add_file(self, source: str, entries: Iterable[Entry], default_vehicle: str, *, may_sort: bool) -> FileFacts:
        self._files += 1
        facts = FileFacts()
        rest = iter(entries)
        while by_vehicle := _grouped(islice(rest, _EPOCHS_IN_MEMORY)):
            for vehicle, values in by_vehicle.items():
                facts.count(vehicle, values)
                self._add_chunk(vehicle or default_vehicle, values)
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
        return (Observation(*values[:-1]) for values in self._values(track.file, track.vehicle))

    def kept(self, track: SpooledTrack) -> Iterator[Kept]:
        """One for each of its observations."""
        return (values[-1] for values in self._values(track.file, track.vehicle))

    def _values(self, file: int, vehicle: str) -> Iterator[_Values]:
        query = "SELECT data FROM chunks WHERE file = ? AND vehicle = ? ORDER BY rowid"
        for (data,) in self._db.execute(query, (file, vehicle)):
            yield from pickle.loads(data)

    def _add_chunk(self, vehicle: str, values: list[_Values]) -> None:
        times = [each[0] for each in values]
        chunk = (self._files, vehicle, len(values), times[0], times[-1], times == sorted(times), pickle.dumps(values))
        self._db.execute("INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?)", chunk)

    def _sort_tracks(self, facts: FileFacts) -> None:
        self._db.execute(_STEPPING_BACK, (self._files,))
        vehicles = self._db.execute("SELECT vehicle FROM stepping_back")
        facts.sorted_vehicles = sum(self._sort_if_out_of_order(vehicle, facts) for (vehicle,) in vehicles)
        self._db.execute("DROP TABLE stepping_back")

    def _sort_if_out_of_order(self, vehicle: str, facts: FileFacts) -> bool:
        execute = self._db.execute
        execute("DELETE FROM sorting")
        self._db.executemany(
            "INSERT INTO sorting VALUES (?, ?, ?, ?, ?)", _for_sorting(self._values(self._files, vehicle))
        )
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
            self._add_chunk(vehicle, [pickle.loads(data) for (data,) in some])
        return True

    def _rows(self, order: str) -> Iterator[Row]:
        yield from self._db.execute(f"SELECT time, lat, lon, is_late FROM sorting ORDER BY {order}")


def _grouped(entries: Iterable[Entry]) -> dict[str, list[_Values]]:
    by_vehicle: dict[str, list[_Values]] = defaultdict(list)
    for vehicle, observation, kept in entries:
        by_vehicle[vehicle].append((*_values_of(observation), kept))
    return by_vehicle


def _for_sorting(values: Iterable[_Values]) -> Iterator[tuple[Any, ...]]:
    for above, each in pairwise(chain([(-math.inf,)], values)):
        yield *each[:3], each[0] < above[0], pickle.dumps(each)
