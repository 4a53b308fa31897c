"""Matching recorded tracks, a stretch at a time."""

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice

from roadfix.batch.spool import Spool, SpooledTrack
from roadfix.formats.answers.documents import Document
from roadfix.formats.answers.geojson import ROUTE
from roadfix.matching.settings import Settings
from roadfix.model import Event, Observation, Position, RoutePart, Status
from roadfix.network.network import Network
from roadfix.positioner import Positioner
from roadfix.store.database import Database
from roadfix.store.fixes import FixBatch, fix_batch
from roadfix.store.maps import map_by_id
from roadfix.store.timetables import current_timetable

# Enough that a statement's cost is spread thin, and few enough that they stay in the processor's cache.
_EPOCHS_AT_ONCE = 1000
# A fleet's tracks cross the same city again and again, and an office has more memory than a vehicle.
_ROADS_CACHED = 100_000
_SWAPPED_REACH_M = 500.0
_ALLOCATIONS_PER_COLLECTION = 100_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """Python looks for garbage every 700 allocations, and would spend a fifth of a run on walking cached tiles."""
    usual = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION, 1, 1)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.unfreeze()


def settled_stretches(
    positioner: Positioner, observations: Iterable[Observation]
) -> Iterator[tuple[list[Position], list[RoutePart]]]:
    """Matches one track to its end. Gives every position once, settled and in order, with the route so far."""
    rest = iter(observations)
    some = list(islice(rest, _EPOCHS_AT_ONCE))
    while some:
        for observation in some:
            positioner.update(observation)
        some = list(islice(rest, _EPOCHS_AT_ONCE))
        yield positioner.take_settled() if some else positioner.finish(), positioner.take_route()


@dataclass(frozen=True, kw_only=True)
class MatchPlan:
    """What to do with every track. It is all that another process needs."""

    db: str
    map_id: int | None
    settings: Settings
    trip_id: str | None = None
    documents: tuple[Document, ...] = ()
    stores: bool = False


@dataclass
class Tally:
    """Counts of answers."""

    epochs: int = 0
    by_status: dict[Status, int] = field(default_factory=lambda: dict.fromkeys(Status, 0))
    fits_swapped: bool = False  # a fix far from any road lies near one once latitude and longitude are exchanged

    def add(self, other: "Tally") -> None:
        self.epochs += other.epochs
        self.fits_swapped |= other.fits_swapped
        for status, count in other.by_status.items():
            self.by_status[status] += count


@dataclass(frozen=True)
class Stretch:
    """Consecutive answers of one track, in the forms that the plan asks for."""

    track: SpooledTrack
    texts: list[str]  # one for each of the plan's documents
    fixes: FixBatch | None
    events: list[Event]
    tally: Tally
    ends_track: bool


class TrackMatcher:
    """Follows a plan within one process. Each track starts afresh, so no answer depends on which came before."""

    def __init__(self, plan: MatchPlan, database: Database, spool: Spool) -> None:
        self._plan = plan
        self._spool = spool
        self._network = None if plan.map_id is None else Network(map_by_id(database, plan.map_id), _ROADS_CACHED)
        self._timetable = current_timetable(database)

    def stretches(self, track: SpooledTrack) -> Iterator[Stretch]:
        plan = self._plan
        positioner = Positioner(
            self._network,
            plan.settings,
            timetable=self._timetable,
            trip_id=plan.trip_id,
            keep_route=ROUTE in plan.documents,
        )
        writers = [document.track_writer(track.vehicle) for document in plan.documents]
        remaining = track.epochs
        for positions, route in settled_stretches(positioner, self._spool.observations(track)):
            remaining -= len(positions)
            texts = [writer.add(positions, route) + ("" if remaining else writer.end()) for writer in writers]
            fixes = fix_batch(positions) if plan.stores else None
            events = [event for position in positions for event in position.events] if self._timetable else []
            yield Stretch(track, texts, fixes, events, self._tally(positions), ends_track=not remaining)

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
