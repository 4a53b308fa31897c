"""The common questions of docs/sql.md, for any vehicles and period."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo
from itertools import groupby
from typing import Any, TypeVar

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    TableClause,
    bindparam,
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
from roadfix.store.queries.tracks import tracks_within

track_steps = table(
    "track_steps",
    *map(column, (
        "vehicle", "time", "lat", "lon", "elapsed_s", "step_m", "off_road", "poor_gps", "road_name", "cell", "track_id",
        "status", "seq",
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
# Some builds of SQLite sort and group in memory only, so a file is asked about so many epochs at a time.
PIECE_EPOCHS = 20_000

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


@dataclass(slots=True)
class Place:
    """A cell of `cell_audit`, summed up piece by piece."""

    cell: int
    epochs: int = 0
    affected_epochs: int = 0
    lat_sum: float = 0.0
    lon_sum: float = 0.0
    road_name: str | None = None
    tracks: int = 0
    affected_tracks: int = 0
    _last_track: int | None = None
    _last_affected: int | None = None

    def add(self, piece: Any) -> None:
        """The pieces of one track come one after the other, and it counts once."""
        self.epochs += piece.epochs
        self.affected_epochs += piece.affected_epochs
        self.lat_sum += piece.lat_sum
        self.lon_sum += piece.lon_sum
        self.road_name = max(filter(None, (self.road_name, piece.road_name)), default=None)
        if piece.track_id != self._last_track:
            self.tracks, self._last_track = self.tracks + piece.tracks, piece.track_id
        if piece.affected_tracks and piece.track_id != self._last_affected:
            self.affected_tracks, self._last_affected = self.affected_tracks + piece.affected_tracks, piece.track_id

    @property
    def lat(self) -> float:
        return self.lat_sum / self.epochs

    @property
    def lon(self) -> float:
        return self.lon_sum / self.epochs

    @property
    def percent(self) -> float:
        return 100.0 * self.affected_epochs / self.epochs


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
    rows = _in_pieces(connection, scope, query.order_by(_step.vehicle, _step.time))
    parts = list(_joined(Pass(vehicle, street, time, time) for vehicle, time in rows))
    return _joined(sorted(parts, key=lambda part: (part.vehicle, part.entered)))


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
    found: dict[tuple[str, date], Day] = {}
    rows = _in_pieces(connection, scope, query.group_by(_step.vehicle, minute))
    for vehicle, start, distance_m, recorded_s, off_road_s, poor_gps_s in rows:
        key = vehicle, datetime.fromtimestamp(seconds_of(start), zone).date()
        day = found.get(key) or found.setdefault(key, Day(*key))
        day.distance_km += distance_m / 1000.0
        day.recorded_s += recorded_s
        day.off_road_s += off_road_s
        day.poor_gps_s += poor_gps_s
    return (found[key] for key in sorted(found))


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
    sums = {
        "epochs": func.count(),
        "affected_epochs": func.sum(flag),
        "lat_sum": func.sum(_step.lat),
        "lon_sum": func.sum(_step.lon),
        "road_name": func.max(_step.road_name),
        "tracks": func.count(distinct(_step.track_id)),
        "affected_tracks": func.count(distinct(case((flag == 1, _step.track_id)))),
        "track_id": func.max(_step.track_id),
    }
    query = select(_step.cell, *(value.label(name) for name, value in sums.items())).where(_step.cell.is_not(None))
    places: dict[int, Place] = {}
    for piece in _in_pieces(connection, scope, query.group_by(_step.cell)):
        (places.get(piece.cell) or places.setdefault(piece.cell, Place(piece.cell))).add(piece)
    repeated = (place for place in places.values() if place.affected_tracks >= least_tracks)
    return iter(sorted(repeated, key=lambda place: (-place.affected_tracks, -place.percent, place.cell)))


def _in_pieces(connection: Connection, scope: Scope, query: _Query) -> Iterator[Any]:
    """The rows of a query of `track_steps`: from a server all at once, and from a file track by track."""
    query = _within(connection, scope, track_steps, query).execution_options(yield_per=_READ_BATCH)
    if connection.dialect.name == "postgresql":
        yield from connection.execute(query)
        return
    query = query.where(_step.track_id == bindparam("track"), _step.seq.between(bindparam("first"), bindparam("last")))
    for track in tracks_within(connection, scope):
        for first in range(track.pruned, track.epochs, PIECE_EPOCHS):
            yield from connection.execute(query, {"track": track.id, "first": first, "last": first + PIECE_EPOCHS - 1})


def _joined(parts: Iterable[Pass]) -> Iterator[Pass]:
    """Joins each to the one before, if it begins during that or soon after."""
    last: Pass | None = None
    for part in parts:
        if last and last.vehicle == part.vehicle and _carries_on(last, seconds_of(part.entered)):
            last.left = max(last.left, part.left, key=seconds_of)
            continue
        if last:
            yield last
        last = part
    if last:
        yield last


def _carries_on(last: Pass, time: float) -> bool:
    return seconds_of(last.entered) <= time <= seconds_of(last.left) + _SAME_PASS_S


def _mean_place(view: TableClause) -> list[ColumnElement[Any]]:
    return [func.avg(view.c[name]).label(name) for name in ("lat", "lon")]


def _within(connection: Connection, scope: Scope, view: TableClause, query: _Query) -> _Query:
    return query.where(*scope.conditions(connection, view.c.vehicle, view.c.time))
