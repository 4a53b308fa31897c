"""The answers that the route gives in the matcher's place: without GPS, and where the matcher has lost the shape."""

import math
from typing import Final

from roadfix.geo import distance_m
from roadfix.model import Mode, Position, Road, State, Status
from roadfix.network.network import Network
from roadfix.timetable.legs import Certainty
from roadfix.timetable.shape import Shape
from roadfix.timetable.trips import Pattern
from roadfix.transit.roadside import road_beside
from roadfix.transit.route_filter.belief import Belief
from roadfix.transit.route_filter.corridor import SURELY_ON_M
from roadfix.transit.route_filter.smoother import Smoother
from roadfix.transit.route_filter.travel import Step

# The error is along the route 95 times in 100 within this many sigmas; the lane and the shape's own error add to it.
_SIGMAS_95: Final = 2.0
_ACROSS_M: Final = 9.0
_PAST_THE_END_M: Final = 30.0


class RouteAnswers:
    def __init__(self, roads: Network | None, mode: Mode | None) -> None:
        self.roads = roads
        self.smoother = Smoother(self._settle)
        self._mode = mode
        self._matcher_is_lost = False  # since the last fix

    def saw_fix(self) -> None:
        self._matcher_is_lost = False

    def reckon(self, position: Position, pattern: Pattern, belief: Belief, step: Step) -> None:
        """Replaces an answer without GPS, unless the way is unknown here and the matcher still follows it."""
        leader, sigma_m = belief.leader, belief.sigma_m()
        if leader.along_m - _SIGMAS_95 * sigma_m - pattern.shape.length_m > _PAST_THE_END_M:
            return
        slack_m = belief.slack_m()
        error_m = math.hypot(_SIGMAS_95 * sigma_m, _ACROSS_M) + slack_m
        roads = None if slack_m else self.roads
        lat, lon, course_deg, road = self._place(roads, pattern.shape, leader.along_m, position.road_id)
        self._matcher_is_lost = self._matcher_is_lost or _is_lost(position, lat, lon, error_m, pattern, belief)
        is_steered = position.observation.yaw_rate_deg_s is not None
        if slack_m and not self._matcher_is_lost and (is_steered or self.roads is not None):
            if not is_steered:  # it has guessed at each fork
                position.error_m = error_m + distance_m(position.lat or lat, position.lon or lon, lat, lon)
            return
        position.lat, position.lon, position.heading_deg = lat, lon, course_deg
        position.road_id, position.road_name = (road.id, road.name) if road else (None, None)
        position.source_id = road.source_id if road else None
        position.status, position.confidence, position.error_m = Status.ESTIMATED, belief.confidence(), error_m
        position.state = State.DIRFIX if belief.is_sure() else State.DIR
        if position.speed_m_s is None and step.has_odometer:
            position.speed_m_s = step.speed_m_s * leader.scale
        self.smoother.note(position, roads, pattern.shape, leader)

    def put_on_shape(self, position: Position, pattern: Pattern, belief: Belief | None) -> None:
        """The matcher doubts a road that it found no short way to. But a trip goes the long way, and on its shape."""
        fix, shape = position.observation, pattern.shape
        near = [] if fix.lat is None or fix.lon is None else shape.feet(fix.lat, fix.lon, SURELY_ON_M)
        feet = [
            foot for foot in near if pattern.leg(pattern.leg_index(foot.along_m)).certainty is not Certainty.STRAIGHT
        ]
        if not feet:
            return
        foot = min(feet, key=lambda foot: abs(foot.along_m - belief.leader.along_m) if belief else foot.offset_m)
        position.lat, position.lon = shape.point_at(foot.along_m)
        position.status, position.error_m = Status.ON_ROAD, max(position.error_m or 0.0, foot.offset_m, _ACROSS_M)
        position.confidence = 1.0 - 0.5 * foot.offset_m / SURELY_ON_M
        if belief is not None:
            position.heading_deg, position.state = foot.course_deg, State.DIR
        self.smoother.keep(position, shape, foot.along_m)

    def _settle(self, position: Position, roads: Network | None, shape: Shape, along_m: float) -> None:
        position.final_lat, position.final_lon, _, road = self._place(roads, shape, along_m, position.final_road_id)
        position.final_road_id, position.final_source_id = (road.id, road.source_id) if road else (None, None)

    def _place(
        self, roads: Network | None, shape: Shape, along_m: float, road_id: int | None
    ) -> tuple[float, float, float, Road | None]:
        """Latitude, longitude, course and road of a distance along a shape, moved onto the road map if there is one."""
        (lat, lon), course_deg = shape.point_at(along_m), shape.course_at(along_m)
        piece = road_beside(roads, lat, lon, course_deg, road_id, self._mode) if roads else None
        if piece is None:
            return lat, lon, course_deg, None
        foot_m = piece.foot_m(lat, lon)
        return piece.lat_at(foot_m), piece.lon_at(foot_m), piece.course_deg, piece.road


def _is_lost(position: Position, lat: float, lon: float, error_m: float, pattern: Pattern, belief: Belief) -> bool:
    """Whether the matcher's answer is vaguer than the route's can be, or lies where the route rules it out."""
    if position.lat is None or position.lon is None or position.error_m is None:
        return True
    reach_m = error_m + pattern.slack_at_m(belief.leader.along_m)
    is_vaguer = not belief.is_on_shape() and position.error_m > reach_m
    return is_vaguer or distance_m(position.lat, position.lon, lat, lon) > reach_m + position.error_m
