"""How a vehicle really moves along a way: it accelerates, cruises, slows for corners and halts.

Each leg between two waypoints is driven in up to three phases of constant acceleration, so the motion is exact
and the same at every sampling rate. The vehicle keeps to the way's line; only its heading is eased round corners.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from roadfix.geo import RADIANS_PER_DEGREE, course_deg, wrapped
from roadfix.simulation.ways.way import Waypoint, between, gap_m

# What standing passengers find comfortable.
_ACCELERATION_M_S2 = 1.0
_BRAKING_M_S2 = 1.2
_CORNERING_M_S2 = 1.5
# A bus begins and ends its turn this far from the corner.
_TURN_REACH_M = 6.0
_CREEP_M_S = 2.0
_TOWN_M_S = 12.0
_CRUISE_M_S_BY_CLASS = {"motorway": 25.0, "trunk": 19.0, "primary": 13.5, "residential": 8.5, "service": 5.5}
# Shorter legs have no direction to speak of.
_SHORTEST_LEG_M = 0.3
# The doors move only while the vehicle stands.
_DOOR_DELAY_S = 1.5


@dataclass(frozen=True, slots=True)
class Truth:
    """Where a simulated vehicle really is, and what it is really doing."""

    time: float
    lat: float
    lon: float
    heading_deg: float
    speed_m_s: float  # negative while reversing
    distance_m: float  # since the start; reversing takes away
    turned_deg: float  # since the start, clockwise
    road_id: int | None
    road_name: str | None
    in_tunnel: bool
    on_detour: bool
    trip_id: str | None
    stop_id: str | None  # the stop that it is at, or last passed
    distance_since_stop_m: float | None
    door: bool
    beacon: str | None  # passed since the previous epoch


class _Leg:
    def __init__(self, origin: Waypoint, target: Waypoint, cruise_m_s: float | None) -> None:
        self.origin = origin
        self.target = target
        self.arrivals = [target]  # with the waypoints that follow it on the same spot
        self.length_m = gap_m(origin, target)
        self.sign = -1.0 if target.reversing else 1.0
        self.heading_deg = course_deg(origin.lat, origin.lon, target.lat, target.lon) + 180.0 * target.reversing
        road_class = target.road.road_class if target.road else None
        usual_m_s = cruise_m_s or _CRUISE_M_S_BY_CLASS.get(road_class or "", _TOWN_M_S)
        self.cruise_m_s = _CREEP_M_S if target.reversing else usual_m_s
        self.exit_limit_m_s = 0.0
        self.turn_in_deg = self.turn_out_deg = 0.0
        self.reach_in_m = self.reach_out_m = 1.0

    def lead_into(self, following: "_Leg") -> None:
        turn_deg = wrapped((following.heading_deg - self.heading_deg) % 360.0)
        reach_m = min(_TURN_REACH_M, self.length_m / 2.0, following.length_m / 2.0)
        following.heading_deg = self.heading_deg + turn_deg  # never wrapped, so that it counts whole turns
        self.turn_out_deg = following.turn_in_deg = turn_deg
        self.reach_out_m = following.reach_in_m = reach_m
        if self.sign == following.sign and not any(point.wait_s for point in self.arrivals):
            radius_m = 2.0 * reach_m / max(abs(turn_deg) * RADIANS_PER_DEGREE, 1e-6)
            corner_m_s = max(math.sqrt(_CORNERING_M_S2 * radius_m), _CREEP_M_S)
            self.exit_limit_m_s = min(corner_m_s, self.cruise_m_s, following.cruise_m_s)

    def heading_at(self, along_m: float) -> float:
        still_to_turn = 0.5 * self.turn_in_deg * max(1.0 - along_m / self.reach_in_m, 0.0)
        turned_early = 0.5 * self.turn_out_deg * max(1.0 - (self.length_m - along_m) / self.reach_out_m, 0.0)
        return self.heading_deg - still_to_turn + turned_early


@dataclass(frozen=True, slots=True)
class _Phase:
    """A time of constant acceleration on one leg, or of standing at a waypoint."""

    leg: _Leg
    duration_s: float
    along_m: float
    speed_m_s: float = 0.0
    acceleration_m_s2: float = 0.0
    at: Waypoint | None = None


def true_motion(way: Iterable[Waypoint], start: float, rate_hz: float, cruise_m_s: float | None) -> Iterator[Truth]:
    """The vehicle's state at every epoch, from standstill at the first waypoint to standstill at the last."""
    journey, epoch, phase_start_s = _Journey(), 0, 0.0
    for phase in _phases(way, cruise_m_s):
        journey.enter(phase)
        while (since_s := epoch / rate_hz - phase_start_s) < phase.duration_s:
            yield journey.truth(phase, since_s, round(start + epoch / rate_hz, 3))
            epoch += 1
        phase_start_s += phase.duration_s
    if journey.phase is not None:
        yield journey.truth(journey.phase, journey.phase.duration_s, round(start + epoch / rate_hz, 3))


