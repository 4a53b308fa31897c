"""Frees a vehicle's disk of old fixes, and only of those that the centre is found to hold whole."""

from collections.abc import Iterable
from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from roadfix.store.columns import posix_seconds
from roadfix.store.database import Database
from roadfix.store.schema.tables import corrected_fixes, matches, raw_fixes, tracks
from roadfix.store.schema.whole import logs_of_matches
from roadfix.store.sync.holdings import HeldTrack, holdings
from roadfix.store.sync.shared_schema import SharedSchema
from roadfix.store.sync.wholeness import Rows, fixes_of, have_arrived, rest_of
from roadfix.wording import counted

_DAY_S = 86_400
# The recorder waits while a step deletes, so steps are short.
STEP_EPOCHS = 10_000


@dataclass
class Pruned:
    epochs: int = 0
    withheld_tracks: int = 0  # which are old, and which the centre counts but does not hold whole

    def notice(self) -> str | None:
        if not self.withheld_tracks:
            return None
        return f"Kept for now, since the centre lacks some of the values: {counted(self.withheld_tracks, 'old track')}."


@dataclass(frozen=True)
class _Step:
    """A track's next leading epochs, and with `is_last` the track itself."""

    held: HeldTrack
    epochs: range
    is_last: bool


def prune(local: Database, centre: Database, keep_days: float) -> Pruned:
    """Deletes the confirmed epochs that are older than `keep_days`."""
    with centre.reading() as connection:
        shared = SharedSchema(connection)
        # A vehicle's own clock may be years off.
        now = connection.execute(select(posix_seconds(func.now()))).scalar_one()
    # A fix from the far future would otherwise be kept for good.
    kept = (now - keep_days * _DAY_S, now + _DAY_S)
    with local.reading() as connection:
        old = connection.scalars(select(tracks.c.uuid).where(~_within(kept) | (tracks.c.epochs == 0))).all()
    pruned = Pruned()
    for key in old:
        while step := _confirmed_step(local, centre, shared, key, kept, pruned):
            with local.writing() as connection:
                pruned.epochs += _delete(connection, key, step)
            if len(step.epochs) < STEP_EPOCHS:
                break
    return pruned


def _within(kept: tuple[float, float]) -> ColumnElement[bool]:
    return (tracks.c.started_at >= kept[0]) & (tracks.c.ended_at <= kept[1])


def _confirmed_step(
    local: Database, centre: Database, shared: SharedSchema, key: UUID, kept: tuple[float, float], pruned: Pruned
) -> _Step | None:
    """The recorder is not kept waiting while the centre is asked."""
    with local.reading() as here, centre.reading() as there:

        def are_whole(parts: Iterable[Rows]) -> bool:
            whole = all(have_arrived(here, there, shared, rows) for rows in parts)
            pruned.withheld_tracks += not whole
            return whole

        held, at_centre = (holdings(side, shared.logs, [key]).get(key) for side in (here, there))
        if held is None or at_centre is None:
            return None
        is_done = at_centre.covers(held) and (held.finished or _was_cut_off(here, held))
        epochs = _old_epochs(here, held, held.epochs if is_done else _epochs_beyond_change(held, at_centre), kept)
        if not are_whole(fixes_of(held, at_centre, epochs)):
            return None
        is_last = is_done and epochs.stop == held.epochs and are_whole(rest_of(held, at_centre))
        return _Step(holdings(here, logs_of_matches(), [key])[key], epochs, is_last) if epochs or is_last else None


def _old_epochs(connection: Connection, held: HeldTrack, end: int, kept: tuple[float, float]) -> range:
    first: int = connection.execute(select(tracks.c.pruned).where(tracks.c.id == held.id)).scalar_one()
    end = min(end, first + STEP_EPOCHS)
    fix = raw_fixes.c
    young = select(func.min(fix.seq)).where(fix.track_id == held.id, fix.seq < end, fix.time.between(*kept))
    first_young = connection.scalar(young)
    return range(first, max(first, end if first_young is None else first_young))


def _delete(connection: Connection, key: UUID, step: _Step) -> int:
    """Spares what was stored while the centre was asked. Returns the number of epochs deleted."""
    held, end = holdings(connection, logs_of_matches(), [key]).get(key), step.epochs.stop
    if held is None or held.matches.keys() != step.held.matches.keys() or (step.is_last and held != step.held):
        return 0
    the_track, its_matches = tracks.c.id == held.id, [match.id for match in held.matches.values()]
    answer = corrected_fixes.c
    connection.execute(delete(corrected_fixes).where(answer.match_id.in_(its_matches), answer.seq < end))
    gone = connection.execute(delete(raw_fixes).where(raw_fixes.c.track_id == held.id, raw_fixes.c.seq < end))
    connection.execute(update(tracks).where(the_track, tracks.c.pruned < end).values(pruned=end))
    if step.is_last:
        connection.execute(delete(tracks).where(the_track))
    return gone.rowcount


def _epochs_beyond_change(held: HeldTrack, at_centre: HeldTrack) -> int:
    """How many leading epochs the centre has with the final answer of every match that is stored here."""
    settled = [at_centre.matches[key].settled if key in at_centre.matches else 0 for key in held.matches]
    return min(held.epochs, at_centre.epochs, *settled)


def _was_cut_off(connection: Connection, held: HeldTrack) -> bool:
    """An unfinished track is over once a later recording of its vehicle has a final answer.

    Until then its own last answers may yet settle, as after a new map or a step of the clock.
    """
    vehicle = select(tracks.c.vehicle_id).where(tracks.c.id == held.id).scalar_subquery()
    later = select(tracks.c.id).where(tracks.c.vehicle_id == vehicle, tracks.c.id > held.id, ~tracks.c.finished)
    return connection.scalar(later.join(matches).where(matches.c.settled > 0).limit(1)) is not None
