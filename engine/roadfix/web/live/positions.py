"""Each vehicle's newest positions: published by this process, or read from the database while somebody asks."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from roadfix.formats.answers.gtfs_realtime import is_standing
from roadfix.model import EventKind, Position, StopStatus
from roadfix.store.database import Database
from roadfix.store.queries.page import service as page_service
from roadfix.store.queries.page import tracks as page_tracks
from roadfix.store.queries.page.tracks import Match
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.transit.predictions import SILENCE_S
from roadfix.web.dispatch.duties import NO_DUTY
from roadfix.web.dispatch.schedule import Schedule
from roadfix.web.live.clock import LIVE_S, FleetClock
from roadfix.web.rows import Json, fix_row

TRAIL_FIXES = 300
_POLL_S = 0.5
# A large fleet is read less often, so that reading it takes no more than this share of the time.
_POLLING_SHARE = 0.05
# A fleet's vehicle that has been silent so long is left to the database, since some feeds never repeat a name.
_FORGOTTEN_S = 3_600.0
# A receiver's time steps back by a fraction of a second. A larger step begins another run.
_NEW_RUN_S = 5.0
# Only if the previous look was this recent does a longer track prove that its vehicle reports now.
_WATCHING_S = 5.0
# A vehicle that reports seldom is silent only once it has missed so many reports.
_MISSED_REPORTS = 3


@dataclass(frozen=True)
class Heard:
    """A vehicle's newest position, and when it came. A replay is heard now, whatever the date of its log."""

    vehicle: str
    position: Position
    at: float  # on the clock of `LivePositions`
    detour: bool
    placed: Position | None  # the newest that has a place
    match: Match | None = None  # None if it was published
    interval_s: float = 0.0  # between its reports
    has_stood: bool = False  # at the stop at hand
    rejoinings: tuple[Position, ...] = ()  # the answers with which the detours of this run ended

    @property
    def patience_s(self) -> float:
        """Silent for longer, it is greyed and its predictions are withdrawn."""
        return min(max(_MISSED_REPORTS * self.interval_s, LIVE_S), SILENCE_S)


