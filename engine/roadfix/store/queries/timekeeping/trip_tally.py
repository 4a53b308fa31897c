"""The timetable's runs against those that were seen."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, select

from roadfix.errors import RoadfixError
from roadfix.model import Run
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.timekeeping.driven_runs import DrivenRun, Visit, driven_runs
from roadfix.store.schema.tables import tracks
from roadfix.timetable.calendar import DAY_S, day_start
from roadfix.timetable.feed import Feed, FeedTrip
from roadfix.timetable.trips import Timetable
from roadfix.wording import natural_order, quoted

MOST_DAYS = 400
# Agencies switch trips at the termini as they please, so a whole run may lack a few stops.
_WHOLE_SHARE = 0.8


class Outcome(StrEnum):
    RAN = "ran"
    PARTIAL = "partial"
    NEVER_SEEN = "never_seen"


@dataclass
class TalliedRun:
    service_day: date | None
    route_id: str
    route: str
    trip_id: str
    headsign: str | None
    start: datetime  # by the timetable, where that has a time for it
    stops: int | None  # None for a trip that the current feed lacks
    tracks_recording: int  # at its start; 0 explains why it was never seen
    vehicles: list[str] = field(default_factory=list)
    trip_inferred: bool = False
    sequences_seen: int = 0  # a bit for each of its stops
    first: Visit | None = None
    last: Visit | None = None

    @property
    def vehicle(self) -> str | None:
        return ", ".join(self.vehicles) or None

    @property
    def stops_seen(self) -> int:
        return self.sequences_seen.bit_count()

    @property
    def status(self) -> Outcome:
        if not self.vehicles:
            return Outcome.NEVER_SEEN
        return Outcome.RAN if self.stops_seen >= _WHOLE_SHARE * (self.stops or 0) else Outcome.PARTIAL

    @property
    def first_delay_s(self) -> float | None:
        return self.first.delay_s if self.first else None

    @property
    def last_delay_s(self) -> float | None:
        return self.last.delay_s if self.last else None


def trip_tally(
    connection: Connection, timetable: Timetable, scope: Scope, routes: Sequence[str], now: float
) -> list[TalliedRun]:
    """The runs that start within the scope's period, or without one, on the days of the recordings.

    A run that has not been seen is listed only once it should have ended.
    """
    feed = timetable.feed()
    route_ids = [route_id for name in routes for route_id in _routes_called(feed, name)]
    since = scope.since.timestamp() if scope.since else 0.0
    until = scope.until.timestamp() if scope.until else now + DAY_S
    tally = _Tally(connection, feed, since - DAY_S, until + DAY_S)
    for driven in driven_runs(connection, timetable, since - DAY_S, until + DAY_S, route_ids):
        tally.add_driven(driven)
    days = _days_between(since, min(until, now), feed.timezone) if scope.since and scope.until else tally.days()
    for day in days:
        for trip in feed.trips_on(day):
            if not route_ids or trip.route_id in route_ids:
                tally.add_planned(trip, day, now)
    chosen = (run for run in tally.runs.values() if since <= run.start.timestamp() < until)
    return sorted(chosen, key=lambda run: (run.service_day or date.min, natural_order(run.route), run.start))


class _Tally:
    def __init__(self, connection: Connection, feed: Feed, since: float, until: float) -> None:
        self.runs: dict[tuple[str, Run | float], TalliedRun] = {}
        self._zone = feed.timezone
        self._trips = {trip.id: trip for trip in feed.trips}
        self._names = {route.id: route.name or route.id for route in feed.routes}
        in_period = tracks.c.ended_at >= since, tracks.c.started_at < until
        spans = connection.execute(select(tracks.c.started_at, tracks.c.ended_at).where(*in_period)).all()
        self._starts, self._ends = sorted(start for start, _ in spans), sorted(end for _, end in spans)

    def days(self) -> set[date]:
        """Those on which a track began or a run was seen. Runs after midnight alone do not make a day recorded."""
        begun = {datetime.fromtimestamp(max(start, 0.0), ZoneInfo(self._zone)).date() for start in self._starts}
        return begun | {run.service_day for _, run in self.runs if isinstance(run, Run) and run.start_s < DAY_S}

    def add_planned(self, trip: FeedTrip, day: date, now: float) -> None:
        for start_s in trip.starts_s:
            if day_start(day, self._zone) + start_s + trip.arrivals_s[-1] < now:
                self._entry(trip.id, trip.route_id, Run(day, start_s))

    def add_driven(self, driven: DrivenRun) -> None:
        first, last = driven.visits[0], driven.visits[-1]
        run = self._entry(driven.trip_id, driven.route_id, driven.run or first.arrival)
        run.vehicles += [] if driven.vehicle in run.vehicles else [driven.vehicle]
        run.trip_inferred = run.trip_inferred or driven.is_inferred
        run.first = min(run.first or first, first, key=lambda visit: visit.stop_sequence)
        run.last = max(run.last or last, last, key=lambda visit: visit.stop_sequence)
        trip = self._trips.get(driven.trip_id)
        for index, visit in enumerate(driven.visits):
            run.sequences_seen |= 1 << (bisect_left(trip.stop_sequences, visit.stop_sequence) if trip else index)

    def _entry(self, trip_id: str, route_id: str, run: Run | float) -> TalliedRun:
        """A run of a trip without times goes by the time at which it was first seen."""
        if (trip_id, run) not in self.runs:
            trip = self._trips.get(trip_id)
            start = day_start(run.service_day, self._zone) + run.start_s if isinstance(run, Run) else run
            self.runs[trip_id, run] = TalliedRun(
                service_day=run.service_day if isinstance(run, Run) else None,
                route_id=route_id,
                route=self._names.get(route_id, route_id),
                trip_id=trip_id,
                headsign=trip.headsign if trip else None,
                start=datetime.fromtimestamp(start, UTC),
                stops=len(trip.stop_sequences) if trip else None,
                tracks_recording=bisect_right(self._starts, start) - bisect_left(self._ends, start),
            )
        return self.runs[trip_id, run]


def _routes_called(feed: Feed, name: str) -> list[str]:
    """By its name, or else by its id."""
    ids = [route.id for route in feed.routes if route.name == name] or [r.id for r in feed.routes if r.id == name]
    if not ids:
        raise RoadfixError(f"The timetable has no route {quoted(name)}. Leave out --route to take them all.")
    return ids


def _days_between(since: float, until: float, zone: str) -> set[date]:
    """From the day before, whose trips may start after midnight."""
    if until - since > MOST_DAYS * DAY_S:
        raise RoadfixError(f"The period is longer than {MOST_DAYS} days. Bring --since and --until closer.")
    first = datetime.fromtimestamp(max(since, 0.0), ZoneInfo(zone)).date()
    return {first + timedelta(days) for days in range(-1, int((until - since) // DAY_S) + 2)}
