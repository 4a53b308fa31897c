"""One track of the recorder: what of it is stored, and what still waits."""

from dataclasses import dataclass, field

from sqlalchemy import Connection, bindparam, select

from roadfix.matching.settings import Settings
from roadfix.model import Position
from roadfix.reckoning.calibration import Calibration
from roadfix.store.database import Database
from roadfix.store.schema.tables import maps, tracks
from roadfix.store.tracks.matches import append_live, begin_match, settle
from roadfix.store.tracks.raw import append_raw, begin_track, end_track

_STORED_EPOCHS = select(tracks.c.epochs).where(tracks.c.id == bindparam("track"))
_SAME_MAPS = select(maps.c.id).where(maps.c.checksum == bindparam("checksum"))


@dataclass(frozen=True)
class Origin:
    """What a track's rows say of how it came about."""

    vehicle: str
    source: str
    settings: Settings
    map_id: int | None
    map_checksum: str | None
    calibration: Calibration | None  # at its start, which a replay needs


@dataclass(frozen=True)
class Rows:
    database: Database
    track_id: int
    match_id: int


@dataclass(frozen=True)
class Batch:
    track: "RecordedTrack"
    live: list[Position]
    settled: list[Position]
    is_last: bool


@dataclass(eq=False)
class RecordedTrack:
    """A run without gaps, on one map. Only `is_gone_from` and `write` may be called without the recorder's lock."""

    origin: Origin
    is_closed: bool = False
    _live: list[Position] = field(default_factory=list)  # not yet written
    _settled: list[Position] = field(default_factory=list)
    _unsettled: int = 0
    _rows: Rows | None = None
    _written: int = 0
    _written_settled: int = 0
    _left_behind: int = 0  # epochs that are still to settle, and whose rows are gone

    def add(self, position: Position) -> None:
        self._live.append(position)
        self._unsettled += 1

    def settle(self, position: Position) -> None:
        self._unsettled -= 1
        if self._left_behind:
            self._left_behind -= 1
        else:
            self._settled.append(position)

    def next_batch(self, most_epochs: int) -> Batch:
        live = self._live[:most_epochs]
        settled = self._settled[: self._written + len(live) - self._written_settled]
        return Batch(self, live, settled, self.is_closed and not self._unsettled and len(live) == len(self._live))

    def is_gone_from(self, database: Database, connection: Connection) -> bool:
        """Whether its rows are no longer as it left them: the file was replaced or restored, or they were removed."""
        if self._rows is None:
            return False
        stored = connection.scalar(_STORED_EPOCHS, {"track": self._rows.track_id})
        return database is not self._rows.database or stored != self._written

    def start_afresh(self) -> None:
        """What has not been written becomes a new track."""
        open_epochs = self._written - self._written_settled
        self._left_behind += max(open_epochs - len(self._settled), 0)
        del self._settled[:open_epochs]
        self._rows, self._written, self._written_settled = None, 0, 0

    def write(self, batch: Batch, database: Database, connection: Connection) -> Rows | None:
        """Changes nothing here, since the transaction may yet fail."""
        if self._rows is None and not batch.live:
            return None
        rows = self._rows or self._begin(database, connection)
        append_raw(connection, rows.track_id, [position.observation for position in batch.live])
        settle(connection, rows.match_id, batch.settled)
        already_final = max(0, self._written_settled + len(batch.settled) - self._written)
        append_live(connection, rows.match_id, batch.live[already_final:])
        if batch.is_last:
            end_track(connection, rows.track_id)
        return rows

    def strike_off(self, batch: Batch, rows: Rows | None) -> None:
        self._rows = rows
        del self._live[: len(batch.live)], self._settled[: len(batch.settled)]
        self._written += len(batch.live)
        self._written_settled += len(batch.settled)

    def _begin(self, database: Database, connection: Connection) -> Rows:
        origin = self.origin
        calibration = origin.calibration.as_mapping() if origin.calibration else None
        track_id = begin_track(connection, origin.vehicle, origin.source, calibration=calibration)
        # In another file than the one that it was read from, the map has another id, or is missing.
        same_maps = connection.scalars(_SAME_MAPS, {"checksum": origin.map_checksum}).all()
        map_id = origin.map_id if origin.map_id in same_maps else max(same_maps, default=None)
        return Rows(database, track_id, begin_match(connection, track_id, origin.settings, map_id))
