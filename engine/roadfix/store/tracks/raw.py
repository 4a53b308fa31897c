"""Vehicles, their tracks, and the raw fixes of those.

Counts live in the database and not here, so after a transaction has failed the same calls can simply be repeated.
"""

import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select, text, update

from roadfix.errors import RoadfixError
from roadfix.model import Observation, ReceiverCalibration
from roadfix.store.columns import storable
from roadfix.store.engines.bulk import insert_columns
from roadfix.store.schema.tables import corrected_fixes, matches, raw_fixes, tracks, vehicles
from roadfix.store.tracks.fixes import FixColumns, raw_columns

_READ_BATCH = 5_000

# Built once: a file of many vehicles appends in small batches.
_VEHICLE_ID = select(vehicles.c.id).where(vehicles.c.name == bindparam("name"))
_ADD_VEHICLE = text("INSERT INTO vehicles (name) VALUES (:name) ON CONFLICT DO NOTHING")
_ADD_TRACK = insert(tracks).returning(tracks.c.id)
_THE_TRACK = tracks.c.id == bindparam("track")
_EXTENT = select(tracks.c.epochs, tracks.c.started_at, tracks.c.ended_at).where(_THE_TRACK)
_CHANGE = update(tracks).where(_THE_TRACK)


def vehicle_id(connection: Connection, name: str) -> int:
    """The vehicle of that name, added if it is new."""
    named = {"name": storable(name)}
    found: int | None = connection.scalar(_VEHICLE_ID, named)
    if found is None:
        connection.execute(_ADD_VEHICLE, named)
        found = connection.scalar(_VEHICLE_ID, named)
    if found is None:
        raise RoadfixError(f"The vehicle {name} uploads under another login. See vehicles.login in docs/centre.md.")
    return found


def load_calibration(connection: Connection, vehicle: str) -> dict[str, Any] | None:
    """What `save_calibration` was last given for this vehicle."""
    query = select(vehicles.c.calibration).where(vehicles.c.name == storable(vehicle))
    calibration: dict[str, Any] | None = connection.scalar(query)
    return calibration


def save_calibration(connection: Connection, vehicle: str, calibration: Mapping[str, Any]) -> None:
    the_vehicle = vehicles.c.id == vehicle_id(connection, vehicle)
    connection.execute(update(vehicles).where(the_vehicle).values(calibration=dict(calibration)))


def begin_track(connection: Connection, vehicle: str, source: str, calibration: Mapping[str, Any] | None = None) -> int:
    """Adds an empty track, and returns its id. `source` says where the fixes come from, and holds no password."""
    row = {"uuid": uuid.uuid4(), "vehicle_id": vehicle_id(connection, vehicle), "source": storable(source)}
    start = {"epochs": 0, "pruned": 0, "finished": False, "calibration": calibration and dict(calibration)}
    track_id: int = connection.execute(_ADD_TRACK, row | start).scalar_one()
    return track_id


def append_raw(connection: Connection, track_id: int, observations: Sequence[Observation]) -> None:
    append_raw_columns(connection, track_id, raw_columns(observations))


def append_raw_columns(connection: Connection, track_id: int, columns: FixColumns) -> None:
    times = columns["time"]
    if not times:
        return
    first, started_at, ended_at = connection.execute(_EXTENT, {"track": track_id}).one()
    keys = {"track_id": [track_id] * len(times), "seq": range(first, first + len(times))}
    insert_columns(connection, raw_fixes, {**keys, **columns})
    bounds = [min(times), max(times)] + ([] if started_at is None else [started_at, ended_at])
    extent = {"epochs": first + len(times), "started_at": min(bounds), "ended_at": max(bounds)}
    connection.execute(_CHANGE, {"track": track_id, **extent})


def end_track(connection: Connection, track_id: int) -> None:
    """Notes that the track will not grow."""
    connection.execute(_CHANGE, {"track": track_id, "finished": True})


def remove_tracks(connection: Connection, track_ids: Iterable[int]) -> None:
    """With their fixes, matches, answers and events."""
    for track_id in track_ids:
        # The rows of the track and its matches go first: that waits for whoever is adding to them.
        connection.execute(select(tracks.c.id).where(tracks.c.id == track_id).with_for_update())
        its_matches = connection.scalars(select(matches.c.id).where(matches.c.track_id == track_id)).all()
        connection.execute(delete(tracks).where(tracks.c.id == track_id))
        connection.execute(delete(corrected_fixes).where(corrected_fixes.c.match_id.in_(its_matches)))
        connection.execute(delete(raw_fixes).where(raw_fixes.c.track_id == track_id))


def read_observations(connection: Connection, track_id: int, first: int = 0) -> Iterator[Observation]:
    """A track's observations from epoch `first` on, in the order that they came, a few thousand in memory at a time."""
    query = select(*(raw_fixes.c[field.name] for field in fields(Observation))).where(raw_fixes.c.track_id == track_id)
    _, started_at, ended_at = connection.execute(_EXTENT, {"track": track_id}).one()
    if started_at is None:
        return
    # The times spare PostgreSQL the partitions of other months.
    query = query.where(raw_fixes.c.time.between(started_at - 1, ended_at + 1)).order_by(raw_fixes.c.seq)
    query = query.where(raw_fixes.c.seq >= first)
    with connection.execute(query.execution_options(yield_per=_READ_BATCH)) as rows:
        for *values, calibration, fix_quality, accuracy_m, route_id, block_id in rows:
            observation = Observation(*values)
            observation.fix_quality, observation.accuracy_m = fix_quality, accuracy_m
            observation.route_id, observation.block_id = route_id, block_id
            if calibration is not None:
                observation.receiver_calibration = ReceiverCalibration(calibration)
            yield observation
