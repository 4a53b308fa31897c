"""Matching recorded tracks, a stretch at a time."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from roadfix.batch.coverage import Coverage, CoverageMeter
from roadfix.batch.cut_seconds import CutSeconds
from roadfix.batch.reading.spool import Spool, SpooledTrack
from roadfix.formats.answers.documents import Document, KeptColumns
from roadfix.formats.tracks.file import Kept
from roadfix.matching.settings import Method, Settings
from roadfix.model import Event, Observation, Position, RoutePart, Status
from roadfix.network.network import Network
from roadfix.positioner import Positioner
from roadfix.store.database import Database
from roadfix.store.maps.roads import map_by_id
from roadfix.store.timetables.trips import current_timetable
from roadfix.store.tracks.fixes import FixBatch, fix_batch, indexed_events
from roadfix.timetable.trips import Timetable

# Enough that a statement's cost is spread thin, and few enough that they stay in the processor's cache.
_EPOCHS_AT_ONCE = 1000
# A fleet's tracks cross the same city again and again, and an office has more memory than a vehicle.
ROADS_CACHED = 100_000
_SWAPPED_REACH_M = 500.0


def settled_stretches(
    positioner: Positioner, observations: Iterable[Observation]
) -> Iterator[tuple[list[Position], list[RoutePart]]]:
    """Matches one track to its end. Gives every position once, settled and in order, with the route so far."""
    cut_seconds = CutSeconds()
    rest = cut_seconds.spread(observations)
    some = list(islice(rest, _EPOCHS_AT_ONCE))
    while some:
        for observation in some:
            positioner.update(observation)
        some = list(islice(rest, _EPOCHS_AT_ONCE))
        settled = positioner.take_settled() if some else positioner.finish()
        cut_seconds.restore(settled)
        yield settled, positioner.take_route()


@dataclass(frozen=True, kw_only=True)
class MatchPlan:
    """What to do with every track. It is all that another process needs."""

    db: str | None = None  # None where the caller has the network at hand
    map_id: int | None = None
    settings: Settings
    trip_id: str | None = None
    documents: tuple[Document, ...] = ()
    stores: bool = False
    kept_names: Mapping[str, str] = field(default_factory=dict)  # by the input's heading, the output's
    gives_answers: bool = False  # as they are, which costs more than text does to pass between processes
    gives_route: bool = False


@dataclass
class Tally:
    """Counts of answers."""

    epochs: int = 0
    by_status: dict[Status, int] = field(default_factory=lambda: dict.fromkeys(Status, 0))
    fits_swapped: bool = False  # a fix far from any road lies near one once latitude and longitude are exchanged
    coverage: Coverage = field(default_factory=Coverage)  # empty where no route is traced

    def add(self, other: "Tally") -> None:
        self.epochs += other.epochs
        self.fits_swapped |= other.fits_swapped
        self.coverage.add(other.coverage)
        for status, count in other.by_status.items():
            self.by_status[status] += count


class Answers(NamedTuple):
    positions: list[Position]
    route: list[RoutePart]
    kept: KeptColumns


@dataclass(frozen=True)
class Stretch:
    """Consecutive answers of one track, in the forms that the plan asks for."""

    track: SpooledTrack
    texts: list[str]  # one for each of the plan's documents
    fixes: FixBatch | None
    events: list[Event]  # as the record keeps them
    tally: Tally
    ends_track: bool
    answers: Answers | None = None
    first_time: float | None = None


class TrackMatcher:
    """Follows a plan within one process. Each track starts afresh, so no answer depends on which came before."""

    def __init__(self, plan: MatchPlan, network: Network | None, timetable: Timetable | None, spool: Spool) -> None:
        self.plan = plan
        self.spool = spool
        self._network = network
        self._timetable = timetable

    @classmethod
    def on_database(cls, plan: MatchPlan, database: Database, spool: Spool) -> "TrackMatcher":
        network = None if plan.map_id is None else Network(map_by_id(database, plan.map_id), ROADS_CACHED)
        return cls(plan, network, current_timetable(database, rereads_points=False), spool)

    def stretches(self, track: SpooledTrack) -> Iterator[Stretch]:
        plan = self.plan
        keep_route = plan.gives_route or any(document.needs_route for document in plan.documents)
        positioner = Positioner(
            self._network, plan.settings, timetable=self._timetable, trip_id=plan.trip_id, keep_route=keep_route
        )
        # The simpler methods link their answers only when asked to.
        is_traced = self._network is not None and (keep_route or plan.settings.method is Method.TRACKER)
        meter = CoverageMeter()
        writers = [document.track_writer(track.vehicle) for document in plan.documents]
        remaining, kept_rows = track.epochs, self.spool.kept(track)
        for positions, route in settled_stretches(positioner, self.spool.observations(track)):
            remaining -= len(positions)
            answers = Answers(positions, route, self._kept(islice(kept_rows, len(positions))))
            shown = answers if track.is_timed else without_times(answers)
            texts = [writer.add(*shown) + ("" if remaining else writer.end()) for writer in writers]
            fixes = fix_batch(positions) if plan.stores else None
            events = [event for _, event in indexed_events(positions)] if self._timetable else []
            tally = self._tally(positions)
            if is_traced:
                tally.coverage = meter.measure(positions, ends_track=not remaining)
            given = answers if plan.gives_answers else None
            first_time = positions[0].time if positions and track.is_timed else None
            yield Stretch(track, texts, fixes, events, tally, not remaining, given, first_time)

    def _kept(self, rows: Iterable[Kept]) -> KeptColumns:
        if not self.plan.kept_names:
            return None
        cells = [row or {} for row in rows]
        return {name: [row.get(heading, "") for row in cells] for heading, name in self.plan.kept_names.items()}

    def _tally(self, positions: Sequence[Position]) -> Tally:
        statuses = [position.status for position in positions]
        tally = Tally(len(positions), {status: statuses.count(status) for status in Status})
        if tally.by_status[Status.OFF_ROAD] and not tally.by_status[Status.ON_ROAD]:
            tally.fits_swapped = self._fits_swapped(positions[statuses.index(Status.OFF_ROAD)].observation)
        return tally

    def _fits_swapped(self, fix: Observation) -> bool:
        if self._network is None or fix.lat is None or fix.lon is None or abs(fix.lon) > 90.0:
            return False
        return bool(self._network.segments_near(fix.lon, fix.lat, _SWAPPED_REACH_M))


def without_times(answers: Answers) -> Answers:
    """Made-up times, and the speeds that follow from them, are nobody's business."""
    positions = [replace(each, observation=replace(each.observation), speed_m_s=None) for each in answers.positions]
    for position in positions:
        position.observation.time = math.nan
    for step in (step for part in answers.route for step in part.steps):
        step.entered = step.left = math.nan
    return answers._replace(positions=positions)
