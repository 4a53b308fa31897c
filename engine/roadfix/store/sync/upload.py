"""The steps that copy a track from a vehicle's file to the centre.

The centre's row of a track or match counts the epochs that it has. Each step locks that row, copies the next epochs
and raises the count, in one transaction. So no progress is kept on the vehicle, and a step that is cut off, or taken by
two programs at once, neither loses nor doubles a row.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sqlalchemy import Connection, Row, Table, bindparam, func, insert, select, update
from sqlalchemy.dialects import postgresql

from roadfix.errors import RoadfixError
from roadfix.store.database import Database
from roadfix.store.engines.bulk import insert_columns, read_columns
from roadfix.store.maps import await_turn_for_map, insert_map, map_by_id
from roadfix.store.matches import delete_answers, insert_answers
from roadfix.store.schema.tables import corrected_fixes, maps, matches, raw_fixes, tracks, vehicles
from roadfix.store.schema.whole import logs_of_matches
from roadfix.store.sync.holdings import HeldMatch, HeldTrack, next_seq
from roadfix.store.tracks import save_calibration, vehicle_id

# About a megabyte, so that a link that often breaks still makes headway.
STEP_EPOCHS = 5_000

# Called after each committed step with a table's name and the number of rows sent.
Sent = Callable[[str, int], None]

_ROW = {table: select(table).where(table.c.id == bindparam("row")) for table in (maps, vehicles, tracks, matches)}
_CHANGE = {table: update(table).where(table.c.id == bindparam("row")) for table in (tracks, matches)}
_ADD = {table: postgresql.insert(table).on_conflict_do_nothing() for table in (tracks, matches)}
_FIND = {table: select(table.c.id).where(table.c.uuid == bindparam("uuid")) for table in (tracks, matches)}
_LOCK_TRACK = select(tracks.c.epochs, tracks.c.finished).where(tracks.c.id == bindparam("row")).with_for_update()
_LOCK_MATCH = select(matches.c.epochs, matches.c.settled).where(matches.c.id == bindparam("row")).with_for_update()


class Uploader:
    def __init__(self, local: Database, centre: Database, sent: Sent) -> None:
        self._local, self._centre, self._sent = local, centre, sent
        self._map_ids: dict[int | None, int | None] = {None: None}  # the centre's, by the vehicle's
        self._calibrations: dict[str, object] = {}  # as last sent, by vehicle

    def send_track(self, held: HeldTrack, confirmed: HeldTrack | None) -> Iterator[Callable[[], None]]:
        """Sends the raw fixes. After each step it yields the work of sending their answers, to be done in that order.

        `confirmed` is what the centre was last seen to hold. It only spares questions.
        """
        track = self._local_row(tracks, held.id)
        vehicle = self._local_row(vehicles, track.vehicle_id)
        track_id = confirmed.id if confirmed else self._add_track(track, vehicle.name)
        self._send_calibration(vehicle)
        behind = {}
        for key, match in held.matches.items():
            there = confirmed.matches.get(key) if confirmed else None
            if there is None or not there.covers(match):
                behind[there.id if there else self._add_match(track_id, self._local_row(matches, match.id))] = match
        while True:
            end = self._send_raw(track_id, held, track)
            for match_id, match in behind.items():
                yield partial(self._send_answers, match_id, match, end)
            if end >= held.epochs:
                return

    def _add_track(self, track: Row[Any], vehicle: str) -> int:
        with self._centre.writing() as centre:
            fresh = {"vehicle_id": vehicle_id(centre, vehicle), "epochs": track.pruned, "finished": False}
            fresh["load_order"] = None
            return _add_once(centre, tracks, track, fresh)

    def _send_calibration(self, vehicle: Row[Any]) -> None:
        if vehicle.calibration != self._calibrations.get(vehicle.name):
            with self._centre.writing() as centre:
                save_calibration(centre, vehicle.name, vehicle.calibration)
            self._calibrations[vehicle.name] = vehicle.calibration

    def _add_match(self, track_id: int, match: Row[Any]) -> int:
        if match.map_id not in self._map_ids:
            self._map_ids[match.map_id] = self._map_at_centre(self._local_row(maps, match.map_id))
        fresh = {"track_id": track_id, "map_id": self._map_ids[match.map_id], "epochs": 0, "settled": 0}
        with self._centre.writing() as centre:
            return _add_once(centre, matches, match, fresh)

    def _map_at_centre(self, local_map: Row[Any]) -> int:
        """The centre's map of the same roads, which is brought along if there is none."""
        with self._centre.writing() as centre:
            await_turn_for_map(centre, local_map.checksum)
            map_id: int | None = centre.scalar(select(func.min(maps.c.id)).where(maps.c.checksum == local_map.checksum))
            if map_id is not None:
                return map_id
            roads = list(map_by_id(self._local, local_map.id).all_roads())
            map_id = insert_map(centre, roads, local_map.checksum, local_map.tile_minutes, local_map.sources)
        self._sent(maps.name, 1)
        return map_id

    def _send_raw(self, track_id: int, held: HeldTrack, track: Row[Any]) -> int:
        """One step. Returns how many epochs the centre then has."""
        with self._centre.writing() as centre:
            first, finished = centre.execute(_LOCK_TRACK, {"row": track_id}).one()
            if first > held.epochs:  # another sync has overtaken this one
                return held.epochs
            end: int = min(held.epochs, first + STEP_EPOCHS)
            columns = self._local_fixes(raw_fixes, held.id, track_id, range(first, end))
            insert_columns(centre, raw_fixes, columns)
            finished = finished or (held.finished and end == held.epochs)
            extent = {"epochs": end, "started_at": track.started_at, "ended_at": track.ended_at, "finished": finished}
            centre.execute(_CHANGE[tracks], {"row": track_id, **extent})
        self._sent(raw_fixes.name, len(columns["seq"]))
        return end

    def _send_answers(self, match_id: int, held: HeldMatch, end: int) -> None:
        """The answers before epoch `end`, and after the match's last answer its logs."""
        while self._send_some_answers(match_id, held.id, min(held.settled, end), min(held.epochs, end)):
            pass
        for log, logged in zip(logs_of_matches(), held.logged, strict=True):
            if logged and end >= held.epochs:
                self._send_log(log, match_id, held.id)

    def _send_some_answers(self, match_id: int, local_id: int, final_end: int, live_end: int) -> bool:
        """One step: answers that have settled, then live ones that are new. Says whether more remain."""
        rows = 0
        with self._centre.writing() as centre:
            had, settled = centre.execute(_LOCK_MATCH, {"row": match_id}).one()
            final = _next_epochs(settled, final_end, STEP_EPOCHS)
            live = _next_epochs(max(had, final.stop), live_end, STEP_EPOCHS - len(final))
            for epochs in filter(None, (final, live)):
                columns = self._local_fixes(corrected_fixes, local_id, match_id, epochs)
                if columns["seq"] and epochs.start < had:
                    delete_answers(centre, match_id, min(columns["seq"]), columns["time"])
                insert_answers(centre, columns)
                rows += len(columns["seq"])
            centre.execute(_CHANGE[matches], {"row": match_id, "epochs": live.stop, "settled": final.stop})
        self._sent(corrected_fixes.name, rows)
        return final.stop < final_end or live.stop < live_end

    def _send_log(self, log: Table, match_id: int, local_id: int) -> None:
        with self._centre.writing() as centre, self._local.reading() as local:
            centre.execute(_LOCK_MATCH, {"row": match_id})
            first = centre.scalar(next_seq(log, match_id))
            new = local.execute(select(log).where(log.c.match_id == local_id, log.c.seq >= first)).mappings()
            rows = [{**row, "match_id": match_id} for row in new]
            if rows:
                centre.execute(insert(log), rows)
        self._sent(log.name, len(rows))

    def _local_row(self, table: Table, row_id: int) -> Row[Any]:
        with self._local.reading() as local:
            return local.execute(_ROW[table], {"row": row_id}).one()

    def _local_fixes(self, table: Table, local_id: int, centre_id: int, epochs: range) -> dict[str, list[Any]]:
        """The columns of some epochs of a track or match, under the id that it has at the centre."""
        key, *names = (column.name for column in table.columns if column.name != "geom")
        condition = f"{key} = {local_id} AND seq >= {epochs.start} AND seq < {epochs.stop}"
        with self._local.reading() as local:
            columns = read_columns(local, table, names, condition)
        return columns | {key: [centre_id] * len(columns["seq"])}


def _next_epochs(first: int, end: int, at_most: int) -> range:
    return range(first, max(first, min(end, first + at_most)))


def _add_once(centre: Connection, table: Table, local_row: Row[Any], changes: dict[str, Any]) -> int:
    """The centre's id for the row of that UUID."""
    centre.execute(_ADD[table], {name: value for name, value in local_row._mapping.items() if name != "id"} | changes)
    row_id: int | None = centre.scalar(_FIND[table], {"uuid": local_row.uuid})
    if row_id is None:
        raise RoadfixError(f"The centre holds {local_row.uuid} for another vehicle. Sync it with the owner's login.")
    return row_id
