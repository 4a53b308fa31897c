"""The steps that copy a track from a vehicle's file to the centre.

The centre's row of a track or match counts the epochs that it has. Each step finds that row by its UUID, locks it,
copies the next epochs and raises the count, in one transaction. So no progress is kept on the vehicle, and no row is
lost or doubled by a step that is cut off, is taken by two programs at once, or meets a centre restored from a backup.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row, Table, bindparam, func, literal, select, update
from sqlalchemy.dialects import postgresql

from roadfix.errors import RoadfixError
from roadfix.store.columns import Instant
from roadfix.store.database import Database
from roadfix.store.engines.bulk import insert_columns, read_columns
from roadfix.store.engines.faults import StoreError
from roadfix.store.schema.tables import corrected_fixes, maps, matches, raw_fixes, tracks, vehicles
from roadfix.store.sync.holdings import HeldMatch, HeldTrack, holdings, next_seq
from roadfix.store.sync.maps import map_at_centre
from roadfix.store.sync.shared_schema import SharedSchema
from roadfix.store.sync.wholeness import Rows, complete, fixes_of, rest_of
from roadfix.store.tracks.matches import delete_answers, insert_answers
from roadfix.store.tracks.raw import save_calibration, vehicle_id

# About a megabyte, so that a link that often breaks still makes headway.
STEP_EPOCHS = 5_000

# Called after each committed step with a table's name and the number of rows sent.
Sent = Callable[[str, int], None]
# In place of a table's name, for rows that the centre had in part.
COMPLETED = "completed"

_ROW = {table: select(table).where(table.c.uuid == bindparam("uuid")) for table in (tracks, matches)}
_VEHICLE = select(vehicles).where(vehicles.c.id == bindparam("row"))
_CHANGE = {table: update(table).where(table.c.id == bindparam("row")) for table in (tracks, matches)}
_ADD = {table: postgresql.insert(table).on_conflict_do_nothing() for table in (tracks, matches)}
_FIND = {table: select(table.c.id).where(table.c.uuid == bindparam("uuid")) for table in (tracks, matches)}
_LOCK = {
    table: _FIND[table].add_columns(table.c.epochs, state).with_for_update(key_share=True)
    for table, state in ((tracks, tracks.c.finished), (matches, matches.c.settled))
}


class RemovedMeanwhileError(Exception):
    """The track is no longer in the vehicle's file."""


