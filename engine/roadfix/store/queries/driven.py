"""What a stored track says of the way driven, for learning from it. Each epoch of a vehicle comes once."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from roadfix.store.queries.scope import Scope, seconds_of
from roadfix.store.queries.tracks import StoredTrack
from roadfix.store.schema.tables import raw_fixes, track_audit
from roadfix.store.schema.transit_tables import stop_visits

_FIXES_AT_ONCE = 20_000


class Visit(NamedTuple):
    trip_id: str
    stop_id: str
    stop_sequence: int
    arrival: float
    departure: float | None


def visits_of(connection: Connection, track: StoredTrack, scope: Scope) -> list[Visit]:
    """In the order that they were told."""
    visit = stop_visits.c
    period = Scope((), scope.since, scope.until).conditions(connection, visit.vehicle, visit.arrival)
    query = select(*(visit[name] for name in Visit._fields)).where(visit.track_id == track.id, *period)
    rows = connection.execute(query.order_by(visit.match_id, visit.seq))
    return [
        Visit(r.trip_id, r.stop_id, r.stop_sequence, seconds_of(r.arrival), r.departure and seconds_of(r.departure))
        for r in rows
    ]


def measured_fixes(
    connection: Connection, track: StoredTrack, scope: Scope, since: float, until: float
) -> Iterator[Sequence[Any]]:
    """Batches of rows: time, latitude, longitude, odometer and door. A receiver's own reckoning is left out."""
    audit, raw = track_audit.c, raw_fixes.c
    since = max(since, track.started_at - 1.0, scope.since.timestamp() if scope.since else since)
    until = min(until, track.ended_at + 1.0, scope.until.timestamp() if scope.until else until)
    period = Scope((), datetime.fromtimestamp(since, UTC), datetime.fromtimestamp(until, UTC))
    same_epoch = [raw.track_id == audit.track_id, raw.seq == audit.seq]
    if connection.dialect.name == "postgresql":  # which indexes fixes by time
        same_epoch.append(raw.time == audit.time)
    query = select(raw.time, raw.lat, raw.lon, raw.odometer_m, raw.door).where(
        audit.track_id == track.id,
        *period.conditions(connection, audit.vehicle, audit.time),
        *same_epoch,
        raw.lat.is_not(None),
        raw.estimated.is_(False),
    )
    with connection.execute(query.order_by(audit.seq).execution_options(yield_per=_FIXES_AT_ONCE)) as rows:
        yield from rows.partitions()
