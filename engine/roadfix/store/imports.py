"""Storing a recorded track with its answers. The same epochs of the same vehicle are kept only once."""

import hashlib
import marshal
import uuid

from sqlalchemy import Connection, bindparam, delete, select, update

from roadfix.matching.settings import Settings
from roadfix.store.columns import storable
from roadfix.store.fixes import FixBatch
from roadfix.store.matches import begin_match, settle_columns
from roadfix.store.schema.tables import matches, raw_fixes, tracks
from roadfix.store.tracks import append_raw_columns, begin_track

# This version writes equal values as equal bytes. A list is its items after a head of five bytes, so the digest
# does not depend on where batches end.
_MARSHAL_VERSION = 2
_LIST_HEAD_BYTES = 5
# Release 0.1.0 did not read these, and the tracks that it stored must keep their identity.
_NOT_IN_DIGEST = ("fix_quality", "accuracy_m", "route_id", "block_id")

_FIND = select(tracks.c.id, tracks.c.pruned).where(tracks.c.uuid == bindparam("identity"))
_CHANGE = update(tracks).where(tracks.c.id == bindparam("track"))


class TrackImport:
    """One vehicle's track from a file, from its first epoch to `finish` within one transaction of the caller."""

    def __init__(self, connection: Connection, vehicle: str, source: str, settings: Settings, map_id: int | None):
        self._connection = connection
        self._digest = hashlib.sha256(storable(vehicle).encode())
        self.track_id = begin_track(connection, vehicle, source)
        self.match_id = begin_match(connection, self.track_id, settings, map_id)

    def add(self, batch: FixBatch) -> None:
        columns = [values for name, values in batch.raw.items() if name not in _NOT_IN_DIGEST]
        rows = list(zip(*columns, strict=True))
        self._digest.update(marshal.dumps(rows, _MARSHAL_VERSION)[_LIST_HEAD_BYTES:])
        append_raw_columns(self._connection, self.track_id, batch.raw)
        settle_columns(self._connection, self.match_id, batch.corrected, batch.events)

    def finish(self) -> bool:
        """Names the track after its content. If that was stored before, returns False and adds only the match."""
        identity = uuid.UUID(bytes=self._digest.digest()[:16], version=5)
        earlier = self._connection.execute(_FIND, {"identity": identity}).first()
        if earlier is None:
            self._connection.execute(_CHANGE, {"track": self.track_id, "uuid": identity, "finished": True})
        else:
            self._merge_into(earlier.id, earlier.pruned)
        return earlier is None

    def _merge_into(self, earlier_id: int, pruned: int) -> None:
        execute, copy = self._connection.execute, raw_fixes.c.track_id == self.track_id
        if pruned:
            execute(update(raw_fixes).where(copy, raw_fixes.c.seq < pruned).values(track_id=earlier_id))
            execute(_CHANGE, {"track": earlier_id, "pruned": 0})
        execute(_CHANGE, {"track": earlier_id, "load_order": self.track_id})
        execute(update(matches).where(matches.c.id == self.match_id).values(track_id=earlier_id))
        execute(delete(raw_fixes).where(copy))
        execute(delete(tracks).where(tracks.c.id == self.track_id))
        self.track_id = earlier_id
