"""Storing a recorded track with its answers. The same epochs of the same vehicle are kept only once."""

import hashlib
import marshal
import uuid
from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, delete, false, func, or_, select, update

from roadfix.matching.settings import Settings
from roadfix.store.columns import storable
from roadfix.store.schema.tables import matches, raw_fixes, track_overlaps, tracks
from roadfix.store.schema.whole import later_columns
from roadfix.store.tracks.fixes import FixBatch
from roadfix.store.tracks.matches import begin_match, settle_columns
from roadfix.store.tracks.raw import append_raw_columns, begin_track

# This version writes equal values as equal bytes. A list is its items after a head of five bytes, so the digest
# does not depend on where batches end.
_MARSHAL_VERSION = 2
_LIST_HEAD_BYTES = 5
# A track is the same with or without these, since release 0.1.0 did not read them.
_LATER_COLUMNS = later_columns(raw_fixes)

_FIND = select(tracks.c.id, tracks.c.pruned).where(tracks.c.uuid == bindparam("identity"))
_CHANGE = update(tracks).where(tracks.c.id == bindparam("track"))
_new = raw_fixes.alias("new_fixes")


class TrackImport:
    """One vehicle's track from a file, from its first epoch to `finish` within one transaction of the caller."""

    def __init__(self, connection: Connection, vehicle: str, source: str, settings: Settings, map_id: int | None):
        self._connection = connection
        self._digest = hashlib.sha256(storable(vehicle).encode())
        self._later_digests = {name: hashlib.sha256() for name in sorted(_LATER_COLUMNS)}
        self.track_id = begin_track(connection, vehicle, source)
        self.match_id = begin_match(connection, self.track_id, settings, map_id)

    def add(self, batch: FixBatch) -> None:
        columns = [values for name, values in batch.raw.items() if name not in _LATER_COLUMNS]
        self._digest.update(_items_as_bytes(list(zip(*columns, strict=True))))
        for name, digest in self._later_digests.items():
            digest.update(_items_as_bytes(batch.raw[name]))
        append_raw_columns(self._connection, self.track_id, batch.raw)
        settle_columns(self._connection, self.match_id, batch.corrected, batch.events)

    def finish(self) -> bool:
        """Names the track after its content. If that was stored before, returns False and adds only the match."""
        identity, earlier = self._identify()
        if earlier is not None and self._contradicts(earlier.id):
            self._digest.update(b"".join(digest.digest() for digest in self._later_digests.values()))
            identity, earlier = self._identify()
        if earlier is None:
            self._connection.execute(_CHANGE, {"track": self.track_id, "uuid": identity, "finished": True})
        else:
            self._merge_into(earlier.id, earlier.pruned)
        return earlier is None

    def _identify(self) -> tuple[uuid.UUID, Any]:
        identity = uuid.UUID(bytes=self._digest.digest()[:16], version=5)
        return identity, self._connection.execute(_FIND, {"identity": identity}).first()

    def _same_epochs(self, earlier_id: int) -> tuple[ColumnElement[bool], ...]:
        old, new = raw_fixes.c, _new.c
        return old.track_id == earlier_id, new.track_id == self.track_id, old.time == new.time, old.seq == new.seq

    def _contradicts(self, earlier_id: int) -> bool:
        differs = or_(*(raw_fixes.c[name] != _new.c[name] for name in _LATER_COLUMNS))
        return bool(self._connection.scalar(select(1).where(*self._same_epochs(earlier_id), differs).limit(1)))

    def _merge_into(self, earlier_id: int, pruned: int) -> None:
        execute, copy = self._connection.execute, raw_fixes.c.track_id == self.track_id
        gains = or_(*(raw_fixes.c[name].is_(None) & _new.c[name].is_not(None) for name in _LATER_COLUMNS))
        filled = {name: func.coalesce(raw_fixes.c[name], _new.c[name]) for name in _LATER_COLUMNS}
        execute(update(raw_fixes).where(*self._same_epochs(earlier_id), gains).values(filled))
        if pruned:
            execute(update(raw_fixes).where(copy, raw_fixes.c.seq < pruned).values(track_id=earlier_id))
            execute(_CHANGE, {"track": earlier_id, "pruned": 0})
        execute(_CHANGE, {"track": earlier_id, "load_order": self.track_id})
        execute(update(matches).where(matches.c.id == self.match_id).values(track_id=earlier_id))
        execute(delete(raw_fixes).where(copy))
        execute(delete(tracks).where(tracks.c.id == self.track_id))
        self.track_id = earlier_id


def _items_as_bytes(items: list[Any]) -> bytes:
    return marshal.dumps(items, _MARSHAL_VERSION)[_LIST_HEAD_BYTES:]


def check_may_import(connection: Connection) -> None:
    """Raises what storing would, if the database or the login is read-only."""
    connection.execute(update(tracks).where(false()).values(uuid=tracks.c.uuid))


def count_overlapping(connection: Connection, track_ids: Collection[int]) -> int:
    """How many of these tracks share some time with another of their vehicle."""
    within = track_overlaps.c.track_id.between(min(track_ids, default=0), max(track_ids, default=0))
    return len(set(connection.scalars(select(track_overlaps.c.track_id).where(within))).intersection(track_ids))
