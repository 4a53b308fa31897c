"""Evidence of where the vehicle is, apart from its route: a fix, a beacon, or the matcher's reckoning by gyro."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Final

from roadfix.geo import distance_m
from roadfix.model import Observation, Position, Status
from roadfix.timetable.trips import Point
from roadfix.transit.route_filter.travel import Step

_FIX_SIGMA_M: Final = 5.0
# A beacon is first heard a little before or after the place in its list.
_BEACON_SIGMA_M: Final = 4.0
# A beacon heard this far from a good fix has been moved, or is listed wrongly.
_MISPLACED_M: Final = 50.0
# A receiver's own reckoning errs alike for minutes on end, so each such fix says little.
_RECKONED_SIGMA_M: Final = 60.0


class Source(Enum):
    FIX = auto()
    BEACON = auto()
    RECKONING = auto()


@dataclass(slots=True)
class Sighting:
    source: Source
    lat: float
    lon: float
    sigma_m: float
    course_deg: float | None
    doubt_m: float = 0.0  # how far a reckoned place may have drifted
    on_road: tuple[float, float] | None = None  # where the road map puts the vehicle


def sighting_of(position: Position, step: Step, beacon: Point | None, has_map: bool) -> Sighting | None:
    """The best evidence in one epoch, given the matcher's answer for it."""
    observation = position.observation
    if beacon is not None and not _contradicts(observation, step, beacon):
        return Sighting(Source.BEACON, beacon.lat, beacon.lon, _BEACON_SIGMA_M, beacon.course_deg)
    answer = None if position.lat is None or position.lon is None else (position.lat, position.lon)
    on_road = answer if has_map and position.road_id is not None else None
    doubt_m = 0.5 * (position.error_m or 0.0)
    if observation.lat is not None and observation.lon is not None and step.has_fix:
        if not observation.estimated:
            return Sighting(Source.FIX, observation.lat, observation.lon, _FIX_SIGMA_M, step.course_deg, 0.0, on_road)
        lat, lon = answer or (observation.lat, observation.lon)
        return Sighting(Source.FIX, lat, lon, _RECKONED_SIGMA_M, step.course_deg, doubt_m, on_road)
    # Without a gyro the matcher only follows the route that it was told, which proves nothing.
    steered = observation.yaw_rate_deg_s is not None and step.has_odometer and not observation.valid_fix()
    if steered and answer is not None and position.status is Status.ESTIMATED:
        return Sighting(Source.RECKONING, *answer, max(doubt_m, _FIX_SIGMA_M), position.heading_deg, doubt_m, on_road)
    return None


def _contradicts(observation: Observation, step: Step, beacon: Point) -> bool:
    if observation.lat is None or observation.lon is None or observation.estimated or not step.has_fix:
        return False
    return distance_m(observation.lat, observation.lon, beacon.lat, beacon.lon) > _MISPLACED_M
