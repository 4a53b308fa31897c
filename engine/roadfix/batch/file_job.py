"""Track files in, and output files and stored tracks out: all of them, or none."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from roadfix.batch.inputs import TrackInputs
from roadfix.batch.outputs import check_outputs, document_for, draft
from roadfix.batch.pipeline import match_tracks
from roadfix.batch.review import Review
from roadfix.batch.sinks import DatabaseSink, Sink, document_sink
from roadfix.batch.stretches import MatchPlan, rare_collections
from roadfix.errors import RoadfixError
from roadfix.formats.answers.documents import Document
from roadfix.formats.answers.geojson import ROUTE
from roadfix.formats.scratch import scratch_folder
from roadfix.matching.settings import Settings
from roadfix.store.database import Database, open_database
from roadfix.store.maps import current_map, require_map
from roadfix.store.timetables import current_timetable
from roadfix.wording import Progress, Warn, counted, quoted


@dataclass(frozen=True)
class MapFiles:
    """Map files and a feed to match on, which `load` puts into a throwaway database."""

    maps: list[Path]
    feed: Path | None
    load: Callable[[Database], None]


@dataclass(frozen=True)
class Page:
    """An output that `write` draws from the stored matches with the given ids."""

    path: Path
    write: Callable[[Database, Sequence[int], Path], None]


@dataclass(frozen=True, kw_only=True)
class FileJob:
    inputs: TrackInputs
    roads: str | MapFiles  # a database, or files
    stores: bool  # in the database of `roads`
    settings: Settings
    trip_id: str | None = None
    output: Path | None = None
    route: Path | None = None
    page: Page | None = None
    jobs: int = 1

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.output, self.route, self.page.path if self.page else None) if path]

    def run(self, warn: Warn, progress: Callable[[], AbstractContextManager[Progress]]) -> str:
        """Returns the summary."""
        self._check_paths()
        documents = self._documents()
        with ExitStack() as stack:
            folder = stack.enter_context(scratch_folder())
            drafts = {path: stack.enter_context(draft(path, folder)) for path in self.outputs}
            files = self.roads if isinstance(self.roads, MapFiles) else None
            db = self.roads if isinstance(self.roads, str) else str(folder / "throwaway.db")
            database = stack.enter_context(open_database(db, create=files is not None))
            # Loading takes long, so a fault in the tracks is looked for first.
            if files is None:
                self._check_content(database)
            has_timetable = bool(files.feed if files else current_timetable(database))
            with rare_collections(), progress() as show:
                spool, epochs = self.inputs.spool(folder, has_timetable, warn, show)
            stack.enter_context(closing(spool))
            if files is not None:
                files.load(database)
                self._check_content(database)

            plan = self._plan(database, db, tuple(documents.values()))
            review = Review(warn, has_map=plan.map_id is not None)
            aside = stack.enter_context((folder / "answers").open("w+b"))
            store = DatabaseSink(plan, database, aside) if plan.stores else None
            # The files close first, so that a full disk shows before anything is stored.
            with ExitStack() as matching:
                sinks: list[Sink] = [store] if store else []
                sinks += [matching.enter_context(document_sink(plan, documents[to], drafts[to])) for to in documents]
                show = matching.enter_context(progress())
                sinks += [review, lambda _: show("Matching", review.tally.epochs, epochs)]
                match_tracks(plan, database, spool, sinks, self.jobs)
            if store:
                with progress() as show:
                    show("Storing", 0, None)
                    store.store()
            if self.page and store:
                self.page.write(database, store.match_ids, drafts[self.page.path])
        return review.summary() + (_stored_note(store, database.name) if store and self.stores else "")

    def _check_paths(self) -> None:
        roads = [Path(self.roads)] if isinstance(self.roads, str) else [*self.roads.maps, self.roads.feed]
        check_outputs(self.outputs, [path for path in (*self.inputs.paths, self.inputs.sensors, *roads) if path])
        if self.page and isinstance(self.roads, str) and not self.stores:
            raise RoadfixError("--html draws stored matches. Leave out --no-store, or match on a file with --map.")

    def _check_content(self, database: Database) -> None:
        timetable = current_timetable(database)
        if timetable is None or not timetable.has_trips():
            require_map(database)
            if self.trip_id:
                raise RoadfixError("--trip needs a timetable. Add --gtfs FEED, or first run: roadfix load-gtfs FEED")
        elif self.trip_id and timetable.trip(self.trip_id) is None:
            raise RoadfixError(f"The timetable has no trip {quoted(self.trip_id)}. Give a trip_id from its trips.txt.")

    def _plan(self, database: Database, db: str, documents: tuple[Document, ...]) -> MatchPlan:
        stored_map = current_map(database)
        return MatchPlan(
            db=str(database.copy or db),
            map_id=stored_map.id if stored_map else None,
            settings=self.settings,
            trip_id=self.trip_id,
            documents=documents,
            stores=self.stores or self.page is not None,
        )

    def _documents(self) -> dict[Path, Document]:
        documents = {self.output: document_for(self.output)} if self.output else {}
        return documents | ({self.route: ROUTE} if self.route else {})


def _stored_note(store: DatabaseSink, database_name: str) -> str:
    known = f" The raw fixes of {counted(store.known_tracks, 'track')} were there already." * bool(store.known_tracks)
    note = f"\nStored in {database_name}; see the view track_audit.{known}"
    if overlapping := store.overlapping_tracks:
        note += (
            f"\nEach epoch counts once where another track of the vehicle overlaps: {counted(overlapping, 'track')}."
        )
    return note
