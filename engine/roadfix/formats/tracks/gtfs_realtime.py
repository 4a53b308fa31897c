"""A GTFS-Realtime feed's vehicle positions, as epochs."""

import math
from typing import Any, NamedTuple

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.model import Observation

# A hundred times the feed of 5,000 vehicles.
LARGEST_FEED_BYTES = 64 << 20
LONGEST_ID = 256
# From 1980, when GPS began, to 2100. Some producers count in milliseconds.
_FIRST_TIME, _LAST_TIME = 315_532_800, 4_102_444_800
# Coordinates travel as 32-bit floats, whose further digits are noise.
_DEGREE_DECIMALS = 6


class NotAFeedError(ValueError):
    """Its words finish a sentence that begins with the name of the file or address."""


class Snapshot(NamedTuple):
    """One issue of a feed."""

    time: float | None  # of its header
    epochs: list[tuple[str, Observation]]  # each with its vehicle, in the feed's order
    unusable: int  # positions without a time or a usable name
    other_entities: int  # trip updates and alerts


def parsed_feed(data: bytes) -> Any:
    """The `FeedMessage`. Raises NotAFeedError."""
    if len(data) > LARGEST_FEED_BYTES:
        raise NotAFeedError(f"is larger than {LARGEST_FEED_BYTES >> 20} MB")
    try:
        feed = realtime.FeedMessage.FromString(data)
        if feed.header.gtfs_realtime_version:
            return feed
    except DecodeError:
        pass
    kinds = {
        b"": "is empty",
        b"<": "is a web page, not GTFS-Realtime",
        b"{": "is JSON, not GTFS-Realtime's binary form",
    }
    raise NotAFeedError(kinds.get(data.lstrip(b"\xef\xbb\xbf \t\r\n")[:1], "is not GTFS-Realtime, or is cut short"))


def read_snapshot(data: bytes, received_at: float | None = None) -> Snapshot:
    """A position without a time of its own takes the header's, or else `received_at`. Raises NotAFeedError."""
    feed = parsed_feed(data)
    issued_at = _time(feed.header.timestamp)
    epochs, unusable, others = [], 0, 0
    for entity in feed.entity:
        if entity.is_deleted:
            continue
        if not entity.HasField("vehicle"):
            others += 1
            continue
        report = entity.vehicle
        name = _id(report.vehicle.id) or _id(report.vehicle.label) or _id(entity.id)
        time = _time(report.timestamp) if report.timestamp else issued_at or received_at
        if name is None or time is None:
            unusable += 1
        else:
            epochs.append((name, _observation(report, time)))
    return Snapshot(issued_at, epochs, unusable, others)


def _observation(report: Any, time: float) -> Observation:
    """A report without a trip changes nothing: by the reference, its producer may only have failed to tell."""
    trip, place = report.trip, report.position
    observation = Observation(time, trip_id=_id(trip.trip_id), route_id=_id(trip.route_id))
    if 0.0 < place.odometer < math.inf:  # producers without one send 0
        observation.odometer_m = place.odometer
    lat, lon = place.latitude, place.longitude
    if not (-90.0 <= lat <= 90.0 and -180.0 <= lon <= 180.0 and (lat or lon)):
        return observation
    observation.lat, observation.lon = round(lat, _DEGREE_DECIMALS), round(lon, _DEGREE_DECIMALS)
    if place.HasField("speed") and 0.0 <= place.speed < math.inf:
        observation.speed_m_s = round(place.speed, 2)
        # A bearing means nothing at a standstill, which only the speed shows.
        if place.HasField("bearing") and 0.0 <= place.bearing <= 360.0:
            observation.course_deg = round(place.bearing, 1) % 360.0
    return observation


def _time(stamp: int) -> float | None:
    return next((time for time in (float(stamp), stamp / 1000.0) if _FIRST_TIME <= time < _LAST_TIME), None)


def _id(text: str | bytes) -> str | None:
    """protobuf hands over a string that is not UTF-8 as bytes."""
    name = (text if isinstance(text, str) else text.decode(errors="replace")).strip().replace("\0", "\ufffd")
    return name if 0 < len(name) <= LONGEST_ID else None