class LivePositions:
    def __init__(
        self, database: Database, clock: Callable[[], float] = time.monotonic, timetable: StoredTimetable | None = None
    ) -> None:
        self._database = database
        self._clock = clock
        self.fleet_clock = FleetClock(steady=clock)
        self.schedule = Schedule(database, self.fleet_clock.now, timetable)
        self._published: dict[str, Heard] = {}
        self._trails: dict[str, deque[Position]] = {}
        self._stored: dict[str, Heard] = {}
        self._polled_at = -float("inf")
        self._poll_s = _POLL_S
        self._polling = threading.Lock()

    def publish(self, vehicle: str, position: Position) -> None:
        """Takes no lock, so that no reader can delay a vehicle."""
        before = self._published.get(vehicle)
        if before is None or position.time < before.position.time - _NEW_RUN_S:
            self._trails[vehicle], before = deque([position], maxlen=TRAIL_FIXES), None
        else:
            self._trails[vehicle].append(position)
        self.fleet_clock.tell(position.time)
        self._published[vehicle] = _heard(vehicle, position, self._clock(), before)

    def publish_fleet(self, feed_time: float, news: Sequence[tuple[str, Position]]) -> None:
        """The same for one issue of a feed. The trails are left to the database, which has the room."""
        self.fleet_clock.tell(feed_time)
        now, feed_now = self._clock(), self.fleet_clock.now()
        published = {name: heard for name, heard in self._published.items() if now - heard.at < _FORGOTTEN_S}
        for vehicle, position in news:
            at = now - max(feed_now - position.time, 0.0)
            published[vehicle] = _heard(vehicle, position, at, published.get(vehicle))
        self._published = published

    def of_all(self) -> list[Heard]:
        self._poll()
        return list((self._stored | self._published).values())

    def of(self, vehicle: str) -> Heard | None:
        if vehicle not in self._published:
            self._poll()
        return self._published.get(vehicle) or self._stored.get(vehicle)

    def trail(self, heard: Heard) -> list[Position]:
        if heard.vehicle in self._trails:
            return list(self._trails[heard.vehicle].copy())
        with self._database.reading() as connection:
            if heard.match is not None:
                return page_tracks.read_last_positions(connection, heard.match, TRAIL_FIXES)
            latest = page_tracks.latest_matches(connection, time.time(), heard.vehicle)
            stored = page_tracks.read_last_positions(connection, latest[0], TRAIL_FIXES) if latest else []
        return [*(position for position in stored if position.time < heard.position.time), heard.position]

    def age_s(self, heard: Heard) -> float:
        return self._clock() - heard.at

    def row(self, heard: Heard, position: Position | None = None) -> Json:
        """Of the newest position, or of an earlier one from the trail."""
        row = {"vehicle": heard.vehicle, **fix_row(position or heard.position)}
        if heard.position.lat is None and heard.placed:
            row["last_place"] = [heard.placed.lon, heard.placed.lat]
        row |= {"age_s": round(self.age_s(heard), 2), "detour": heard.detour, "patience_s": round(heard.patience_s)}
        if position is not None and position.time != heard.position.time:
            return row | NO_DUTY
        with self.schedule.duties() as duties:
            return row | (duties.described(heard.vehicle, heard.position) if duties else NO_DUTY)

    def _poll(self) -> None:
        with self._polling:
            if self._clock() - self._polled_at >= self._poll_s:
                started = time.thread_time()
                with self._database.reading() as connection:
                    self._stored = self._read(connection)
                self._polled_at = self._clock()
                self._poll_s = max(_POLL_S, (time.thread_time() - started) / _POLLING_SHARE)

    def _read(self, connection: Connection) -> dict[str, Heard]:
        latest = page_tracks.latest_matches(connection, time.time())
        latest = [match for match in latest if match.vehicle not in self._published]
        stored = {match.vehicle: self._stored[match.vehicle] for match in latest if match.vehicle in self._stored}
        changed = {match.id: match for match in latest if self._has_changed(match)}
        positions = page_tracks.last_position_of_each(connection, list(changed)) if changed else {}
        detours = page_service.matches_on_detour(connection, positions)
        rejoinings = page_service.rejoinings(connection, positions)
        for match_id, position in positions.items():
            match = changed[match_id]
            at, placed = self._heard_at(match, position), self._last_placed(connection, match, position)
            stored[match.vehicle] = replace(
                _heard(match.vehicle, position, at, self._stored.get(match.vehicle)),
                detour=match_id in detours,
                placed=placed,
                match=match,
                interval_s=(match.ended_at - match.started_at) / max(match.epochs - 1, 1),
                rejoinings=rejoinings.get(match_id, ()),
            )
        return stored

    def _last_placed(self, connection: Connection, match: Match, position: Position) -> Position | None:
        if position.lat is not None:
            return position
        before = self._stored.get(match.vehicle)
        # A night in a garage is searched through once, not at every look.
        if before and before.position.lat is None and self._is_watching():
            return before.placed
        return next(iter(page_tracks.read_last_positions(connection, match, 1, placed=True)), None)

    def _is_watching(self) -> bool:
        return self._clock() - self._polled_at <= _WATCHING_S + self._poll_s - _POLL_S

    def _has_changed(self, match: Match) -> bool:
        return match.vehicle not in self._stored or self._stored[match.vehicle].match != match

    def _heard_at(self, match: Match, position: Position) -> float:
        now, before = self._clock(), self._stored.get(match.vehicle)
        if before and before.match and before.match.id == match.id:
            if before.match.epochs == match.epochs:
                return before.at
            if self._is_watching():
                return now
        return now - max(self.fleet_clock.now() - position.time, 0.0)


def _heard(vehicle: str, position: Position, at: float, before: Heard | None) -> Heard:
    placed = position if position.lat is not None else before.placed if before else None
    earlier = before.position if before else position
    on_run = before if (earlier.trip_id, earlier.run) == (position.trip_id, position.run) else None
    stood_before = on_run is not None and on_run.has_stood and earlier.stop_sequence == position.stop_sequence
    rejoins = any(event.kind is EventKind.ROUTE_REJOINED for event in position.events)
    return Heard(
        vehicle,
        position,
        at,
        _is_on_detour(position, before),
        placed,
        interval_s=position.time - earlier.time,
        has_stood=position.stop_status is StopStatus.REACHED and (stood_before or is_standing(position)),
        rejoinings=(on_run.rejoinings if on_run else ()) + (position,) * rejoins,
    )


def _is_on_detour(position: Position, before: Heard | None) -> bool:
    detour = before is not None and before.detour and before.position.trip_id == position.trip_id
    for event in position.events:
        if event.kind in (EventKind.DETOUR_BEGUN, EventKind.ROUTE_REJOINED):
            detour = event.kind is EventKind.DETOUR_BEGUN
    return detour
