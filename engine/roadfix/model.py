"""The values that flow through roadfix.

Times are POSIX seconds in UTC, coordinates are WGS 84 degrees, and courses run clockwise from north.
The classes made once per epoch spell out `__init__`, which compiles to plain C where a generated one cannot.
"""

from dataclasses import dataclass, fields
from datetime import date, datetime
from enum import StrEnum
from functools import cache
from operator import attrgetter
from typing import Any, Final, SupportsFloat, final

from roadfix.arguments import as_count, as_flag, as_id, as_number, as_seconds
from roadfix.errors import RoadfixError

# The commonest values of `Observation.fix_quality`, which are those of NMEA's GGA sentence.
PLAIN_FIX: Final = 1
DIFFERENTIAL_FIX: Final = 2
RTK_FIXED: Final = 4
RTK_FLOAT: Final = 5
RECKONED_FIX: Final = 6


class Status(StrEnum):
    """What an answer rests on."""

    ON_ROAD = "on_road"
    OFF_ROAD = "off_road"
    ESTIMATED = "estimated"
    NO_FIX = "no_fix"


class State(StrEnum):
    """How much the matcher knows: nothing, a position, a course, its road, or that the newest fix disagrees."""

    NOPOINT = "NOPOINT"
    POINT = "POINT"
    DIR = "DIR"
    DIRFIX = "DIRFIX"
    DIRJUMP = "DIRJUMP"


class Mode(StrEnum):
    ROAD = "road"
    RAIL = "rail"


class Direction(StrEnum):
    """The way that a road may be driven, relative to the order of its vertices."""

    BOTH = "both"
    FORWARD = "forward"
    REVERSE = "reverse"


class StopStatus(StrEnum):
    REACHED = "reached"
    PASSED = "passed"


class EventKind(StrEnum):
    STOP_REACHED = "stop_reached"
    STOP_PASSED = "stop_passed"
    DETOUR_BEGUN = "detour_begun"
    ROUTE_REJOINED = "route_rejoined"
    TRIGGER = "trigger"
    UNKNOWN_BEACON = "unknown_beacon"
    UNKNOWN_TRIP = "unknown_trip"


class ReceiverCalibration(StrEnum):
    """What a dead-reckoning receiver says of its own sensors."""

    UNCALIBRATED = "uncalibrated"
    CALIBRATING = "calibrating"
    CALIBRATED = "calibrated"


# Roads that may not be driven one after another, as their ids: negative for a road driven from its last vertex.
TurnBan = tuple[int, ...]


def _calibration(value: object) -> ReceiverCalibration:
    try:
        return ReceiverCalibration(str(value))
    except ValueError:
        choices = ", ".join([str(each) for each in ReceiverCalibration])
        raise RoadfixError(f"Observation: receiver_calibration must be one of {choices}.") from None


def _rebuilt_from_fields(value: Any) -> tuple[Any, ...]:
    """Compiled classes can be pickled and copied only through their constructor."""
    kind: Any = type(value)
    return kind, _getter_of_fields(kind)(value)


@cache
def _getter_of_fields(kind: Any) -> Any:
    return attrgetter(*[each.name for each in fields(kind)])


@final
@dataclass(init=False)
class Road:
    """A line between junctions. Two roads meet where an end of each has the same coordinates."""

    id: int
    coordinates: list[float]  # lon, lat, lon, lat, …
    name: str | None
    road_class: str | None
    mode: Mode
    direction: Direction
    level: int  # 0 at grade, negative in tunnels, positive on bridges
    source_id: str | None
    speed_limit_kmh: int | None
    turn_bans: tuple[TurnBan, ...]  # those that lead onto this road, or through it
    joins_levels: bool  # the map states that it meets the roads at its ends, whatever their levels

    def __init__(
        self,
        id: int,
        coordinates: list[float],
        name: str | None = None,
        road_class: str | None = None,
        mode: Mode = Mode.ROAD,
        direction: Direction = Direction.BOTH,
        level: int = 0,
        source_id: str | None = None,
        speed_limit_kmh: int | None = None,
        turn_bans: tuple[TurnBan, ...] = (),
        joins_levels: bool = False,
    ) -> None:
        self.id = id
        self.coordinates = coordinates
        self.name = name
        self.road_class = road_class
        self.mode = mode
        self.direction = direction
        self.level = level
        self.source_id = source_id
        self.speed_limit_kmh = speed_limit_kmh
        self.turn_bans = turn_bans
        self.joins_levels = joins_levels

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt_from_fields(self)


