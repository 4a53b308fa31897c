"""When one vehicle will come to the stops ahead of it: on its trip, and on the next of its block."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Final, NamedTuple

from roadfix.geo import distance_m
from roadfix.model import EventKind, Position, Run, StopStatus
from roadfix.timetable.trips import Timetable, Trip
from roadfix.transit.recent_times import RecentTimes
from roadfix.transit.stops import CAPTURE_M

# Predictions are withdrawn after this long without a position. Some fleets report only every four minutes.
SILENCE_S: Final = 300.0
# A vehicle this near its first stop is still at the terminus, where it may wait on either side of the stop.
_TERMINUS_M: Final = 300.0
_FRESHEN_S: Final = 60.0
# As the crow flies, on the way to a first stop.
_DEAD_RUN_M_S: Final = 7.0
# However late it is, a vehicle needs this much of a planned halt.
_SHORTEST_HALT_S: Final = 60.0
# A rider misses a bus that comes before its prediction, and only waits for one that comes after it. So predictions
# are early by this share of the time ahead, up to a limit.
_CAUTION_SHARE: Final = 0.1
_MOST_CAUTION_S: Final = 40.0


class StopPrediction(NamedTuple):
    stop_index: int  # among the trip's stops
    arrival: float
    departure: float


class TripPrediction(NamedTuple):
    trip: Trip
    run: Run
    stops: list[StopPrediction]  # from the one at hand or ahead to the last
    skipped: tuple[int, ...] = ()  # the indexes of the stops that a detour has left out


class _Plan(NamedTuple):
    trip: Trip
    run: Run
    legs_s: Sequence[float]

    @property
    def due_time(self) -> float | None:
        return self.trip.start_time(self.run) if self.trip.is_scheduled(self.run) else None


class Predictor:
    """Takes each live answer of one vehicle, which costs little, and predicts when asked."""

    def __init__(self, timetable: Timetable, recent: RecentTimes | None = None) -> None:
        self._timetable, self._recent = timetable, recent or RecentTimes()
        self._position: Position | None = None
        self._placed_time = -math.inf
        self._skipped: tuple[int, ...] = ()
        self._plans: list[_Plan] | None = None  # the run at hand and the one after it; None until they are asked for
        self._fresh: tuple[float, list[_Plan]] = (0.0, [])  # when they last took in the fleet's times, and the result

    def update(self, position: Position) -> None:
        before, self._position = self._position, position
        self._placed_time = self._placed_time if position.lat is None else position.time
        if before is None or before.trip_id != position.trip_id or before.run != position.run:
            self._plans, self._skipped = None, ()
        for event in position.events:
            if event.kind is EventKind.ROUTE_REJOINED and event.trip_id == position.trip_id:
                self._note_skipped(position, event.skipped_stops)

    def predict(self, now: float | None = None) -> list[TripPrediction]:
        """The vehicle's trip, then the next of its block. Empty if it has none, or has been silent until `now`."""
        position = self._position
        if position is None or (position.time if now is None else now) - self._placed_time > SILENCE_S:
            return []
        plans = self._plans_for(position)
        stops = _stops_ahead(plans[0], position) if plans else None
        if stops is None:
            return []
        first, end_time = plans[0], stops[-1].arrival if stops else position.time
        predictions = [TripPrediction(first.trip, first.run, _cautious(first, stops, position.time), self._skipped)]
        for plan in plans[1:]:
            later = _from_first_stop(plan, _ready_after(first, plan, end_time))
            predictions.append(TripPrediction(plan.trip, plan.run, _cautious(plan, later, position.time)))
        return [prediction for prediction in predictions if prediction.stops]

    def _plans_for(self, position: Position) -> list[_Plan]:
        if self._plans is None:
            trip = self._timetable.trip(position.trip_id) if position.trip_id else None
            run = trip and (position.run or trip.run_near(position.time, 0))
            self._plans = []
            # Which run of a repeated trip it is shows only at a stop.
            if trip and run and trip.arrivals_s and (position.run or len(trip.starts_s) == 1):
                self._plans.append(self._plan(trip, run))
                if after := self._timetable.trip_after(trip, run.service_day):
                    self._plans.append(self._plan(after, Run(run.service_day, after.starts_s[0])))
            self._fresh = (position.time, [])
        if not self._fresh[1] or abs(position.time - self._fresh[0]) >= _FRESHEN_S:
            self._fresh = (position.time, [self._freshened(plan, position.time) for plan in self._plans])
        return self._fresh[1]

    def _freshened(self, plan: _Plan, now: float) -> _Plan:
        return plan._replace(legs_s=self._recent.running_times_s(plan.trip, plan.legs_s, now))

    def _plan(self, trip: Trip, run: Run) -> _Plan:
        return _Plan(trip, run, self._timetable.running_times_s(trip, run))

    def _note_skipped(self, position: Position, stop_ids: tuple[str, ...]) -> None:
        """A loop calls at a stop twice, so they are sought backwards from where the vehicle is."""
        plans = self._plans_for(position)
        index = stop_index_of(plans[0].trip, position) if plans else None
        wanted = list(stop_ids)
        for behind in () if index is None else range(index, -1, -1):
            if wanted and plans[0].trip.pattern.stops[behind].id == wanted[-1]:
                wanted.pop()
                self._skipped = tuple(sorted({*self._skipped, behind}))


