"""Where along its pattern the vehicle is: a few weighted hypotheses.

There is more than one where the shape passes a place twice, after a door that may or may not have opened at a stop,
and on a leg whose way is not known for sure.
"""

import math
from typing import Final

from roadfix.geo import RADIANS_PER_DEGREE, clamped
from roadfix.timetable.legs import Certainty
from roadfix.timetable.shape import Foot
from roadfix.timetable.trips import Pattern
from roadfix.transit.route_filter.doors import at_open_door
from roadfix.transit.route_filter.guesses import guesses_of
from roadfix.transit.route_filter.hypothesis import Hypothesis
from roadfix.transit.route_filter.merging import reduced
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

# Progress waits for the hypotheses behind the leader, if together they are this likely.
_CREDIBLE: Final = 0.15
# The vehicle counts as off the shape once that is more likely than it is on any leg that was found on the roads.
_ROUGH: Final = 0.25
_COVERED: Final = 0.98


class Belief:
    """The hypotheses are kept with the likeliest first, and their weights add up to one."""

    def __init__(self, pattern: Pattern, hypotheses: list[Hypothesis]) -> None:
        self._pattern = pattern
        self._hypotheses = reduced(hypotheses)
        self._fix_time = -math.inf
        self._moved_m = 0.0  # since the last sighting
        self._widest_m = widest_slack_m(pattern)
        self.astray_m = 0.0  # how far the last fix lay beside and behind the leader, on a leg whose way is unknown

    @property
    def leader(self) -> Hypothesis:
        return self._hypotheses[0]

    def at_least_m(self) -> float:
        """The distance that the vehicle has surely covered. A stop reported too early cannot be taken back."""
        leader, weight = self.leader, 0.0
        behind = [(h.along_m, h.weight) for h in self._hypotheses if h.along_m < leader.along_m and _akin(h, leader)]
        for along_m, share in sorted(behind):
            weight += share
            if weight >= _CREDIBLE:
                return along_m
        return leader.along_m

    def is_on_shape(self) -> bool:
        """Whether the vehicle seems to drive this leg as the shape has it."""
        return not self._widest_m or sum([h.weight for h in self._hypotheses if self._is_rough(h)]) < _ROUGH

    def slack_m(self) -> float:
        """How far from the shape the vehicle may be. A rough way, too, comes back to it at each stop."""
        if self.is_on_shape():
            return 0.0
        rough, pattern = next(h for h in self._hypotheses if self._is_rough(h)), self._pattern
        index = pattern.leg_index(rough.along_m) if rough.leg is None else rough.leg
        to_stop_m = min(abs(stop.along_m - rough.along_m) for stop in pattern.stops[index : index + 2])
        return min(pattern.leg(index).slack_m, _ACROSS_SIGMA_M + 2.0 * (to_stop_m + self.sigma_m()))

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
        return min(sum([h.weight for h in self._hypotheses if _akin(h, self.leader)]), 1.0)

    def is_sure(self) -> bool:
        return self.confidence() >= 1.0 - _CREDIBLE

    def advance(self, step: Step) -> None:
        self._moved_m += step.distance_m
        self.astray_m = max(self.astray_m - abs(step.distance_m), 0.0)
        if step.distance_m and (self._pattern.legs or self._pattern.slack_m):
            self._guess_ways()
        for hypothesis in self._hypotheses:
            hypothesis.advance(step)
            hypothesis.round_corners(self._pattern.shape.corners_cut_m(hypothesis.along_m), step.metered)

    def offset_m(self, lat: float, lon: float, radius_m: float) -> float:
        """How far a place is from the stretches where the vehicle may be, less their slack; `radius_m` at most."""
        return min(
            [self._outside_m(h, foot) for h in self._hypotheses for foot in self._feet(h, lat, lon, radius_m)],
            default=radius_m,
        )

    def observe(self, sighting: Sighting, time: float) -> float:
        """Takes in a fix or a beacon, and returns its `offset_m`; infinite if it is out of reach."""
        news = 1.0
        if sighting.source is Source.FIX:
            news, self._fix_time = clamped(abs(time - self._fix_time) / _FIX_MEMORY_S, 0.01, 1.0), time
        # However long a vehicle stands, it is no clearer which of two passes beside it it is on.
        telling = clamped(abs(self._moved_m) / _ACROSS_SIGMA_M, 0.01, news) if sighting.source is Source.FIX else 1.0
        self._moved_m = 0.0
        radius_m = _REACH_M + sighting.doubt_m
        children: list[Hypothesis] = []
        offset_m = math.inf
        for parent in self._hypotheses:
            feet = self._feet(parent, sighting.lat, sighting.lon, radius_m)
            children += self._at_feet(parent, feet, sighting, news, telling) or [parent.weighed(_UNEXPLAINED**telling)]
            offset_m = min([offset_m, *(self._outside_m(parent, foot) for foot in feet)])
        self._hypotheses = reduced(children)
        self.astray_m = 0.0
        if not self.is_on_shape():
            self._note_astray(sighting)
        return offset_m

    def lean_on(self, sighting: Sighting) -> None:
        """Takes over a reckoned place that is surer than ours. Both rest on one odometer, so they do not add up."""
        leader = self.leader
        if sighting.sigma_m**2 < leader.variance_m2:
            near_m = _ACROSS_SIGMA_M * 2.0
            feet = [foot for foot in self._feet(leader, sighting.lat, sighting.lon, near_m) if foot.offset_m <= near_m]
            if feet:
                foot = max(feet, key=lambda foot: fit(foot, sighting, 0.0) / (1.0 + abs(foot.along_m - leader.along_m)))
                noise_m2 = 1.0 / (1.0 / sighting.sigma_m**2 - 1.0 / leader.variance_m2 + 1e-12)
                leader.correct(foot.along_m, noise_m2)

    def open_door(self) -> None:
        self._hypotheses = reduced([child for h in self._hypotheses for child in at_open_door(h, self._pattern)])

    def _is_rough(self, hypothesis: Hypothesis) -> bool:
        if hypothesis.leg is not None:
            return hypothesis.guess.is_rough
        return self._pattern.leg(self._pattern.leg_index(hypothesis.along_m)).certainty is Certainty.STRAIGHT

    def _guess_ways(self) -> None:
        """A hypothesis that has come onto another leg splits into the ways that the leg may take."""
        pattern = self._pattern
        children: list[Hypothesis] = []
        for parent in self._hypotheses:
            index = pattern.leg_index(parent.along_m)
            if index == parent.leg:
                children.append(parent)
            else:
                leg_m = pattern.stops[index + 1].along_m - pattern.stops[index].along_m
                children += [parent.guessing(index, leg_m, guess) for guess in guesses_of(pattern.leg(index))]
        if children != self._hypotheses:
            self._hypotheses = reduced(children)

    def _note_astray(self, sighting: Sighting) -> None:
        leader = self.leader
        feet = self._feet(leader, sighting.lat, sighting.lon, _REACH_M)
        short_m = min([foot.offset_m + max(leader.along_m - foot.along_m, 0.0) for foot in feet], default=0.0)
        self.astray_m = max(short_m - 2.0 * _ACROSS_SIGMA_M, 0.0)

    def _outside_m(self, hypothesis: Hypothesis, foot: Foot) -> float:
        if not self._widest_m:
            return foot.offset_m
        slack_m = max(self._pattern.slack_at_m(foot.along_m), self._pattern.slack_at_m(hypothesis.along_m))
        return max(foot.offset_m - slack_m, 0.0)

    def _leeway_m(self, hypothesis: Hypothesis, foot: Foot) -> float:
        """The slack at a foot, unless the hypothesis is that this leg is driven as drawn."""
        if not self._widest_m or (
            not hypothesis.guess.is_rough and hypothesis.leg == self._pattern.leg_index(foot.along_m)
        ):
            return 0.0
        return self._pattern.slack_at_m(foot.along_m)

    def _at_feet(
        self, parent: Hypothesis, feet: list[Foot], sighting: Sighting, news: float, telling: float
    ) -> list[Hypothesis]:
        """A child for each foot. Together they weigh what the best does, or a hairpin would count double."""
        # Far from the shape, a foot says less about the distance along it.
        noises_m2 = [sighting.sigma_m**2 / news + max(f.offset_m - _ACROSS_SIGMA_M, 0.0) ** 2 for f in feet]
        likelihoods = [
            fit(foot, sighting, self._leeway_m(parent, foot))
            * _heavy_tailed(foot.along_m - parent.along_m, parent.variance_m2 + noise_m2)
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
        """Those within `radius_m` of the shape and its slack."""
        window_m = _WINDOW_M + self._pattern.slack_at_m(hypothesis.along_m)
        window_m += _WINDOW_SIGMAS * math.sqrt(hypothesis.variance_m2)
        shape = self._pattern.shape
        from_m = max(hypothesis.along_m - window_m, hypothesis.seen_m - _BACKWARD_M)
        to_m = max(hypothesis.along_m + window_m, from_m)
        feet = shape.feet(lat, lon, radius_m + self._widest_m, min(from_m, shape.length_m), to_m)
        return [foot for foot in feet if self._outside_m(hypothesis, foot) <= radius_m]


def widest_slack_m(pattern: Pattern) -> float:
    return max([leg.slack_m for leg in pattern.legs], default=pattern.slack_m)


def fit(foot: Foot, sighting: Sighting, slack_m: float) -> float:
    """From 0 to 1: how well one pass of the shape agrees with a sighting's place and course."""
    across = 1.0 / (1.0 + (foot.offset_m / (_ACROSS_SIGMA_M + slack_m + sighting.doubt_m)) ** 2) ** 2
    if sighting.course_deg is None:
        return across
    agreement = 0.5 + 0.5 * math.cos((sighting.course_deg - foot.course_deg) * RADIANS_PER_DEGREE)
    return across * (_AGAINST_COURSE + (1.0 - _AGAINST_COURSE) * agreement**2)


def _heavy_tailed(surprise_m: float, variance_m2: float) -> float:
    """The density of Student's t with three degrees of freedom."""
    return 0.3676 / math.sqrt(variance_m2) / (1.0 + surprise_m**2 / (3.0 * variance_m2)) ** 2


def _akin(one: Hypothesis, other: Hypothesis) -> bool:
    return abs(one.origin_m - other.origin_m) < _WINDOW_M
