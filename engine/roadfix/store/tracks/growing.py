"""Many tracks that grow at once, each by an epoch or two: a few statements serve them all."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, select, update

from roadfix.matching.settings import Settings
from roadfix.model import Event, Position
from roadfix.store.engines.bulk import insert_columns
from roadfix.store.schema.tables import corrected_fixes, matches, raw_fixes, tracks, vehicles
from roadfix.store.schema.transit_tables import events
from roadfix.store.tracks.events import append_events
from roadfix.store.tracks.fixes import certain_events, corrected_columns, raw_columns
from roadfix.store.tracks.matches import begin_match, insert_answers
from roadfix.store.tracks.raw import begin_track

# No vehicle comes round to the same stop of the same trip sooner.
_SAME_EVENT_S = 300.0

_fix = corrected_fixes.c
_COUNTS = (
    select(matches.c.id, tracks.c.epochs, matches.c.settled)
    .join_from(matches, tracks)
    .where(matches.c.id.in_(bindparam("ids", expanding=True)))
    .order_by(tracks.c.id)
    .with_for_update()
)
_CHANGE_TRACK = update(tracks).where(tracks.c.id == bindparam("track"))
_CHANGE_MATCH = update(matches).where(matches.c.id == bindparam("match"))
_DELETE_LIVE = delete(corrected_fixes).where(
    _fix.match_id == bindparam("match"),
    _fix.seq.between(bindparam("first"), bindparam("last")),
    _fix.time.between(bindparam("since"), bindparam("until")),
)


class FleetTrack(NamedTuple):
    """What is stored of a track whose times only rise, and of its first match."""

    vehicle: str
    track_id: int
    match_id: int
    map_id: int | None
    epochs: int = 0
    settled: int = 0
    started_at: float | None = None
    ended_at: float | None = None


class Growth(NamedTuple):
    track: FleetTrack
    live: Sequence[Position]  # the next epochs
    settled: Sequence[Position]  # the next to have their final answer
    is_last: bool


def begin(connection: Connection, vehicle: str, source: str, settings: Settings, map_id: int | None) -> FleetTrack:
    track_id = begin_track(connection, vehicle, source)
    return FleetTrack(vehicle, track_id, begin_match(connection, track_id, settings, map_id), map_id)


def grow(connection: Connection, growths: Sequence[Growth]) -> list[FleetTrack | None]:
    """Each track as it then is. One that another program has changed or removed is left alone, and gives None."""
    stored = {tuple(row) for row in connection.execute(_COUNTS, {"ids": [each.track.match_id for each in growths]})}
    valid = [each for each in growths if (each.track.match_id, each.track.epochs, each.track.settled) in stored]
    _add_raw(connection, valid)
    _add_answers(connection, valid)
    for track, live, settled, _ in valid:
        with_hindsight = (event for position in settled for event in position.final_events)
        append_events(connection, track.match_id, [*with_hindsight, *chain.from_iterable(map(certain_events, live))])
    grown = {each.track.match_id: _grown(each) for each in valid}
    if valid:
        extents = [
            {"track": new.track_id, "epochs": new.epochs, "started_at": new.started_at, "ended_at": new.ended_at}
            | {"finished": growth.is_last}
            for growth, new in zip(valid, grown.values(), strict=True)
        ]
        connection.execute(_CHANGE_TRACK, extents)
        counts = [{"match": new.match_id, "epochs": new.epochs, "settled": new.settled} for new in grown.values()]
        connection.execute(_CHANGE_MATCH, counts)
    return [grown.get(each.track.match_id) for each in growths]


def _grown(growth: Growth) -> FleetTrack:
    track, live, settled, _ = growth
    times = (track.started_at or live[0].time, live[-1].time) if live else (track.started_at, track.ended_at)
    return FleetTrack(*track[:4], track.epochs + len(live), track.settled + len(settled), *times)


def _add_raw(connection: Connection, growths: Sequence[Growth]) -> None:
    keys: dict[str, list[int]] = {"track_id": [], "seq": []}
    for track, live, _, _ in growths:
        keys["track_id"] += [track.track_id] * len(live)
        keys["seq"] += range(track.epochs, track.epochs + len(live))
    observations = [position.observation for growth in growths for position in growth.live]
    insert_columns(connection, raw_fixes, keys | raw_columns(observations))


def _add_answers(connection: Connection, growths: Sequence[Growth]) -> None:
    """A final answer takes the place of the live one."""
    replaced: list[dict[str, Any]] = []
    keys: dict[str, list[Any]] = defaultdict(list)
    positions: list[Position] = []
    for track, live, settled, _ in growths:
        end = track.settled + len(settled)
        if settled and track.settled < track.epochs:
            span = {"first": track.settled, "last": end - 1, "since": settled[0].time, "until": settled[-1].time}
            replaced.append({"match": track.match_id, **span})
        first_open = max(end, track.epochs)
        own = [*settled, *live[first_open - track.epochs :]]
        positions += own
        keys["seq"] += [*range(track.settled, end), *range(first_open, track.epochs + len(live))]
        keys["match_id"] += [track.match_id] * len(own)
        keys["road_name"] += [position.road_name if track.map_id is None else None for position in own]
    if replaced:
        connection.execute(_DELETE_LIVE, replaced)
    insert_answers(connection, corrected_columns(positions) | keys)


class Found(NamedTuple):
    track: FleetTrack
    settings: dict[str, object]


class Told(NamedTuple):
    """The last stored event of an inferred trip."""

    time: float
    kind: str
    trip_id: str
    stop_sequence: int | None

    def has(self, event: Event) -> bool:
        """Whether an event is this one again, perhaps timed otherwise, or came before it."""
        is_same = (event.kind, event.trip_id, event.stop_sequence) == self[1:]
        return event.time < self.time or (is_same and event.time - self.time < _SAME_EVENT_S)


def last_told(connection: Connection, match_id: int) -> Told | None:
    query = select(*(events.c[name] for name in Told._fields)).where(
        events.c.match_id == match_id, events.c.trip_inferred
    )
    row = connection.execute(query.order_by(events.c.seq.desc()).limit(1)).first()
    return None if row is None else Told(*row)


def first_epoch_since(connection: Connection, track: FleetTrack, time: float) -> int:
    since = raw_fixes.c.track_id == track.track_id, raw_fixes.c.time >= time
    first: int | None = connection.scalar(select(func.min(raw_fixes.c.seq)).where(*since))
    return track.epochs if first is None else first


def track_around(connection: Connection, vehicle: str, source: str, time: float, gap_s: float) -> Found | None:
    """The vehicle's track from this source that comes within `gap_s` of a time."""
    near = tracks.c.started_at <= time + gap_s, tracks.c.ended_at >= time - gap_s
    return next(iter(_found(connection, source, vehicles.c.name == vehicle, *near)), None)


