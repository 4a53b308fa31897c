"""A whole feed, as a loader gives it and a timetable lists it. Large feeds stay small: nothing is held twice."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from roadfix.timetable.calendar import Headway, Service, hours_by_headway_s


class FeedStop(NamedTuple):
    id: str
    name: str | None
    lat: float
    lon: float


class FeedRoute(NamedTuple):
    id: str
    name: str | None
    timezone: str
    long_name: str | None = None
    colour: str | None = None  # six hexadecimal digits
    text_colour: str | None = None


class FeedShape(NamedTuple):
    source_id: str | None  # None for one that was found on the roads
    coordinates: Sequence[float]  # lon, lat, lon, lat, …
    slack_m: float = 0.0
    missing_id: str | None = None  # what its trips call the shape that the feed lacks


class FeedPattern(NamedTuple):
    shape: int  # an index into the feed's shapes
    stop_ids: Sequence[str]
    places_m: Sequence[float]
    zones_after: Sequence[int] = ()  # the indexes of the stops that a zone of GTFS-Flex follows
    straight_after: Sequence[int] = ()  # and of those that only a straight line joins to the next


class FeedTrip(NamedTuple):
    """The sequences are those of `Trip`."""

    id: str
    route_id: str
    pattern: int  # an index into the feed's patterns
    headsign: str | None
    stop_sequences: Sequence[int]
    arrivals_s: Sequence[int]
    departures_s: Sequence[int]
    starts_s: Sequence[int]
    service_id: str | None = None
    block_id: str | None = None
    direction_id: int | None = None
    headways: Sequence[Headway] = ()

    def hours_s(self) -> list[tuple[int, int]]:
        return hours_by_headway_s(self.starts_s, self.headways)


@dataclass(eq=False)
class Feed:
    source: str
    checksum: str
    routes: list[FeedRoute] = field(default_factory=list)
    stops: list[FeedStop] = field(default_factory=list)
    shapes: list[FeedShape] = field(default_factory=list)
    patterns: list[FeedPattern] = field(default_factory=list)
    trips: list[FeedTrip] = field(default_factory=list)
    skipped_trips: int = 0
    services: dict[str, Service] = field(default_factory=dict)  # a trip that has none here runs every day

    @property
    def timezone(self) -> str:
        """GTFS gives all routes of a feed the same one."""
        return self.routes[0].timezone if self.routes else "UTC"

    def trips_on(self, day: date) -> list[FeedTrip]:
        """The trips of a service day."""
        resting = {service_id for service_id, service in self.services.items() if not service.runs_on(day)}
        return [trip for trip in self.trips if trip.service_id not in resting]
