"""The way driven, timed by the final answers along it, until it is taken."""

from typing import final

from roadfix.geo import wrapped
from roadfix.model import RoutePart, RouteStep
from roadfix.network.graph import Piece


def part_of(step: RouteStep, first: float, last: float) -> RouteStep:
    """From one share of a step to another."""
    lon, lat = step.start
    east_deg, north_deg, seconds = wrapped(step.end[0] - lon), step.end[1] - lat, step.left - step.entered
    start = (wrapped(lon + first * east_deg), lat + first * north_deg)
    end = (wrapped(lon + last * east_deg), lat + last * north_deg)
    entered, left = step.entered + first * seconds, step.entered + last * seconds
    return RouteStep(step.road, step.forward, start, end, (last - first) * step.length_m, entered, left)


@final
class RouteParts:
    """A matcher tells of a line's steps and of the answers on them, in the order of the way.

    A step is handed out once an answer lies beyond it. Between two answers the speed is taken to be even.
    """

    def __init__(self) -> None:
        self._parts: list[RoutePart] = []
        self._untimed: list[RouteStep] = []
        self._point = (0.0, 0.0)
        self._starts = False  # no step of this line has been handed out
        # Distances along the line: to its last point, to the end of its last timed step, and to the last answer.
        self._drawn_m = 0.0
        self._timed_m = 0.0
        self._seen_m = 0.0
        self._seen_at: float | None = None
        self._left = 0.0  # when the last timed step ended

    def begin_line(self, point: tuple[float, float]) -> None:
        self.end_line()
        self._point, self._starts = point, True

    def drive(self, piece: Piece, length_m: float, point: tuple[float, float]) -> None:
        """So far along the piece, up to the point."""
        if point != self._point and length_m > 0.0:
            self._untimed.append(RouteStep(piece.road, piece.forward, self._point, point, length_m, 0.0, 0.0))
            self._point = point
            self._drawn_m += length_m

    def see(self, time: float, ahead_m: float) -> None:
        """At that time the vehicle was so far beyond the line's last point."""
        way_m, seen_at = max(self._drawn_m + ahead_m, self._seen_m), self._seen_at
        if seen_at is None:
            seen_at = self._left = time
        time = max(time, seen_at)  # a clock may step back
        passed = 0
        for step in self._untimed:
            end_m = self._timed_m + step.length_m
            if end_m >= way_m:
                break
            self._hand_out(step, seen_at + (time - seen_at) * (end_m - self._seen_m) / (way_m - self._seen_m))
            passed += 1
        self._untimed = self._untimed[passed:]
        self._seen_at, self._seen_m = time, way_m

    def end_line(self) -> None:
        """A line on which no answer lies is dropped."""
        seen_at = self._seen_at
        if seen_at is not None:
            for step in self._untimed:
                self._hand_out(step, seen_at)
        self._untimed, self._seen_at = [], None
        self._drawn_m = self._timed_m = self._seen_m = 0.0

    def take(self) -> list[RoutePart]:
        parts, self._parts = self._parts, []
        return parts

    def _hand_out(self, step: RouteStep, left: float) -> None:
        step.entered, step.left, self._left = self._left, left, left
        self._timed_m += step.length_m
        if self._starts or not self._parts:
            self._parts.append(RoutePart(self._starts, [step.start] if self._starts else [], []))
            self._starts = False
        self._parts[-1].points.append(step.end)
        self._parts[-1].steps.append(step)
