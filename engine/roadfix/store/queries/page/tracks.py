"""The stored tracks and answers that the map page shows. Every query reaches its rows through an index."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, and_, func, select

from roadfix.model import Observation, Position, Run, State, Status, StopStatus
from roadfix.store.schema.tables import (
    corrected_fixes,
    matches,
    raw_fixes,
    road_segments,
    track_overlaps,
    tracks,
    vehicles,
)

MOST_VEHICLES = 10_000
TRACKS_EACH_WAY = 50
MOST_MATCHES_OF_A_TRACK = 20
# A track that starts further ahead than this has a wrong clock, and must not hide the vehicle's real ones.
CLOCK_LEEWAY_S = 86_400.0

_fix, _raw = corrected_fixes.c, raw_fixes.c
_WITHIN_THE_TRACK = _fix.time.between(tracks.c.started_at, tracks.c.ended_at)
_final_road = road_segments.alias().c
_FINAL_SOURCE_ID = (
    select(_final_road.source_id)
    .where(_final_road.map_id == matches.c.map_id, _final_road.id == _fix.final_road_id)
    .scalar_subquery()
)
_ANSWER = (
    _fix.lat, _fix.lon, _fix.status, _fix.state, _fix.heading_deg, _fix.speed_m_s, _fix.confidence, _fix.error_m,
    _fix.road_id, func.coalesce(road_segments.c.name, _fix.road_name), _fix.final_lat, _fix.final_lon,
    _fix.final_road_id, _fix.trip_id, _fix.stop_id, _fix.stop_sequence, _fix.stop_status, _fix.distance_since_stop_m,
    road_segments.c.source_id, _FINAL_SOURCE_ID, _fix.service_day, _fix.start_s,
)  # fmt: skip
_MATCHES = (
    select(
        matches.c.id, matches.c.track_id, matches.c.map_id, matches.c.method, matches.c.matched_at, matches.c.epochs,
        tracks.c.started_at, tracks.c.ended_at, tracks.c.pruned, vehicles.c.name,
    )
    .select_from(matches.join(tracks).join(vehicles))
    .where(matches.c.epochs > tracks.c.pruned, tracks.c.started_at.is_not(None))
)  # fmt: skip


class Match(NamedTuple):
    """A match that has answers, with its track and its vehicle."""

    id: int
    track_id: int
    map_id: int | None
    method: str
    matched_at: float
    epochs: int
    started_at: float
    ended_at: float
    pruned: int
    vehicle: str


def match_by_id(connection: Connection, match_id: int) -> Match | None:
    return next(iter(_matches(connection, matches.c.id == match_id)), None)


def latest_matches(connection: Connection, now: float, name: str | None = None) -> list[Match]:
    """For each vehicle, or the named one, the match that reaches furthest into its newest track."""
    track, match, vehicle, other = tracks.alias(), matches.alias(), vehicles.alias(), tracks.alias()
    rivals = select(other.c.id).join_from(track_overlaps, other, other.c.id == track_overlaps.c.other_id)
    is_outlasted = rivals.where(track_overlaps.c.track_id == track.c.id, other.c.ended_at > track.c.ended_at).exists()
    newest = (
        select(match.c.id)
        .join_from(track, match)
        .where(track.c.vehicle_id == vehicle.c.id, match.c.epochs > track.c.pruned)
        .order_by(track.c.started_at.desc(), track.c.id.desc(), match.c.epochs.desc(), match.c.id.desc())
        .limit(1)
    )
    credible = newest.where(track.c.started_at <= now + CLOCK_LEEWAY_S, ~is_outlasted)
    ids = select(func.coalesce(credible.scalar_subquery(), newest.scalar_subquery())).select_from(vehicle)
    ids = ids if name is None else ids.where(vehicle.c.name == name)
    return _matches(connection, matches.c.id.in_(ids.limit(MOST_VEHICLES)), vehicles.c.name)


def matches_around(connection: Connection, vehicle: str, time: float) -> list[Match]:
    """The matches of the vehicle's tracks that start nearest before and after a time: newest track and match first."""
    own = select(tracks.c.id).join(vehicles).where(vehicles.c.name == vehicle).limit(TRACKS_EACH_WAY)
    own = own.where(select(matches.c.id).where(matches.c.track_id == tracks.c.id).exists())
    before = own.where(tracks.c.started_at <= time).order_by(tracks.c.started_at.desc())
    after = own.where(tracks.c.started_at > time).order_by(tracks.c.started_at)
    track_ids = [*connection.scalars(before), *connection.scalars(after)]
    age = func.row_number().over(partition_by=matches.c.track_id, order_by=matches.c.id.desc()).label("age")
    numbered = select(matches.c.id, age).where(matches.c.track_id.in_(track_ids)).subquery()
    newest = select(numbered.c.id).where(numbered.c.age <= MOST_MATCHES_OF_A_TRACK)
    order = tracks.c.started_at.desc(), tracks.c.id.desc(), matches.c.id.desc()
    return _matches(connection, matches.c.id.in_(newest), *order)


