"""Finds the vehicle on its pattern: at the start of a trip, after a detour, and for another lap."""

from collections import deque
from collections.abc import Callable
from typing import Final

from roadfix.geo import wrapped
from roadfix.timetable.trips import Pattern
from roadfix.transit.route_filter.belief import Belief, fit, widest_slack_m
from roadfix.transit.route_filter.corridor import excess_m
from roadfix.transit.route_filter.hypothesis import Hypothesis, Odometry
from roadfix.transit.route_filter.sighting import Sighting, Source
from roadfix.transit.route_filter.travel import Step

# How likely the vehicle is to join at a distance along the pattern, and how far it must then follow to prove it.
Prior = Callable[[float], float]
Proof = Callable[[float], float]

_REACH_M: Final = 55.0
# A vehicle at a wider angle to the route is crossing it.
_ALONGSIDE_DEG: Final = 60.0
# Where the pattern runs the same way twice, only its next fork can tell; the likelier pass is taken after this far.
_UNDECIDED_M: Final = 40.0
_TRAIL_EPOCHS: Final = 6_000


class Search:
    """Holds a trial belief for as long as the vehicle keeps to the route."""

    def __init__(self, pattern: Pattern, prior: Prior, proof_m: Proof, odometry: Odometry) -> None:
        self._pattern, self._prior, self._proof_m, self._odometry = pattern, prior, proof_m, odometry
        self._widest_m = widest_slack_m(pattern)
        self._trial: Belief | None = None
        self._trail: deque[Step] = deque(maxlen=_TRAIL_EPOCHS)

    @property
    def has_trial(self) -> bool:
        return self._trial is not None

    def update(self, step: Step, sighting: Sighting | None) -> Belief | None:
        """The belief, once it is proven."""
        if self._trial is not None:
            self._trial.advance(step)
        if sighting is None:
            return None
        if self._trial is None or not self._holds(self._trial, sighting, step):
            self._trial = self._seeded(sighting, step)
            self._trail.clear()
        if self._trial is None:
            return None
        self._trail.append(step)
        return self._trial if self._is_proven(self._trial, sighting) else None

    def trail(self, belief: Belief) -> list[tuple[float, float]]:
        """Time and distance along of the epochs that the proof took, so that their stops are timed rightly."""
        first, last, leader = self._trail[0], self._trail[-1], belief.leader
        stretch = (leader.along_m - leader.origin_m) / max(last.travelled_m - first.travelled_m, 1.0)
        return [
            (step.time, min(leader.origin_m + stretch * (step.travelled_m - first.travelled_m), belief.at_least_m()))
            for step in self._trail
        ]

    def _holds(self, trial: Belief, sighting: Sighting, step: Step) -> bool:
        offset_m = trial.observe(sighting, step.time)
        return excess_m(trial, sighting, offset_m) <= 0.0

    def _is_proven(self, trial: Belief, sighting: Sighting) -> bool:
        leader = trial.leader
        followed_m = max(leader.along_m - leader.origin_m, 0.0)
        if not trial.is_sure() and followed_m < _UNDECIDED_M:
            return False
        proof_m = self._proof_m(leader.origin_m)
        # A beacon stands on the route, so it cannot be a street that merely crosses it.
        return followed_m >= proof_m or (sighting.source is Source.BEACON and proof_m <= _UNDECIDED_M)

    def _seeded(self, sighting: Sighting, step: Step) -> Belief | None:
        pattern = self._pattern
        hypotheses: list[Hypothesis] = []
        for foot in pattern.shape.feet(sighting.lat, sighting.lon, _REACH_M + self._widest_m):
            slack_m = pattern.slack_at_m(foot.along_m)
            turn_deg = 0.0 if sighting.course_deg is None else abs(wrapped(sighting.course_deg - foot.course_deg))
            weight = self._prior(foot.along_m) * fit(foot, sighting, slack_m) * (foot.offset_m <= _REACH_M + slack_m)
            at_start = foot.along_m <= pattern.stops[0].along_m + _REACH_M and step.speed_m_s < 1.0
            if weight > 0.0 and (turn_deg <= _ALONGSIDE_DEG or at_start):
                hypotheses.append(Hypothesis(foot.along_m, sighting.sigma_m, weight, self._odometry))
                hypotheses[-1].seen_m = foot.along_m
        if not hypotheses:
            return None
        trial = Belief(pattern, hypotheses)
        offset_m = trial.offset_m(sighting.lat, sighting.lon, _REACH_M)
        return trial if excess_m(trial, sighting, offset_m) <= 0.0 else None
