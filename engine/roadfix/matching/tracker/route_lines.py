"""The way driven, as lines. Trails are drawn and freed once no hypothesis can still take them back."""

from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.matcher import RouteParts
from roadfix.matching.tracker.hypothesis import Hypothesis
from roadfix.matching.tracker.trail import Trail, shared_trail

# A correction may still move a hypothesis back by this much.
_REVOCABLE_M: Final = 120.0


@final
class RouteLines:
    def __init__(self, parts: RouteParts, keep: bool) -> None:
        self._parts = parts
        self._keep = keep
        self._last = (0.0, 0.0)

    def draw_shared(self, hypotheses: list[Hypothesis], ancestor: Hypothesis) -> None:
        trail: Trail | None = ancestor.trail
        for h in hypotheses:
            trail = None if trail is None else shared_trail(trail, h.trail)
        while trail is not None and trail.origin_m + trail.entry_m > ancestor.way_m() - _REVOCABLE_M:
            trail = trail.previous
        if trail is not None:
            self._draw_up_to(trail)

    def draw_all(self, best: Hypothesis) -> None:
        trail = best.trail.holding(best.way_m())
        self._draw_up_to(trail)
        self._draw_point(trail, best.way_m() - trail.origin_m, False)

    def _draw_up_to(self, newest: Trail) -> None:
        trails: list[Trail] = []
        trail: Trail | None = newest
        while self._keep and trail is not None:
            trails.append(trail)
            trail = trail.previous
        for undrawn in reversed(trails):
            self._draw_beginning(undrawn)
        newest.previous = None

    def _draw_beginning(self, trail: Trail) -> None:
        previous = trail.previous
        if previous is None:
            return  # the root, or a trail that is drawn already
        if trail.runs_on:
            self._add((trail.piece.lon, trail.piece.lat), False)
            return
        self._draw_point(previous, trail.previous_exit_m, False)
        if trail.line != previous.line:
            self._draw_point(trail, trail.entry_m, True)

    def _draw_point(self, trail: Trail, along_m: float, starts: bool) -> None:
        if self._keep and trail.line > 0:
            along_m = clamped(along_m, 0.0, trail.piece.length_m)
            self._add((trail.piece.lon_at(along_m), trail.piece.lat_at(along_m)), starts)

    def _add(self, point: tuple[float, float], starts: bool) -> None:
        if starts or point != self._last:
            self._parts.add(point, starts)
            self._last = point
