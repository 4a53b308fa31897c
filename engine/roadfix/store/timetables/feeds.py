"""Storing a feed, and a list of beacons and trigger points."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, delete, insert, select

from roadfix.store.columns import storable
from roadfix.store.database import Database
from roadfix.store.engines.blobs import blobs_for
from roadfix.store.engines.bulk import insert_columns
from roadfix.store.schema import transit_tables as tables
from roadfix.timetable.calendar import Service
from roadfix.timetable.feed import Feed, FeedTrip
from roadfix.timetable.trips import Point
from roadfix.version import VERSION

_Item = TypeVar("_Item")
_BATCH = 2_000


def save_feed(
    database: Database, feed: Feed, progress: Callable[[str, float, float | None], None] | None = None
) -> bool:
    """Makes a feed the current one, in one transaction. Earlier feeds stay. False if it is the current one already."""
    with database.writing() as connection:
        newest = select(tables.feeds.c.checksum, tables.feeds.c.version).order_by(tables.feeds.c.id.desc()).limit(1)
        if connection.execute(newest).first() == (feed.checksum, VERSION):
            return False
        facts = {
            "checksum": feed.checksum,
            "source": storable(feed.source),
            "loaded_at": time.time(),
            "version": VERSION,
        }
        feed_id: int = connection.execute(insert(tables.feeds).returning(tables.feeds.c.id), facts).scalar_one()
        _insert_places(connection, feed_id, feed)
        _insert_patterns(connection, feed_id, feed)
        _insert(connection, tables.services, feed_id, [_service_row(*each) for each in feed.services.items()])
        for start, batch in _batches(feed.trips):
            if progress:
                progress("Storing trips", start, len(feed.trips))
            _insert(connection, tables.trips, feed_id, [_trip_row(trip) for trip in batch])
    return True


def save_points(database: Database, points: Sequence[Point]) -> None:
    """Replaces the stored points of each kind that the list holds, in one transaction."""
    table = tables.fixed_points
    with database.writing() as connection:
        connection.execute(delete(table).where(table.c.kind.in_({str(point.kind) for point in points})))
        columns = {name: [getattr(p, name) for p in points] for name in ("id", "lat", "lon", "course_deg", "route_id")}
        columns["kind"], columns["loaded_at"] = [str(point.kind) for point in points], [time.time()] * len(points)
        columns["geom"] = blobs_for(connection).points(columns["lon"], columns["lat"])
        insert_columns(connection, table, columns)


def _insert_places(connection: Connection, feed_id: int, feed: Feed) -> None:
    blobs = blobs_for(connection)
    _insert(connection, tables.routes, feed_id, feed.routes)
    places = blobs.points([stop.lon for stop in feed.stops], [stop.lat for stop in feed.stops])
    _insert(connection, tables.stops, feed_id, [(*stop, place) for stop, place in zip(feed.stops, places, strict=True)])
    for start, batch in _batches(feed.shapes):
        rows = [
            (index, source_id, slack_m, *_box(line), blobs.line(line), missing_id)
            for index, (source_id, line, slack_m, missing_id) in enumerate(batch, start)
        ]
        _insert(connection, tables.shapes, feed_id, rows)


def _insert_patterns(connection: Connection, feed_id: int, feed: Feed) -> None:
    for start, batch in _batches(feed.patterns):
        _insert(connection, tables.patterns, feed_id, list(enumerate((pattern.shape for pattern in batch), start)))
        calls = [
            (index, seq, *call, seq in pattern.zones_after or None)
            for index, pattern in enumerate(batch, start)
            for seq, call in enumerate(zip(pattern.stop_ids, pattern.places_m, strict=True))
        ]
        _insert(connection, tables.pattern_stops, feed_id, calls)
        straight = [(index, seq) for index, pattern in enumerate(batch, start) for seq in pattern.straight_after]
        _insert(connection, tables.straight_legs, feed_id, straight)


def _trip_row(trip: FeedTrip) -> tuple[Any, ...]:
    arrays = (trip.starts_s, trip.stop_sequences, trip.arrivals_s, trip.departures_s)
    texts = (f"[{','.join(map(str, array))}]" for array in arrays)
    duty = trip.service_id, trip.block_id, trip.direction_id, json.dumps(trip.headways) if trip.headways else None
    return trip.id, trip.route_id, trip.pattern, trip.headsign, *texts, *duty


def _service_row(service_id: str, service: Service) -> tuple[str, ...]:
    exceptions = (json.dumps(sorted(map(str, days))) for days in (service.added, service.removed))
    return service_id, service.weekdays, str(service.first_day), str(service.last_day), *exceptions


def _box(coordinates: Sequence[float]) -> tuple[float, float, float, float]:
    lons, lats = coordinates[::2], coordinates[1::2]
    return min(lons), min(lats), max(lons), max(lats)


def _batches(items: Sequence[_Item]) -> Iterator[tuple[int, Sequence[_Item]]]:
    return ((start, items[start : start + _BATCH]) for start in range(0, len(items), _BATCH))


def _insert(connection: Connection, table: Table, feed_id: int, rows: Sequence[Sequence[Any]]) -> None:
    """Each row gives the table's columns in their order, but for the first, which is the feed."""
    if rows:
        values = ([feed_id] * len(rows), *zip(*rows, strict=True))
        insert_columns(connection, table, dict(zip(table.c.keys(), values, strict=True)))
