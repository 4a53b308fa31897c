"""The stored timetable, read one trip at a time."""

import json
from collections.abc import Collection, Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from sqlalchemy import Row, bindparam, func, select

from roadfix.errors import RoadfixError
from roadfix.model import Run
from roadfix.store.columns import storable
from roadfix.store.database import Database, open_database
from roadfix.store.schema.transit_tables import feeds, fixed_points, routes, shapes, trips
from roadfix.store.timetables.feed_rows import headways_of, read_feed, read_lines, read_services
from roadfix.store.timetables.lessons import CURRENT_LESSON, taught_pattern, times_by_leg
from roadfix.store.timetables.patterns import read_pattern
from roadfix.timetable.calendar import Service, calendar_lapse
from roadfix.timetable.feed import Feed
from roadfix.timetable.lesson import LearnedTime
from roadfix.timetable.running_times import running_time_s
from roadfix.timetable.shape_roads import ShapeRoads
from roadfix.timetable.trips import Pattern, Point, PointKind, Trip

# Patterns that no trip holds any more, at some hundred kilobytes each.
_CACHED_PATTERNS = 256

NOTHING_TO_INFER = "Inferring trips needs a timetable. Load one with: roadfix load-gtfs FEED"

_CURRENT_FEED = select(func.max(feeds.c.id)).scalar_subquery()
_TRIP_OF_ANY_FEED = (
    select(trips, routes.c.name, routes.c.timezone, feeds.c.checksum, CURRENT_LESSON.label("lesson"))
    .join(routes, (routes.c.feed_id == trips.c.feed_id) & (routes.c.id == trips.c.route_id))
    .join(feeds, feeds.c.id == trips.c.feed_id)
    .where(trips.c.id == bindparam("id"))
)
_TRIP = _TRIP_OF_ANY_FEED.where(trips.c.feed_id == _CURRENT_FEED)
_PAST_TRIP = _TRIP_OF_ANY_FEED.where(trips.c.feed_id.in_(select(feeds.c.id))).order_by(trips.c.feed_id.desc()).limit(1)
_BLOCK = select(trips.c.feed_id, trips.c.id, trips.c.service_id, trips.c.starts_s).where(
    trips.c.feed_id == _CURRENT_FEED, trips.c.block_id == bindparam("id")
)
_SERVICES = select(trips.c.feed_id, trips.c.id, trips.c.service_id).where(
    trips.c.feed_id == _CURRENT_FEED, trips.c.id.in_(bindparam("ids", expanding=True))
)
_FEED_ID = select(_CURRENT_FEED)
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


def current_timetable(database: Database, *, rereads_points: bool = True) -> "StoredTimetable | None":
    """None while the database holds neither a feed nor a fixed point."""
    timetable = StoredTimetable(database, rereads_points=rereads_points)
    return None if timetable.stamp() == (None, 0, None) else timetable


