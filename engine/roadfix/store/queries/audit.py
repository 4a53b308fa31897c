"""The common questions of docs/sql.md, for any vehicles and period."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo
from itertools import groupby
from typing import Any, TypeVar

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    TableClause,
    case,
    column,
    distinct,
    func,
    literal_column,
    select,
    table,
)

from roadfix.store.columns import storable
from roadfix.store.queries.scope import Scope, seconds_of

track_steps = table(
    "track_steps",
    *map(column, (
        "vehicle", "time", "lat", "lon", "elapsed_s", "step_m", "off_road", "poor_gps", "road_name", "cell", "track_id",
        "status",
    )),
)  # fmt: skip
wrong_way_fixes = table(
    "wrong_way_fixes",
    *map(column, ("vehicle", "time", "lat", "lon", "map_id", "road_id", "road_name", "source_id", "track_id")),
)

# A position this far from the time asked for says little about it.
_NEAR = timedelta(minutes=2)
# A vehicle that is back on a street within this time has not left it: it crossed a square, or a fix was lost.
_SAME_PASS_S = 60.0
_READ_BATCH = 5_000

_Query = TypeVar("_Query", bound="Select[*tuple[Any, ...]]")
_step = track_steps.c


@dataclass
class Day:
    vehicle: str
    day: date
    distance_km: float = 0.0
    recorded_s: float = 0.0
    off_road_s: float = 0.0
    poor_gps_s: float = 0.0


@dataclass
class Pass:
    vehicle: str
    road_name: str
    entered: str | datetime
    left: str | datetime


def positions_at(connection: Connection, scope: Scope, moment: datetime) -> list[Any]:
    """Each vehicle's epoch with a position that is nearest to the moment."""
    columns = [_step.vehicle, _step.time, _step.lat, _step.lon, _step.road_name, _step.status]
    query = select(*columns).where(_step.lat.is_not(None))
    query = _within(connection, replace(scope, since=moment - _NEAR, until=moment + _NEAR), track_steps, query)
    rows = connection.execute(query.order_by(_step.vehicle, _step.time).execution_options(yield_per=_READ_BATCH))
    return [
        min(own, key=lambda row: abs(seconds_of(row.time) - moment.timestamp()))
        for _, own in groupby(rows, lambda row: row.vehicle)
    ]


def passes(connection: Connection, scope: Scope, street: str) -> Iterator[Pass]:
    """Each time that a vehicle was on a road of that name."""
    query = select(_step.vehicle, _step.time).where(_step.road_name == storable(street))
    query = _within(connection, scope, track_steps, query).order_by(_step.vehicle, _step.time)
    last: Pass | None = None
    for vehicle, time in connection.execute(query.execution_options(yield_per=_READ_BATCH)):
        if last and last.vehicle == vehicle and seconds_of(time) - seconds_of(last.left) <= _SAME_PASS_S:
            last.left = time
            continue
        if last:
            yield last
        last = Pass(vehicle, street, time, time)
    if last:
        yield last


def days(connection: Connection, scope: Scope, zone: tzinfo) -> Iterator[Day]:
    """The database sums up minutes, since SQLite knows no time zones."""
    on_postgres = connection.dialect.name == "postgresql"
    minute: ColumnElement[Any] = literal_column(
        "date_trunc('minute', time)" if on_postgres else "substr(time, 1, 16) || 'Z'"
    )
    sums = (
        _step.step_m,
        _step.elapsed_s,
        *(case((flag == 1, _step.elapsed_s)) for flag in _step["off_road", "poor_gps"]),
    )
    query = select(_step.vehicle, minute, *(func.coalesce(func.sum(each), 0.0) for each in sums))
    query = _within(connection, scope, track_steps, query).group_by(_step.vehicle, minute)
    rows = connection.execute(query.order_by(_step.vehicle, minute).execution_options(yield_per=_READ_BATCH))
    for key, minutes in groupby(rows, lambda row: (row[0], datetime.fromtimestamp(seconds_of(row[1]), zone).date())):
        distance_m, *times_s = map(sum, zip(*(row[2:] for row in minutes), strict=True))
        yield Day(*key, distance_m / 1000.0, *times_s)


def off_road_places(connection: Connection, scope: Scope, least_tracks: int) -> Iterator[Any]:
    return _places(connection, scope, _step.off_road, least_tracks)


def poor_gps_places(connection: Connection, scope: Scope, least_tracks: int) -> Iterator[Any]:
    return _places(connection, scope, _step.poor_gps, least_tracks)


def wrong_way_roads(connection: Connection, scope: Scope, least_tracks: int) -> Iterator[Any]:
    fix = wrong_way_fixes.c
    road = [fix.map_id, fix.road_id, fix.road_name, fix.source_id]
    tracks, vehicles = func.count(distinct(fix.track_id)), func.count(distinct(fix.vehicle))
    counts = tracks.label("tracks"), vehicles.label("vehicles"), func.count().label("epochs")
    columns: list[ColumnElement[Any]] = [*road, *_mean_place(wrong_way_fixes), *counts]
    query = _within(connection, scope, wrong_way_fixes, select(*columns, func.max(fix.time).label("last_seen")))
    query = query.group_by(*road).having(tracks >= least_tracks)
    return iter(connection.execute(query.order_by(tracks.desc(), fix.map_id, fix.road_id)))


def _places(connection: Connection, scope: Scope, flag: ColumnElement[Any], least_tracks: int) -> Iterator[Any]:
    """The cells of `cell_audit` where that many tracks have the flag, the most first."""
    affected = func.count(distinct(case((flag == 1, _step.track_id))))
    percent = 100.0 * func.avg(flag)
    counts = affected.label("affected_tracks"), func.count(distinct(_step.track_id)).label("tracks")
    columns: list[ColumnElement[Any]] = [*_mean_place(track_steps), *counts, percent.label("percent")]
    query = _within(connection, scope, track_steps, select(*columns, func.max(_step.road_name).label("road_name")))
    query = query.where(_step.cell.is_not(None)).group_by(_step.cell).having(affected >= least_tracks)
    return iter(connection.execute(query.order_by(affected.desc(), percent.desc(), _step.cell)))


def _mean_place(view: TableClause) -> list[ColumnElement[Any]]:
    return [func.avg(view.c[name]).label(name) for name in ("lat", "lon")]


def _within(connection: Connection, scope: Scope, view: TableClause, query: _Query) -> _Query:
    return query.where(*scope.conditions(connection, view.c.vehicle, view.c.time))
