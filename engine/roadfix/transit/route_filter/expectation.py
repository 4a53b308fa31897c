"""Where a vehicle is expected to join its pattern, and how much proof each place needs."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Final

from roadfix.geo import distance_m
from roadfix.timetable.trips import Trip
from roadfix.transit.route_filter.belief import Belief
from roadfix.transit.route_filter.hypothesis import Hypothesis, Odometry
from roadfix.transit.route_filter.search import Search
from roadfix.transit.route_filter.travel import Step
from roadfix.transit.stops import CAPTURE_M

# Following the route this far tells joining it from crossing it; an unlikely place needs more.
_PROOF_M: Final = 40.0
_STRONG_PROOF_M: Final = 300.0
# A trip usually begins at its first stop, or just beyond it.
_START_M: Final = 100.0
_START_ODDS: Final = 30.0
# Between two passes of one place, the timetable decides; but a wrong clock must not rule a place out.
_LATENESS_S: Final = 600.0
_UNTIMED_ODDS: Final = 0.1
# A driver signs on to the next trip up to this far before the terminus.
TERMINUS_M: Final = 600.0
_MIDWAY_ODDS: Final = 0.1
_BEHIND_ODDS: Final = 0.05
_DETOUR_SLACK_M: Final = 500.0
_PARKED_SIGMA_M: Final = 30.0
_DOOR_SIGMA_M: Final = 10.0


def at_start(trip: Trip, along_m: float) -> bool:
    return along_m <= trip.pattern.stops[0].along_m + _START_M


def first_search(trip: Trip, time: float, follows_a_trip: bool, proven_at_once: bool, odometry: Odometry) -> Search:
    """`proven_at_once` is for a vehicle whose very first place is on the route, and so cannot be crossing it."""
    pattern = trip.pattern
    first = pattern.stops[0]
    terminus_m = TERMINUS_M if follows_a_trip else _START_M

    def prior(along_m: float) -> float:
        if at_start(trip, along_m):
            return _START_ODDS
        closing = along_m >= max(pattern.stops[-1].along_m - terminus_m, 0.5 * pattern.shape.length_m)
        if closing and distance_m(*pattern.shape.point_at(along_m), first.lat, first.lon) < terminus_m:
            return 0.0  # a loop ends where it begins
        return _timeliness(trip, along_m, time) * (1.0 - 0.5 * along_m / pattern.shape.length_m)

    return Search(
        pattern, prior, lambda along_m: 0.0 if proven_at_once or at_start(trip, along_m) else _PROOF_M, odometry
    )


def rejoining_search(trip: Trip, left_m: float, detour_m: Callable[[], float], odometry: Odometry) -> Search:
    """A detour mostly ends ahead of where it began, and leaves out about as much as `detour_m` has driven."""

    def prior(along_m: float) -> float:
        if along_m < left_m - _START_M:
            return _BEHIND_ODDS / (1.0 + (left_m - along_m) / _DETOUR_SLACK_M)
        return 1.0 / (1.0 + max(along_m - left_m - detour_m(), 0.0) / _DETOUR_SLACK_M) ** 2

    def proof_m(along_m: float) -> float:
        # Near the end there is little left to follow.
        left_over_m = max(trip.pattern.stops[-1].along_m - along_m - CAPTURE_M, 0.0)
        if left_m - _START_M <= along_m <= left_m + 2.0 * detour_m() + _DETOUR_SLACK_M:
            return min(_PROOF_M, left_over_m)
        return _PROOF_M if at_start(trip, along_m) else min(_STRONG_PROOF_M, max(left_over_m, _PROOF_M))

    return Search(trip.pattern, prior, proof_m, odometry)


def next_lap_search(trip: Trip, odometry: Odometry) -> Search:
    """After the last stop, a vehicle that keeps its trip may run it again, or merely drive off the same way."""
    lap_m = trip.pattern.stops[0].along_m + min(TERMINUS_M, 0.25 * trip.pattern.shape.length_m)
    return Search(trip.pattern, lambda along_m: float(along_m <= lap_m), lambda along_m: _STRONG_PROOF_M, odometry)


def assumed_belief(trip: Trip, time: float, driven_m: float, at_door: bool, odometry: Odometry) -> Belief:
    """With neither GPS nor a beacon, the trip began at its first stop.

    A door leaves the other stops open too, and the distances to the next doors then single one out.
    """
    stops = trip.pattern.stops
    start_m = stops[0].along_m
    guesses = [Hypothesis(start_m, _PARKED_SIGMA_M, _START_ODDS, odometry)]
    guesses[0].advance(Step(time, driven_m, metered=True))
    for stop in stops if at_door else ():
        is_start = stop is stops[0] and driven_m < _PROOF_M
        odds = _START_ODDS if is_start else _MIDWAY_ODDS * _timeliness(trip, stop.along_m, time)
        guesses.append(Hypothesis(stop.along_m, _DOOR_SIGMA_M, odds, odometry))
    return Belief(trip.pattern, guesses)


def _timeliness(trip: Trip, along_m: float, time: float) -> float:
    stops = trip.pattern.stops
    index = min(bisect_left(stops, along_m, key=lambda stop: stop.along_m), len(stops) - 1)
    run = trip.run_near(time, index)
    if run is None or not trip.is_scheduled(run):
        return 1.0
    late_s = time - trip.start_time(run) - trip.arrivals_s[index]
    return _UNTIMED_ODDS + 1.0 / (1.0 + (late_s / _LATENESS_S) ** 2)