class StoredTimetable:
    """Answers from whichever feed and points were loaded last, also after it was made. Threads may share one.

    Asking for newer points takes a query at each trip, which a batch can do without.
    """

    def __init__(self, database: Database, *, rereads_points: bool = True) -> None:
        self._database, self._rereads_points = database, rereads_points
        self._pattern = lru_cache(_CACHED_PATTERNS)(self._shared_pattern)
        self._patterns_in_use: WeakValueDictionary[tuple[int, int], Pattern] = WeakValueDictionary()
        self._taught = lru_cache(_CACHED_PATTERNS)(self._read_taught)
        self._times = lru_cache(_CACHED_PATTERNS)(self._read_times)
        self._services = lru_cache(1)(self._read_services)
        self._feed = lru_cache(1)(self._read_feed)
        self._shape_roads = lru_cache(1)(lambda feed_id: ShapeRoads(self.lines_in))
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
        with self._database.reading() as connection:
            row = connection.execute(_TRIP, {"id": storable(trip_id)}).first()
        if row is None:
            return None
        pattern = self._pattern(row.feed_id, row.pattern_id)
        return self._trip_of(row, self._taught(pattern, row.route_id, row.lesson) if row.lesson else pattern)

    def trip_as_published(self, trip_id: str) -> Trip | None:
        """From the newest feed that has it, and with nothing that was learned."""
        with self._database.reading() as connection:
            row = connection.execute(_PAST_TRIP, {"id": storable(trip_id)}).first()
        return None if row is None else self._trip_of(row, self._pattern(row.feed_id, row.pattern_id))

    def trip_after(self, trip: Trip, day: date) -> Trip | None:
        if trip.block_id is None:
            return None
        with self._database.reading() as connection:
            rows = connection.execute(_BLOCK, {"id": trip.block_id}).all()
        block = [
            (row.id, json.loads(row.starts_s))
            for row in rows
            if (service := self._services(row.feed_id).get(row.service_id)) is None or service.runs_on(day)
        ]
        trip_id = trip.next_among(block)
        return None if trip_id is None else self.trip(trip_id)

    def services_of(self, trip_ids: Collection[str]) -> dict[str, Service]:
        """Of those of the trips that have one, without reading their patterns."""
        with self._database.reading() as connection:
            rows = connection.execute(_SERVICES, {"ids": list(map(storable, trip_ids))}).all()
        return {row.id: service for row in rows if (service := self._services(row.feed_id).get(row.service_id))}

    def running_times_s(self, trip: Trip, run: Run) -> Sequence[float]:
        planned_s = trip.planned_running_times_s()
        with self._database.reading() as connection:
            row = connection.execute(_TRIP, {"id": trip.id}).first()
        if row is None or row.lesson is None or row.checksum != trip.feed:
            return planned_s
        learned = self._times(self._pattern(row.feed_id, row.pattern_id), row.lesson)
        return [
            running_time_s(leg_s, times, run.service_day, run.start_s + due_s)
            for leg_s, times, due_s in zip(planned_s, learned, trip.arrivals_s, strict=False)
        ]

    def feed(self) -> Feed:
        return self._feed(self._feed_id())

    def shape_roads(self) -> ShapeRoads:
        return self._shape_roads(self._feed_id())

    def doubt(self, at_time: float | None = None, infer_trips: bool = False) -> str | None:
        """What a user should know of the current feed: that it lacks its calendar, or has no trips at a time."""
        timezone = select(routes.c.timezone).where(routes.c.feed_id == feeds.c.id).limit(1).scalar_subquery()
        with self._database.reading() as connection:
            row = connection.execute(select(feeds, timezone.label("zone")).where(feeds.c.id == _CURRENT_FEED)).first()
        if row is None:
            return NOTHING_TO_INFER if infer_trips else None
        if row.version is None:
            return (
                f"The feed {row.source} was loaded by an older release, so its trips count as running every day. "
                "To add its calendar, blocks, headways, colours and zones, load it again with: roadfix load-gtfs"
            )
        lapse = None if at_time is None else calendar_lapse(self._services(row.id).values(), at_time, row.zone)
        return lapse and f"The feed {row.source} {lapse}"

    def points(self) -> Sequence[Point]:
        if self._points[0] is not None and not self._rereads_points:
            return self._points[1]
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
            return read_lines(connection, shape.feed_id == _CURRENT_FEED, shape.slack_m == 0.0, *touches)

    def _feed_id(self) -> int | None:
        with self._database.reading() as connection:
            feed_id: int | None = connection.scalar(_FEED_ID)
        return feed_id

    def _trip_of(self, row: Row[Any], pattern: Pattern) -> Trip:
        return Trip(
            id=row.id,
            route_id=row.route_id,
            pattern=pattern,
            stop_sequences=tuple(json.loads(row.stop_sequences)),
            arrivals_s=tuple(json.loads(row.arrivals_s)),
            departures_s=tuple(json.loads(row.departures_s)),
            starts_s=tuple(json.loads(row.starts_s)),
            timezone=row.timezone,
            route_name=row.name,
            headsign=row.headsign,
            feed=row.checksum,
            service=self._services(row.feed_id).get(row.service_id),
            block_id=row.block_id,
            direction_id=row.direction_id,
            headways=headways_of(row.headways),
        )

    def _read_services(self, feed_id: int) -> dict[str, Service]:
        with self._database.reading() as connection:
            return read_services(connection, feed_id)

    def _read_feed(self, feed_id: int | None) -> Feed:
        with self._database.reading() as connection:
            return Feed("", "") if feed_id is None else read_feed(connection, feed_id)

    def _shared_pattern(self, feed_id: int, pattern_id: int) -> Pattern:
        """However many patterns a fleet has on the road, it holds each once."""
        pattern = self._patterns_in_use.get((feed_id, pattern_id)) or self._read_pattern(feed_id, pattern_id)
        self._patterns_in_use[feed_id, pattern_id] = pattern
        return pattern

    def _read_pattern(self, feed_id: int, pattern_id: int) -> Pattern:
        with self._database.reading() as connection:
            return read_pattern(connection, feed_id, pattern_id)

    def _read_taught(self, pattern: Pattern, route_id: str, lesson: str) -> Pattern:
        with self._database.reading() as connection:
            return taught_pattern(connection, pattern, route_id, lesson)

    def _read_times(self, pattern: Pattern, lesson: str) -> list[list[LearnedTime]]:
        """The lesson's checksum is for the cache."""
        with self._database.reading() as connection:
            return times_by_leg(connection, pattern)
