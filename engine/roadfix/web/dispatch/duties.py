"""What a vehicle's newest answer means by the timetable: its route, its next stop, its delay and its arrivals."""

from collections.abc import Sequence
from typing import NamedTuple

from roadfix.model import Position, StopStatus
from roadfix.timetable.trips import Timetable, Trip
from roadfix.transit.predictions import Predictor, TripPrediction, stop_index_of
from roadfix.transit.recent_times import RecentTimes
from roadfix.web.rows import Json

NO_DUTY: Json = dict.fromkeys(("route_id", "route", "headsign", "next_stop", "delay_s"))


class _Known(NamedTuple):
    trip_id: str
    trip: Trip | None
    predictor: Predictor


class Duties:
    """Asks the timetable once for each trip of a vehicle. One thread at a time may use it."""

    def __init__(self, timetable: Timetable, recent: RecentTimes, most_vehicles: int) -> None:
        self._timetable, self._recent = timetable, recent
        self._most_vehicles = most_vehicles
        self._known: dict[str, _Known] = {}  # by vehicle, the one asked about last at the end

    def trip_of(self, vehicle: str, position: Position) -> Trip | None:
        return None if position.trip_id is None else self._of(vehicle, position.trip_id).trip

    def predictions(self, vehicle: str, position: Position, rejoinings: Sequence[Position]) -> list[TripPrediction]:
        """`rejoinings` are the answers with which detours of this run ended."""
        if position.trip_id is None:
            return []
        predictor = self._of(vehicle, position.trip_id).predictor
        for each in (*rejoinings, position):
            predictor.update(each)
        return predictor.predict()

    def described(self, vehicle: str, position: Position) -> Json:
        trip = self.trip_of(vehicle, position)
        if trip is None:
            return NO_DUTY
        stops, index = trip.pattern.stops, stop_index_of(trip, position)
        ahead = 0 if index is None else index + 1
        own = [each for each in self.predictions(vehicle, position, ()) if each.trip.id == trip.id]
        # Unless it is expected at its first stop, a vehicle that has not joined its route may be anywhere along it.
        has_next = ahead < len(stops) and (index is not None or bool(own))
        return {
            "route_id": trip.route_id,
            "route": trip.route_name or trip.route_id,
            "headsign": trip.headsign or stops[-1].name or stops[-1].id,
            "next_stop": (stops[ahead].name or stops[ahead].id) if has_next else None,
            "delay_s": _delay_s(own[0], position) if own else None,
        }

    def _of(self, vehicle: str, trip_id: str) -> _Known:
        known = self._known.pop(vehicle, None)
        if known is None or known.trip_id != trip_id:
            known = _Known(trip_id, self._timetable.trip(trip_id), Predictor(self._timetable, self._recent))
        self._known[vehicle] = known
        if len(self._known) > self._most_vehicles:
            del self._known[next(iter(self._known))]
        return known


def _delay_s(prediction: TripPrediction, position: Position) -> int | None:
    """As our feed has it: of the departure from the stop at hand or the first, or else of the next arrival."""
    trip, run, (stop, *_), _ = prediction
    if not trip.is_scheduled(run):
        return None
    if position.stop_status is StopStatus.REACHED or stop.stop_index == 0:
        return round(stop.departure - trip.start_time(run) - trip.departures_s[stop.stop_index])
    return round(stop.arrival - trip.start_time(run) - trip.arrivals_s[stop.stop_index])
