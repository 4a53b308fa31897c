"""Spooled tracks in, answers out to any sinks."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from roadfix.batch.sinks import Sink
from roadfix.batch.stretches import Stretch, TrackMatcher, without_times

if TYPE_CHECKING:
    from roadfix.batch.jobs import Workers


def match_tracks(matcher: TrackMatcher, sinks: Sequence[Sink], workers: "Workers | None" = None) -> None:
    """Every sink is given every stretch, track by track and in order, whether or not `workers` match them."""
    stretches = workers.stretches(matcher.plan, matcher.spool) if workers else _stretches(matcher)
    with closing(stretches):
        for stretch in stretches:
            # Only here, since an observation without a time cannot pass between processes.
            if stretch.answers and not stretch.track.is_timed:
                stretch = replace(stretch, answers=without_times(stretch.answers))
            for sink in sinks:
                sink(stretch)


def _stretches(matcher: TrackMatcher) -> Generator[Stretch, None, None]:
    for track in matcher.spool.tracks():
        yield from matcher.stretches(track)
