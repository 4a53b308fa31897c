"""Spooled tracks in, answers out to any sinks."""

from collections.abc import Generator, Sequence
from contextlib import closing

from roadfix.batch.jobs import stretches_in_parallel
from roadfix.batch.sinks import Sink
from roadfix.batch.spool import Spool
from roadfix.batch.stretches import MatchPlan, Stretch, TrackMatcher, rare_collections
from roadfix.store.database import Database


def match_tracks(plan: MatchPlan, database: Database, spool: Spool, sinks: Sequence[Sink], jobs: int = 1) -> None:
    """Every sink is given every stretch, track by track and in order, however many `jobs` match them."""
    stretches = stretches_in_parallel(plan, spool, jobs) if jobs > 1 else _stretches(plan, database, spool)
    with rare_collections(), closing(stretches):
        for stretch in stretches:
            for sink in sinks:
                sink(stretch)


def _stretches(plan: MatchPlan, database: Database, spool: Spool) -> Generator[Stretch, None, None]:
    matcher = TrackMatcher(plan, database, spool)
    for track in spool.tracks():
        yield from matcher.stretches(track)
