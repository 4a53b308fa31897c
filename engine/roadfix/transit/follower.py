"""Joins the route and the map into one answer: the matcher's, with the trip, its stops and its events."""

import math
from copy import copy
from typing import Final

from roadfix.geo import distance_m
from roadfix.matching.matcher import Matcher
from roadfix.matching.settings import Settings
from roadfix.model import Event, EventKind, Observation, Position, Run, Status
from roadfix.network.network import Network
from roadfix.network.source import RoadsInMemory
from roadfix.timetable.shape_roads import SharedMap
from roadfix.timetable.trips import Point, PointKind, Timetable
from roadfix.transit.beacons import Beacons
from roadfix.transit.handover import Handover
from roadfix.transit.inference.finder import TripFinder
from roadfix.transit.journey import Journey
from roadfix.transit.roadside import PlannedWay
from roadfix.transit.route_answers import RouteAnswers
from roadfix.transit.route_filter.belief import Belief
from roadfix.transit.route_filter.hypothesis import Odometry
from roadfix.transit.route_filter.sighting import Sighting, Source, sighting_of
from roadfix.transit.route_filter.travel import Step, Travel
from roadfix.transit.shape_map import shape_map
from roadfix.transit.triggers import Triggers

_TERMINUS_M: Final = 200.0
# Off the route, a step shorter than this may be a standing vehicle's jitter, and has no direction.
_JITTER_M: Final = 10.0
# A trip that nobody names any more is over after so long away from it. Its first stop may be far from the depot.
_AWAY_S: Final = 1_800.0
_AWAY_BEFORE_START_S: Final = 3_600.0


