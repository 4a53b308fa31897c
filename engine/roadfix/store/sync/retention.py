"""Frees a vehicle's disk of old fixes, and only of those that the centre says it holds."""

from uuid import UUID

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from roadfix.store.columns import posix_seconds
from roadfix.store.database import Database
from roadfix.store.schema.tables import corrected_fixes, matches, raw_fixes, tracks
from roadfix.store.sync.holdings import HeldTrack, holdings

_DAY_S = 86_400
# The recorder waits while a step deletes, so steps are short.
STEP_EPOCHS = 10_000


def prune(local: Database, centre: Database, keep_days: float) -> int:
    """Deletes the confirmed epochs that are older than `keep_days`, and returns their number."""
    with centre.reading() as connection:
        # A vehicle's own clock may be years off.
        now = connection.execute(select(posix_seconds(func.now()))).scalar_one()
    # A fix from the far future would otherwise be kept for good.
    kept = (now - keep_days * _DAY_S, now + _DAY_S)
    with local.reading() as connection:
        old = set(connection.scalars(select(tracks.c.uuid).where(~_within(kept) | (tracks.c.epochs == 0))))
    with centre.reading() as connection:
        confirmed = holdings(connection, old)
    deleted = 0
    for key, at_centre in confirmed.items():
        step = STEP_EPOCHS
        while step == STEP_EPOCHS:
            with local.writing() as connection:
                step = _prune_step(connection, key, at_centre, kept)
            deleted += step
    return deleted


def _within(kept: tuple[float, float]) -> ColumnElement[bool]:
    return (tracks.c.started_at >= kept[0]) & (tracks.c.ended_at <= kept[1])


def _prune_step(connection: Connection, key: UUID, at_centre: HeldTrack, kept: tuple[float, float]) -> int:
    """Deletes a track's next leading epochs, and the track itself once it is over and has none left."""
    held = holdings(connection, [key]).get(key)
    if held is None:
        return 0
    the_track, its_fixes = tracks.c.id == held.id, raw_fixes.c.track_id == held.id
    first: int = connection.execute(select(tracks.c.pruned).where(the_track)).scalar_one()
    is_done = at_centre.covers(held) and (held.finished or _was_cut_off(connection, held))
    end = min(held.epochs if is_done else _epochs_beyond_change(held, at_centre), first + STEP_EPOCHS)
    young = select(func.min(raw_fixes.c.seq)).where(its_fixes, raw_fixes.c.seq < end, raw_fixes.c.time.between(*kept))
    first_young = connection.scalar(young)
    end = max(first, end if first_young is None else first_young)
    if end > first:
        its_answers = corrected_fixes.c.match_id.in_([match.id for match in held.matches.values()])
        connection.execute(delete(raw_fixes).where(its_fixes, raw_fixes.c.seq < end))
        connection.execute(delete(corrected_fixes).where(its_answers, corrected_fixes.c.seq < end))
        connection.execute(update(tracks).where(the_track).values(pruned=end))
    if is_done and end == held.epochs:
        connection.execute(delete(tracks).where(the_track))
    return end - first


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
