"""The way driven, as lines. Legs are drawn and freed once no hypothesis can still take them back."""

from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.hypothesis import Hypothesis
from roadfix.matching.matcher import RouteParts
from roadfix.matching.way import Leg, shared_leg

# A correction may still move a hypothesis back by this much.
_REVOCABLE_M: Final = 120.0


@final
class Route:
    def __init__(self, parts: RouteParts, keep: bool) -> None:
        self._parts = parts
        self._keep = keep
        self._last = (0.0, 0.0)

    def draw_shared(self, hypotheses: list[Hypothesis], ancestor: Hypothesis) -> None:
        leg: Leg | None = ancestor.leg
        for h in hypotheses:
            leg = None if leg is None else shared_leg(leg, h.leg)
        while leg is not None and leg.origin_m + leg.entry_m > ancestor.way_m() - _REVOCABLE_M:
            leg = leg.previous
        if leg is not None:
            self._draw_up_to(leg)

    def draw_all(self, best: Hypothesis) -> None:
        leg = best.leg.holding(best.way_m())
        self._draw_up_to(leg)
        self._draw_point(leg, best.way_m() - leg.origin_m, False)

    def _draw_up_to(self, newest: Leg) -> None:
        legs: list[Leg] = []
        leg: Leg | None = newest
        while self._keep and leg is not None:
            legs.append(leg)
            leg = leg.previous
        for undrawn in reversed(legs):
            self._draw_beginning(undrawn)
        newest.previous = None

    def _draw_beginning(self, leg: Leg) -> None:
        previous = leg.previous
        if previous is None:
            return  # the root, or a leg that is drawn already
        if leg.runs_on:
            self._add((leg.piece.lon, leg.piece.lat), False)
            return
        self._draw_point(previous, leg.previous_exit_m, False)
        if leg.line != previous.line:
            self._draw_point(leg, leg.entry_m, True)

    def _draw_point(self, leg: Leg, along_m: float, starts: bool) -> None:
        if self._keep and leg.line > 0:
            along_m = clamped(along_m, 0.0, leg.piece.length_m)
            self._add((leg.piece.lon_at(along_m), leg.piece.lat_at(along_m)), starts)

    def _add(self, point: tuple[float, float], starts: bool) -> None:
        if starts or point != self._last:
            self._parts.add(point, starts)
            self._last = point
