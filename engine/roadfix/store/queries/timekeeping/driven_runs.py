"""The visits to stops, gathered into the runs that they belong to."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from roadfix.model import Run
from roadfix.store.columns import storable
from roadfix.store.queries.scope import seconds_of
from roadfix.store.schema.tables import tracks
from roadfix.store.schema.transit_tables import stop_visits
from roadfix.timetable.trips import Timetable

_READ_BATCH = 5_000


class Visit(NamedTuple):
    stop_id: str
    stop_sequence: int
    arrival: float
    departure: float  # the arrival again, where it was not seen
    delay_s: float | None


@dataclass
class DrivenRun:
    """One vehicle's part of a run."""

    vehicle: str
    route_id: str
    trip_id: str
    run: Run | None  # None for a trip without times
    is_inferred: bool
    visits: list[Visit] = field(default_factory=list)


def driven_runs(
    connection: Connection, timetable: Timetable, since: float, until: float, route_ids: Sequence[str] = ()
) -> Iterator[DrivenRun]:
    """Those of all tracks that reach into a period, each whole."""
    visit = stop_visits.c
    in_period = select(tracks.c.id).where(tracks.c.ended_at >= since, tracks.c.started_at < until)
    query = select(stop_visits).where(visit.track_id.in_(in_period))
    query = query.where(visit.route_id.in_(map(storable, route_ids))) if route_ids else query
    query = query.order_by(visit.vehicle, visit.arrival, visit.seq).execution_options(yield_per=_READ_BATCH)
    runs = _Runs(timetable)
    for _, own in groupby(connection.execute(query), lambda row: row.vehicle):
        yield from runs.gathered(own)


class _Runs:
    def __init__(self, timetable: Timetable) -> None:
        self._trip = lru_cache(maxsize=16)(timetable.trip)

    def gathered(self, rows: Iterable[Any]) -> Iterator[DrivenRun]:
        """One trip may end after the next has begun, so two runs are open at a time."""
        open_runs: dict[tuple[str, Run | None], DrivenRun] = {}
        for row in rows:
            key = row.trip_id, self._run_of(row)
            driven = open_runs.pop(key, None)
            if driven and row.stop_sequence < driven.visits[-1].stop_sequence and key[1] is None:
                yield driven
                driven = None
            open_runs[key] = driven = driven or DrivenRun(row.vehicle, row.route_id, *key, bool(row.trip_inferred))
            times = seconds_of(row.arrival), seconds_of(row.departure or row.arrival)
            driven.visits.append(Visit(row.stop_id, row.stop_sequence, *times, row.delay_s))
            if len(open_runs) > 2:
                yield open_runs.pop(next(iter(open_runs)))
        yield from open_runs.values()

    def _run_of(self, row: Any) -> Run | None:
        """Release 0.1.0 stored no run, but the time at which the stop was due."""
        if row.service_day is not None:
            return Run(date.fromisoformat(str(row.service_day)), row.start_s)  # PostgreSQL gives a date
        trip = self._trip(row.trip_id) if row.scheduled_arrival else None
        if trip is None or row.stop_sequence not in trip.stop_sequences:
            return None
        return trip.run_near(seconds_of(row.scheduled_arrival), trip.stop_sequences.index(row.stop_sequence))