def abandoned_tracks(connection: Connection, source: str, before: float) -> list[Found]:
    """The tracks from this source that ended before a time and were never finished, as after a crash."""
    return _found(connection, source, ~tracks.c.finished, tracks.c.ended_at < before)


def has_epoch(connection: Connection, vehicle: str, source: str, time: float) -> bool:
    own = vehicles.c.name == vehicle, tracks.c.source == source, tracks.c.started_at <= time, tracks.c.ended_at >= time
    at_that_time = select(raw_fixes.c.seq).where(raw_fixes.c.track_id == tracks.c.id, raw_fixes.c.time == time)
    query = select(tracks.c.id).join(vehicles).where(*own, (tracks.c.ended_at == time) | at_that_time.exists())
    return connection.scalar(query.limit(1)) is not None


def _found(connection: Connection, source: str, *conditions: ColumnElement[bool]) -> list[Found]:
    """The one that ended last comes first. One that has been matched again is complete as it is."""
    other = matches.alias()
    is_rematched = select(other.c.id).where(other.c.track_id == tracks.c.id, other.c.id != matches.c.id).exists()
    identity = vehicles.c.name, tracks.c.id, matches.c.id, matches.c.map_id
    progress = tracks.c.epochs, matches.c.settled, tracks.c.started_at, tracks.c.ended_at
    query = select(*identity, *progress, matches.c.settings).select_from(matches.join(tracks).join(vehicles))
    query = query.where(tracks.c.source == source, ~is_rematched, *conditions).order_by(tracks.c.ended_at.desc())
    return [Found(FleetTrack(*values), settings) for *values, settings in connection.execute(query)]
