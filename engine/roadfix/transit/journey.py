"""One vehicle on one trip: looking for its route, following it, or on a detour."""

import math
from typing import Final, NamedTuple

from roadfix.geo import clamped, distance_m
from roadfix.model import Event, EventKind, Position, Run, StopStatus
from roadfix.timetable.trips import Trip
from roadfix.transit.route_filter import expectation
from roadfix.transit.route_filter.belief import Belief
from roadfix.transit.route_filter.corridor import DepartureWatch, excess_m
from roadfix.transit.route_filter.hypothesis import Odometry
from roadfix.transit.route_filter.search import Search
from roadfix.transit.route_filter.sighting import Sighting, Source
from roadfix.transit.route_filter.travel import Step
from roadfix.transit.stops import CAPTURE_M, LONGEST_SILENCE_S, StopProgress

# A receiver may need this much driving for its first fix. Then the odometer alone must do.
_COLD_START_M: Final = 150.0
# A door that opens again within this distance belongs to the same halt, and tells nothing new.
_SAME_HALT_M: Final = 40.0
# A vehicle that leaves the route before it has followed it this far was never on its way.
_UNDER_WAY_M: Final = 40.0
# A later door that narrows an assumed start down to this was at a stop, and so bears the assumption out.
_CONFIRMED_M: Final = 20.0
# A stop's reach allows for the doubt that is usual with GPS. More delays its passing, up to a limit.
_ALLOWED_DOUBT_M: Final = 10.0
_LONGEST_DOUBT_M: Final = 100.0
# Hypotheses that joined the pattern this far apart are about different passes of it.
_OTHER_PLACE_M: Final = 100.0
_SPARSE_S: Final = 5.0
# Beyond this distance from the route, more makes no difference.
_FAR_M: Final = 200.0
# The way between two fixes is seldom longer than this many times their distance.
_WINDING: Final = 1.5


class _Leaving(NamedTuple):
    along_m: float
    travelled_m: float


