"""Our GTFS-Realtime feeds. A feed is its `header` followed by its entities, which can so be kept while it moves on."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.geo import distance_m
from roadfix.model import Position, Run, StopStatus
from roadfix.timetable.trips import Trip
from roadfix.transit.predictions import TripPrediction, stop_index_of

MEDIA_TYPE = "application/x-protobuf"
# About ten seconds ahead of a stop, when a display should begin to say so.
_INCOMING_M = 100.0
_ON_ROUTE_M = 40.0
# A receiver at rest reports less than this.
_STANDING_M_S = 0.5

_Status, _StopUpdate = realtime.VehiclePosition, realtime.TripUpdate.StopTimeUpdate


class Report(NamedTuple):
    vehicle: str
    position: Position
    trip: Trip | None = None  # the timetable's, for the position's `trip_id`
    has_stood: bool = False  # at the stop at hand


class Forecast(NamedTuple):
    vehicle: str
    position: Position
    prediction: TripPrediction


def header(now: float) -> bytes:
    feed = realtime.FeedMessage()
    feed.header.gtfs_realtime_version = "2.0"
    feed.header.incrementality = realtime.FeedHeader.FULL_DATASET
    feed.header.timestamp = max(int(now), 0)
    return bytes(feed.SerializeToString())


def is_standing(position: Position) -> bool:
    """The receiver's speed is of this moment, and between sparse fixes the answer's may be a mean."""
    measured = position.observation.speed_m_s
    speed_m_s = position.speed_m_s if measured is None else measured
    return bool(position.observation.door) if speed_m_s is None else abs(speed_m_s) < _STANDING_M_S


def vehicle_positions(reports: Iterable[Report], has_timetable: bool) -> bytes:
    """A trip that the timetable lacks is not named, and a vehicle with neither place nor trip is left out."""
    feed = realtime.FeedMessage()
    for vehicle, position, trip, has_stood in reports:
        trip_id = None if has_timetable and trip is None else position.trip_id
        if position.lat is None and trip_id is None:
            continue
        message = feed.entity.add(id=vehicle).vehicle
        _sign(message, vehicle, position)
        _add_place(message, position)
        if trip is not None:
            _name_run(message.trip, trip, position.run or _only_run(trip, position))
            _add_progress(message, position, trip, has_stood)
        elif trip_id is not None:
            message.trip.trip_id = trip_id
    return bytes(feed.SerializePartialToString())


def trip_updates(forecasts: Iterable[Forecast]) -> bytes:
    """A run has one update. It comes from a vehicle that is on that run, and of two from the one that is behind."""
    chosen: dict[tuple[str, Run], Forecast] = {}
    for forecast in sorted(forecasts, key=_claim):
        chosen.setdefault((forecast.prediction.trip.id, forecast.prediction.run), forecast)
    feed = realtime.FeedMessage()
    for (trip_id, run), (vehicle, position, prediction) in chosen.items():
        message = feed.entity.add(id=f"{trip_id} {run.service_day:%Y%m%d} {_clock(run.start_s)}").trip_update
        _sign(message, vehicle, position)
        _name_run(message.trip, prediction.trip, run)
        _add_stops(message, prediction)
    return bytes(feed.SerializePartialToString())


def _claim(forecast: Forecast) -> tuple[bool, bool, int, str]:
    vehicle, position, prediction = forecast
    return prediction.trip.id != position.trip_id, position.run is None, prediction.stops[0].stop_index, vehicle


def _sign(message: Any, vehicle: str, position: Position) -> None:
    message.vehicle.id = message.vehicle.label = vehicle
    message.timestamp = max(int(position.time), 0)


def _add_place(message: Any, position: Position) -> None:
    if position.lat is None or position.lon is None:
        return
    message.position.latitude, message.position.longitude = position.lat, position.lon
    if position.heading_deg is not None:
        message.position.bearing = position.heading_deg % 360.0
    if position.speed_m_s is not None:
        message.position.speed = abs(position.speed_m_s)


def _only_run(trip: Trip, position: Position) -> Run | None:
    """Which run of a repeated trip a vehicle is on shows only at a stop."""
    return None if _is_repeated(trip) else trip.run_near(position.time, stop_index_of(trip, position) or 0)


def _is_repeated(trip: Trip) -> bool:
    return bool(trip.arrivals_s) and (len(trip.starts_s) != 1 or bool(trip.headways))


def _name_run(descriptor: Any, trip: Trip, run: Run | None) -> None:
    """A repeated trip's id names nothing without its start, so until that is known the route must do."""
    descriptor.route_id = trip.route_id
    if trip.direction_id is not None:
        descriptor.direction_id = trip.direction_id
    descriptor.schedule_relationship = descriptor.SCHEDULED
    if run is not None or not _is_repeated(trip):
        descriptor.trip_id = trip.id
    if run is not None:
        # A run starts with its first departure. For a single one the validator wants the first arrival.
        lead_s = 0 if _is_repeated(trip) or not trip.arrivals_s else trip.arrivals_s[0]
        descriptor.start_date, descriptor.start_time = f"{run.service_day:%Y%m%d}", _clock(run.start_s + lead_s)
        if _is_repeated(trip) and not trip.is_scheduled(run):
            descriptor.schedule_relationship = descriptor.UNSCHEDULED


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _add_progress(message: Any, position: Position, trip: Trip, has_stood: bool) -> None:
    """Our answer names the stop within reach or behind; the feed wants the one that is stood at or ahead."""
    stops, index = trip.pattern.stops, stop_index_of(trip, position)
    if index is None:
        return
    is_at_stop, is_last = position.stop_status is StopStatus.REACHED, index + 1 == len(stops)
    if is_at_stop and is_standing(position):
        message.current_status = _Status.STOPPED_AT
    elif is_at_stop and not (has_stood and position.distance_since_stop_m):
        message.current_status = _Status.INCOMING_AT
    elif not is_last:
        message.current_status = _Status.INCOMING_AT if _is_incoming(position, trip, index) else _Status.IN_TRANSIT_TO
        index += 1
    else:
        return
    message.current_stop_sequence, message.stop_id = trip.stop_sequences[index], stops[index].id


