"""The way driven, as lines. Trails are drawn and freed once no hypothesis can still take them back."""

from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.route_parts import RouteParts
from roadfix.matching.tracker.hypothesis import Hypothesis
from roadfix.matching.tracker.trail import Trail, shared_trail

# A correction may still move a hypothesis back by this much.
_REVOCABLE_M: Final = 120.0


@final
class RouteLines:
    def __init__(self, parts: RouteParts, keep: bool) -> None:
        self._parts = parts
        self._keep = keep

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
        if self._keep:
            self._draw(trail, best.way_m() - trail.origin_m)
            self._parts.end_line()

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
            self._draw(previous, previous.piece.length_m, (trail.piece.lon, trail.piece.lat))
            return
        self._draw(previous, trail.previous_exit_m)
        if trail.line != previous.line:
            self._parts.begin_line(_point(trail, trail.entry_m))

    def _draw(self, trail: Trail, exit_m: float, end: tuple[float, float] | None = None) -> None:
        if trail.line == 0:
            return
        length_m, stay = trail.piece.length_m, trail.stay
        entry_m = clamped(trail.entry_m, 0.0, length_m)
        driven_m = clamped(exit_m, entry_m, length_m) - entry_m
        if stay is not None:
            self._parts.see(stay.first_time, clamped(stay.first_m - entry_m, 0.0, driven_m))
            self._parts.see(stay.last_time, clamped(stay.last_m - entry_m, 0.0, driven_m))
        self._parts.drive(trail.piece, driven_m, end or _point(trail, exit_m))


def _point(trail: Trail, along_m: float) -> tuple[float, float]:
    along_m = clamped(along_m, 0.0, trail.piece.length_m)
    return trail.piece.lon_at(along_m), trail.piece.lat_at(along_m)
