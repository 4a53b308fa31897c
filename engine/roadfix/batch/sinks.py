"""Where a batch's answers go. Any function of a stretch is a sink."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection

from roadfix.batch.stretches import MatchPlan, Stretch
from roadfix.formats.answers.documents import Document, Joiner
from roadfix.store.imports import TrackImport

Sink = Callable[[Stretch], None]


@contextmanager
def document_sink(plan: MatchPlan, document: Document, path: Path) -> Iterator[Sink]:
    """Writes one of the plan's documents."""
    index, joiner = plan.documents.index(document), Joiner(document)
    with path.open("wb") as file:

        def write(stretch: Stretch) -> None:
            file.write(joiner.joined(stretch.texts[index]).encode())

        file.write(document.head.encode())
        yield write
        file.write(document.tail.encode())


class DatabaseSink:
    """Stores each track with its answers, within the caller's transaction."""

    def __init__(self, plan: MatchPlan, connection: Connection) -> None:
        self.match_ids: list[int] = []
        self.known_tracks = 0  # whose raw fixes were stored before
        self._plan = plan
        self._connection = connection
        self._import: TrackImport | None = None

    def __call__(self, stretch: Stretch) -> None:
        track, plan = stretch.track, self._plan
        assert stretch.fixes is not None, "the plan must ask for storing"
        if self._import is None:
            self._import = TrackImport(self._connection, track.vehicle, track.source, plan.settings, plan.map_id)
        self._import.add(stretch.fixes)
        if stretch.ends_track:
            self.known_tracks += not self._import.finish()
            self.match_ids.append(self._import.match_id)
            self._import = None
