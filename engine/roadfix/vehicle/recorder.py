"""Writes raw and corrected fixes to the database, from a thread of its own."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field

from sqlalchemy import Connection

from roadfix.errors import RoadfixError
from roadfix.matching.settings import Settings
from roadfix.model import Position
from roadfix.reckoning.calibration import Calibration
from roadfix.store.matches import append_live, begin_match, settle
from roadfix.store.tracks import append_raw, begin_track, end_track, save_calibration
from roadfix.vehicle.database import VehicleDatabase
from roadfix.vehicle.faults import Fault, cause_of

# What a power cut costs, together with the time that a commit takes.
_COMMIT_S = 0.5
_BATCH_EPOCHS = 2_000
# Held while the database fails: 50 minutes at 10 Hz, in about 30 MB.
BACKLOG_EPOCHS = 30_000
# How long a failing database is waited for by a file source, and at the end.
PATIENCE_S = 15.0


@dataclass(eq=False)
class _Track:
    """A run without gaps, on one map."""

    map_id: int | None
    calibration: Calibration | None  # at its start, which a replay needs
    live: list[Position] = field(default_factory=list)  # not yet written
    settled: list[Position] = field(default_factory=list)
    unsettled: int = 0
    is_closed: bool = False
    ids: tuple[int, int] | None = None  # of the track and its match
    written: int = 0
    written_settled: int = 0

    def next_batch(self) -> "_Batch":
        live = self.live[:_BATCH_EPOCHS]
        settled = self.settled[: self.written + len(live) - self.written_settled]
        return _Batch(self, live, settled, self.is_closed and not self.unsettled and len(live) == len(self.live))


@dataclass(frozen=True)
class _Batch:
    track: _Track
    live: list[Position]
    settled: list[Position]
    is_last: bool


class Recorder:
    """While the database fails, epochs wait in memory. Beyond the backlog they are lost, and a new track follows."""

    def __init__(self, database: VehicleDatabase, vehicle: str, source: str, settings: Settings) -> None:
        self.recorded = 0
        self._database = database
        self._vehicle = vehicle
        self._source = source
        self._settings = settings
        self._changed = threading.Condition()
        self._tracks: list[_Track] = []
        self._owners: deque[_Track | None] = deque()  # of each unsettled position; None if it was lost
        self._backlog = 0
        self._lost = 0
        self._calibration: Calibration | None = None
        self._closing = False
        self._healthy_at = time.monotonic()
        self._cause = "the database does not answer"
        self._fault, self._overflow = Fault("recording"), Fault("recording")
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        self._thread.start()

    @property
    def needs_track(self) -> bool:
        """After a loss it waits until half the backlog is written, so that a weak disk does not breed tiny tracks."""
        with self._changed:
            return self._open_track() is None and self._backlog <= BACKLOG_EPOCHS // 2

    def begin_track(self, map_id: int | None, calibration: Calibration | None) -> None:
        with self._changed:
            self._close_track()
            if self.needs_track:
                self._tracks.append(_Track(map_id, calibration))

    def add(self, position: Position, settled: list[Position]) -> None:
        """Never waits. `settled` are the next positions, this one perhaps included, that have their final answer."""
        with self._changed:
            if self._backlog >= BACKLOG_EPOCHS:
                self._close_track()
            if track := self._open_track():
                track.live.append(position)
                track.unsettled += 1
                self._backlog += 1
            else:
                self._lost += 1
                self._overflow.report(f"{BACKLOG_EPOCHS:,} epochs are waiting, so newer ones are lost")
            self._owners.append(track)
            self._settle(settled)

    def keep_calibration(self, calibration: Calibration) -> None:
        with self._changed:
            self._calibration = calibration

    def wait_for_room(self) -> None:
        """Lets a source that can wait lose nothing."""
        with self._changed:
            while self._backlog >= _BATCH_EPOCHS:
                if self._has_given_up():
                    raise self._failure()
                self._changed.notify_all()
                self._changed.wait(_COMMIT_S)

    def close(self, settled: list[Position]) -> None:
        """Writes the rest. Raises RoadfixError if anything could not be recorded."""
        with self._changed:
            self._settle(settled)
            self._close_track()
            self._closing = True
            self._healthy_at = time.monotonic()
            self._changed.notify_all()
            while self._has_work() and not self._has_given_up():
                self._changed.wait(_COMMIT_S)
            if self._backlog or self._lost:
                raise self._failure()

    def _open_track(self) -> _Track | None:
        return self._tracks[-1] if self._tracks and not self._tracks[-1].is_closed else None

    def _close_track(self) -> None:
        if track := self._open_track():
            track.is_closed = True

    def _settle(self, positions: list[Position]) -> None:
        for position in positions:
            if track := self._owners.popleft():
                track.settled.append(position)
                track.unsettled -= 1

    def _has_work(self) -> bool:
        return bool(self._tracks or self._calibration)

    def _has_given_up(self) -> bool:
        return time.monotonic() - self._healthy_at > PATIENCE_S

    def _failure(self) -> RoadfixError:
        return RoadfixError(f"{self._cause}. {self._backlog + self._lost:,} epochs were not recorded.")

    def _keep_writing(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closing or self._backlog >= _BATCH_EPOCHS, _COMMIT_S)
                if self._closing and (not self._has_work() or self._has_given_up()):
                    return
                batches, calibration = [track.next_batch() for track in self._tracks], self._calibration
            try:
                self._commit([batch for batch in batches if batch.live or batch.settled or batch.is_last], calibration)
            except Exception as error:
                self._cause = cause_of(error)
                self._fault.report("fails, but positions go on and wait in memory", self._cause)
                time.sleep(_COMMIT_S)

    def _commit(self, batches: list[_Batch], calibration: Calibration | None) -> None:
        ids = []
        if batches or calibration:
            with self._database.opened().writing() as connection:
                ids = [self._write(connection, batch) for batch in batches]
                if calibration:
                    save_calibration(connection, self._vehicle, calibration.as_mapping())
            self._fault.clear("works again")
        with self._changed:
            for batch, track_ids in zip(batches, ids, strict=True):
                self._strike_off(batch, track_ids)
            if self._calibration is calibration:
                self._calibration = None
            if self._open_track():
                self._overflow.clear(f"has lost {self._lost:,} epochs so far, and goes on in a new track")
            self._healthy_at = time.monotonic()
            self._changed.notify_all()

    def _write(self, connection: Connection, batch: _Batch) -> tuple[int, int]:
        track = batch.track
        track_id, match_id = track.ids or self._begin(connection, track)
        append_raw(connection, track_id, [position.observation for position in batch.live])
        settle(connection, match_id, batch.settled)
        already_final = max(0, track.written_settled + len(batch.settled) - track.written)
        append_live(connection, match_id, batch.live[already_final:])
        if batch.is_last:
            end_track(connection, track_id)
        return track_id, match_id

    def _begin(self, connection: Connection, track: _Track) -> tuple[int, int]:
        calibration = track.calibration.as_mapping() if track.calibration else None
        track_id = begin_track(connection, self._vehicle, self._source, calibration=calibration)
        return track_id, begin_match(connection, track_id, self._settings, track.map_id)

    def _strike_off(self, batch: _Batch, ids: tuple[int, int]) -> None:
        track = batch.track
        track.ids = ids
        del track.live[: len(batch.live)], track.settled[: len(batch.settled)]
        track.written += len(batch.live)
        track.written_settled += len(batch.settled)
        self._backlog -= len(batch.live)
        self.recorded += len(batch.live)
        if batch.is_last:
            self._tracks.remove(track)