@final
@dataclass(init=False)
class Observation:
    """Everything known at one instant. What was not measured is None; `lat` and `lon` are None without a valid fix."""

    time: float
    lat: float | None
    lon: float | None
    speed_m_s: float | None
    course_deg: float | None
    estimated: bool  # the receiver reckoned this fix without satellites
    altitude_m: float | None
    satellites: int | None
    hdop: float | None
    odometer_m: float | None  # cumulative, as the vehicle counts it
    yaw_rate_deg_s: float | None  # mean since the previous reading, clockwise positive
    door: bool | None  # True while open
    beacon: str | None
    trip_id: str | None
    receiver_calibration: ReceiverCalibration | None
    fix_quality: int | None  # how the receiver says that it found this fix
    accuracy_m: float | None  # the horizontal RMS error that the receiver states; above 0
    route_id: str | None  # with `block_id`, what is known of a trip that is not named
    block_id: str | None

    def __init__(
        self,
        time: SupportsFloat | datetime,
        lat: SupportsFloat | None = None,
        lon: SupportsFloat | None = None,
        speed_m_s: SupportsFloat | None = None,
        course_deg: SupportsFloat | None = None,
        estimated: SupportsFloat | None = False,
        altitude_m: SupportsFloat | None = None,
        satellites: SupportsFloat | None = None,
        hdop: SupportsFloat | None = None,
        odometer_m: SupportsFloat | None = None,
        yaw_rate_deg_s: SupportsFloat | None = None,
        door: SupportsFloat | None = None,
        beacon: str | SupportsFloat | None = None,
        trip_id: str | SupportsFloat | None = None,
        receiver_calibration: object = None,
        fix_quality: SupportsFloat | None = None,
        accuracy_m: SupportsFloat | None = None,
        route_id: str | SupportsFloat | None = None,
        block_id: str | SupportsFloat | None = None,
    ) -> None:
        self.time = as_seconds(time)
        self.lat = None if lat is None else as_number("lat", lat)
        self.lon = None if lon is None else as_number("lon", lon)
        self.speed_m_s = None if speed_m_s is None else as_number("speed_m_s", speed_m_s)
        self.course_deg = None if course_deg is None else as_number("course_deg", course_deg)
        self.estimated = estimated is not False and bool(as_flag("estimated", estimated))
        self.altitude_m = None if altitude_m is None else as_number("altitude_m", altitude_m)
        self.satellites = None if satellites is None else as_count("satellites", satellites)
        self.hdop = None if hdop is None else as_number("hdop", hdop)
        self.odometer_m = None if odometer_m is None else as_number("odometer_m", odometer_m)
        self.yaw_rate_deg_s = None if yaw_rate_deg_s is None else as_number("yaw_rate_deg_s", yaw_rate_deg_s)
        self.door = None if door is None else as_flag("door", door)
        self.beacon = None if beacon is None else as_id("beacon", beacon)
        self.trip_id = None if trip_id is None else as_id("trip_id", trip_id)
        self.receiver_calibration = None if receiver_calibration is None else _calibration(receiver_calibration)
        self.fix_quality = None if fix_quality is None else as_count("fix_quality", fix_quality)
        self.accuracy_m = None if accuracy_m is None else as_number("accuracy_m", accuracy_m)
        self.route_id = None if route_id is None else as_id("route_id", route_id)
        self.block_id = None if block_id is None else as_id("block_id", block_id)

    def valid_fix(self) -> bool:
        """Whether `lat` and `lon` are a place on Earth."""
        lat, lon = self.lat, self.lon
        return lat is not None and lon is not None and -90.0 <= lat <= 90.0 and -180.0 <= lon <= 180.0

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt_from_fields(self)


@final
@dataclass(frozen=True)
class Run:
    """Which run of a trip, as GTFS-Realtime names it. It never changes while a vehicle is on that run."""

    service_day: date
    start_s: int  # on the service day's clock, which counts from noon less 12 hours and runs past 24:00

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt_from_fields(self)


@final
@dataclass(init=False, unsafe_hash=True)
class Event:
    """Something that happened along a route. It never changes."""

    kind: EventKind
    time: float
    trip_id: str | None
    stop_id: str | None
    stop_sequence: int | None
    point_id: str | None  # the trigger point or beacon
    skipped_stops: tuple[str, ...]
    route_id: str | None
    stop_name: str | None
    scheduled_time: float | None  # the timetable's arrival at a reached stop, or departure from a passed one
    feed: str | None  # the checksum of the timetable
    gap_s: float | None  # a stop's time was interpolated over so long; 0 if it was seen
    layover: bool | None  # an arrival at the first stop or a departure from the last, which is never late
    learned: str | None  # the checksum of the lesson that the trip's way or stops came from
    run: Run | None
    trip_inferred: bool

    def __init__(
        self,
        kind: EventKind,
        time: float,
        trip_id: str | None = None,
        stop_id: str | None = None,
        stop_sequence: int | None = None,
        point_id: str | None = None,
        skipped_stops: tuple[str, ...] = (),
        route_id: str | None = None,
        stop_name: str | None = None,
        scheduled_time: float | None = None,
        feed: str | None = None,
        gap_s: float | None = None,
        layover: bool | None = None,
        learned: str | None = None,
        run: Run | None = None,
        trip_inferred: bool = False,
    ) -> None:
        self.kind = kind
        self.time = time
        self.trip_id = trip_id
        self.stop_id = stop_id
        self.stop_sequence = stop_sequence
        self.point_id = point_id
        self.skipped_stops = skipped_stops
        self.route_id = route_id
        self.stop_name = stop_name
        self.scheduled_time = scheduled_time
        self.feed = feed
        self.gap_s = gap_s
        self.layover = layover
        self.learned = learned
        self.run = run
        self.trip_inferred = trip_inferred

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt_from_fields(self)


