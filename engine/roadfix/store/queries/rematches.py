"""What a stored track was matched with, and adding a further match to it exactly once."""

from collections.abc import Collection
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Connection, bindparam, func, select, update

from roadfix.errors import RoadfixError
from roadfix.matching.settings import Settings
from roadfix.store.queries.tracks import StoredTrack
from roadfix.store.schema.tables import corrected_fixes, matches, tracks
from roadfix.store.tracks.matches import begin_match

_fix = corrected_fixes.c
_CALIBRATION = select(tracks.c.calibration).where(tracks.c.id == bindparam("id"), tracks.c.uuid == bindparam("uuid"))
_NEWEST_MATCH = (
    select(matches.c.id, matches.c.settings, matches.c.map_id)
    .where(matches.c.track_id == bindparam("id"), matches.c.epochs > 0)
    .order_by(matches.c.id.desc())
    .limit(1)
)
_FIRST_TRIP = (
    select(_fix.trip_id)
    .where(
        _fix.match_id == bindparam("match"), _fix.seq == 0, _fix.time.between(bindparam("since"), bindparam("until"))
    )
    .where(_fix.trip_inferred.is_(None))
    .limit(1)
)
_LOCK_TRACK = select(tracks.c.pruned).where(tracks.c.id == bindparam("id")).with_for_update(key_share=True)
_COUNT = select(func.count()).where(matches.c.uuid.in_(bindparam("identities", expanding=True)))
_CHANGE = update(matches).where(matches.c.id == bindparam("match"))


class Circumstances(NamedTuple):
    """All but the timetable and the raw fixes that decided a track's newest answers."""

    settings: dict[str, Any]
    calibration: dict[str, Any] | None
    trip_id: str | None  # `match --trip` leaves no trace in the raw fixes
    map_id: int | None


def circumstances_of(connection: Connection, track: StoredTrack) -> Circumstances:
    stored = connection.execute(_CALIBRATION, {"id": track.id, "uuid": track.uuid}).first()
    if stored is None:
        raise RoadfixError("It is not in the database that the worker sees.")
    newest = connection.execute(_NEWEST_MATCH, {"id": track.id}).first()
    if newest is None:
        return Circumstances({}, stored.calibration, None, None)
    trip_id = connection.scalar(_FIRST_TRIP, {"match": newest.id, "since": track.started_at, "until": track.ended_at})
    return Circumstances(newest.settings, stored.calibration, trip_id, newest.map_id)


def begin_match_once(
    connection: Connection, identity: UUID, track_id: int, settings: Settings, map_id: int | None
) -> int | None:
    """The id of a new match of that UUID, or None if it is there already. Of two at once, the second waits."""
    if connection.scalar(_LOCK_TRACK, {"id": track_id}) != 0:
        raise RoadfixError("Raw fixes were pruned or removed meanwhile. Run rematch again, to pass their tracks over.")
    if count_matches(connection, [identity]):
        return None
    match_id = begin_match(connection, track_id, settings, map_id)
    connection.execute(_CHANGE, {"match": match_id, "uuid": identity})
    return match_id


def count_matches(connection: Connection, identities: Collection[UUID]) -> int:
    return connection.execute(_COUNT, {"identities": list(identities)}).scalar_one()
