"""One run of `match`: every spooled track into the database and the documents."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import IO

from sqlalchemy import Connection

from roadfix.fleet.batch import MatchPlan, Stretch, Tally, TrackMatcher
from roadfix.fleet.batch_jobs import stretches_in_parallel
from roadfix.fleet.batch_spool import Spool, SpooledTrack
from roadfix.formats.documents import Joiner
from roadfix.formats.text import Warn
from roadfix.formats.track_file import quoted
from roadfix.model import Status
from roadfix.store.database import Database
from roadfix.store.imports import TrackImport

_MOST_WARNINGS = 5


@dataclass
class Outcome:
    tally: Tally = field(default_factory=Tally)
    tracks: int = 0
    known_tracks: int = 0  # whose raw fixes were stored before
    lost_tracks: int = 0  # that never came near a road
    match_ids: list[int] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class BatchRun:
    plan: MatchPlan
    database: Database
    spool: Spool
    jobs: int = 1
    warn: Warn
    progress: Callable[[int], None]  # given the epochs done

    def into(self, connection: Connection | None, files: Sequence[IO[bytes]]) -> Outcome:
        """Stores within the caller's transaction, if there is one, and writes each of the plan's documents."""
        outcome, track_tally, stored = Outcome(), Tally(), None
        joiners = [Joiner(document) for document in self.plan.documents]
        _write(files, [document.head for document in self.plan.documents])
        with closing(self._stretches()) as stretches:
            for stretch in stretches:
                track = stretch.track
                _write(files, [joiner.joined(text) for joiner, text in zip(joiners, stretch.texts, strict=True)])
                if connection and stretch.fixes:
                    stored = stored or TrackImport(
                        connection, track.vehicle, track.source, self.plan.settings, self.plan.map_id
                    )
                    stored.add(stretch.fixes)
                track_tally.add(stretch.tally)
                self.progress(outcome.tally.epochs + track_tally.epochs)
                if stretch.ends_track:
                    self._end_track(track, track_tally, stored, outcome)
                    track_tally, stored = Tally(), None
        _write(files, [document.tail for document in self.plan.documents])
        if outcome.lost_tracks > _MOST_WARNINGS:
            self.warn(f"{outcome.lost_tracks - _MOST_WARNINGS:,} more tracks were never on a road.")
        return outcome

    def _stretches(self) -> Generator[Stretch, None, None]:
        if self.jobs > 1:
            yield from stretches_in_parallel(self.plan, self.spool, self.jobs)
            return
        matcher = TrackMatcher(self.plan, self.database, self.spool)
        for track in self.spool.tracks():
            yield from matcher.stretches(track)

    def _end_track(self, track: SpooledTrack, tally: Tally, stored: TrackImport | None, outcome: Outcome) -> None:
        outcome.tally.add(tally)
        outcome.tracks += 1
        if stored:
            outcome.known_tracks += not stored.finish()
            outcome.match_ids.append(stored.match_id)
        if not tally.by_status[Status.ON_ROAD] and (
            tally.by_status[Status.OFF_ROAD] or not tally.by_status[Status.ESTIMATED]
        ):
            outcome.lost_tracks += 1
            if outcome.lost_tracks <= _MOST_WARNINGS:
                self.warn(f"{track.source}: {quoted(track.vehicle)} {_why_lost(tally)}")


def _why_lost(tally: Tally) -> str:
    if not tally.fixes:
        return "has no fix."
    remedy = "Its latitude and longitude seem swapped." if tally.fits_swapped else "Is the map of the right area?"
    return f"has no road near it, and passes through as off_road. {remedy}"


def _write(files: Sequence[IO[bytes]], texts: Sequence[str]) -> None:
    for file, text in zip(files, texts, strict=True):
        file.write(text.encode())
