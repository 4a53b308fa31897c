"""A stored feed's rows, read back into values."""

import json
from array import array
from collections.abc import Sequence
from datetime import date
from functools import cache
from itertools import groupby, starmap
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, LargeBinary, Result, Table, literal_column, select

from roadfix.store.engines.blobs import blobs_for
from roadfix.store.schema import transit_tables as tables
from roadfix.timetable.calendar import Headway, Service
from roadfix.timetable.feed import Feed, FeedPattern, FeedRoute, FeedShape, FeedStop, FeedTrip

_ROWS_AT_ONCE = 200


def read_feed(connection: Connection, feed_id: int) -> Feed:
    """What `save_feed` was given, with routes, stops and trips in the order of their ids."""
    facts = connection.execute(select(tables.feeds).where(tables.feeds.c.id == feed_id)).one()
    return Feed(
        facts.source,
        facts.checksum,
        routes=sorted(starmap(FeedRoute, _rows(connection, tables.routes, feed_id, *FeedRoute._fields))),
        stops=sorted(starmap(FeedStop, _rows(connection, tables.stops, feed_id, *FeedStop._fields))),
        shapes=_read_shapes(connection, feed_id),
        patterns=_read_patterns(connection, feed_id),
        trips=_read_trips(connection, feed_id),
        services=read_services(connection, feed_id),
    )


def read_services(connection: Connection, feed_id: int) -> dict[str, Service]:
    def days(text: str) -> frozenset[date]:
        return frozenset(map(day, json.loads(text)))

    day = cache(date.fromisoformat)
    return {
        row.id: Service(row.weekdays, day(row.first_day), day(row.last_day), days(row.added), days(row.removed))
        for row in _rows(connection, tables.services, feed_id, *tables.services.c.keys())
    }


def read_lines(connection: Connection, *conditions: Any) -> list[list[float]]:
    """The coordinates of the shapes that meet the conditions."""
    blobs = connection.scalars(select(stored_line(connection)).select_from(tables.shapes).where(*conditions))
    return [blobs_for(connection).line_coordinates(blob) for blob in blobs]


def headways_of(text: str | None) -> tuple[Headway, ...]:
    return tuple(starmap(Headway, json.loads(text))) if text else ()


def _read_shapes(connection: Connection, feed_id: int) -> list[FeedShape]:
    shape, blobs = tables.shapes.c, blobs_for(connection)
    query = select(shape.source_id, stored_line(connection), shape.slack_m, shape.missing_id)
    query = query.where(shape.feed_id == feed_id)
    rows = connection.execute(query.order_by(shape.id).execution_options(yield_per=_ROWS_AT_ONCE))
    return [FeedShape(name, array("d", blobs.line_coordinates(line)), *rest) for name, line, *rest in rows]


def _read_patterns(connection: Connection, feed_id: int) -> list[FeedPattern]:
    shapes = [shape for (shape,) in _rows(connection, tables.patterns, feed_id, "shape_id")]
    legs = groupby(_rows(connection, tables.straight_legs, feed_id, "pattern_id", "seq"), itemgetter(0))
    straight = {pattern_id: tuple(row.seq for row in rows) for pattern_id, rows in legs}
    calls = _rows(connection, tables.pattern_stops, feed_id, "pattern_id", "stop_id", "along_m", "zone_follows")
    patterns: list[FeedPattern] = []
    for pattern_id, its_calls in groupby(calls, itemgetter(0)):
        _, stop_ids, places_m, zones = zip(*its_calls, strict=True)
        zones_after = tuple(index for index, follows in enumerate(zones) if follows)
        patterns.append(
            FeedPattern(
                shapes[pattern_id], list(stop_ids), array("d", places_m), zones_after, straight.get(pattern_id, ())
            )
        )
    return patterns


def _read_trips(connection: Connection, feed_id: int) -> list[FeedTrip]:
    @cache  # trips of one pattern mostly have the same running times
    def numbers(text: str) -> Sequence[int]:
        return array("q", json.loads(text))

    return sorted(
        FeedTrip(
            row.id,
            row.route_id,
            row.pattern_id,
            row.headsign,
            numbers(row.stop_sequences),
            numbers(row.arrivals_s),
            numbers(row.departures_s),
            numbers(row.starts_s),
            row.service_id,
            row.block_id,
            row.direction_id,
            headways_of(row.headways),
        )
        for row in _rows(connection, tables.trips, feed_id, *tables.trips.c.keys())
    )


def _rows(connection: Connection, table: Table, feed_id: int, *names: str) -> Result[Any]:
    """In the order of the table's key."""
    query = select(*(table.c[name] for name in names)).where(table.c.feed_id == feed_id).order_by(*table.primary_key)
    return connection.execute(query.execution_options(yield_per=_ROWS_AT_ONCE))


def stored_line(connection: Connection) -> Any:
    return literal_column("geom::bytea" if connection.dialect.name == "postgresql" else "geom", LargeBinary)
