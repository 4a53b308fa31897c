"""Matches of a track, and their live and final answers."""

import time
import uuid
from collections.abc import Sequence
from itertools import compress

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from roadfix.matching.settings import Settings
from roadfix.model import Position
from roadfix.store.engines.blobs import blobs_for
from roadfix.store.engines.bulk import Columns, insert_columns
from roadfix.store.schema.tables import corrected_fixes, matches
from roadfix.store.tracks.events import append_event_columns, append_events
from roadfix.store.tracks.fixes import FixColumns, certain_events, corrected_columns, settled_event_columns
from roadfix.version import VERSION

_ADD_MATCH = insert(matches).returning(matches.c.id)
_THE_MATCH = matches.c.id == bindparam("match")
_PROGRESS = select(matches.c.epochs, matches.c.settled, matches.c.map_id).where(_THE_MATCH)
_CHANGE = update(matches).where(_THE_MATCH)


def begin_match(connection: Connection, track_id: int, settings: Settings, map_id: int | None) -> int:
    """Adds an empty match, which becomes the track's newest, and returns its id."""
    row = {
        "uuid": uuid.uuid4(),
        "track_id": track_id,
        "map_id": map_id,
        "method": str(settings.method),
        "settings": settings.as_mapping(),
        "version": VERSION,
        "matched_at": time.time(),
        "epochs": 0,
        "settled": 0,
    }
    match_id: int = connection.execute(_ADD_MATCH, row).scalar_one()
    return match_id


def append_live(connection: Connection, match_id: int, positions: Sequence[Position]) -> None:
    """Stores the live answers and the events of the next epochs. `settle` brings their final ones."""
    if not positions:
        return
    epochs, _, map_id = connection.execute(_PROGRESS, {"match": match_id}).one()
    # The matcher may be filling these in at this moment, on another thread.
    open_answers = dict.fromkeys(("final_lat", "final_lon", "final_road_id"), [None] * len(positions))
    _insert(connection, match_id, map_id, epochs, corrected_columns(positions) | open_answers)
    append_events(connection, match_id, [event for position in positions for event in certain_events(position)])
    connection.execute(_CHANGE, {"match": match_id, "epochs": epochs + len(positions)})


def settle(connection: Connection, match_id: int, positions: Sequence[Position]) -> None:
    """Stores the next positions that `Positioner.take_settled` gave, whether or not `append_live` has had them."""
    settle_columns(connection, match_id, corrected_columns(positions), settled_event_columns(positions))


def settle_columns(connection: Connection, match_id: int, columns: FixColumns, events: FixColumns) -> None:
    if not columns["time"]:
        return
    epochs, first, map_id = connection.execute(_PROGRESS, {"match": match_id}).one()
    end = first + len(columns["time"])
    if epochs > first:
        delete_answers(connection, match_id, first, columns["time"])
    _insert(connection, match_id, map_id, first, columns)
    # A live answer has brought its certain events along.
    new = {name: values for name, values in events.items() if name != "position"}
    if epochs > first:
        inferred = events["trip_inferred"]
        is_new = [first + position >= epochs or inferred[at] for at, position in enumerate(events["position"])]
        new = {name: list(compress(values, is_new)) for name, values in new.items()}
    append_event_columns(connection, match_id, new)
    connection.execute(_CHANGE, {"match": match_id, "epochs": max(epochs, end), "settled": end})


def delete_answers(connection: Connection, match_id: int, first: int, times: Sequence[float]) -> None:
    """Makes room for newer answers to the epochs from `first` on, which have these times."""
    fix = corrected_fixes.c
    epochs = fix.seq.between(first, first + len(times) - 1), fix.time.between(min(times), max(times))
    connection.execute(delete(corrected_fixes).where(fix.match_id == match_id, *epochs))


def insert_answers(connection: Connection, columns: Columns) -> None:
    """Inserts rows of `corrected_fixes`, with the geometry that follows from them."""
    lons, lats = columns["final_lon"], columns["final_lat"]
    if None in lats:
        lons = [live if final is None else final for live, final in zip(columns["lon"], lons, strict=True)]
        lats = [live if final is None else final for live, final in zip(columns["lat"], lats, strict=True)]
    insert_columns(connection, corrected_fixes, {**columns, "geom": blobs_for(connection).points(lons, lats)})


def _insert(connection: Connection, match_id: int, map_id: int | None, first: int, columns: FixColumns) -> None:
    count = len(columns["time"])
    keyed = {"match_id": [match_id] * count, "seq": range(first, first + count), **columns}
    if map_id is not None:
        del keyed["road_name"]
    insert_answers(connection, keyed)
