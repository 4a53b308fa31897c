"""Reads a GTFS feed. A broken trip is named and skipped."""

import hashlib
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Final

from roadfix.errors import RoadfixError
from roadfix.network.network import Network
from roadfix.timetable.calendar import Service
from roadfix.timetable.feed import Feed, FeedRoute, FeedTrip
from roadfix.wording import Progress, Warn
from roadfix_loaders.gtfs.archive import Archive
from roadfix_loaders.gtfs.calendars import read_services
from roadfix_loaders.gtfs.patterns import Patterns
from roadfix_loaders.gtfs.stop_times import calls_of, read_stop_times, times_of
from roadfix_loaders.gtfs.tables import RawTrip, read_frequencies, read_routes, read_stops, read_trips
from roadfix_loaders.gtfs.ways import WayFinder

_MOST_WARNINGS: Final = 100
_TRIPS_PER_REPORT: Final = 200


def read_feed(
    path: Path, network: Network | None, warn: Warn, progress: Progress = lambda *_: None, encoding: str | None = None
) -> Feed:
    """Patterns without a shape get their way from `network`."""
    archive = Archive(path, warn, encoding)
    feed = Feed(path.name or str(path), archive.checksum())
    routes, stops, trips = read_routes(archive), read_stops(archive), read_trips(archive)
    read_frequencies(archive, trips)
    calendar_notes: list[str] = []
    services = read_services(archive, calendar_notes)
    read_stop_times(archive, trips, stops, lambda rows: progress("Reading stop times", rows, None))
    progress("Reading shapes", 0, None)
    builder = _TripBuilder(feed, Patterns(feed, archive, stops, WayFinder(network)), routes)
    for done, (trip_id, trip) in enumerate(trips.items()):
        if done % _TRIPS_PER_REPORT == 0:
            progress("Placing stops", done, len(trips))
        builder.add(trip_id, trip)
    if not feed.trips:
        example = f": {builder.skipped[0]}" if builder.skipped else "."
        raise RoadfixError(f"{path} holds no usable trip{example} Nothing was loaded.")
    feed.routes = [routes[route_id][0] for route_id in sorted({trip.route_id for trip in feed.trips})]
    feed.stops = stops.places
    if services or calendar_notes:
        named = sorted({trip.service_id for trip in feed.trips if trip.service_id})
        feed.services = {service_id: services.get(service_id, Service()) for service_id in named}
        calendar_notes += [
            f"no calendar has the service {s}, so its trips never run." for s in named if s not in services
        ]
    feed.skipped_trips = len(builder.skipped)
    _mark_found_ways(feed)
    for notes in (builder.skipped, builder.patterns.notes, calendar_notes, _shortcomings(feed, network)):
        _tell(path, notes, warn)
    return feed


class _TripBuilder:
    def __init__(self, feed: Feed, patterns: Patterns, routes: dict[str, tuple[FeedRoute, int]]) -> None:
        self._feed, self.patterns, self._routes = feed, patterns, routes
        self._shared: dict[bytes, Sequence[int]] = {}
        self.skipped: list[str] = []

    def add(self, trip_id: str, trip: RawTrip) -> None:
        try:
            self._feed.trips.append(self._built(trip_id, trip))
        except ValueError as fault:
            self.skipped.append(f"trip {trip_id} is skipped, as {fault}.")

    def _built(self, trip_id: str, trip: RawTrip) -> FeedTrip:
        if trip.fault or trip.route_id not in self._routes:
            raise ValueError(trip.fault or f"its route {trip.route_id} is not in routes.txt")
        route, route_type = self._routes[trip.route_id]
        calls, trip.calls = calls_of(trip), array("d")
        pattern = self.patterns.index_of(trip_id, trip.shape_id, route_type, calls)
        times = times_of(calls, self._feed.patterns[pattern].places_m)
        start_s, arrivals_s, departures_s = times or (0, (), ())
        starts_s = [start_s] if trip.starts_s is None else sorted(set(trip.starts_s))
        shared = self._once(calls.sequences), self._once(arrivals_s), self._once(departures_s)
        built = FeedTrip(trip_id, route.id, pattern, trip.headsign, *shared, starts_s if times else ())
        return built._replace(
            service_id=trip.service_id, block_id=trip.block_id, direction_id=trip.direction_id, headways=trip.headways
        )

    def _once(self, numbers: tuple[int, ...]) -> Sequence[int]:
        """Trips of one pattern mostly have the same sequences and running times, which are then kept once."""
        packed = array("q", numbers).tobytes()
        return self._shared.setdefault(packed, memoryview(packed).cast("q"))


def _mark_found_ways(feed: Feed) -> None:
    """The same tables give another feed on another map."""
    found = [bytes(array("d", shape.coordinates)) for shape in feed.shapes if shape.source_id is None]
    if found:
        feed.checksum = hashlib.sha256(b"".join([feed.checksum.encode(), *found])).hexdigest()


def _shortcomings(feed: Feed, network: Network | None) -> list[str]:
    notes = []
    rough = [trip.id for trip in feed.trips if feed.shapes[feed.patterns[trip.pattern].shape].slack_m]
    if rough:
        cause, remedy = (
            ("no road joins some of their stops", "a map that covers them") if network else ("there is no map", "a map")
        )
        notes.append(
            f"{len(rough):,} of its trips, such as {rough[0]}, have no shape, and {cause}. Straight lines stand in, "
            f"which makes positions without GPS rough and hides detours. Load {remedy}, then this feed again."
        )
    if untimed := [trip.id for trip in feed.trips if not trip.arrivals_s]:
        notes.append(
            f"{len(untimed):,} of its trips, such as {untimed[0]}, lack a time at their first or last stop, "
            "and will have no delays."
        )
    return notes


def _tell(path: Path, notes: list[str], warn: Warn) -> None:
    for note in notes[:_MOST_WARNINGS]:
        warn(f"{path}: {note}")
    if len(notes) > _MOST_WARNINGS:
        warn(f"{path}: and {len(notes) - _MOST_WARNINGS:,} more like these.")
