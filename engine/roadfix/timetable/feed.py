"""A whole feed on its way from a loader to a database. Large feeds stay small here: nothing is held twice."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class FeedStop(NamedTuple):
    id: str
    name: str | None
    lat: float
    lon: float


class FeedRoute(NamedTuple):
    id: str
    name: str | None
    timezone: str


class FeedShape(NamedTuple):
    source_id: str | None  # None for one that was found on the roads
    coordinates: Sequence[float]  # lon, lat, lon, lat, …
    slack_m: float = 0.0


class FeedPattern(NamedTuple):
    shape: int  # an index into the feed's shapes
    stop_ids: Sequence[str]
    places_m: Sequence[float]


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


@dataclass
class Feed:
    source: str
    checksum: str
    routes: list[FeedRoute] = field(default_factory=list)
    stops: list[FeedStop] = field(default_factory=list)
    shapes: list[FeedShape] = field(default_factory=list)
    patterns: list[FeedPattern] = field(default_factory=list)
    trips: list[FeedTrip] = field(default_factory=list)
    skipped_trips: int = 0
