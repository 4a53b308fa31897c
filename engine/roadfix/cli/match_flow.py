"""The steps of `roadfix match`, from its checked flags to its summary."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from roadfix.cli.console import progress, warn
from roadfix.cli.match_inputs import TrackInputs
from roadfix.cli.match_outputs import STANDARD_STREAM, check_outputs, document_for, draft
from roadfix.errors import RoadfixError
from roadfix.fleet.batch import MatchPlan, rare_collections
from roadfix.fleet.batch_run import BatchRun
from roadfix.fleet.batch_spool import Spool
from roadfix.formats.documents import Document
from roadfix.formats.position_geojson import ROUTE
from roadfix.formats.track_file import quoted
from roadfix.matching.settings import Settings
from roadfix.store.database import Database, open_database
from roadfix.store.maps import current_map, require_map
from roadfix.store.transit import current_timetable
from roadfix_loaders.choices import counted


@dataclass(frozen=True, kw_only=True)
class MatchCommand:
    inputs: TrackInputs
    db: str | None  # None loads `maps` and `gtfs` into a throwaway database
    maps: list[Path]
    gtfs: Path | None
    settings: Settings
    trip_id: str | None
    output: Path | None
    route: Path | None
    html: Path | None
    jobs: int

    def run(self) -> None:
        outputs = [path for path in (self.output, self.route, self.html) if path]
        sources = (*self.inputs.paths, *self.maps, self.gtfs, self.inputs.sensors, self.db and Path(self.db))
        check_outputs(outputs, [path for path in sources if path])
        documents = self._documents()
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="roadfix-")))
            drafts = {path: stack.enter_context(draft(path, folder)) for path in outputs}
            db = self.db or str(folder / "throwaway.db")
            database = stack.enter_context(open_database(db, create=not self.db))
            if self.db:
                self._check_content(database)
            with rare_collections(), progress() as show:
                spool, epochs = self.inputs.spool(folder, bool(self.gtfs or current_timetable(database)), show)
            stack.enter_context(closing(spool))
            if not self.db:
                self._load(database)
            run = self._match(database, db, spool, epochs, documents, drafts)
            if self.html:
                from roadfix.web.report import write_report

                write_report(database, run.match_ids, drafts[self.html])
        uses_stdout = STANDARD_STREAM in outputs or Path("/dev/stdout") in outputs
        print(_summary(run, database.name if self.db else None), file=sys.stderr if uses_stdout else sys.stdout)

    def _load(self, database: Database) -> None:
        if self.maps:
            from roadfix.cli.load import load_maps

            load_maps(database, self.maps)
        if self.gtfs:
            from roadfix.cli.load_gtfs import load_feed

            load_feed(database, self.gtfs)
        self._check_content(database)

    def _check_content(self, database: Database) -> None:
        timetable = current_timetable(database)
        if timetable is None or not timetable.has_trips():
            require_map(database)
            if self.trip_id:
                raise RoadfixError("--trip needs a timetable. Add --gtfs FEED, or first run: roadfix load-gtfs FEED")
        elif self.trip_id and timetable.trip(self.trip_id) is None:
            raise RoadfixError(f"The timetable has no trip {quoted(self.trip_id)}. Give a trip_id from its trips.txt.")

    def _match(
        self,
        database: Database,
        db: str,
        spool: Spool,
        epochs: int,
        documents: dict[Path, Document],
        drafts: dict[Path, Path],
    ) -> BatchRun:
        stored_map = current_map(database)
        plan = MatchPlan(
            db=db,
            map_id=stored_map.id if stored_map else None,
            settings=self.settings,
            trip_id=self.trip_id,
            documents=tuple(documents.values()),
            stores=bool(self.db or self.html),
        )
        # The files close first, so that a full disk shows before the transaction commits.
        with database.writing() if plan.stores else nullcontext() as connection, ExitStack() as stack:
            files = [stack.enter_context(drafts[path].open("wb")) for path in documents]
            show = stack.enter_context(progress())
            run = BatchRun(plan, connection, files, warn)
            run.match(database, spool, self.jobs, lambda done: show("Matching", done, epochs))
        return run

    def _documents(self) -> dict[Path, Document]:
        documents = {self.output: document_for(self.output)} if self.output else {}
        return documents | ({self.route: ROUTE} if self.route else {})


@contextmanager
def tidy_termination() -> Iterator[None]:
    """Lets SIGTERM unwind as Ctrl-C does, so that it leaves no drafts behind."""
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _summary(run: BatchRun, database_name: str | None) -> str:
    tally = run.tally
    counts = ", ".join(f"{count:,} {status}" for status, count in tally.by_status.items() if count)
    summary = f"Matched {counted(tally.epochs, 'epoch')} of {counted(run.tracks, 'track')}: {counts}."
    if database_name is None:
        return summary
    known = f" The raw fixes of {counted(run.known_tracks, 'track')} were there already." * bool(run.known_tracks)
    return f"{summary}\nStored in {database_name}; see the view track_audit.{known}"
