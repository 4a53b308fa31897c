"""The way that stored tracks took. What lies between fixes is not stored, so it is worked out again as it was found."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from sqlalchemy import Connection

from roadfix.batch.stretches import settled_stretches
from roadfix.fleet.rematch.task import positioner_as_before
from roadfix.formats.answers.documents import Document, Joiner
from roadfix.matching.route_parts import part_of
from roadfix.model import Position, RoutePart, RouteStep
from roadfix.network.network import Network
from roadfix.store.database import Database
from roadfix.store.maps.roads import map_by_id
from roadfix.store.queries.rematches import circumstances_of
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.tracks import StoredTrack, newest_positions, outranked_periods, tracks_within
from roadfix.store.timetables.trips import current_timetable
from roadfix.store.tracks.raw import read_observations
from roadfix.wording import Progress

# From when to when.
Period = tuple[float, float]

_MAPS_KEPT = 2
_SAME_TIME_S = 0.002


class StoredRoutes:
    """`other_roads` counts the epochs that now come out on another road than the stored one."""

    def __init__(self, database: Database, connection: Connection, scope: Scope) -> None:
        self.epochs = self.other_roads = 0
        self._connection, self._scope = connection, scope
        self._network = lru_cache(_MAPS_KEPT)(lambda map_id: Network(map_by_id(database, map_id)))
        self._timetable = current_timetable(database)

    def text(self, document: Document, progress: Progress) -> Iterator[str]:
        joiner, tracks = Joiner(document), tracks_within(self._connection, self._scope)
        yield document.head
        for done, track in enumerate(tracks):
            progress("Tracing the routes", done, len(tracks))
            writer = document.track_writer(track.vehicle)
            for route in self._route(track):
                yield joiner.joined(writer.add((), route))
            yield joiner.joined(writer.end())
        yield document.tail

    def _route(self, track: StoredTrack) -> Iterator[list[RoutePart]]:
        connection, scope = self._connection, self._scope
        before = circumstances_of(connection, track)
        network = None if before.map_id is None else self._network(before.map_id)
        positioner = positioner_as_before(before, network, self._timetable, {}, keep_route=True)
        asked = (
            scope.since.timestamp() if scope.since else -math.inf,
            scope.until.timestamp() if scope.until else math.inf,
        )
        cutter = _Cutter(_without(asked, outranked_periods(connection, track)))
        stored = newest_positions(connection, track, scope)
        waiting = next(stored, None)
        for positions, route in settled_stretches(positioner, read_observations(connection, track.id)):
            waiting = self._compare(positions, waiting, stored)
            yield [part for each in route for part in cutter.cut(each)]

    def _compare(
        self, positions: list[Position], waiting: Position | None, stored: Iterator[Position]
    ) -> Position | None:
        for position in positions:
            if waiting is not None and abs(waiting.time - position.time) < _SAME_TIME_S:
                self.epochs += 1
                self.other_roads += waiting.final_road_id not in (None, position.final_road_id)
                waiting = next(stored, None)
        return waiting


def _without(period: Period, holes: Iterable[Period]) -> list[Period]:
    (since, until), periods = period, []
    for start, end in sorted(holes):
        periods.append((since, min(start, until)))
        since = max(since, end)
    return [(start, end) for start, end in (*periods, (since, until)) if start < end]


class _Cutter:
    """Keeps of a route what was driven within some periods, so that the exports of two days add up."""

    def __init__(self, periods: Sequence[Period]) -> None:
        self._periods = periods
        self._open: Period | None = None

    def cut(self, part: RoutePart) -> Iterator[RoutePart]:
        self._open = None if part.starts else self._open
        for step in part.steps:
            for period in self._periods:
                if (within := _within(step, *period)) is not None:
                    starts, self._open = period != self._open, period
                    yield RoutePart(starts, [within.start, within.end][not starts :], [within])


def _within(step: RouteStep, since: float, until: float) -> RouteStep | None:
    if since <= step.entered < until and step.left <= until:
        return step
    entered, left = max(step.entered, since), min(step.left, until)
    if entered >= left:
        return None
    return part_of(step, *((time - step.entered) / (step.left - step.entered) for time in (entered, left)))