class _Journey:
    """What the vehicle has behind it."""

    def __init__(self) -> None:
        self.phase: _Phase | None = None
        self._first_heading_deg = 0.0
        self._leg_start_m = 0.0
        self._stop_id: str | None = None
        self._stop_m = 0.0
        self._beacon: str | None = None

    def enter(self, phase: _Phase) -> None:
        if self.phase is None:
            self._first_heading_deg = phase.leg.heading_deg
        elif self.phase.leg is not phase.leg:
            self._leg_start_m += self.phase.leg.sign * self.phase.leg.length_m
        self.phase = phase
        if phase.at is not None:
            self._beacon = phase.at.beacon or self._beacon
            if phase.at.stop_id is not None:
                self._stop_id, self._stop_m = phase.at.stop_id, self._leg_start_m + phase.leg.sign * phase.along_m

    def truth(self, phase: _Phase, since_s: float, time: float) -> Truth:
        leg, road = phase.leg, phase.leg.target.road
        speed_m_s = max(phase.speed_m_s + phase.acceleration_m_s2 * since_s, 0.0)
        along_m = phase.along_m + 0.5 * (phase.speed_m_s + speed_m_s) * since_s
        place, heading_deg = between(leg.origin, leg.target, along_m / leg.length_m), leg.heading_at(along_m)
        distance_m = self._leg_start_m + leg.sign * along_m
        beacon, self._beacon = self._beacon, None
        return Truth(
            time=time,
            lat=place.lat,
            lon=place.lon,
            heading_deg=heading_deg % 360.0,
            speed_m_s=leg.sign * speed_m_s,
            distance_m=distance_m,
            turned_deg=heading_deg - self._first_heading_deg,
            road_id=road.id if road else None,
            road_name=road.name if road else None,
            in_tunnel=road is not None and road.level < 0,
            on_detour=place.on_detour,
            trip_id=(phase.at or place).trip_id,
            stop_id=self._stop_id,
            distance_since_stop_m=None if self._stop_id is None else distance_m - self._stop_m,
            door=bool(
                phase.at and phase.at.opens_doors and _DOOR_DELAY_S <= since_s < phase.duration_s - _DOOR_DELAY_S
            ),
            beacon=beacon,
        )


def _phases(way: Iterable[Waypoint], cruise_m_s: float | None) -> Iterator[_Phase]:
    at_start: list[Waypoint] = []
    speed_m_s = 0.0
    for leg, safe_exit_m_s in _with_safe_exits(_legs(way, cruise_m_s, at_start)):
        while at_start:
            point = at_start.pop(0)
            yield _Phase(leg, point.wait_s, 0.0, at=point)
        exit_m_s = min(safe_exit_m_s, _speed_after(speed_m_s, _ACCELERATION_M_S2, leg.length_m))
        yield from _driving(leg, speed_m_s, exit_m_s)
        yield from (_Phase(leg, point.wait_s, leg.length_m, at=point) for point in leg.arrivals)
        speed_m_s = exit_m_s


def _legs(way: Iterable[Waypoint], cruise_m_s: float | None, at_start: list[Waypoint]) -> Iterator[_Leg]:
    """Each leg once its successor is known. The waypoints before the first leg go to `at_start`."""
    leg: _Leg | None = None
    origin: Waypoint | None = None
    for point in way:
        if origin is None or gap_m(origin, point) < _SHORTEST_LEG_M:
            (leg.arrivals if leg else at_start).append(point)
            origin = origin or point
            continue
        following = _Leg(origin, point, cruise_m_s)
        if leg is not None:
            leg.lead_into(following)
            yield leg
        leg, origin = following, point
    if leg is not None:
        yield leg


def _with_safe_exits(legs: Iterable[_Leg]) -> Iterator[tuple[_Leg, float]]:
    """Each leg with the highest speed at its end from which the vehicle can brake for all that follows."""
    ahead: deque[_Leg] = deque()
    ahead_m = 0.0
    for leg in legs:
        ahead.append(leg)
        ahead_m += leg.length_m
        while ahead_m - ahead[0].length_m > ahead[0].cruise_m_s ** 2 / (2.0 * _BRAKING_M_S2):
            ahead_m -= ahead[0].length_m
            yield _take_first(ahead)
    while ahead:
        yield _take_first(ahead)


def _take_first(ahead: deque[_Leg]) -> tuple[_Leg, float]:
    first = ahead.popleft()
    safe_m_s, distance_m = first.exit_limit_m_s, 0.0
    for leg in ahead:
        distance_m += leg.length_m
        safe_m_s = min(safe_m_s, _speed_after(leg.exit_limit_m_s, _BRAKING_M_S2, distance_m))
    return first, safe_m_s


def _driving(leg: _Leg, entry_m_s: float, exit_m_s: float) -> Iterator[_Phase]:
    up, down = _ACCELERATION_M_S2, _BRAKING_M_S2
    reachable_m_s = math.sqrt((2.0 * up * down * leg.length_m + down * entry_m_s**2 + up * exit_m_s**2) / (up + down))
    top_m_s = max(min(reachable_m_s, leg.cruise_m_s), entry_m_s, exit_m_s)
    cruise_from_m = (top_m_s**2 - entry_m_s**2) / (2.0 * up)
    cruise_to_m = leg.length_m - (top_m_s**2 - exit_m_s**2) / (2.0 * down)
    yield _Phase(leg, (top_m_s - entry_m_s) / up, 0.0, entry_m_s, up)
    yield _Phase(leg, max(cruise_to_m - cruise_from_m, 0.0) / top_m_s, cruise_from_m, top_m_s)
    yield _Phase(leg, (top_m_s - exit_m_s) / down, cruise_to_m, top_m_s, -down)


def _speed_after(speed_m_s: float, acceleration_m_s2: float, distance_m: float) -> float:
    return math.sqrt(speed_m_s**2 + 2.0 * acceleration_m_s2 * distance_m)
