"""The visits to stops within a scope."""

from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Connection, select

from roadfix.model import Event, EventKind
from roadfix.store.queries.scope import Scope
from roadfix.store.schema.tables import matches
from roadfix.store.schema.transit_tables import events, stop_visits


def visits(connection: Connection, scope: Scope) -> Iterable[Any]:
    visit = stop_visits.c
    query = select(stop_visits).where(*scope.conditions(connection, visit.vehicle, visit.arrival))
    return connection.execute(query.order_by(visit.vehicle, visit.arrival, visit.seq).execution_options(yield_per=1000))


def stop_events(connection: Connection, since: float, until: float) -> Iterator[tuple[int, Event]]:
    """The whole fleet's by time, each with the id of its track."""
    event = events.c
    query = select(matches.c.track_id, event.kind, event.time, event.trip_id, event.stop_id, event.layover)
    query = query.join_from(events, matches).where(event.time.between(since, until), event.stop_id.is_not(None))
    for row in connection.execute(query.order_by(event.time, event.seq).execution_options(yield_per=1000)):
        yield row.track_id, Event(EventKind(row.kind), row.time, row.trip_id, row.stop_id, layover=row.layover)