class Journey:
    """`belief` is set while the vehicle is on its route."""

    def __init__(
        self, trip: Trip, step: Step, odometry: Odometry, follows_a_trip: bool, inferred: Run | None = None
    ) -> None:
        self.trip, self._inferred = trip, inferred
        self.belief: Belief | None = None
        self.odometry = odometry
        self.progress_m = 0.0  # the distance along the pattern that events have been told up to
        self.joinings = 0  # how often the vehicle has been placed on the pattern afresh
        self.on_route_time = step.time  # when the vehicle was last known to be running the trip
        self._at_start_time = self._at_start_m = -math.inf  # when it was last seen at the first stop, and its travel
        self._stops = StopProgress(trip, inferred)
        self._watch = DepartureWatch()
        self._search: Search | None = expectation.first_search(trip, step.time, follows_a_trip, True, odometry)
        self._follows_a_trip = follows_a_trip
        self._first_step = self._step = step
        self._seen_time: float | None = None  # of the last fix or beacon
        self._assumed = False
        self._joined_m: float | None = None
        self._origin_m = 0.0
        self._left: _Leaving | None = None
        self._tells_detour = True  # the way through a zone is none
        self._halt_m = -math.inf

    @property
    def in_doubt(self) -> bool:
        """Whether the vehicle may be leaving its route."""
        return self._watch.doubts(self._step)

    @property
    def has_begun(self) -> bool:
        return self._joined_m is not None

    @property
    def has_arrived(self) -> bool:
        return self._stops.finished

    @property
    def has_left_last_stop(self) -> bool:
        return self._stops.finished and self._stops.status is StopStatus.PASSED

    def saw(self, step: Step, sighting: Sighting) -> None:
        """Notes a vehicle at its first stop, perhaps before the trip was named."""
        pattern = self.trip.pattern
        lat, lon = pattern.shape.point_at(pattern.stops[0].along_m)
        if distance_m(lat, lon, sighting.lat, sighting.lon) <= 2.0 * CAPTURE_M:
            self._at_start_time, self._at_start_m = step.time, step.travelled_m

    def update(self, step: Step, sighting: Sighting | None) -> list[Event]:
        self._step = step
        seen = sighting is not None and sighting.source is not Source.RECKONING
        if sighting is not None and seen and (self.belief is None or self._stops.finished):
            self.saw(step, sighting)
        events = self._follow(self.belief, sighting, seen) if self.belief else []
        if self._search is None and self._stops.finished:
            self._search = expectation.next_lap_search(self.trip, self.odometry)
        elif self._search is not None and (found := self._search.update(step, sighting)):
            events += self._join(found, self._search.trail(found))
        elif self._search is not None and seen and self._seen_time is None and not self._search.has_trial:
            self._search = expectation.first_search(self.trip, step.time, self._follows_a_trip, False, self.odometry)
        if seen:
            self._seen_time = step.time
        return events

    def assume_start(self, at_terminus: bool) -> list[Event]:
        """Where no fix or beacon comes, the odometer counts from the first stop."""
        step = self._step
        driven_m = max(step.travelled_m - self._first_step.travelled_m, 0.0)
        if self._joined_m is not None or self._seen_time is not None or not step.has_odometer:
            return []
        if not (at_terminus or step.door or driven_m >= _COLD_START_M):
            return []
        belief = expectation.assumed_belief(
            self.trip, step.time, driven_m, step.door and not at_terminus, self.odometry
        )
        self._assumed, self._halt_m = not at_terminus, step.travelled_m if step.door else -math.inf
        return self._join(belief, [(self._first_step.time, belief.leader.origin_m)])

    def describe(self, position: Position) -> None:
        """Fills in the stop fields. On a detour the distance is the one driven."""
        index, position.run, position.trip_inferred = self._stops.index, self._stops.run, self._stops.is_inferred
        if index < 0 or self._joined_m is None:
            return
        stop = self.trip.pattern.stops[index]
        if self.belief is not None:
            along_m = self.belief.leader.along_m
        elif self._left is not None:
            along_m = self._left.along_m + self._detour_m()
        else:
            return
        position.stop_id, position.stop_sequence = stop.id, self.trip.stop_sequences[index]
        position.stop_status, position.distance_since_stop_m = self._stops.status, max(along_m - stop.along_m, 0.0)

    def _follow(self, belief: Belief, sighting: Sighting | None, seen: bool) -> list[Event]:
        step = self._step
        belief.advance(step)
        if sighting is not None:
            outside_m = self._take_in(belief, sighting)
            if self._assumed and seen and outside_m > 0.0:
                return self._start_over()
            self._assumed = self._assumed and not seen
            if self._watch.has_left(sighting, outside_m, step) or (self._stops.finished and outside_m > _FAR_M):
                return self._leave(belief)
        if self.in_doubt:
            return self._end_unseen(belief, sighting) if sighting is not None and seen else []
        if sighting is None and not (step.metered or step.has_odometer):
            return []
        if step.door_opened and abs(step.travelled_m - self._halt_m) > _SAME_HALT_M:
            self._halt_m = step.travelled_m
            belief.open_door()
            self._assumed = self._assumed and not (belief.is_sure() and belief.sigma_m() < _CONFIRMED_M)
        self.odometry = belief.leader.odometry
        if abs(belief.leader.origin_m - self._origin_m) >= _OTHER_PLACE_M:
            self._change_mind(belief)
        return self._progress(belief)

    def _progress(self, belief: Belief) -> list[Event]:
        step, self.progress_m = self._step, belief.at_least_m()
        if not self._stops.finished:
            self.on_route_time = step.time
        doubt_m = clamped(2.0 * belief.sigma_m() - _ALLOWED_DOUBT_M, 0.0, _LONGEST_DOUBT_M) if step.metered else 0.0
        # Far beside a rough leg, the vehicle is not yet at the stop ahead, and no longer at the one behind.
        door_m, astray_m = belief.leader.along_m if step.door else None, belief.astray_m
        return self._stops.advance(step.time, self.progress_m - astray_m, door_m, doubt_m - 2.0 * astray_m)

    def _end_unseen(self, belief: Belief, sighting: Sighting) -> list[Event]:
        """With fixes far apart, the first one off the route may lie beyond its end, if that was on the way there."""
        step, last = self._step, self.trip.pattern.stops[-1]
        gap_s = step.time - (self._seen_time or step.time)
        if self._stops.finished or self._watch.outside != 1 or not _SPARSE_S <= gap_s <= LONGEST_SILENCE_S:
            return []
        way_to_m = last.along_m + distance_m(last.lat, last.lon, sighting.lat, sighting.lon)
        if belief.leader.along_m < last.along_m or way_to_m - self.progress_m > _WINDING * step.distance_m:
            return []
        return self._stops.advance(step.time, way_to_m)

    def _take_in(self, belief: Belief, sighting: Sighting) -> float:
        """Corrects the belief, and returns how far outside the route's corridor the sighting lies."""
        if sighting.source is Source.RECKONING:
            offset_m = belief.offset_m(sighting.lat, sighting.lon, _FAR_M + sighting.doubt_m)
            belief.lean_on(sighting)
        else:
            offset_m = belief.observe(sighting, self._step.time)
        return excess_m(belief, sighting, offset_m)

    def _change_mind(self, belief: Belief) -> None:
        """The vehicle turns out to be on another pass of the pattern. The stops between were never driven."""
        self._origin_m = belief.leader.origin_m
        self.joinings += 1
        self._stops.seat(self._step.time, belief.leader.along_m)

    def _start_over(self) -> list[Event]:
        """The first fix shows that the trip did not begin where it was taken to."""
        self.belief, self._assumed, self._joined_m = None, False, None
        self._stops = StopProgress(self.trip, self._inferred)
        self._search = expectation.first_search(self.trip, self._step.time, False, True, self.odometry)
        return []

    def _leave(self, belief: Belief) -> list[Event]:
        step, leader = self._step, belief.leader
        left_m = max(leader.seen_m, min(leader.along_m, self._stop_place_m()))
        self.belief, self._watch, self._assumed = None, DepartureWatch(), False
        self._left = _Leaving(left_m, step.travelled_m - clamped(leader.along_m - left_m, 0.0, _FAR_M))
        events = self._stops.depart(step.time)
        if self._stops.finished:
            return events
        if left_m - (self._joined_m or 0.0) < _UNDER_WAY_M and not expectation.at_start(self.trip, left_m):
            self._search, self._left = expectation.first_search(self.trip, step.time, False, False, self.odometry), None
            return events
        self._tells_detour = self._stops.index < 0 or not self.trip.pattern.stops[self._stops.index].zone_follows
        self._search = expectation.rejoining_search(self.trip, left_m, self._detour_m, self.odometry)
        return [*events, self._event(EventKind.DETOUR_BEGUN, step.time)] if self._tells_detour else events

    def _join(self, belief: Belief, trail: list[tuple[float, float]]) -> list[Event]:
        """Takes up a proven belief: for the first time, at the end of a detour, or to run the trip again."""
        time, origin_m = trail[0][0], belief.leader.origin_m
        began_midway = self._joined_m is not None and not expectation.at_start(self.trip, self._joined_m)
        again = self._stops.finished or (began_midway and expectation.at_start(self.trip, origin_m))
        on_detour = self._left is not None and not self._stops.finished
        events = self._stops.depart(time)
        if again:
            self._stops = StopProgress(self.trip, self._inferred)
        from_start = (again or self._joined_m is None) and self._came_from_start(time, origin_m)
        if from_start:
            trail = [(min(self._at_start_time, time), self.trip.pattern.stops[0].along_m), *trail]
        skipped = self._stops.seat(*(trail[0] if from_start else (time, origin_m)))
        if on_detour and (self._tells_detour or skipped):
            events.append(self._event(EventKind.ROUTE_REJOINED, time, () if again else skipped))
        if again or not on_detour:
            self._joined_m = origin_m
        self.belief, self._origin_m, self._search, self._left = belief, origin_m, None, None
        self._watch = DepartureWatch()
        self.joinings += 1
        for time, along_m in trail[:-1] or trail:
            events += self._stops.advance(time, along_m)
        return events + self._progress(belief)

    def _came_from_start(self, time: float, origin_m: float) -> bool:
        """Whether a vehicle that joins beyond its first stop was seen there just before."""
        beyond_m = origin_m - self.trip.pattern.stops[0].along_m
        reach_m = _WINDING * (self._step.travelled_m - self._at_start_m) + 2.0 * CAPTURE_M
        return time - self._at_start_time <= LONGEST_SILENCE_S and 0.0 < beyond_m <= reach_m

    def _stop_place_m(self) -> float:
        return self.trip.pattern.stops[self._stops.index].along_m if self._stops.index >= 0 else 0.0

    def _detour_m(self) -> float:
        return 0.0 if self._left is None else max(self._step.travelled_m - self._left.travelled_m, 0.0)

    def _event(self, kind: EventKind, time: float, skipped_stops: tuple[str, ...] = ()) -> Event:
        trip, run, inferred = self.trip, self._stops.run, self._stops.is_inferred
        return Event(
            kind,
            time,
            trip.id,
            skipped_stops=skipped_stops,
            route_id=trip.route_id,
            feed=trip.feed,
            run=run,
            trip_inferred=inferred,
            learned=trip.pattern.learned,
        )
