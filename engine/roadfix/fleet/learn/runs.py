"""A track's runs: one vehicle, once along one trip."""

from collections.abc import Callable, Iterator
from typing import Final, NamedTuple

from roadfix.store.queries.driven import Visit
from roadfix.timetable.trips import Trip

# After so long without a stop, the same trip is another run of it.
_PAUSE_S: Final = 3_600.0


class Call(NamedTuple):
    stop_index: int  # among the trip's stops
    arrival: float
    departure: float | None


class DrivenRun(NamedTuple):
    vehicle: str
    trip: Trip
    calls: list[Call]  # two or more, in order


def runs_among(vehicle: str, visits: list[Visit], trip_of: Callable[[str], Trip | None]) -> Iterator[DrivenRun]:
    by_trip: dict[str, list[Visit]] = {}
    for visit in visits:
        by_trip.setdefault(visit.trip_id, []).append(visit)
    for trip_id, its_visits in by_trip.items():
        if trip := trip_of(trip_id):
            yield from (DrivenRun(vehicle, trip, calls) for calls in _laps(trip, its_visits) if len(calls) > 1)


def _laps(trip: Trip, visits: list[Visit]) -> Iterator[list[Call]]:
    """A visit under another feed counts where this one has the same stop at the same place in the trip."""
    calls_at = zip(trip.stop_sequences, trip.pattern.stops, strict=True)
    indexes = {(sequence, stop.id): index for index, (sequence, stop) in enumerate(calls_at)}
    calls: list[Call] = []
    for visit in visits:
        index = indexes.get((visit.stop_sequence, visit.stop_id))
        if index is None:
            continue
        if calls and (index <= calls[-1].stop_index or not 0.0 <= visit.arrival - calls[-1].arrival <= _PAUSE_S):
            yield calls
            calls = []
        calls.append(Call(index, visit.arrival, visit.departure))
    yield calls
