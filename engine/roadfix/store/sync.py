"""Brings the centre up to date with a vehicle's file, which may be recording meanwhile."""

from collections import Counter
from dataclasses import dataclass, field
from uuid import UUID

from sqlalchemy import select

from roadfix.errors import RoadfixError
from roadfix.store.database import Database
from roadfix.store.faults import StoreError
from roadfix.store.holdings import HeldTrack, holdings
from roadfix.store.maps import Progress
from roadfix.store.tables import corrected_fixes, raw_fixes, tracks, vehicles
from roadfix.store.upload import TrackUpload


@dataclass
class Round:
    """What one round of sync did."""

    tracks: int = 0
    rows: Counter[str] = field(default_factory=Counter)  # by table
    refusals: dict[str, str] = field(default_factory=dict)  # why, by vehicle


class Sync:
    """Make a new one after a fault: the centre may have been restored from a backup."""

    def __init__(self, local: Database, centre: Database) -> None:
        self._local, self._centre = local, centre
        self._complete: dict[UUID, HeldTrack] = {}  # each track as it stood here when the centre had all of it

    def run(self, progress: Progress | None = None) -> Round:
        """Uploads all that is recorded by now. A track that the centre refuses does not hold up the others."""
        with self._local.reading() as local:
            changed = {key: held for key, held in holdings(local).items() if self._complete.get(key) != held}
        outcome = Round()
        if not changed:
            return outcome
        with self._centre.reading() as centre:
            confirmed = holdings(centre, changed)
        total = sum(_rows(held) - _rows(confirmed.get(key), held) for key, held in changed.items())

        def sent(table: str, rows: int) -> None:
            outcome.rows[table] += rows
            if progress:
                progress("Uploading", outcome.rows[raw_fixes.name] + outcome.rows[corrected_fixes.name], total)

        for key, held in changed.items():
            try:
                if key not in confirmed or not confirmed[key].covers(held):
                    TrackUpload(self._local, self._centre, held, sent).run(confirmed.get(key))
                    outcome.tracks += 1
                self._complete[key] = held
            except RoadfixError as error:
                if isinstance(error, StoreError) and error.transient:
                    raise
                outcome.refusals[self._vehicle_of(held)] = str(error)
        return outcome

    def _vehicle_of(self, track: HeldTrack) -> str:
        with self._local.reading() as local:
            return str(local.scalar(select(vehicles.c.name).join(tracks).where(tracks.c.id == track.id)))


def _rows(track: HeldTrack | None, local: HeldTrack | None = None) -> int:
    """The rows of fixes in a copy of a track, leaving out matches that the local copy does not know."""
    if track is None:
        return 0
    return track.epochs + sum(match.epochs for key, match in track.matches.items() if key in (local or track).matches)
