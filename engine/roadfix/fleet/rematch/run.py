"""One run of `rematch`: which tracks, on which map, and what came of them."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.fleet.rematch.cluster import on_cluster
from roadfix.fleet.rematch.local import on_local_cores
from roadfix.fleet.rematch.task import Outcome, RematchPlan, tasks_of
from roadfix.formats.answers.csv import iso_time
from roadfix.store.database import Database
from roadfix.store.maps.roads import current_map, map_to_show, require_map
from roadfix.store.queries.rematches import count_matches
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.tracks import StoredTrack, tracks_within
from roadfix.store.timetables.trips import NOTHING_TO_INFER, current_timetable
from roadfix.wording import quoted


class RematchRun:
    """`db` is what `database` was opened with."""

    def __init__(self, database: Database, db: str, scope: Scope, changes: Mapping[str, object]) -> None:
        self._database = database
        timetable = current_timetable(database)
        has_roads = map_to_show(database) or (timetable and timetable.has_trips())
        if changes.get("infer_trips") and not (timetable and timetable.has_trips()):
            raise RoadfixError(NOTHING_TO_INFER)
        stored_map = current_map(database) if has_roads else require_map(database)
        # A worker has its own working folder.
        target = db if database.is_postgres else str(Path(db).expanduser().absolute())
        self._plan = RematchPlan(db=target, map_id=stored_map.id if stored_map else None, changes=changes)
        with database.reading() as connection:
            chosen = tracks_within(connection, scope)
        self.tracks = [track for track in chosen if not track.pruned]
        self._pruned = [track for track in chosen if track.pruned]
        self.outcomes: list[Outcome] = []
        days = (pick(track.started_at for track in self.tracks) for pick in (min, max) if self.tracks)
        self._feed_doubts = list(filter(None, map(timetable.doubt, days)))[:1] if timetable else []

    @property
    def matched(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.fault is None]

    def match(
        self, jobs: int | None, scheduler: str | None, warn: Callable[[str], None], progress: Callable[[int, int], None]
    ) -> None:
        """`progress` is given the epochs done, and all of them."""
        plan, tasks = self._plan, tasks_of(self.tracks)
        done, total = 0, sum(track.epochs for track in self.tracks)
        results = on_cluster(plan, tasks, scheduler, warn) if scheduler else on_local_cores(plan, tasks, jobs)
        with closing(results):
            for outcomes in results:
                self._check_stored(outcomes)
                self.outcomes += outcomes
                done += sum(outcome.track.epochs for outcome in outcomes)
                progress(done, total)

    def doubts(self) -> list[str]:
        """What the user may not have meant."""
        doubtful = {
            "Passed over, since retention has deleted its first fixes": self._pruned,
            "Never on a road, so the current map may be of another area": [
                each.track for each in self.matched if each.was_off_road and not each.was_on_road
            ],
            "On a trip but at no stop, so `load-gtfs` may need that day's feed": [
                each.track for each in self.matched if each.has_trip and not each.has_stop
            ],
        }
        return self._feed_doubts + [f"{doubt}: {named(tracks)}." for doubt, tracks in doubtful.items() if tracks]

    def _check_stored(self, outcomes: list[Outcome]) -> None:
        identities = [self._plan.match_uuid(outcome.track) for outcome in outcomes if outcome.fault is None]
        with self._database.reading() as connection:
            if count_matches(connection, identities) < len(identities):
                raise RoadfixError(
                    f"A worker wrote to its own copy of {self._database.name}. Give a URL that all of them share."
                )


def named(tracks: Iterable[StoredTrack]) -> str:
    first, *others = sorted(tracks)
    more = f", and {len(others):,} more" if others else ""
    return f"the track of {quoted(first.vehicle)} from {iso_time(first.started_at)}{more}"
