"""The stored timetable, read one trip at a time."""

import json
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, LargeBinary, func, literal_column, select

from roadfix.errors import RoadfixError
from roadfix.store.columns import storable
from roadfix.store.database import Database, open_database
from roadfix.store.engines.blobs import blobs_for
from roadfix.store.schema.transit_tables import (
    feeds,
    fixed_points,
    pattern_stops,
    patterns,
    routes,
    shapes,
    stops,
    trips,
)
from roadfix.timetable.shape import Shape
from roadfix.timetable.trips import Pattern, Point, PointKind, Stop, Trip

# Enough for the patterns that a fleet has on the road, at some hundred kilobytes each.
_CACHED_PATTERNS = 256

_CURRENT_FEED = select(func.max(feeds.c.id)).scalar_subquery()
_POINTS_STAMP = select(func.count(), func.max(fixed_points.c.loaded_at))


def open_timetable(target: str | Path) -> "StoredTimetable":
    """The timetable of a SpatiaLite file or a PostgreSQL URL, ready for a `Positioner`."""
    database = open_database(target, create=False)
    timetable = current_timetable(database)
    if timetable is None:
        database.close()
        raise RoadfixError(
            f"{database.name} holds no timetable. Load one with: roadfix load-gtfs FEED --db {database.name}"
        )
    return timetable


def current_timetable(database: Database) -> "StoredTimetable | None":
    """None while the database holds neither a feed nor a fixed point."""
    timetable = StoredTimetable(database)
    return None if timetable.stamp() == (None, 0, None) else timetable


class StoredTimetable:
    """Answers from whichever feed and points were loaded last, also after it was made. Threads may share one."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._pattern = lru_cache(_CACHED_PATTERNS)(self._read_pattern)
        self._points: tuple[object, Sequence[Point]] = (None, ())

    def stamp(self) -> tuple[int | None, int, float | None]:
        """Changes with each load of a feed or of points."""
        with self._database.reading() as connection:
            count, loaded_at = connection.execute(_POINTS_STAMP).one()
            return connection.scalar(select(_CURRENT_FEED)), count, loaded_at

    def has_trips(self) -> bool:
        """False where only points were loaded."""
        return self.stamp()[0] is not None

    def trip_ids(self) -> list[str]:
        with self._database.reading() as connection:
            return sorted(connection.scalars(select(trips.c.id).where(trips.c.feed_id == _CURRENT_FEED)))

    def trip(self, trip_id: str) -> Trip | None:
        query = (
            select(trips, routes.c.name, routes.c.timezone, feeds.c.checksum)
            .join(routes, (routes.c.feed_id == trips.c.feed_id) & (routes.c.id == trips.c.route_id))
            .join(feeds, feeds.c.id == trips.c.feed_id)
            .where(trips.c.feed_id == _CURRENT_FEED, trips.c.id == storable(trip_id))
        )
        with self._database.reading() as connection:
            row = connection.execute(query).first()
        if row is None:
            return None
        return Trip(
            id=row.id,
            route_id=row.route_id,
            pattern=self._pattern(row.feed_id, row.pattern_id),
            stop_sequences=tuple(json.loads(row.stop_sequences)),
            arrivals_s=tuple(json.loads(row.arrivals_s)),
            departures_s=tuple(json.loads(row.departures_s)),
            starts_s=tuple(json.loads(row.starts_s)),
            timezone=row.timezone,
            route_name=row.name,
            headsign=row.headsign,
            feed=row.checksum,
        )

    def points(self) -> Sequence[Point]:
        point = fixed_points.c
        with self._database.reading() as connection:
            stamp = tuple(connection.execute(_POINTS_STAMP).one())
            if stamp != self._points[0]:
                query = select(point.id, point.kind, point.lat, point.lon, point.course_deg, point.route_id)
                rows = connection.execute(query.order_by(point.kind, point.id))
                self._points = stamp, tuple(Point(row[0], PointKind(row[1]), *row[2:]) for row in rows)
        return self._points[1]

    def lines_in(self, south: float, west: float, north: float, east: float) -> list[list[float]]:
        shape = shapes.c
        touches = shape.south <= north, shape.north >= south, shape.west <= east, shape.east >= west
        with self._database.reading() as connection:
            return _lines(connection, shape.feed_id == _CURRENT_FEED, shape.slack_m == 0.0, *touches)

    def _read_pattern(self, feed_id: int, pattern_id: int) -> Pattern:
        call = pattern_stops.c
        calls = (
            select(stops.c.id, stops.c.name, stops.c.lat, stops.c.lon, call.along_m)
            .join_from(pattern_stops, stops, (stops.c.feed_id == call.feed_id) & (stops.c.id == call.stop_id))
            .where(call.feed_id == feed_id, call.pattern_id == pattern_id)
            .order_by(call.seq)
        )
        shape_id = select(patterns.c.shape_id).where(patterns.c.feed_id == feed_id, patterns.c.id == pattern_id)
        its_shape = shapes.c.feed_id == feed_id, shapes.c.id == shape_id.scalar_subquery()
        with self._database.reading() as connection:
            slack_m = connection.execute(select(shapes.c.slack_m).where(*its_shape)).scalar_one()
            shape = Shape(_lines(connection, *its_shape)[0])
            return Pattern(shape, tuple(Stop(*row) for row in connection.execute(calls)), slack_m)


def _lines(connection: Connection, *conditions: Any) -> list[list[float]]:
    stored = literal_column("geom::bytea" if connection.dialect.name == "postgresql" else "geom", LargeBinary)
    blobs = connection.scalars(select(stored).select_from(shapes).where(*conditions))
    return [blobs_for(connection).line_coordinates(blob) for blob in blobs]
