"""What the map page and our feeds ask about detours, service days and the current feed."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection, select

from roadfix.model import Event, EventKind, Observation, Position
from roadfix.store.queries.page.tracks import CLOCK_LEEWAY_S, run_of
from roadfix.store.schema.transit_tables import events, feeds


def matches_on_detour(connection: Connection, last_positions: Mapping[int, Position]) -> set[int]:
    """Those of these matches that have left the route of their trip and not rejoined it."""
    trip_ids = {match_id: position.trip_id for match_id, position in last_positions.items() if position.trip_id}
    if not trip_ids:
        return set()
    kinds = EventKind.DETOUR_BEGUN.value, EventKind.ROUTE_REJOINED.value
    query = select(events.c.match_id, events.c.kind, events.c.trip_id).order_by(events.c.seq)
    found = connection.execute(query.where(events.c.match_id.in_(trip_ids), events.c.kind.in_(kinds)))
    last = {match_id: (kind, trip_id) for match_id, kind, trip_id in found}
    return {match_id for match_id, event in last.items() if event == (EventKind.DETOUR_BEGUN, trip_ids[match_id])}


def rejoinings(connection: Connection, last_positions: Mapping[int, Position]) -> dict[int, tuple[Position, ...]]:
    """For each match, where detours of its present run ended and what they skipped, as the answers of that moment."""
    on_a_run = [match_id for match_id, position in last_positions.items() if position.run]
    after = events.alias()
    later = after.c.match_id == events.c.match_id, after.c.seq > events.c.seq, after.c.trip_id == events.c.trip_id
    next_stop = (
        select(column).where(*later, after.c.stop_id.is_not(None)).order_by(after.c.seq).limit(1).scalar_subquery()
        for column in (after.c.stop_id, after.c.stop_sequence)
    )
    event = events.c
    query = select(event.match_id, event.time, event.trip_id, event.skipped_stops, event.service_day, event.start_s)
    query = query.add_columns(*next_stop).where(event.match_id.in_(on_a_run), event.skipped_stops.is_not(None))
    found: dict[int, tuple[Position, ...]] = {}
    rows: Sequence[Sequence[Any]] = connection.execute(query).all()
    for match_id, time, trip_id, skipped, day, start_s, stop_id, sequence in rows:
        last = last_positions[match_id]
        if (trip_id, run_of(day, start_s)) == (last.trip_id, last.run):
            stop_id, sequence = (last.stop_id, last.stop_sequence) if stop_id is None else (stop_id, sequence)
            rejoined = Event(EventKind.ROUTE_REJOINED, time, trip_id, skipped_stops=tuple(json.loads(skipped)))
            then = Position(Observation(time), trip_id=trip_id, stop_id=stop_id, stop_sequence=sequence)
            then.run, then.events = last.run, (rejoined,)
            found[match_id] = (*found.get(match_id, ()), then)
    return found


def last_run_day(connection: Connection, route_id: str, now: float) -> date | None:
    """The service day of the route's newest event."""
    its_own = events.c.route_id == route_id, events.c.service_day.is_not(None), events.c.time < now + CLOCK_LEEWAY_S
    day = connection.scalar(select(events.c.service_day).where(*its_own).order_by(events.c.time.desc()).limit(1))
    return None if day is None else date.fromisoformat(day)


def current_feed(connection: Connection) -> tuple[int, str] | None:
    """Its id and checksum."""
    row = connection.execute(select(feeds.c.id, feeds.c.checksum).order_by(feeds.c.id.desc()).limit(1)).first()
    return None if row is None else (row.id, row.checksum)
