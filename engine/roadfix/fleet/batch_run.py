"""One run of `match`: every spooled track into the database and the documents."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import IO

from sqlalchemy import Connection

from roadfix.fleet.batch import MatchPlan, Stretch, Tally, TrackMatcher, rare_collections
from roadfix.fleet.batch_jobs import stretches_in_parallel
from roadfix.fleet.batch_spool import Spool
from roadfix.formats.documents import Joiner
from roadfix.formats.text import Warn
from roadfix.formats.track_file import quoted
from roadfix.model import EventKind, Status
from roadfix.store.database import Database
from roadfix.store.imports import TrackImport

_MOST_WARNINGS = 10


class BatchRun:
    """Stores within the caller's transaction, if the plan says so, and writes a file for each of its documents."""

    def __init__(self, plan: MatchPlan, connection: Connection | None, files: Sequence[IO[bytes]], warn: Warn) -> None:
        self.tally = Tally()
        self.tracks = 0
        self.known_tracks = 0  # whose raw fixes were stored before
        self.match_ids: list[int] = []
        self._plan = plan
        self._connection = connection
        self._files = files
        self._joiners = [Joiner(document) for document in plan.documents]
        self._import: TrackImport | None = None
        self._track_tally = Tally()
        self._warn = warn
        self._warnings: set[str] = set()

    def match(self, database: Database, spool: Spool, jobs: int, progress: Callable[[int], None]) -> None:
        """`progress` is given the number of epochs done."""
        self._write([document.head for document in self._plan.documents])
        stretches = stretches_in_parallel(self._plan, spool, jobs) if jobs > 1 else self._stretches(database, spool)
        with rare_collections(), closing(stretches):
            for stretch in stretches:
                self._write([joiner.joined(text) for joiner, text in zip(self._joiners, stretch.texts, strict=True)])
                self._store(stretch)
                self._review(stretch)
                progress(self.tally.epochs)
        self._write([document.tail for document in self._plan.documents])

    def _stretches(self, database: Database, spool: Spool) -> Generator[Stretch, None, None]:
        matcher = TrackMatcher(self._plan, database, spool)
        for track in spool.tracks():
            yield from matcher.stretches(track)

    def _write(self, texts: Sequence[str]) -> None:
        for file, text in zip(self._files, texts, strict=True):
            file.write(text.encode())

    def _store(self, stretch: Stretch) -> None:
        connection, track, plan = self._connection, stretch.track, self._plan
        if connection is None or stretch.fixes is None:
            return
        self._import = self._import or TrackImport(connection, track.vehicle, track.source, plan.settings, plan.map_id)
        self._import.add(stretch.fixes)
        if stretch.ends_track:
            self.known_tracks += not self._import.finish()
            self.match_ids.append(self._import.match_id)
            self._import = None

    def _review(self, stretch: Stretch) -> None:
        source = stretch.track.source
        self.tally.add(stretch.tally)
        self._track_tally.add(stretch.tally)
        for event in stretch.events:
            if event.kind is EventKind.UNKNOWN_TRIP:
                self._warn_once(f"{source}: the timetable has no trip {quoted(event.trip_id or '')}.")
            elif event.kind is EventKind.UNKNOWN_BEACON:
                self._warn_once(f"{source}: no beacon {quoted(event.point_id or '')} has been loaded.")
        if stretch.ends_track:
            if doubt := _doubt(self._track_tally, has_map=self._plan.map_id is not None):
                self._warn_once(f"{source}: {quoted(stretch.track.vehicle)} {doubt}")
            self.tracks += 1
            self._track_tally = Tally()

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings and len(self._warnings) <= _MOST_WARNINGS:
            self._warnings.add(message)
            self._warn(message if len(self._warnings) <= _MOST_WARNINGS else "Further warnings are not shown.")


def _doubt(track: Tally, has_map: bool) -> str | None:
    """What is odd about a track that was never on a road."""
    if track.by_status[Status.ON_ROAD]:
        return None
    if not track.by_status[Status.OFF_ROAD]:
        return None if track.by_status[Status.ESTIMATED] else "has no fix."
    if track.fits_swapped:
        remedy = "Its latitude and longitude seem swapped."
    else:
        remedy = "Is the map of the right area?" if has_map else "Without a map it needs a trip: give --trip or --map."
    return f"has no road near it, and passes through as off_road. {remedy}"
