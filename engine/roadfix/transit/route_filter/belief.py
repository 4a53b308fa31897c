"""Where along its pattern the vehicle is: a few weighted hypotheses.

There is more than one where the shape passes a place twice, and after a door that may or may not have opened at a stop.
"""

import math
from collections.abc import Iterable
from typing import Final

from roadfix.geo import RADIANS_PER_DEGREE, clamped
from roadfix.timetable.shape import Foot
from roadfix.timetable.trips import Pattern
from roadfix.transit.route_filter.hypothesis import Hypothesis
from roadfix.transit.route_filter.sighting import Sighting, Source
from roadfix.transit.route_filter.travel import Step

# A sighting counts within this distance of the shape, and up to this far ahead of what was expected.
_REACH_M: Final = 80.0
_WINDOW_M: Final = 100.0
_WINDOW_SIGMAS: Final = 5.0
# Vehicles do not run their route backwards: this much allows for GPS error and for backing out of a bay.
_BACKWARD_M: Final = 30.0
_ACROSS_SIGMA_M: Final = 15.0
_AGAINST_COURSE: Final = 0.05
_UNEXPLAINED: Final = 1e-6
# GPS error lasts about this long, so more fixes within the time bring little news.
_FIX_MEMORY_S: Final = 4.0

# Where doors open around a stop's place on the shape, and how often they open elsewhere, per stop and metre.
_DOOR_SIGMA_M: Final = 8.0
_SECOND_BUS_SIGMA_M: Final = 25.0
_SECOND_BUS_SHARE: Final = 0.1
_STRAY_DOORS_PER_M: Final = 2e-4

_SAME_PLACE_M: Final = 10.0
_LEAST_WEIGHT: Final = 1e-5
_MOST_HYPOTHESES: Final = 100
# Progress waits for any hypothesis at least this likely.
_CREDIBLE: Final = 0.15
_COVERED: Final = 0.98


class Belief:
    """The hypotheses are kept with the likeliest first, and their weights add up to one."""

    def __init__(self, pattern: Pattern, hypotheses: list[Hypothesis]) -> None:
        self._pattern = pattern
        self._hypotheses = _reduced(hypotheses)
        self._fix_time = -math.inf
        self._moved_m = 0.0  # since the last sighting

    @property
    def leader(self) -> Hypothesis:
        return self._hypotheses[0]

    def at_least_m(self) -> float:
        """The distance that the vehicle has surely covered. A stop reported too early cannot be taken back."""
        leader = self.leader
        return min(h.along_m for h in self._hypotheses if h is leader or (h.weight >= _CREDIBLE and _akin(h, leader)))

    def sigma_m(self) -> float:
        """The spread around the leader, without the last few per cent of hypotheses, which may lie anywhere."""
        along_m, weight, spread_m2 = self.leader.along_m, 0.0, 0.0
        for hypothesis in self._hypotheses:
            if weight < _COVERED:
                weight += hypothesis.weight
                spread_m2 += hypothesis.weight * (hypothesis.variance_m2 + (hypothesis.along_m - along_m) ** 2)
        return math.sqrt(spread_m2 / weight)

    def confidence(self) -> float:
        """The probability that the vehicle joined the pattern where the leader has it."""
        return min(sum(h.weight for h in self._hypotheses if _akin(h, self.leader)), 1.0)

    def is_sure(self) -> bool:
        return self.confidence() >= 1.0 - _CREDIBLE

    def advance(self, step: Step) -> None:
        self._moved_m += step.distance_m
        for hypothesis in self._hypotheses:
            hypothesis.advance(step)
            hypothesis.round_corners(self._pattern.shape.corners_cut_m(hypothesis.along_m), step.metered)

    def offset_m(self, lat: float, lon: float, radius_m: float) -> float:
        """How far a place is from the stretches where the vehicle may be; `radius_m` at most."""
        return min(
            (foot.offset_m for h in self._hypotheses for foot in self._feet(h, lat, lon, radius_m)), default=radius_m
        )

    def observe(self, sighting: Sighting, time: float) -> float:
        """Takes in a fix or a beacon, and returns its distance from the route; infinite if it is out of reach."""
        news = 1.0
        if sighting.source is Source.FIX:
            news, self._fix_time = clamped(abs(time - self._fix_time) / _FIX_MEMORY_S, 0.01, 1.0), time
        # However long a vehicle stands, it is no clearer which of two passes beside it it is on.
        telling = clamped(abs(self._moved_m) / _ACROSS_SIGMA_M, 0.01, news) if sighting.source is Source.FIX else 1.0
        self._moved_m = 0.0
        radius_m = _REACH_M + self._pattern.slack_m + sighting.doubt_m
        children: list[Hypothesis] = []
        offset_m = math.inf
        for parent in self._hypotheses:
            feet = self._feet(parent, sighting.lat, sighting.lon, radius_m)
            children += self._at_feet(parent, feet, sighting, news, telling) or [parent.weighed(_UNEXPLAINED**telling)]
            offset_m = min([offset_m, *(foot.offset_m for foot in feet)])
        self._hypotheses = _reduced(children)
        return offset_m

    def lean_on(self, sighting: Sighting) -> None:
        """Takes over a reckoned place that is surer than ours. Both rest on one odometer, so they do not add up."""
        leader = self.leader
        if sighting.sigma_m**2 < leader.variance_m2:
            feet = self._feet(leader, sighting.lat, sighting.lon, _ACROSS_SIGMA_M * 2.0)
            if feet:
                foot = max(feet, key=lambda foot: fit(foot, sighting, 0.0) / (1.0 + abs(foot.along_m - leader.along_m)))
                noise_m2 = 1.0 / (1.0 / sighting.sigma_m**2 - 1.0 / leader.variance_m2 + 1e-12)
                leader.correct(foot.along_m, noise_m2)

    def open_door(self) -> None:
        """Each hypothesis splits: the door opened at one of the stops in reach, or somewhere else."""
        children: list[Hypothesis] = []
        for parent in self._hypotheses:
            reach_m = _WINDOW_SIGMAS * math.sqrt(parent.variance_m2 + _SECOND_BUS_SIGMA_M**2)
            for stop in self._pattern.stops:
                if abs(stop.along_m - parent.along_m) <= reach_m:
                    children += _at_stop(parent, stop.along_m)
            children.append(parent.weighed(_STRAY_DOORS_PER_M))
        self._hypotheses = _reduced(children)

    def _at_feet(
        self, parent: Hypothesis, feet: list[Foot], sighting: Sighting, news: float, telling: float
    ) -> list[Hypothesis]:
        """A child for each foot. Together they weigh what the best does, or a hairpin would count double."""
        slack_m = self._pattern.slack_m
        # Far from the shape, a foot says less about the distance along it.
        noises_m2 = [sighting.sigma_m**2 / news + max(f.offset_m - _ACROSS_SIGMA_M - slack_m, 0.0) ** 2 for f in feet]
        likelihoods = [
            fit(foot, sighting, slack_m) * _heavy_tailed(foot.along_m - parent.along_m, parent.variance_m2 + noise_m2)
            for foot, noise_m2 in zip(feet, noises_m2, strict=True)
        ]
        children = []
        for foot, noise_m2, likelihood in zip(feet, noises_m2, likelihoods, strict=True):
            child = parent.weighed(max(likelihoods) ** telling * likelihood / sum(likelihoods))
            child.correct(foot.along_m, noise_m2)
            child.seen_m = max(child.seen_m, min(child.along_m, foot.along_m) - sighting.doubt_m)
            children.append(child)
        return children

    def _feet(self, hypothesis: Hypothesis, lat: float, lon: float, radius_m: float) -> list[Foot]:
        window_m = _WINDOW_M + self._pattern.slack_m + _WINDOW_SIGMAS * math.sqrt(hypothesis.variance_m2)
        from_m = max(hypothesis.along_m - window_m, hypothesis.seen_m - _BACKWARD_M)
        shape = self._pattern.shape
        return shape.feet(lat, lon, radius_m, min(from_m, shape.length_m), max(hypothesis.along_m + window_m, from_m))


