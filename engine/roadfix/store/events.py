"""Storing a match's events."""

import json
from collections.abc import Sequence

from sqlalchemy import Connection, func, select

from roadfix.model import Event
from roadfix.store.engines.bulk import Columns, insert_columns
from roadfix.store.fixes import run_columns
from roadfix.store.schema.transit_tables import events

_AS_THEY_ARE = (
    "time", "scheduled_time", "stop_sequence", "trip_id", "route_id", "stop_id", "stop_name", "point_id", "feed",
    "gap_s", "layover", "learned",
)  # fmt: skip


def append_events(connection: Connection, match_id: int, happened: Sequence[Event]) -> None:
    """Adds the next events of a match, within the caller's transaction."""
    if not happened:
        return
    last = connection.scalar(select(func.max(events.c.seq)).where(events.c.match_id == match_id))
    first = 0 if last is None else last + 1
    columns: Columns = {
        "match_id": [match_id] * len(happened),
        "seq": range(first, first + len(happened)),
        "kind": [str(event.kind) for event in happened],
        "skipped_stops": [
            json.dumps(e.skipped_stops, ensure_ascii=False) if e.skipped_stops else None for e in happened
        ],
        **{name: [getattr(event, name) for event in happened] for name in _AS_THEY_ARE},
        "trip_inferred": [event.trip_inferred or None for event in happened],
        **run_columns([event.run for event in happened]),
    }
    insert_columns(connection, events, columns)
