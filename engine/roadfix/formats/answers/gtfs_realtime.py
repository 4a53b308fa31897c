"""GTFS-Realtime vehicle positions."""

from collections.abc import Iterable
from typing import Any

from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.geo import distance_m
from roadfix.model import Position, StopStatus
from roadfix.timetable.trips import Timetable, Trip

MEDIA_TYPE = "application/x-protobuf"
# About ten seconds ahead of a stop, when a display should begin to say so.
_INCOMING_M = 100.0
_ON_ROUTE_M = 40.0


def vehicle_positions(positions: Iterable[tuple[str, Position]], timetable: Timetable | None, now: float) -> bytes:
    """A whole feed, from each vehicle's name and newest position. One with neither place nor trip is left out."""
    feed = realtime.FeedMessage()
    feed.header.gtfs_realtime_version = "2.0"
    feed.header.incrementality = realtime.FeedHeader.FULL_DATASET
    feed.header.timestamp = max(int(now), 0)
    for vehicle, position in positions:
        if position.lat is None and position.trip_id is None:
            continue
        message = feed.entity.add(id=vehicle).vehicle
        message.vehicle.id = message.vehicle.label = vehicle
        message.timestamp = max(int(position.time), 0)
        _add_place(message, position)
        if position.trip_id is not None:
            message.trip.trip_id = position.trip_id
            if timetable is not None and (trip := timetable.trip(position.trip_id)):
                _add_progress(message, position, trip)
    return bytes(feed.SerializeToString())


def _add_place(message: Any, position: Position) -> None:
    if position.lat is None or position.lon is None:
        return
    message.position.latitude, message.position.longitude = position.lat, position.lon
    if position.heading_deg is not None:
        message.position.bearing = position.heading_deg
    if position.speed_m_s is not None:
        message.position.speed = position.speed_m_s


def _add_progress(message: Any, position: Position, trip: Trip) -> None:
    """Our answer names the stop at hand or behind; the feed wants the one at hand or ahead."""
    message.trip.route_id = trip.route_id
    stops = trip.pattern.stops
    index = trip.stop_sequences.index(position.stop_sequence) if position.stop_sequence in trip.stop_sequences else None
    if run := position.run or trip.run_near(position.time, index or 0):
        hours, seconds = divmod(run.start_s, 3600)
        message.trip.start_date = run.service_day.strftime("%Y%m%d")
        message.trip.start_time = f"{hours:02}:{seconds // 60:02}:{seconds % 60:02}"
    if index is None or stops[index].id != position.stop_id:  # not on the route yet, or answered by another feed
        return
    if position.stop_status is StopStatus.REACHED:
        message.current_status = realtime.VehiclePosition.STOPPED_AT
    elif index + 1 < len(stops):
        status = realtime.VehiclePosition
        message.current_status = status.INCOMING_AT if _is_incoming(position, trip, index) else status.IN_TRANSIT_TO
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
