"""The few hypotheses that are alive."""

from typing import Final, final

from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis

# A hypothesis lighter than this share of the best is dropped.
_FAINTEST: Final = 1e-5
# Reflections can mislead for many seconds on end.
_FAINTEST_WHEN_WIDE: Final = 1e-9
# The one off the road starts far fainter, and needs a few fixes to catch up.
_OFF_ROAD_GRACE: Final = 1e-4
_MOST_HYPOTHESES: Final = 24
# Below this share, or beyond this many variances apart, a twin is dropped instead of mixed in.
_WORTH_MIXING: Final = 0.02
_NEAR_VARIANCES: Final = 9.0


@final
class Beam:
    """Collects an epoch's hypotheses. Once closed, they are ordered best first and their weights sum to 1."""

    def __init__(self) -> None:
        self.hypotheses: list[Hypothesis] = []
        self.floor = 0.0  # the weight that a newcomer needs
        self._faintest = _FAINTEST

    def widen(self, is_wide: bool) -> None:
        """Call while it is empty."""
        self._faintest = _FAINTEST_WHEN_WIDE if is_wide else _FAINTEST

    def add(self, new: Hypothesis) -> None:
        if new.weight <= self._floor_for(new):
            return
        self.floor = max(self.floor, new.weight * self._faintest)
        hypotheses = self.hypotheses
        for index in range(len(hypotheses)):
            old = hypotheses[index]
            is_beside = old.trail.piece is new.trail.piece or new.motion == OFF_ROAD
            if is_beside and old.motion == new.motion and old.reverses == new.reverses:
                hypotheses[index] = _merged(old, new) if old.weight >= new.weight else _merged(new, old)
                return
        hypotheses.append(new)

    def carry_over(self, old: Hypothesis, odds: float) -> None:
        """Lets a hypothesis of the previous epoch sit this one out."""
        if old.weight * odds > self.floor:
            old.weight *= odds
            self.floor = max(self.floor, old.weight * self._faintest)
            self.hypotheses.append(old)

    def close(self) -> list[Hypothesis]:
        kept: list[Hypothesis] = []
        total = 0.0
        for hypothesis in self.hypotheses:
            if hypothesis.weight >= self._floor_for(hypothesis):
                total += hypothesis.weight
                _insert_by_weight(kept, hypothesis)
        while len(kept) > _MOST_HYPOTHESES:
            total -= kept.pop().weight
        for hypothesis in kept:
            hypothesis.weight /= total
        self.hypotheses.clear()
        self.floor = 0.0
        return kept

    def heaviest(self) -> float:
        return self.floor / self._faintest

    def _floor_for(self, hypothesis: Hypothesis) -> float:
        return self.floor * _OFF_ROAD_GRACE if hypothesis.motion == OFF_ROAD else self.floor


def _merged(heavy: Hypothesis, light: Hypothesis) -> Hypothesis:
    if heavy.pose is not None:
        return heavy  # a pose is offered to the piece ahead at every epoch, so sums would grow with the rate
    apart_m = heavy.along_m - light.along_m
    near = apart_m * apart_m < _NEAR_VARIANCES * (heavy.p_ss + light.p_ss)
    if (
        near
        and light.weight > _WORTH_MIXING * heavy.weight
        and heavy.motion != OFF_ROAD
        and heavy.by_wheels == light.by_wheels
    ):
        heavy.absorb(light)
    else:
        heavy.weight += light.weight
    return heavy


def _insert_by_weight(hypotheses: list[Hypothesis], new: Hypothesis) -> None:
    index = len(hypotheses)
    hypotheses.append(new)
    while index > 0 and hypotheses[index - 1].weight < new.weight:
        hypotheses[index] = hypotheses[index - 1]
        index -= 1
        hypotheses[index] = new
