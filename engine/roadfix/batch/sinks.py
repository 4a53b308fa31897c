"""Where a batch's answers go. Any function of a stretch is a sink."""

import gc
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from sqlalchemy import Connection

from roadfix.batch.stretches import MatchPlan, Stretch
from roadfix.formats.answers.documents import Document, Joiner
from roadfix.store.database import Database
from roadfix.store.engines.bulk import prepare_for_many_rows
from roadfix.store.engines.faults import StoreError
from roadfix.store.tracks.imports import TrackImport, check_may_import, count_overlapping
from roadfix.timetable.trips import Timetable
from roadfix.wording import Warn

Sink = Callable[[Stretch], None]

# Of two programs that store the same vehicles in different orders, a server turns one away.
_ATTEMPTS = 3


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


@contextmanager
def parquet_sink(plan: MatchPlan, path: Path) -> Iterator[Sink]:
    from roadfix.formats.answers.geoparquet import geoparquet

    with geoparquet(path, list(plan.kept_names.values())) as rows:

        def write(stretch: Stretch) -> None:
            assert stretch.answers is not None, "the plan must ask for them"
            rows.add(stretch.track.vehicle, stretch.answers.positions, stretch.answers.kept)

        yield write


@contextmanager
def prediction_sink(timetable: Timetable, path: Path, folder: Path, warn: Warn) -> Iterator[Sink]:
    """Predicts at each epoch from what the fleet's live answers had told by then, so the answers wait in `folder`."""
    from roadfix.formats.answers.predictions import PREDICTIONS_HEAD, prediction_lines
    from roadfix.transit.predictions import Predictor
    from roadfix.transit.recent_times import RecentTimes

    recent = RecentTimes()
    with TemporaryFile(dir=folder) as aside:

        def keep(stretch: Stretch) -> None:
            assert stretch.answers is not None, "the plan must ask for them"
            pickle.dump((stretch.track.vehicle, stretch.answers.positions, stretch.ends_track), aside)
            for position in stretch.answers.positions:
                for event in position.events:
                    recent.note(stretch.track.vehicle, event, position.time)

        yield keep
        end, predictor = aside.tell(), Predictor(timetable, recent)
        aside.seek(0)
        with path.open("wb") as file:
            head_bytes = file.write(PREDICTIONS_HEAD.encode())
            while aside.tell() < end:
                vehicle, positions, ends_track = pickle.load(aside)
                for position in positions:
                    predictor.update(position)
                    file.write(prediction_lines(vehicle, position.time, predictor.predict()).encode())
                predictor = Predictor(timetable, recent) if ends_track else predictor
            if file.tell() == head_bytes:
                warn("Nothing was predicted, as no vehicle was on a trip with times. Try --trip or --infer-trips.")


class DatabaseSink:
    """Sets the answers aside in a file, so that the database is not held while they are worked out."""

    def __init__(self, plan: MatchPlan, database: Database, aside: IO[bytes]) -> None:
        self.match_ids: list[int] = []
        self.known_tracks = 0  # whose raw fixes were stored before
        self.overlapping_tracks = 0
        self._plan, self.database, self._aside = plan, database, aside
        with database.writing() as connection:
            check_may_import(connection)

    def __call__(self, stretch: Stretch) -> None:
        assert stretch.fixes is not None, "the plan must ask for storing"
        pickle.dump((stretch.track.vehicle, stretch.track.source, stretch.fixes, stretch.ends_track), self._aside)

    def store(self) -> None:
        """All the tracks, in one transaction."""
        gc.collect()  # frees the tiles: scattered in the gaps between them, the columns are slow to go through
        for attempts_left in reversed(range(_ATTEMPTS if self.database.is_postgres else 1)):
            try:
                with self.database.writing() as connection:
                    prepare_for_many_rows(connection)
                    track_ids = self._import_all(connection)
                break
            except StoreError as error:
                if not (error.transient and attempts_left):
                    raise
        with self.database.reading() as connection:
            self.overlapping_tracks = count_overlapping(connection, track_ids)

    def _import_all(self, connection: Connection) -> list[int]:
        self.match_ids, self.known_tracks, track_ids = [], 0, []
        end, track = self._aside.seek(0, os.SEEK_END), None
        self._aside.seek(0)
        while self._aside.tell() < end:
            vehicle, source, fixes, ends_track = pickle.load(self._aside)
            track = track or TrackImport(connection, vehicle, source, self._plan.settings, self._plan.map_id)
            track.add(fixes)
            if ends_track:
                self.known_tracks += not track.finish()
                self.match_ids.append(track.match_id)
                track_ids.append(track.track_id)
                track = None
        return track_ids