def fit(foot: Foot, sighting: Sighting, slack_m: float) -> float:
    """From 0 to 1: how well one pass of the shape agrees with a sighting's place and course."""
    across = 1.0 / (1.0 + (foot.offset_m / (_ACROSS_SIGMA_M + slack_m + sighting.doubt_m)) ** 2) ** 2
    if sighting.course_deg is None:
        return across
    agreement = 0.5 + 0.5 * math.cos((sighting.course_deg - foot.course_deg) * RADIANS_PER_DEGREE)
    return across * (_AGAINST_COURSE + (1.0 - _AGAINST_COURSE) * agreement**2)


def _at_stop(parent: Hypothesis, stop_m: float) -> Iterable[Hypothesis]:
    for sigma_m, share in ((_DOOR_SIGMA_M, 1.0 - _SECOND_BUS_SHARE), (_SECOND_BUS_SIGMA_M, _SECOND_BUS_SHARE)):
        total_m2 = parent.variance_m2 + sigma_m**2
        density = math.exp(-0.5 * (stop_m - parent.along_m) ** 2 / total_m2) / math.sqrt(math.tau * total_m2)
        child = parent.weighed(share * density)
        child.correct(stop_m, sigma_m**2)
        yield child


def _heavy_tailed(surprise_m: float, variance_m2: float) -> float:
    """The density of Student's t with three degrees of freedom."""
    return 0.3676 / math.sqrt(variance_m2) / (1.0 + surprise_m**2 / (3.0 * variance_m2)) ** 2


def _akin(one: Hypothesis, other: Hypothesis) -> bool:
    return abs(one.origin_m - other.origin_m) < _WINDOW_M


def _reduced(hypotheses: list[Hypothesis]) -> list[Hypothesis]:
    """Merges those at one place, drops the unlikely, and normalises."""
    if len(hypotheses) == 1:
        hypotheses[0].weight = 1.0
        return hypotheses
    hypotheses.sort(key=_unlikeliness)
    kept: list[Hypothesis] = []
    for hypothesis in hypotheses:
        if hypothesis.weight < _LEAST_WEIGHT * hypotheses[0].weight:
            break
        twin = next((other for other in kept if abs(other.along_m - hypothesis.along_m) < _SAME_PLACE_M), None)
        if twin is not None:
            twin.absorb(hypothesis)
        elif len(kept) < _MOST_HYPOTHESES:
            kept.append(hypothesis)
    total = sum(hypothesis.weight for hypothesis in kept)
    for hypothesis in kept:
        hypothesis.weight /= total
    return sorted(kept, key=_unlikeliness)


def _unlikeliness(hypothesis: Hypothesis) -> float:
    return -hypothesis.weight
