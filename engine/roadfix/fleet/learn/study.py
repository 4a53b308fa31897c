"""Reads the stored runs one at a time, and makes a lesson of them."""

from functools import lru_cache
from typing import Final

from sqlalchemy import Connection

from roadfix.fleet.learn.doors import Doors
from roadfix.fleet.learn.passages import Passages
from roadfix.fleet.learn.paths import Fixes
from roadfix.fleet.learn.runs import DrivenRun, runs_among
from roadfix.fleet.learn.times import Times
from roadfix.fleet.learn.ways import Ways
from roadfix.store.queries.driven import measured_fixes, visits_of
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.tracks import StoredTrack
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.timetable.lesson import LearnedStop, Lesson, is_same_stop

# A run's fixes reach this far beyond its visits, since a wrong shape may have cost it a stop at either end.
_MARGIN_S: Final = 300.0
_MOST_FIXES: Final = 200_000
_CACHED_TRIPS: Final = 256


class Study:
    """Its memory grows with the feed's legs, and not with the runs."""

    def __init__(self, timetable: StoredTimetable, scope: Scope) -> None:
        self._scope = scope
        self._trip = lru_cache(_CACHED_TRIPS)(timetable.trip_as_published)
        self._stops = {stop.id: LearnedStop(stop.id, stop.lat, stop.lon) for stop in timetable.feed().stops}
        self._ways, self._doors, self._times = Ways(), Doors(), Times()
        self.runs = self.sparse_runs = self.poor_runs = 0
        self.vehicles: set[str] = set()

    def read(self, connection: Connection, track: StoredTrack) -> None:
        for run in runs_among(track.vehicle, visits_of(connection, track, self._scope), self._trip):
            stops = run.trip.pattern.stops
            usable = {stop.id for stop in stops if is_same_stop(stop.lat, stop.lon, self._stops.get(stop.id))}
            self.runs += 1
            self.vehicles.add(run.vehicle)
            self._times.add(run, usable)
            fixes = self._fixes_of(connection, track, run)
            passages = Passages(fixes, stops) if len(fixes.times) > 1 else None
            if passages is None or not passages.is_dense():
                self.sparse_runs += 1
            elif passages.has_poor_gps():
                self.poor_runs += 1
            else:
                self._ways.add(run, passages, usable)
                self._doors.add(run, passages, usable)

    def lesson(self) -> Lesson:
        ways, times = list(self._ways.learned()), list(self._times.learned())
        named = {stop_id for legs in (ways, times) for leg in legs for stop_id in (leg.from_stop, leg.to_stop)}
        stops = {stop_id: self._stops[stop_id] for stop_id in named} | {stop.id: stop for stop in self._doors.learned()}
        return Lesson(self.runs, sorted(stops.values()), ways, times)

    def _fixes_of(self, connection: Connection, track: StoredTrack, run: DrivenRun) -> Fixes:
        since = (run.calls[0].departure or run.calls[0].arrival) - _MARGIN_S
        rows: list[object] = []
        for batch in measured_fixes(connection, track, self._scope, since, run.calls[-1].arrival + _MARGIN_S):
            rows += batch[: _MOST_FIXES - len(rows)]
        return Fixes.of(rows)
