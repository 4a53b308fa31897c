"""Storing a match's events."""

from collections.abc import Sequence

from sqlalchemy import Connection, func, select

from roadfix.model import Event
from roadfix.store.engines.bulk import Columns, insert_columns
from roadfix.store.schema.transit_tables import events
from roadfix.store.tracks.fixes import event_columns


def append_events(connection: Connection, match_id: int, happened: Sequence[Event]) -> None:
    """Adds the next events of a match, within the caller's transaction."""
    if happened:
        append_event_columns(connection, match_id, event_columns(happened))


def append_event_columns(connection: Connection, match_id: int, columns: Columns) -> None:
    count = len(columns["time"])
    if not count:
        return
    last = connection.scalar(select(func.max(events.c.seq)).where(events.c.match_id == match_id))
    first = 0 if last is None else last + 1
    insert_columns(connection, events, {"match_id": [match_id] * count, "seq": range(first, first + count), **columns})
