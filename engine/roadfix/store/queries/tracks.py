"""The stored tracks within a scope, and their newest answers."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Connection, column, select, table

from roadfix.model import Observation, Position, State, Status, StopStatus
from roadfix.store.queries.scope import Scope, seconds_of
from roadfix.store.schema.tables import track_audit, tracks, vehicles

_READ_BATCH = 5_000
_ANSWER = (
    "time", "raw_lat", "raw_lon", "lat", "lon", "status", "state", "heading", "speed", "confidence", "error_m",
    "road_id", "road_name", "final_lat", "final_lon", "final_road_id", "trip_id", "stop_id", "stop_status",
    "distance_since_stop", "source_id", "final_source_id",
)  # fmt: skip


class StoredTrack(NamedTuple):
    id: int
    uuid: UUID
    vehicle: str
    started_at: float
    ended_at: float
    epochs: int
    pruned: int


def tracks_within(connection: Connection, scope: Scope) -> list[StoredTrack]:
    """Those that overlap the period, by vehicle and then by time."""
    track = tracks.c
    query = select(track.id, track.uuid, vehicles.c.name, track.started_at, track.ended_at, track.epochs, track.pruned)
    query = query.join(vehicles).where(track.epochs > track.pruned, *scope.of_vehicles(connection, vehicles.c.name))
    if scope.since:
        query = query.where(track.ended_at >= scope.since.timestamp())
    if scope.until:
        query = query.where(track.started_at < scope.until.timestamp())
    # Sorted here, since the two databases order text differently.
    found = map(StoredTrack._make, connection.execute(query))
    return sorted(found, key=lambda each: (each.vehicle, each.started_at, each.id))


def newest_positions(connection: Connection, track: StoredTrack, scope: Scope) -> Iterator[Position]:
    """The track's rows of `track_audit` within the period, in order, a few thousand in memory at a time."""
    fix = track_audit.c
    # The track's own times spare PostgreSQL the partitions of other months.
    own_period = Scope((), _moment(track.started_at - 1.0), _moment(track.ended_at + 1.0))
    query = select(*(fix[name] for name in _ANSWER)).where(fix.track_id == track.id).order_by(fix.seq)
    for period in (own_period, Scope((), scope.since, scope.until)):
        query = query.where(*period.conditions(connection, fix.vehicle, fix.time))
    with connection.execute(query.execution_options(yield_per=_READ_BATCH)) as rows:
        yield from map(_position, rows)


def outranked_periods(connection: Connection, track: StoredTrack) -> list[tuple[float, float]]:
    """From when to when another of the vehicle's tracks shows in its place."""
    outranked = table("outranked_tracks", column("track_id"), column("by_track_id")).c
    others = select(outranked.by_track_id).where(outranked.track_id == track.id)
    query = select(tracks.c.started_at, tracks.c.ended_at).where(tracks.c.id.in_(others))
    return [(started_at, ended_at) for started_at, ended_at in connection.execute(query)]


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _position(row: Sequence[Any]) -> Position:
    (
        time,
        raw_lat,
        raw_lon,
        lat,
        lon,
        status,
        state,
        *others,
        stop_status,
        distance_since_stop_m,
        source_id,
        final_source_id,
    ) = row
    raw = Observation(seconds_of(time), raw_lat, raw_lon)
    position = Position(raw, lat, lon, Status(status), State(state), *others)
    position.stop_status = StopStatus(stop_status) if stop_status else None
    position.distance_since_stop_m = distance_since_stop_m
    position.source_id, position.final_source_id = source_id, final_source_id
    return position
