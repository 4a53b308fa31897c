"""Matching stored tracks again: the work of one task, the same in every kind of worker.

Workers read and write the database themselves, so no fix passes through the command. A task stores its matches in one
transaction, under UUIDs that follow from the run and the track: one that is cut off leaves nothing, and one that is
repeated adds nothing.
"""

import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from tempfile import TemporaryFile
from typing import IO
from uuid import UUID, uuid4, uuid5

from sqlalchemy import Connection

from roadfix.batch.garbage import rare_collections
from roadfix.batch.stretches import settled_stretches
from roadfix.errors import RoadfixError
from roadfix.matching.settings import Settings
from roadfix.model import Position, Status
from roadfix.network.network import Network
from roadfix.positioner import Positioner
from roadfix.reckoning.calibration import Calibration
from roadfix.store.database import Database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import map_by_id
from roadfix.store.queries.rematches import Circumstances, begin_match_once, circumstances_of
from roadfix.store.queries.tracks import StoredTrack
from roadfix.store.timetables.trips import current_timetable
from roadfix.store.tracks.fixes import corrected_columns, settled_event_columns
from roadfix.store.tracks.matches import settle_columns
from roadfix.store.tracks.raw import read_observations
from roadfix.timetable.trips import Timetable
from roadfix.version import VERSION

# Enough to outweigh a commit and a message, and few enough that workers finish together.
_EPOCHS_PER_TASK = 5_000
_TRACKS_PER_TASK = 200
_MAPS_KEPT = 2
# Workers take turns at writing to a file, and a turn may be a long track.
LOCK_WAIT_S = 600.0

Task = list[StoredTrack]


@dataclass(frozen=True, kw_only=True)
class RematchPlan:
    """All that a worker needs beside its tracks."""

    db: str = field(repr=False)  # may hold a password, and Dask logs the arguments of a task that fails
    map_id: int | None  # None leaves each track on the map of its newest match
    changes: Mapping[str, object]  # to the settings of each track's newest match
    run_id: UUID = field(default_factory=uuid4)
    version: str = VERSION

    def match_uuid(self, track: StoredTrack) -> UUID:
        return uuid5(self.run_id, str(track.uuid))


@dataclass
class Outcome:
    """What became of one track."""

    track: StoredTrack
    fault: str | None = None  # why it has no new match
    epochs: int = 0
    was_off_road: bool = False
    was_on_road: bool = False
    has_trip: bool = False
    has_stop: bool = False

    def note(self, positions: list[Position]) -> None:
        self.epochs += len(positions)
        self.was_off_road = self.was_off_road or any(each.status is Status.OFF_ROAD for each in positions)
        self.was_on_road = self.was_on_road or any(each.status is Status.ON_ROAD for each in positions)
        self.has_trip = self.has_trip or any(each.trip_id for each in positions)
        self.has_stop = self.has_stop or any(each.stop_id for each in positions)


@dataclass(frozen=True)
class _SetAside:
    """Where in a task's file the answers of one track wait for the transaction."""

    track: StoredTrack
    settings: Settings
    map_id: int | None
    bytes: range


def tasks_of(tracks: Iterable[StoredTrack]) -> list[Task]:
    """The longest tracks first, so that none is left to one worker at the end."""
    tasks: list[Task] = []
    epochs = _EPOCHS_PER_TASK
    for track in sorted(tracks, key=lambda track: -track.epochs):
        if epochs >= _EPOCHS_PER_TASK or len(tasks[-1]) == _TRACKS_PER_TASK:
            tasks.append([])
            epochs = 0
        tasks[-1].append(track)
        epochs += track.epochs
    return tasks


def positioner_as_before(
    before: Circumstances,
    network: Network | None,
    timetable: Timetable | None,
    changes: Mapping[str, object],
    keep_route: bool = False,
) -> Positioner:
    # Another release may have stored settings that this one does not have.
    kept = {each.name: before.settings[each.name] for each in fields(Settings) if each.name in before.settings}
    return Positioner(
        network,
        Settings.from_mapping({**kept, **changes}),
        timetable=timetable,
        trip_id=before.trip_id,
        calibration=Calibration.from_mapping(before.calibration) if before.calibration else None,
        keep_route=keep_route,
    )


class Rematcher:
    """Follows a plan on one thread. Each track starts afresh, so no answer depends on the worker or on the order."""

    def __init__(self, plan: RematchPlan, database: Database) -> None:
        if plan.version != VERSION:
            raise RoadfixError(f"A worker runs roadfix {VERSION}, and this is {plan.version}. Install one release.")
        self.database = database
        self._plan = plan
        self._network = lru_cache(_MAPS_KEPT)(lambda map_id: Network(map_by_id(database, map_id)))
        self._timetable = current_timetable(database)

    def run(self, task: Task) -> list[Outcome]:
        """A fault of one track spares the others. One of the database is raised."""
        outcomes, matched = [Outcome(track) for track in task], []
        # Answers wait on disk, so that the database is not held while they are worked out.
        with rare_collections(), TemporaryFile() as answers:
            for outcome in outcomes:
                try:
                    matched.append(self._match(outcome, answers))
                except (StoreError, OSError, MemoryError):
                    raise
                except Exception as error:
                    outcome.fault = str(error) if isinstance(error, RoadfixError) else repr(error)
            with self.database.writing() as connection:
                for set_aside in matched:
                    self._store(connection, set_aside, answers)
        return outcomes

    def _match(self, outcome: Outcome, answers: IO[bytes]) -> _SetAside:
        track, start = outcome.track, answers.tell()
        with self.database.reading() as connection:
            before = circumstances_of(connection, track)
            map_id = self._plan.map_id or before.map_id
            network = None if map_id is None else self._network(map_id)
            positioner = positioner_as_before(before, network, self._timetable, self._plan.changes)
            # A track that is still being recorded is matched as far as it goes at this moment.
            for positions, _ in settled_stretches(positioner, read_observations(connection, track.id)):
                outcome.note(positions)
                pickle.dump((corrected_columns(positions), settled_event_columns(positions)), answers)
        return _SetAside(track, positioner.settings, map_id, range(start, answers.tell()))

    def _store(self, connection: Connection, set_aside: _SetAside, answers: IO[bytes]) -> None:
        identity = self._plan.match_uuid(set_aside.track)
        match_id = begin_match_once(connection, identity, set_aside.track.id, set_aside.settings, set_aside.map_id)
        if match_id is None:
            return
        answers.seek(set_aside.bytes.start)
        while answers.tell() < set_aside.bytes.stop:
            settle_columns(connection, match_id, *pickle.load(answers))
