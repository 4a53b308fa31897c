"""Those rules of MobilityData's GTFS-Realtime validator that bear on our feeds, under its numbers.

E028, E029 and W004 judge where and how fast the vehicles are, which is not ours to alter. REF are rules of the
reference and its best practices that the validator lacks.
"""

import re
from itertools import pairwise

from google.transit import gtfs_realtime_pb2 as realtime

_TRIP, _STOP = realtime.TripDescriptor, realtime.TripUpdate.StopTimeUpdate
_POSIX = range(1_104_537_600, 4_102_444_800)


class Validator:
    """Is given the issues of both feeds in turn."""

    def __init__(self, timetable):
        self._timetable = timetable
        self._before = {}

    def check(self, positions_data, updates_data):
        """Returns the positions by vehicle, and the trip updates."""
        feeds = [realtime.FeedMessage.FromString(data) for data in (positions_data, updates_data)]
        assert self.broken_rules(*feeds) == set()
        return {each.id: each.vehicle for each in feeds[0].entity}, [each.trip_update for each in feeds[1].entity]

    def broken_rules(self, positions, updates):
        vehicles = [entity.vehicle for entity in positions.entity]
        trips = [entity.trip_update for entity in updates.entity]
        rules = [*self._header("positions", positions, vehicles), *self._header("updates", updates, trips)]
        rules += [rule for each in vehicles for rule in (*self._trip(each.trip), *self._vehicle(each, positions))]
        rules += [rule for each in trips for rule in (*self._trip(each.trip), *self._update(each))]
        return {number for number, holds in (*rules, *self._together(vehicles, trips)) if not holds}

    def _header(self, name, feed, messages):
        header, before = feed.header, self._before.get(name, feed)
        self._before[name] = feed
        yield "E001", all(each.timestamp in _POSIX for each in (header, *messages))
        yield "E012", all(each.timestamp <= header.timestamp for each in messages)
        yield "E017", header.timestamp != before.header.timestamp or feed == before
        yield "E018", header.timestamp >= before.header.timestamp
        yield "E038", header.gtfs_realtime_version == "2.0"
        yield "E039", not any(entity.HasField("is_deleted") for entity in feed.entity)
        yield "E049", header.HasField("incrementality")
        yield "W002", all(each.vehicle.id for each in messages)
        yield "REF entities", feed.IsInitialized() and _are_unique(entity.id for entity in feed.entity)

    def _trip(self, named):
        trip = self._timetable.trip(named.trip_id)
        yield "E003", trip is not None or not named.trip_id
        if trip is None:
            return
        yield "E035", named.route_id == trip.route_id
        yield "E024", not named.HasField("direction_id") or named.direction_id == trip.direction_id
        yield "W009", named.HasField("schedule_relationship")
        yield "E013", (named.schedule_relationship == _TRIP.UNSCHEDULED) == bool(trip.headways)
        yield "E006", bool(named.start_time and named.start_date) or not (trip.headways or len(trip.starts_s) > 1)
        yield "E021", re.fullmatch(r"(\d{8})?", named.start_date)
        clock = re.fullmatch(r"(\d\d+):([0-5]\d):([0-5]\d)", named.start_time)
        yield "E020", clock or not named.start_time
        start_s = clock and 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
        if clock and len(trip.starts_s) > 1:
            yield "E019", start_s in trip.starts_s
        elif clock and trip.starts_s:
            yield "E023", start_s == trip.starts_s[0] + trip.arrivals_s[0]

    def _vehicle(self, vehicle, feed):
        place = vehicle.position
        yield "E026", abs(place.latitude) <= 90 and abs(place.longitude) <= 180
        yield "E027", 0 <= place.bearing <= 360
        yield "REF speed", place.speed >= 0
        yield "REF age", feed.header.timestamp - vehicle.timestamp <= 90
        yield "REF status", vehicle.HasField("current_stop_sequence") or not vehicle.HasField("current_status")
        if vehicle.HasField("current_stop_sequence") and vehicle.trip.trip_id:
            yield from self._stop(vehicle.trip, vehicle.current_stop_sequence, vehicle.stop_id)

    def _stop(self, named, sequence, stop_id):
        if trip := self._timetable.trip(named.trip_id):
            stops = dict(zip(trip.stop_sequences, trip.pattern.stops, strict=True))
            yield "E051", sequence in stops
            yield "E045", not stop_id or sequence not in stops or stops[sequence].id == stop_id

    def _update(self, update):
        stops, is_unscheduled = update.stop_time_update, update.trip.schedule_relationship == _TRIP.UNSCHEDULED
        served = [stop for stop in stops if stop.schedule_relationship != _STOP.SKIPPED]
        yield "W006", update.trip.trip_id
        yield "E041", served
        yield "E002", all(one.stop_sequence < other.stop_sequence for one, other in pairwise(stops))
        yield "E037", all(not one.stop_id or one.stop_id != other.stop_id for one, other in pairwise(stops))
        yield "E022", all(one.departure.time < other.arrival.time for one, other in pairwise(served))
        for stop in stops:
            yield "E009", stop.HasField("stop_sequence")
            yield "W009", stop.HasField("schedule_relationship")
            yield from self._stop(update.trip, stop.stop_sequence, stop.stop_id)
        for stop in served:
            yield "E044", stop.arrival.time in _POSIX and stop.departure.time in _POSIX
            yield "E025", stop.arrival.time <= stop.departure.time
            yield "REF unscheduled", (stop.schedule_relationship == _STOP.UNSCHEDULED) == is_unscheduled
            yield "REF delay", stop.arrival.HasField("delay") != is_unscheduled

    def _together(self, vehicles, updates):
        """A vehicle may also have an update for the next trip of its block."""
        yield "E052", _are_unique(each.vehicle.id for each in vehicles)
        yield "REF runs", _are_unique((u.trip.trip_id, u.trip.start_date, u.trip.start_time) for u in updates)
        trips = {each.vehicle.id: self._timetable.trip(each.trip.trip_id) for each in vehicles}
        for update in updates:
            own, updated = trips.get(update.vehicle.id), self._timetable.trip(update.trip.trip_id)
            if own and updated:
                yield "E047", own.id == updated.id or (own.block_id is not None and own.block_id == updated.block_id)


def _are_unique(values):
    values = list(values)
    return len(set(values)) == len(values)
