"""One `roadfix learn`: reads the tracks once, stores the lesson, writes the files, and says what came of it."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from roadfix.batch.outputs import STANDARD_STREAM, check_outputs, draft
from roadfix.errors import RoadfixError
from roadfix.fleet.learn.paths import Fixes
from roadfix.fleet.learn.roads.excursions import Excursions
from roadfix.fleet.learn.roads.proposals import as_geojson, proposals
from roadfix.fleet.learn.shapes_file import write_shapes
from roadfix.fleet.learn.study import Study
from roadfix.network.network import Network
from roadfix.store.database import Database
from roadfix.store.maps.roads import require_map
from roadfix.store.queries.driven import measured_fixes
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.tracks import StoredTrack, tracks_within
from roadfix.store.timetables.lessons import save_lesson
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.timetable.lesson import Lesson
from roadfix.wording import Progress, counted

STREAMS = (STANDARD_STREAM, Path("/dev/stdout"))


@dataclass(frozen=True)
class LearnJob:
    database: Database
    scope: Scope
    shapes: Path | None = None
    roads: Path | None = None

    def run(self, progress: Progress) -> list[str]:
        """Returns the lines for the user. With nothing to learn from, the lesson before stays."""
        timetable, name = StoredTimetable(self.database), self.database.name
        if not timetable.has_trips() and (self.shapes or not self.roads):
            raise RoadfixError(
                f"{name} holds no feed to learn about. Load one with: roadfix load-gtfs FEED --db {name}"
            )
        if self.shapes in STREAMS:
            raise RoadfixError("--shapes writes two files, so it cannot write to standard output. Name a file.")
        stored = require_map(self.database) if self.roads else None
        with self.database.reading() as connection:
            tracks = tracks_within(connection, self.scope)
        if not tracks:
            raise RoadfixError(
                f"{name} has no such tracks to learn from. Store some with: roadfix match TRACK --db {name}"
            )
        outputs = [path for path in (self.roads, self.shapes, self.shapes and _trips_beside(self.shapes)) if path]
        # Roads that were proposed earlier may have been reviewed since, and loaded.
        check_outputs(outputs, map(Path, stored.sources if stored else []))
        with TemporaryDirectory() as scratch, ExitStack() as stack:
            drafts = {path: stack.enter_context(draft(path, Path(scratch))) for path in outputs}
            lines = self._learn(timetable, tracks, progress) if timetable.has_trips() else []
            if self.shapes:
                lines += _write_shapes(timetable, self.shapes, drafts)
            if self.roads and stored:
                lines.append(self._write_roads(Network(stored), tracks, self.roads, drafts[self.roads], progress))
        return lines

    def _learn(self, timetable: StoredTimetable, tracks: list[StoredTrack], progress: Progress) -> list[str]:
        study = Study(timetable, self.scope)
        for done, track in enumerate(tracks):
            progress("Reading runs", done, len(tracks))
            with self.database.reading() as connection:
                study.read(connection, track)
        lesson = study.lesson()
        if not lesson.stops:
            nothing = (
                f"No track of {self.database.name} shows a leg of its feed, so nothing was learned. Tracks need their "
                "trips; after loading the feed, run: roadfix rematch"
            )
            if not self.roads:
                raise RoadfixError(nothing)
            return [nothing]
        with self.database.writing() as connection:
            checksum = save_lesson(connection, lesson)
        return [
            *_findings(study, lesson),
            f"Stored in {self.database.name} as lesson {checksum}, which later matches use.",
        ]

    def _write_roads(
        self, network: Network, tracks: list[StoredTrack], path: Path, written: Path, progress: Progress
    ) -> str:
        excursions = Excursions(network)
        for done, track in enumerate(tracks):
            progress("Looking for roads", done, len(tracks))
            with self.database.reading() as connection:
                for rows in measured_fixes(connection, track, self.scope, -math.inf, math.inf):
                    excursions.add(track.id, Fixes.of(rows))
        found = proposals(network, excursions.found)
        written.write_text(as_geojson(found), encoding="utf-8")
        if not found:
            return f"Found no way off the map that is driven again and again, so {path} has no lines."
        amount = (
            f"{counted(len(found), 'road')} that the map lacks, {sum(each.length_m for each in found):,.0f} m in all"
        )
        return f"Wrote {amount}, to {path}. After review: roadfix load MAP {path}"


def _trips_beside(shapes: Path) -> Path:
    return shapes.with_name(f"{shapes.stem}-trips{shapes.suffix}")


def _findings(study: Study, lesson: Lesson) -> Iterator[str]:
    yield f"Learned from {counted(study.runs, 'run')} of {counted(len(study.vehicles), 'vehicle')}:"
    metered = sum(way.odometer_m is not None for way in lesson.ways)
    yield f"  the way of {counted(len(lesson.ways), 'leg')}, {metered:,} with the length by odometer"
    moved = [stop.id for stop in lesson.stops if stop.door_lat is not None]
    yield f"  where the doors open at {counted(len(moved), 'stop')} that the feed misplaces"
    yield f"  the running times of {counted(len({(each.from_stop, each.to_stop) for each in lesson.times}), 'leg')}"
    for runs, fault in ((study.sparse_runs, "fixes too far apart"), (study.poor_runs, "poor GPS")):
        if runs:
            yield f"{counted(runs, 'run')} gave running times only, having {fault}."


def _write_shapes(timetable: StoredTimetable, path: Path, drafts: dict[Path, Path]) -> Iterator[str]:
    written = write_shapes(timetable, drafts[path], drafts[_trips_beside(path)])
    yield f"Wrote {counted(written.shapes, 'shape')} to {path}, and each trip's shape_id to {_trips_beside(path)}."
    if written.renamed_trips:
        yield f"  Copy that column into trips.txt, since it is new for {counted(written.renamed_trips, 'trip')}."
    if written.straight_legs:
        yield f"  A straight line still stands in for {counted(written.straight_legs, 'leg')}."
    if written.trips_without:
        yield f"  Nothing is known of the way of {counted(written.trips_without, 'trip')}."