class Uploader:
    def __init__(self, local: Database, centre: Database, shared: SharedSchema, sent: Sent) -> None:
        self.shared = shared
        self._local, self._centre, self._sent = local, centre, sent
        self._calibrations: dict[str, object] = {}  # as last sent, by vehicle

    def send_track(self, key: UUID, held: HeldTrack, confirmed: HeldTrack | None) -> Iterator[Callable[[], None]]:
        """Sends the raw fixes. After each step it yields the work of sending their answers, to be done in that order.

        `confirmed` is what the centre was last seen to hold. It only spares questions.
        """
        with self._local.reading() as local:
            track = _local_row(local, tracks, key)
            vehicle = local.execute(_VEHICLE, {"row": track.vehicle_id}).one()
        if confirmed is None:
            self._add_track(track, vehicle.name)
        self._send_calibration(vehicle)
        behind = {}
        for match_key, match in held.matches.items():
            there = confirmed.matches.get(match_key) if confirmed else None
            if there is None:
                self._add_match(key, match_key)
            if there is None or not there.covers(match):
                behind[match_key] = match
        while True:
            end = self._send_raw(key, held)
            for match_key, match in behind.items():
                yield partial(self._send_answers, match_key, match, end)
            if end >= held.epochs:
                return

    def complete_track(self, key: UUID, held: HeldTrack) -> None:
        """Sends what the centre had no column for when the track arrived."""
        with self._centre.reading() as centre:
            there = holdings(centre, self.shared.logs, [key]).get(key)
        if there is None:
            return
        for rows in (*fixes_of(held, there, range(held.epochs)), *rest_of(held, there)):
            for step in rows.in_steps(STEP_EPOCHS):
                with self._centre.writing() as centre, self._local.reading() as local:
                    _local_row(local, tracks, key)
                    if self._lock(centre, tracks, key).id != there.id:
                        raise self._lost()
                    completed = complete(local, centre, self.shared, step)
                self._sent(COMPLETED, completed)
        with self._centre.writing() as centre:
            behind = func.coalesce(tracks.c.sent_columns, 0) < self.shared.track_columns
            centre.execute(update(tracks).where(tracks.c.uuid == key, behind), self._mark())

    def _mark(self) -> dict[str, int]:
        return {"sent_columns": self.shared.track_columns} if self.shared.has(tracks, "sent_columns") else {}

    def _add_track(self, track: Row[Any], vehicle: str) -> None:
        with self._centre.writing() as centre:
            fresh = {"vehicle_id": vehicle_id(centre, vehicle), "epochs": track.pruned, "finished": False}
            self._add_once(centre, tracks, track, fresh | self._mark())

    def _send_calibration(self, vehicle: Row[Any]) -> None:
        if vehicle.calibration != self._calibrations.get(vehicle.name):
            with self._centre.writing() as centre:
                save_calibration(centre, vehicle.name, vehicle.calibration)
            self._calibrations[vehicle.name] = vehicle.calibration

    def _add_match(self, track_key: UUID, key: UUID) -> None:
        with self._local.reading() as local, self._centre.writing() as centre:
            match = _local_row(local, matches, key)
            fresh = {"track_id": self._lock(centre, tracks, track_key).id, "epochs": 0, "settled": 0}
            is_new_map = False
            if match.map_id is not None:
                fresh["map_id"], is_new_map = map_at_centre(local, centre, self.shared, match.map_id)
            self._add_once(centre, matches, match, fresh)
        self._sent(maps.name, is_new_map)

    def _add_once(self, centre: Connection, table: Table, local_row: Row[Any], changes: dict[str, Any]) -> None:
        values = {name: local_row._mapping[name] for name in self.shared.names(table)} | changes
        centre.execute(_ADD[table], {name: value for name, value in values.items() if value is not None})
        if centre.scalar(_FIND[table], {"uuid": local_row.uuid}) is None:
            raise RoadfixError(
                f"The centre holds {local_row.uuid} for another vehicle. Sync it with the owner's login."
            )

    def _send_raw(self, key: UUID, held: HeldTrack) -> int:
        """One step. Returns how many epochs the centre then has."""
        with self._centre.writing() as centre:
            track_id, first, finished = self._lock(centre, tracks, key)
            if first > held.epochs:  # another sync has overtaken this one
                return held.epochs
            end: int = min(held.epochs, first + STEP_EPOCHS)
            columns = self._local_columns(raw_fixes, key, track_id, range(first, end))
            insert_columns(centre, raw_fixes, columns)
            change = _CHANGE[tracks].values(epochs=end, finished=finished or (held.finished and end == held.epochs))
            if times := columns["time"]:
                change = change.values(
                    started_at=func.least(tracks.c.started_at, literal(min(times), Instant)),
                    ended_at=func.greatest(tracks.c.ended_at, literal(max(times), Instant)),
                )
            centre.execute(change, {"row": track_id})
        self._sent(raw_fixes.name, len(times))
        return end

    def _send_answers(self, key: UUID, held: HeldMatch, end: int) -> None:
        """The answers before epoch `end`, and after the match's last answer its logs."""
        while self._send_some_answers(key, min(held.settled, end), min(held.epochs, end)):
            pass
        for log, logged in zip(self.shared.logs, held.logged, strict=True):
            if logged and end >= held.epochs:
                self._send_log(log, key, logged)

    def _send_some_answers(self, key: UUID, final_end: int, live_end: int) -> bool:
        """One step: answers that have settled, then live ones that are new. Says whether more remain."""
        rows = 0
        with self._centre.writing() as centre:
            match_id, had, settled = self._lock(centre, matches, key)
            final = _next_epochs(settled, final_end, STEP_EPOCHS)
            live = _next_epochs(max(had, final.stop), live_end, STEP_EPOCHS - len(final))
            for epochs in filter(None, (final, live)):
                columns = self._local_columns(corrected_fixes, key, match_id, epochs)
                if columns["seq"] and epochs.start < had:
                    delete_answers(centre, match_id, min(columns["seq"]), columns["time"])
                insert_answers(centre, columns)
                rows += len(columns["seq"])
            centre.execute(_CHANGE[matches], {"row": match_id, "epochs": live.stop, "settled": final.stop})
        self._sent(corrected_fixes.name, rows)
        return final.stop < final_end or live.stop < live_end

    def _send_log(self, log: Table, key: UUID, end: int) -> None:
        with self._centre.writing() as centre:
            match_id = self._lock(centre, matches, key).id
            first = centre.execute(next_seq(log, match_id)).scalar_one()
            columns = self._local_columns(log, key, match_id, range(first, end))
            insert_columns(centre, log, columns)
        self._sent(log.name, len(columns["seq"]))

    def _lock(self, centre: Connection, table: Table, key: UUID) -> Any:
        row = centre.execute(_LOCK[table], {"uuid": key}).first()
        if row is None:
            raise self._lost()
        return row

    def _lost(self) -> StoreError:
        return StoreError(f"{self._centre.name} lost a track while it was being sent. Sync again.", transient=True)

    def _local_columns(self, table: Table, key: UUID, centre_id: int, seqs: range) -> dict[str, list[Any]]:
        """Rows of a track or match, under the id that it has at the centre. An answer's geometry is left to follow."""
        owner, *names = (name for name in self.shared.names(table) if name != "geom")
        with self._local.reading() as local:
            local_id = _local_row(local, tracks if table is raw_fixes else matches, key).id
            columns = read_columns(local, table, names, Rows(table, local_id, centre_id, seqs).condition(local_id))
        return columns | {owner: [centre_id] * len(columns["seq"])}


def _local_row(local: Connection, table: Table, key: UUID) -> Row[Any]:
    row = local.execute(_ROW[table], {"uuid": key}).first()
    if row is None:
        raise RemovedMeanwhileError
    return row


def _next_epochs(first: int, end: int, at_most: int) -> range:
    return range(first, max(first, min(end, first + at_most)))