def stop_index_of(trip: Trip, position: Position) -> int | None:
    """Of the stop at hand or last passed. None before the first, and for an answer from another feed."""
    if position.stop_sequence not in trip.stop_sequences:
        return None
    index = trip.stop_sequences.index(position.stop_sequence)
    return index if trip.pattern.stops[index].id == position.stop_id else None


def _stops_ahead(plan: _Plan, position: Position) -> list[StopPrediction] | None:
    """Empty once the last stop is reached, and None where nothing can be said."""
    stops, index = plan.trip.pattern.stops, stop_index_of(plan.trip, position)
    if index is None:
        return _before_joining(plan, position)
    if index == len(stops) - 1:
        return []
    if position.stop_status is StopStatus.REACHED:
        return _onward(plan, index, position.time)
    # On a detour the distance is the one driven, and may lead past further stops.
    along_m = stops[index].along_m + (position.distance_since_stop_m or 0.0) + CAPTURE_M
    ahead = min(bisect_right(stops, along_m, index + 1, key=lambda stop: stop.along_m), len(stops) - 1)
    leg_m = max(stops[ahead].along_m - stops[ahead - 1].along_m, 1.0)
    arrival = position.time + _driving_s(plan, ahead - 1) * max(stops[ahead].along_m - along_m, 0.0) / leg_m
    due_time = plan.due_time
    if due_time is not None and position.time < due_time and along_m - stops[0].along_m < _TERMINUS_M:
        arrival = max(arrival, _onward(plan, 0, due_time)[ahead].arrival)
    return _onward(plan, ahead, arrival)


def _before_joining(plan: _Plan, position: Position) -> list[StopPrediction] | None:
    """A vehicle that is far from its first stop after it was due may be anywhere on its way."""
    first, due_time = plan.trip.pattern.stops[0], plan.due_time
    if position.lat is None or position.lon is None or due_time is None:
        return None
    away_m = distance_m(position.lat, position.lon, first.lat, first.lon)
    if away_m > _TERMINUS_M and position.time > due_time:
        return None
    return _from_first_stop(plan, position.time + away_m / _DEAD_RUN_M_S)


def _ready_after(before: _Plan, plan: _Plan, end_time: float) -> float:
    """When a vehicle can begin a run, given when it ends the one before. It needs no longer than the timetable says."""
    last, first = before.trip.pattern.stops[-1], plan.trip.pattern.stops[0]
    needed_s = distance_m(last.lat, last.lon, first.lat, first.lon) / _DEAD_RUN_M_S
    layover_s = plan.run.start_s - before.run.start_s - before.trip.arrivals_s[-1]
    return end_time + min(needed_s, max(layover_s, 0.0))


def _from_first_stop(plan: _Plan, ready_time: float) -> list[StopPrediction]:
    return _onward(plan, 0, max(ready_time, (plan.due_time or ready_time) + plan.trip.arrivals_s[0]))


def _onward(plan: _Plan, index: int, arrival: float) -> list[StopPrediction]:
    trip, due_time = plan.trip, plan.due_time
    stops: list[StopPrediction] = []
    for at in range(index, len(trip.arrivals_s)):
        halt_s = trip.departures_s[at] - trip.arrivals_s[at]
        if due_time is not None and _waits_at(trip, at):
            departure = max(arrival + (min(halt_s, _SHORTEST_HALT_S) if at else 0.0), due_time + trip.departures_s[at])
        else:
            departure = arrival + (halt_s if at else 0.0)
        stops.append(StopPrediction(at, arrival, departure))
        if at < len(plan.legs_s):
            arrival = departure + _driving_s(plan, at)
    return stops


def _cautious(plan: _Plan, stops: list[StopPrediction], now: float) -> list[StopPrediction]:
    """Where a vehicle waits for its time, the doubt begins afresh."""
    trip, due_time, sure_time = plan.trip, plan.due_time, now
    cautious: list[StopPrediction] = []
    for index, arrival, departure in stops:
        caution_s = min(_CAUTION_SHARE * max(arrival - sure_time, 0.0), _MOST_CAUTION_S)
        arrival, departure = arrival - caution_s, departure - caution_s
        if due_time is not None and _waits_at(trip, index) and departure <= due_time + trip.departures_s[index]:
            departure = sure_time = due_time + trip.departures_s[index]
        if due_time is not None and index == 0 and arrival > now:
            arrival = max(arrival, due_time + trip.arrivals_s[0])
        cautious.append(StopPrediction(index, arrival, departure))
    return cautious


def _waits_at(trip: Trip, index: int) -> bool:
    """No vehicle leaves its first stop early, nor one where the timetable plans a halt."""
    return index == 0 or trip.departures_s[index] > trip.arrivals_s[index]


def _driving_s(plan: _Plan, index: int) -> float:
    """From a stop to the next, without the halt that the timetable plans."""
    halt_s = plan.trip.departures_s[index] - plan.trip.arrivals_s[index] if index else 0
    return max(plan.legs_s[index] - halt_s, 0.0)
