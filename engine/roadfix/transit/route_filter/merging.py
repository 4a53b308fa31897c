"""Keeps the hypotheses few."""

import math
from typing import Final

from roadfix.transit.route_filter.hypothesis import Hypothesis

# Hypotheses are merged within this distance, or within this many sigmas of the surer one.
_SAME_PLACE_M: Final = 10.0
_SAME_PLACE_SIGMAS: Final = 0.7
_LEAST_WEIGHT: Final = 1e-5
_MOST_HYPOTHESES: Final = 100


def _are_twins(one: Hypothesis, other: Hypothesis) -> bool:
    if one.leg != other.leg or (one.leg is not None and one.guess != other.guess):
        return False
    sigma_m = math.sqrt(min(one.variance_m2, other.variance_m2)) if one.leg is not None else 0.0
    return abs(one.along_m - other.along_m) < max(_SAME_PLACE_M, _SAME_PLACE_SIGMAS * sigma_m)


def reduced(hypotheses: list[Hypothesis]) -> list[Hypothesis]:
    """Merges those at one place, drops the unlikely, and normalises."""
    if len(hypotheses) == 1:
        hypotheses[0].weight = 1.0
        return hypotheses
    hypotheses.sort(key=_unlikeliness)
    kept: list[Hypothesis] = []
    for hypothesis in hypotheses:
        if hypothesis.weight < _LEAST_WEIGHT * hypotheses[0].weight:
            break
        twin = next((other for other in kept if _are_twins(other, hypothesis)), None)
        if twin is not None:
            twin.absorb(hypothesis)
        elif len(kept) < _MOST_HYPOTHESES:
            kept.append(hypothesis)
    total = sum([hypothesis.weight for hypothesis in kept])
    for hypothesis in kept:
        hypothesis.weight /= total
    return sorted(kept, key=_unlikeliness)


def _unlikeliness(hypothesis: Hypothesis) -> float:
    return -hypothesis.weight
