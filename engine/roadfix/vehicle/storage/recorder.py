"""Writes raw and corrected fixes to the database, from a thread of its own."""

import threading
import time
from collections import deque

from roadfix.errors import RoadfixError
from roadfix.matching.settings import Settings
from roadfix.model import Position
from roadfix.reckoning.calibration import Calibration
from roadfix.store.tracks.raw import save_calibration
from roadfix.vehicle.faults import Fault, cause_of, log
from roadfix.vehicle.storage.database import VehicleDatabase
from roadfix.vehicle.storage.maps import Maps
from roadfix.vehicle.storage.recorded_track import Batch, Origin, RecordedTrack, Rows

# What a power cut costs, together with the time that a commit takes.
_COMMIT_S = 0.5
_BATCH_EPOCHS = 2_000
# Held while the database fails: 50 minutes at 10 Hz, in about 30 MB.
BACKLOG_EPOCHS = 30_000
# How long a failing database is waited for by a file source, and at the end.
PATIENCE_S = 15.0


class Recorder:
    """While the database fails, epochs wait in memory. Beyond the backlog they are lost, and a new track follows."""

    def __init__(self, database: VehicleDatabase, vehicle: str, source: str, settings: Settings) -> None:
        self.recorded = 0
        self._database = database
        self._vehicle = vehicle
        self._source = source
        self._settings = settings
        self._changed = threading.Condition()
        self._tracks: list[RecordedTrack] = []
        self._owners: deque[RecordedTrack | None] = deque()  # of each unsettled position; None if it was lost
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

    def begin_track(self, maps: Maps, calibration: Calibration | None) -> None:
        origin = Origin(self._vehicle, self._source, self._settings, maps.map_id, maps.checksum, calibration)
        with self._changed:
            self._close_track()
            if self.needs_track:
                self._tracks.append(RecordedTrack(origin))

    def add(self, position: Position, settled: list[Position]) -> None:
        """Never waits. `settled` are the next positions, this one perhaps included, that have their final answer."""
        with self._changed:
            if self._backlog >= BACKLOG_EPOCHS:
                self._close_track()
            if track := self._open_track():
                track.add(position)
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

    def _open_track(self) -> RecordedTrack | None:
        return self._tracks[-1] if self._tracks and not self._tracks[-1].is_closed else None

    def _close_track(self) -> None:
        if track := self._open_track():
            track.is_closed = True

    def _settle(self, positions: list[Position]) -> None:
        for position in positions:
            if track := self._owners.popleft():
                track.settle(position)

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
                batches, calibration = [track.next_batch(_BATCH_EPOCHS) for track in self._tracks], self._calibration
            try:
                self._commit([batch for batch in batches if batch.live or batch.settled or batch.is_last], calibration)
            except Exception as error:
                self._cause = cause_of(error)
                self._fault.report("fails, but positions go on and wait in memory", self._cause)
                time.sleep(_COMMIT_S)

    def _commit(self, batches: list[Batch], calibration: Calibration | None) -> None:
        written: list[Rows | None] = []
        if batches or calibration:
            with self._database.relied_on() as database, database.writing() as connection:
                if gone := [batch.track for batch in batches if batch.track.is_gone_from(database, connection)]:
                    self._start_afresh(gone)
                    return
                written = [batch.track.write(batch, database, connection) for batch in batches]
                if calibration:
                    save_calibration(connection, self._vehicle, calibration.as_mapping())
            self._fault.clear("works again")
        with self._changed:
            for batch, rows in zip(batches, written, strict=True):
                self._strike_off(batch, rows)
            if self._calibration is calibration:
                self._calibration = None
            if self._open_track():
                self._overflow.clear(f"has lost {self._lost:,} epochs so far, and goes on in a new track")
            self._healthy_at = time.monotonic()
            self._changed.notify_all()

    def _start_afresh(self, tracks: list[RecordedTrack]) -> None:
        log.warning("recording: the database no longer holds the track so far, so a new one begins")
        with self._changed:
            for track in tracks:
                track.start_afresh()

    def _strike_off(self, batch: Batch, rows: Rows | None) -> None:
        batch.track.strike_off(batch, rows)
        self._backlog -= len(batch.live)
        self.recorded += len(batch.live)
        if batch.is_last:
            self._tracks.remove(batch.track)
