"""Track files in, and output files and stored tracks out: all of them, or none."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from roadfix.batch.garbage import rare_collections
from roadfix.batch.outputs import check_outputs, document_for, draft, segments_document
from roadfix.batch.pipeline import match_tracks
from roadfix.batch.reading.inputs import TrackInputs
from roadfix.batch.reading.spool import Spool
from roadfix.batch.review.answers import Review
from roadfix.batch.review.trips import TripReview
from roadfix.batch.roads import MapFiles, Roads
from roadfix.batch.sinks import DatabaseSink, Sink, document_sink, parquet_sink, prediction_sink
from roadfix.batch.stretches import MatchPlan, TrackMatcher
from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import kept_names
from roadfix.formats.answers.documents import Document
from roadfix.formats.answers.geojson import ROUTE
from roadfix.formats.answers.gpx import GPX
from roadfix.formats.scratch import scratch_folder
from roadfix.matching.settings import Settings
from roadfix.store.database import Database, open_database
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.wording import Progress, Warn, counted


@dataclass(frozen=True)
class Page:
    """An output that `write` draws from a database's matches with the given ids, and the last one's timetable."""

    path: Path
    write: Callable[[Database, Sequence[int], Path, Database], None]


@dataclass(frozen=True, kw_only=True)
class FileJob:
    inputs: TrackInputs
    roads: str | MapFiles  # a database, or files
    stores: bool  # in the database of `roads`
    settings: Settings
    trip_id: str | None = None
    output: Path | None = None
    route: Path | None = None
    segments: Path | None = None
    predictions: Path | None = None
    page: Page | None = None
    jobs: int = 1

    @property
    def outputs(self) -> list[Path]:
        named = (self.output, self.route, self.segments, self.predictions, self.page.path if self.page else None)
        return [path for path in named if path]

    def run(self, warn: Warn, progress: Callable[[], AbstractContextManager[Progress]]) -> str:
        """Returns the summary."""
        self._check_outputs()
        with rare_collections(), ExitStack() as stack:
            folder = stack.enter_context(scratch_folder())
            workers = None
            if self.jobs > 1:
                from roadfix.batch.jobs import Workers

                workers = stack.enter_context(closing(Workers(self.jobs)))
            drafts = {path: stack.enter_context(draft(path, folder)) for path in self.outputs}
            files = self.roads if isinstance(self.roads, MapFiles) else None
            db = self.roads if isinstance(self.roads, str) else str(folder / "throwaway.db")
            database = stack.enter_context(open_database(db, create=files is not None))
            roads = Roads(database, files, self.trip_id, self._use_of_timetable())
            inputs = replace(self.inputs, hints=replace(self.inputs.hints, map_area=cache(roads.area)))
            # Otherwise the plan, or the tracks, are known only once all is read.
            starts_early = not (files or inputs.sensors or inputs.hints.keeps_columns)
            on_track = partial(workers.begin, self._plan(roads, db, [])) if workers and starts_early else None
            spool = stack.enter_context(closing(Spool(folder / "tracks", on_track)))
            with progress() as show:
                spool = inputs.read_into(spool, roads.has_timetable, self._use_of_times(), warn, show)
            stack.enter_context(closing(spool))

            documents = self._documents(kept_names(spool.kept_headings))
            plan = self._plan(roads, db, spool.kept_headings)
            review = Review(warn, has_map=plan.map_id is not None, settings=plan.settings)
            timetable = StoredTimetable(database)
            trips = TripReview(timetable, self.settings.infer_trips, warn)
            store = self._store(plan, roads, spool, folder, stack) if plan.stores else None
            # The files close first, so that a full disk shows before anything is stored.
            with ExitStack() as matching:
                sinks: list[Sink] = [store] if store else []
                for to, document in documents.items():
                    sink = document_sink(plan, document, drafts[to]) if document else parquet_sink(plan, drafts[to])
                    sinks.append(matching.enter_context(sink))
                if self.predictions:
                    predicting = prediction_sink(timetable, drafts[self.predictions], folder, warn)
                    sinks.append(matching.enter_context(predicting))
                show = matching.enter_context(progress())
                sinks += [trips, review, lambda _: show("Matching", review.tally.epochs, spool.epochs)]
                match_tracks(TrackMatcher.on_database(plan, database, spool), sinks, workers)
            if store:
                with progress() as show:
                    show("Storing", 0, None)
                    store.store()
            if self.page and store:
                self.page.write(store.database, store.match_ids, drafts[self.page.path], database)
        stored = _stored_note(store, database.name) if store and self.stores else ""
        return review.summary() + trips.summary() + stored

    def _check_outputs(self) -> None:
        roads = [Path(self.roads)] if isinstance(self.roads, str) else [*self.roads.maps, self.roads.feed]
        check_outputs(self.outputs, [path for path in (*self.inputs.paths, self.inputs.sensors, *roads) if path])
        documents = self._documents([])
        if self.predictions and self.predictions.suffix.lower() not in ("", ".csv", ".txt"):
            raise RoadfixError(f"{self.predictions}: predictions are written as CSV. Name a .csv file.")
        if self.inputs.hints.keeps_columns and (self.output is None or documents[self.output] is GPX):
            raise RoadfixError(
                "--keep-columns needs an output with columns. Add -o with a CSV, GeoJSON or Parquet file."
            )

    def _use_of_timetable(self) -> str | None:
        """The flag that needs one."""
        uses = {"--trip": self.trip_id, "--infer-trips": self.settings.infer_trips, "--predictions": self.predictions}
        return next((flag for flag, is_given in uses.items() if is_given), None)

    def _use_of_times(self) -> str | None:
        """Why the job cannot take a track without times."""
        if self.settings.infer_trips or self.predictions:
            return "be held against a timetable. Leave out --infer-trips and --predictions"
        if self.stores:
            return "be stored. Add --no-store"
        return "be drawn by --html. Take --route instead" if self.page else None

    def _documents(self, kept: Sequence[str]) -> dict[Path, Document | None]:
        documents = {self.output: document_for(self.output, kept)} if self.output else {}
        documents |= {self.route: ROUTE} if self.route else {}
        return documents | ({self.segments: segments_document(self.segments)} if self.segments else {})

    def _plan(self, roads: Roads, db: str, kept_headings: Sequence[str]) -> MatchPlan:
        documents = self._documents(kept_names(kept_headings))
        return MatchPlan(
            db=str(roads.database.copy or db),
            map_id=roads.map.id if roads.map else None,
            settings=self.settings,
            trip_id=self.trip_id,
            documents=tuple(filter(None, documents.values())),
            stores=self.stores or self.page is not None,
            kept_names=dict(zip(kept_headings, kept_names(kept_headings), strict=True)),
            gives_answers=None in documents.values() or self.predictions is not None,
        )

    def _store(self, plan: MatchPlan, roads: Roads, spool: Spool, folder: Path, stack: ExitStack) -> DatabaseSink:
        database = roads.database
        if isinstance(self.roads, str) and not self.stores:  # only for the page, and not in a database to be spared
            database = stack.enter_context(open_database(folder / "page.db"))
            epochs = (epoch for track in spool.tracks() for epoch in spool.observations(track))
            plan = replace(plan, map_id=roads.copy_surroundings(epochs, database))
        return DatabaseSink(plan, database, stack.enter_context((folder / "answers").open("w+b")))


def _stored_note(store: DatabaseSink, database_name: str) -> str:
    known = f" The raw fixes of {counted(store.known_tracks, 'track')} were there already." * bool(store.known_tracks)
    note = f"\nStored in {database_name}; see the view track_audit.{known}"
    if overlapping := store.overlapping_tracks:
        note += (
            f"\nEach epoch counts once where another track of the vehicle overlaps: {counted(overlapping, 'track')}."
        )
    return note