class Follower:
    """Stands in for a matcher wherever there is a timetable. Without a road map, it gives it the shapes."""

    def __init__(
        self, matcher: Matcher, roads: Network | None, timetable: Timetable | None, settings: Settings, scale: float
    ) -> None:
        self._timetable = timetable
        self._matcher, self._odometry = matcher, Odometry(scale)
        self._travel = Travel()
        self._beacons, self._triggers = Beacons(), Triggers()
        self._answers = RouteAnswers(roads, settings.mode)
        self._finder = TripFinder(timetable, self._odometry) if settings.infer_trips else None
        self._inferred: Run | None = None
        self._trip_id: str | None = None
        self._unresolved = False
        self._shapes: SharedMap | None = None  # where there are no roads: the trip's shape, a likely one, or all
        self._journey: Journey | None = None
        self._handover: Handover | None = None
        self._named_time: float | None = None  # of the last observation that named the trip; None if the caller did
        self._ended_id: str | None = None
        self._last_seen: tuple[Step, Sighting] | None = None
        self._planned: PlannedWay | None = None
        self._last_place: tuple[float, float, float] | None = None  # lat, lon, and the distance travelled by then
        self._watched = (0, 0.0)  # the joining, and the distance along, up to which triggers have been looked for
        self.use_timetable(timetable)

    def use_roads(self, roads: Network | None) -> None:
        self._answers.roads = roads
        self._choose_map()

    def use_timetable(self, timetable: Timetable | None) -> None:
        """A trip in progress keeps its pattern; one that was unknown is looked up again."""
        self._timetable = timetable
        self._unresolved = self._journey is None and self._trip_id is not None
        if self._finder is not None:
            self._finder.timetable = timetable
        self._read_points()
        self._choose_map()

    def update(self, observation: Observation, trip_id: str | None) -> Position:
        step = self._travel.step(observation)
        trip_id = self._in_force(observation, trip_id)
        choice = self._finder.choose(observation, step, trip_id) if self._finder else None
        trip_id, inferred = choice or (trip_id, None)
        is_other = trip_id != self._trip_id or inferred != self._inferred or self._unresolved
        events = self._take_trip(trip_id, inferred, step) if is_other else []
        heard = self._beacons.newly_heard(observation)
        beacon = self._beacons.get(heard)
        if heard is not None and beacon is None:
            events.append(self._event(EventKind.UNKNOWN_BEACON, step.time, heard))
        position = self._match(observation, beacon)
        position.trip_id = trip_id
        sighting = sighting_of(position, step, beacon, self._answers.roads is not None)
        if self._handover is not None and self._handover.is_open:
            events += self._handover.update(step, sighting)
        if self._journey is not None:
            events += self._follow(self._journey, position, step, sighting)
            if observation.trip_id is None and self._is_over(self._journey, step.time):
                position.trip_id = None
            else:
                self._journey.describe(position)
        if sighting is not None and sighting.source is not Source.RECKONING:
            self._last_seen = (step, sighting)
        if self._triggers:
            events += self._fire_triggers(position)
        if position.lat is not None and position.lon is not None:
            self._last_place = (position.lat, position.lon, step.travelled_m)
        position.road_id = _on_a_map(position.road_id)
        position.events = tuple(events)
        if self._finder is not None:
            self._finder.review(position, step, sighting)
        return position

    def take_settled(self) -> list[Position]:
        settled = self._answers.smoother.release(self._matcher.take_settled())
        for position in settled:
            position.final_road_id = _on_a_map(position.final_road_id)
        return self._finder.release(settled) if self._finder else settled

    def finish(self) -> None:
        self._answers.smoother.correct(0.0)
        if self._finder is not None:
            self._finder.finish()

    def _in_force(self, observation: Observation, trip_id: str | None) -> str | None:
        """A trip that observations have stopped naming ends for good. The caller's own may be run again."""
        if observation.trip_id is not None:
            self._named_time, self._ended_id = observation.time, None
        elif trip_id != (self._ended_id or self._trip_id):
            self._named_time = self._ended_id = None
        elif self._named_time is not None and self._journey and self._is_over(self._journey, observation.time):
            self._ended_id = trip_id
        return None if self._ended_id else trip_id

    def _is_over(self, journey: Journey, time: float) -> bool:
        away_s = time - max(journey.on_route_time, self._named_time or -math.inf)
        return journey.has_left_last_stop or away_s > (_AWAY_S if journey.has_begun else _AWAY_BEFORE_START_S)

    def _take_trip(self, trip_id: str | None, inferred: Run | None, step: Step) -> list[Event]:
        trip = self._timetable.trip(trip_id) if self._timetable and trip_id else None
        before = self._journey
        self._handover = Handover(before) if before and before.belief else self._handover
        self._odometry = before.odometry if before else self._odometry
        is_news = trip_id != self._trip_id
        self._trip_id, self._inferred, self._unresolved = trip_id, inferred, False
        self._journey = Journey(trip, step, self._odometry, before is not None, inferred) if trip else None
        if self._journey is not None and self._last_seen is not None:
            self._journey.saw(*self._last_seen)
        self._planned = PlannedWay(trip.pattern.shape) if trip else None
        self._matcher.planned_way, self._watched = None, (0, 0.0)
        self._answers.smoother.correct(0.0)
        self._read_points()
        self._choose_map()
        is_unknown = trip_id and trip is None and self._timetable and is_news
        return [Event(EventKind.UNKNOWN_TRIP, step.time, trip_id)] if is_unknown else []

    def _read_points(self) -> None:
        points = self._timetable.points() if self._timetable else ()
        route_id = self._journey.trip.route_id if self._journey else None
        self._beacons.use(point for point in points if point.kind is PointKind.BEACON)
        self._triggers.use(p for p in points if p.kind is PointKind.TRIGGER and p.route_id in (None, route_id))

    def _choose_map(self) -> None:
        self._shapes = None
        if self._answers.roads is not None:
            self._matcher.network = self._answers.roads
        elif self._journey is not None:
            self._shapes = shape_map(self._journey.trip.pattern)
        elif self._timetable is not None and self._finder is None:
            self._shapes = self._timetable.shape_roads().shared
        else:
            self._matcher.network = Network(RoadsInMemory([]))

    def _match(self, observation: Observation, beacon: Point | None) -> Position:
        """Without GPS, a beacon's place goes to the matcher as a fix, so that it counts on no route too."""
        if self._finder is not None and self._journey is None and self._answers.roads is None:
            nearest = self._finder.nearest_pattern()
            self._shapes = shape_map(nearest) if nearest else None
        if self._shapes is not None:
            self._matcher.network = self._shapes.network()
        if beacon is None or (observation.valid_fix() and not observation.estimated):
            return self._matcher.update(observation)
        placed = copy(observation)
        placed.lat, placed.lon, placed.estimated = beacon.lat, beacon.lon, False
        position = self._matcher.update(placed)
        position.observation, position.status = observation, Status.ESTIMATED
        return position

    def _follow(self, journey: Journey, position: Position, step: Step, sighting: Sighting | None) -> list[Event]:
        belief = journey.belief
        expected_m = belief.leader.expected_m(step) if belief else 0.0
        events = journey.update(step, sighting)
        if journey.belief is None:
            events += self._assume_start(journey, step)
        if belief is not None and (journey.belief is not belief or journey.in_doubt):
            self._answers.smoother.overrule()
        elif belief is not None and (step.door_opened or (sighting and sighting.source is not Source.RECKONING)):
            self._answers.smoother.correct(belief.leader.along_m - expected_m)
        self._plan(journey.belief, step)
        pattern = journey.trip.pattern
        is_measured = step.has_odometer or (sighting is not None and sighting.source is Source.BEACON)
        if position.observation.valid_fix():
            self._answers.saw_fix()
            if self._answers.roads is None and step.has_fix and position.status is Status.OFF_ROAD:
                self._answers.put_on_shape(position, pattern, journey.belief)
        elif journey.belief is not None and not journey.in_doubt and is_measured:
            self._answers.reckon(position, pattern, journey.belief, step)
        return events

    def _plan(self, belief: Belief | None, step: Step) -> None:
        """Tells the matcher the way ahead, where that is known."""
        self._matcher.planned_way = None
        if belief is not None and self._planned is not None and belief.is_on_shape():
            self._planned.along_m, self._planned.reach_m = belief.leader.along_m, abs(step.distance_m)
            self._matcher.planned_way = self._planned

    def _assume_start(self, journey: Journey, step: Step) -> list[Event]:
        if self._last_place is None:
            return journey.assume_start(at_terminus=False)
        lat, lon, travelled_m = self._last_place
        first, since_m = journey.trip.pattern.stops[0], abs(step.travelled_m - travelled_m)
        away_m = distance_m(lat, lon, first.lat, first.lon)
        return journey.assume_start(away_m + since_m <= _TERMINUS_M) if away_m <= since_m + _TERMINUS_M else []

    def _fire_triggers(self, position: Position) -> list[Event]:
        """On the route the gates are sought along the shape, where sparse fixes cut no corner and none comes twice."""
        journey = self._journey
        passed: list[Point] = []
        if journey is not None and journey.belief is not None and journey.belief.is_on_shape():
            along_m = journey.progress_m
            from_m = self._watched[1] if self._watched[0] == journey.joinings else along_m
            if along_m >= from_m:
                self._watched = (journey.joinings, along_m)
                for lat, lon in journey.trip.pattern.shape.points_between(from_m, along_m)[1:]:
                    passed += self._triggers.move_to(lat, lon)
        elif position.lat is not None and position.lon is not None:
            self._watched = (0, 0.0)
            passed = self._triggers.move_to(position.lat, position.lon, _JITTER_M)
        return [self._event(EventKind.TRIGGER, position.time, point.id) for point in passed]

    def _event(self, kind: EventKind, time: float, point_id: str) -> Event:
        route_id = self._journey.trip.route_id if self._journey else None
        return Event(kind, time, self._trip_id, point_id=point_id, route_id=route_id)


def _on_a_map(road_id: int | None) -> int | None:
    """The steps of a shape are roads to the matcher alone: no map could explain their ids."""
    return road_id if road_id is None or road_id >= 0 else None