def _is_incoming(position: Position, trip: Trip, passed_index: int) -> bool:
    """On a detour the distance since the last stop grows too, but brings the next one no nearer."""
    passed, ahead = trip.pattern.stops[passed_index : passed_index + 2]
    along_m = passed.along_m + (position.distance_since_stop_m or 0.0)
    if position.lat is None or position.lon is None or not 0.0 <= ahead.along_m - along_m <= _INCOMING_M:
        return False
    off_m = distance_m(position.lat, position.lon, *trip.pattern.shape.point_at(along_m))
    return off_m <= _ON_ROUTE_M + trip.pattern.slack_m


def _add_stops(message: Any, prediction: TripPrediction) -> None:
    """Times must rise from stop to stop, also where the timetable gives two stops the same minute."""
    trip, run, ahead, skipped = prediction
    due = int(trip.start_time(run)) if trip.is_scheduled(run) else None
    for index in skipped:
        if index < ahead[0].stop_index:
            _add_stop(message, trip, index).schedule_relationship = _StopUpdate.SKIPPED
    left = 0
    for index, arrival, departure in ahead:
        update = _add_stop(message, trip, index)
        update.schedule_relationship = _StopUpdate.UNSCHEDULED if due is None else _StopUpdate.SCHEDULED
        update.arrival.time = came = max(round(arrival), left + 1)
        update.departure.time = left = max(round(departure), came)
        if due is not None:
            update.arrival.delay = came - due - trip.arrivals_s[index]
            update.departure.delay = left - due - trip.departures_s[index]


def _add_stop(message: Any, trip: Trip, index: int) -> Any:
    """The validator takes the same stop twice in a row for a mistake, and the sequence alone names it as well."""
    updates, stop_id = message.stop_time_update, trip.pattern.stops[index].id
    is_again = len(updates) > 0 and updates[-1].stop_id == stop_id
    return updates.add(stop_sequence=trip.stop_sequences[index], stop_id=None if is_again else stop_id)