def read_positions(connection: Connection, match: Match, first: int, count: int) -> list[Position]:
    """The answers to `count` epochs, from the one numbered `first`."""
    query = _answers(match).where(_fix.seq.between(first, first + count - 1)).order_by(_fix.seq)
    return [_position(row) for row in connection.execute(query)]


def read_last_positions(connection: Connection, match: Match, count: int, *, placed: bool = False) -> list[Position]:
    """With `placed`, epochs without a position do not count."""
    order = _fix.time if connection.dialect.name == "postgresql" else _fix.seq  # as each has its index
    query = _answers(match).where(_fix.lat.is_not(None)) if placed else _answers(match)
    rows = connection.execute(query.order_by(order.desc(), _fix.seq.desc()).limit(count)).all()
    return [_position(row) for row in reversed(rows)]


def last_position_of_each(connection: Connection, match_ids: Collection[int]) -> dict[int, Position]:
    is_last: ColumnElement[bool] = _fix.seq == matches.c.epochs - 1
    if connection.dialect.name == "postgresql":
        last_time = select(func.max(_fix.time)).where(_fix.match_id == matches.c.id, _WITHIN_THE_TRACK)
        is_last = _fix.time == last_time.correlate(matches, tracks).scalar_subquery()
    query = _joined(is_last).where(matches.c.id.in_(match_ids)).order_by(_fix.seq)
    return {row.match_id: _position(row) for row in connection.execute(query)}


def _matches(connection: Connection, chosen: ColumnElement[bool], *order: ColumnElement[Any]) -> list[Match]:
    return [Match._make(row) for row in connection.execute(_MATCHES.where(chosen).order_by(*order))]


def _answers(match: Match) -> Select[Any]:
    # The times spare PostgreSQL the partitions of other months.
    times = match.started_at, match.ended_at
    return _joined(_fix.time.between(*times), _raw.time.between(*times)).where(matches.c.id == match.id)


def _joined(chosen: ColumnElement[bool], *raw_bounds: ColumnElement[bool]) -> Select[Any]:
    measured = and_(_raw.track_id == matches.c.track_id, _raw.time == _fix.time, _raw.seq == _fix.seq, *raw_bounds)
    road = and_(road_segments.c.map_id == matches.c.map_id, road_segments.c.id == _fix.road_id)
    source = matches.join(tracks).join(corrected_fixes, and_(_fix.match_id == matches.c.id, chosen))
    columns = _fix.match_id, _fix.time, _raw.lat, _raw.lon, _raw.speed_m_s, *_ANSWER
    return select(*columns).select_from(source.outerjoin(raw_fixes, measured).outerjoin(road_segments, road))


def _position(row: Sequence[Any]) -> Position:
    lat, lon, status, state, *others, stop_status, distance_since_stop_m = row[5:-4]
    position = Position(Observation(*row[1:5]), lat, lon, Status(status), State(state), *others)
    position.source_id, position.final_source_id, service_day, start_s = row[-4:]
    position.stop_status = StopStatus(stop_status) if stop_status else None
    position.distance_since_stop_m, position.run = distance_since_stop_m, run_of(service_day, start_s)
    return position


def run_of(service_day: str | None, start_s: int) -> Run | None:
    return None if service_day is None else Run(date.fromisoformat(service_day), start_s)
