"""Copies one track from a vehicle's file to the centre.

The centre's row of a track or match counts the epochs that it has. Each step locks that row, copies the next epochs
and raises the count, in one transaction. So no progress is kept on the vehicle, and a step that is cut off, or taken by
two programs at once, neither loses nor doubles a row.
"""

from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection, Row, Table, func, insert, select, update
from sqlalchemy.dialects import postgresql

from roadfix.errors import RoadfixError
from roadfix.store.bulk import insert_columns
from roadfix.store.database import Database
from roadfix.store.holdings import HeldMatch, HeldTrack
from roadfix.store.maps import await_turn_for_map, insert_map, map_by_id
from roadfix.store.matches import delete_answers, insert_answers
from roadfix.store.schema import logs_of_matches
from roadfix.store.tables import corrected_fixes, maps, matches, raw_fixes, tracks, vehicles
from roadfix.store.tracks import vehicle_id

# Under a megabyte, so that a link that often breaks still makes headway.
STEP_EPOCHS = 5_000

# Called after each committed step with the table's name and the number of rows sent.
Sent = Callable[[str, int], None]


class TrackUpload:
    def __init__(self, local: Database, centre: Database, held: HeldTrack, sent: Sent) -> None:
        self._local, self._centre, self._held, self._sent = local, centre, held, sent

    def run(self, confirmed: HeldTrack | None) -> None:
        """`confirmed` is what the centre was last known to hold. It only spares questions."""
        track = self._local_row(tracks, self._held.id)
        vehicle = self._local_row(vehicles, track.vehicle_id)
        track_id = confirmed.id if confirmed else self._add_track(track, vehicle.name)
        while self._send_raw(track_id, track):
            pass
        for key, match in self._held.matches.items():
            there = confirmed.matches.get(key) if confirmed else None
            if there is None or not there.covers(match):
                match_id = there.id if there else self._add_match(track_id, self._local_row(matches, match.id))
                while self._send_answers(match_id, match):
                    pass
        if vehicle.calibration is not None:
            with self._centre.writing() as centre:
                same_vehicle = vehicles.c.name == vehicle.name
                centre.execute(update(vehicles).where(same_vehicle).values(calibration=vehicle.calibration))

    def _add_track(self, track: Row[Any], vehicle: str) -> int:
        with self._centre.writing() as centre:
            fresh = {"vehicle_id": vehicle_id(centre, vehicle), "epochs": track.pruned, "finished": False}
            return _add_once(centre, tracks, track, fresh)

    def _add_match(self, track_id: int, match: Row[Any]) -> int:
        map_id = None if match.map_id is None else self._map_at_centre(self._local_row(maps, match.map_id))
        with self._centre.writing() as centre:
            return _add_once(
                centre, matches, match, {"track_id": track_id, "map_id": map_id, "epochs": 0, "settled": 0}
            )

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

    def _send_raw(self, track_id: int, track: Row[Any]) -> bool:
        """One step. Says whether more remain."""
        the_track = tracks.c.id == track_id
        with self._centre.writing() as centre:
            first, finished = centre.execute(
                select(tracks.c["epochs", "finished"]).where(the_track).with_for_update()
            ).one()
            if first > self._held.epochs:  # another sync has overtaken this one
                return False
            end = min(self._held.epochs, first + STEP_EPOCHS)
            columns = self._local_fixes(raw_fixes, self._held.id, track_id, range(first, end))
            insert_columns(centre, raw_fixes, columns)
            finished = finished or (self._held.finished and end == self._held.epochs)
            extent = {"epochs": end, "started_at": track.started_at, "ended_at": track.ended_at, "finished": finished}
            centre.execute(update(tracks).where(the_track), extent)
        self._sent(raw_fixes.name, len(columns.get("seq", ())))
        return end < self._held.epochs

    def _send_answers(self, match_id: int, held: HeldMatch) -> bool:
        """One step: answers that have settled, and after the last of those the live ones and the logs."""
        the_match = matches.c.id == match_id
        with self._centre.writing() as centre:
            had, settled = centre.execute(
                select(matches.c["epochs", "settled"]).where(the_match).with_for_update()
            ).one()
            final = range(settled, max(settled, min(held.settled, settled + STEP_EPOCHS)))
            first_live = max(had, final.stop)
            live = range(first_live, max(first_live, min(held.epochs, first_live + STEP_EPOCHS - len(final))))
            counts = {corrected_fixes.name: 0}
            for epochs in (final, live):
                if columns := self._local_fixes(corrected_fixes, held.id, match_id, epochs):
                    if epochs.start < had:
                        delete_answers(centre, match_id, columns["seq"][0], columns["time"])
                    insert_answers(centre, columns)
                    counts[corrected_fixes.name] += len(columns["seq"])
            centre.execute(update(matches).where(the_match), {"epochs": live.stop, "settled": final.stop})
            more = final.stop < held.settled or live.stop < held.epochs
            if not more:
                counts |= self._send_logs(centre, match_id, held)
        for name, rows in counts.items():
            self._sent(name, rows)
        return more

    def _send_logs(self, centre: Connection, match_id: int, held: HeldMatch) -> dict[str, int]:
        counts = {}
        for log, logged in zip(logs_of_matches(), held.logged, strict=True):
            if logged:
                first = centre.scalar(
                    select(func.coalesce(func.max(log.c.seq) + 1, 0)).where(log.c.match_id == match_id)
                )
                with self._local.reading() as local:
                    new = local.execute(select(log).where(log.c.match_id == held.id, log.c.seq >= first)).mappings()
                    rows = [{**row, "match_id": match_id} for row in new]
                if rows:
                    centre.execute(insert(log), rows)
                counts[log.name] = len(rows)
        return counts

    def _local_row(self, table: Table, row_id: int) -> Row[Any]:
        with self._local.reading() as local:
            return local.execute(select(table).where(table.c.id == row_id)).one()

    def _local_fixes(self, table: Table, local_id: int, centre_id: int, epochs: range) -> dict[str, Any]:
        """The columns of some epochs of a track or match, under the id that it has at the centre."""
        key, *names = (column.name for column in table.columns if column.name != "geom")
        query = f"SELECT {', '.join(names)} FROM {table.name} WHERE {key} = ? AND seq >= ? AND seq < ? ORDER BY seq"
        with self._local.reading() as local:
            cursor = local.connection.cursor()
            cursor.execute(query, (local_id, epochs.start, epochs.stop))
            rows = cursor.fetchall()
        if not rows:
            return {}
        return {key: [centre_id] * len(rows), **dict(zip(names, zip(*rows, strict=True), strict=True))}


def _add_once(centre: Connection, table: Table, local_row: Row[Any], changes: dict[str, Any]) -> int:
    """The centre's id for the row of that UUID."""
    row = {name: value for name, value in local_row._mapping.items() if name != "id"} | changes
    centre.execute(postgresql.insert(table).on_conflict_do_nothing(), row)
    row_id: int | None = centre.scalar(select(table.c.id).where(table.c.uuid == local_row.uuid))
    if row_id is None:
        raise RoadfixError(f"The centre holds {local_row.uuid} for another vehicle. Sync it with the owner's login.")
    return row_id