@final
@dataclass(init=False)
class Position:
    """The answer for one observation. The `final_` fields are None until it settles; no other field changes then."""

    observation: Observation
    lat: float | None
    lon: float | None
    status: Status
    state: State
    heading_deg: float | None
    speed_m_s: float | None
    confidence: float  # probability that the road, or being on none, is right
    error_m: float | None  # radius that holds the truth 95 times in 100
    road_id: int | None
    road_name: str | None
    final_lat: float | None
    final_lon: float | None
    final_road_id: int | None
    trip_id: str | None
    stop_id: str | None  # the stop that the vehicle is at, or last passed
    stop_sequence: int | None
    stop_status: StopStatus | None
    distance_since_stop_m: float | None
    events: tuple[Event, ...]
    source_id: str | None  # what the map's publisher calls the road
    final_source_id: str | None
    run: Run | None  # known once the vehicle has reached or passed a stop
    trip_inferred: bool
    final_events: tuple[Event, ...]  # of inferred trips, with hindsight: the record has these in place of the live ones
    final_line: int | None  # the route joins the final answers that share this number; None for one beside the route

    def __init__(
        self,
        observation: Observation,
        lat: float | None = None,
        lon: float | None = None,
        status: Status = Status.NO_FIX,
        state: State = State.NOPOINT,
        heading_deg: float | None = None,
        speed_m_s: float | None = None,
        confidence: float = 0.0,
        error_m: float | None = None,
        road_id: int | None = None,
        road_name: str | None = None,
        final_lat: float | None = None,
        final_lon: float | None = None,
        final_road_id: int | None = None,
        trip_id: str | None = None,
        stop_id: str | None = None,
        stop_sequence: int | None = None,
        stop_status: StopStatus | None = None,
        distance_since_stop_m: float | None = None,
        events: tuple[Event, ...] = (),
        source_id: str | None = None,
        final_source_id: str | None = None,
        run: Run | None = None,
        trip_inferred: bool = False,
        final_events: tuple[Event, ...] = (),
        final_line: int | None = None,
    ) -> None:
        self.observation = observation
        self.lat = lat
        self.lon = lon
        self.status = status
        self.state = state
        self.heading_deg = heading_deg
        self.speed_m_s = speed_m_s
        self.confidence = confidence
        self.error_m = error_m
        self.road_id = road_id
        self.road_name = road_name
        self.final_lat = final_lat
        self.final_lon = final_lon
        self.final_road_id = final_road_id
        self.trip_id = trip_id
        self.stop_id = stop_id
        self.stop_sequence = stop_sequence
        self.stop_status = stop_status
        self.distance_since_stop_m = distance_since_stop_m
        self.events = events
        self.source_id = source_id
        self.final_source_id = final_source_id
        self.run = run
        self.trip_inferred = trip_inferred
        self.final_events = final_events
        self.final_line = final_line

    @property
    def time(self) -> float:
        return self.observation.time

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt_from_fields(self)


@final
@dataclass(init=False)
class RouteStep:
    """A straight stretch of the way driven, on one road. Its times are interpolated between the answers around it."""

    road: Road
    forward: bool  # in the order of the road's vertices
    start: tuple[float, float]  # lon, lat
    end: tuple[float, float]
    length_m: float
    entered: float
    left: float

    def __init__(
        self,
        road: Road,
        forward: bool,
        start: tuple[float, float],
        end: tuple[float, float],
        length_m: float,
        entered: float,
        left: float,
    ) -> None:
        self.road = road
        self.forward = forward
        self.start = start
        self.end = end
        self.length_m = length_m
        self.entered = entered
        self.left = left

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt_from_fields(self)


@final
@dataclass
class RoutePart:
    """A further stretch of the way driven. It continues the previous part unless it `starts` a new line."""

    starts: bool
    points: list[tuple[float, float]]  # lon, lat
    steps: list[RouteStep]  # one up to each point, but for a line's first

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt_from_fields(self)
