"""The way that vehicles drive from one stop to the next."""

import math
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np
import shapely

from roadfix.fleet.learn.ballot import Ballot
from roadfix.fleet.learn.passages import Passages
from roadfix.fleet.learn.paths import Frame, Points, resampled, steps_m
from roadfix.fleet.learn.runs import DrivenRun
from roadfix.geo import distance_m
from roadfix.timetable.legs import Certainty
from roadfix.timetable.lesson import RUNS_TO_OVERRULE, SAME_WAY_M, LearnedWay, follows_leg
from roadfix.timetable.shape import Shape
from roadfix.timetable.trips import Pattern

_SPACING_M: Final = 8.0
_STRAIGHT_M: Final = 1.0
_SHORTEST_M: Final = 10.0
# A longer way between two stops is a trip to the depot and back.
_LONGEST_FACTOR: Final = 5.0
_LONGEST_EXTRA_M: Final = 1_500.0
# An odometer that differs from GPS by more on a leg has jumped or stuck there.
_ODOMETER_SHARE: Final = 0.2
# One run that passes a stop further away than this may have been on a detour.
_SURELY_SERVED_M: Final = 50.0
_DECIMALS: Final = 6


class _Trace(NamedTuple):
    line: shapely.LineString | None  # None for one that keeps to the feed's own shape
    odometer_m: float = math.nan
    is_close: bool = True  # to both stops


class _Leg(NamedTuple):
    frame: Frame
    certainty: Certainty
    ballot: Ballot[_Trace]


class Ways:
    def __init__(self) -> None:
        self._legs: dict[tuple[str, str, str], _Leg] = {}
        self._as_found: set[tuple[str, str, str]] = set()

    def add(self, run: DrivenRun, passages: Passages, usable: set[str]) -> None:
        """`usable` are the stops that the current feed has at the same place."""
        pattern = run.trip.pattern
        seen = {index: driven for index in range(len(pattern.stops) - 1) if (driven := passages.leg(index))}
        scale = _odometer_scale(list(seen.values()))
        for index, (way, counted_m) in seen.items():
            start, end = pattern.stops[index], pattern.stops[index + 1]
            length_m, straight_m = steps_m(way).sum(), distance_m(start.lat, start.lon, end.lat, end.lon)
            is_plausible = _SHORTEST_M <= length_m <= _LONGEST_FACTOR * straight_m + _LONGEST_EXTRA_M
            if start.zone_follows or not is_plausible or not {start.id, end.id} <= usable:
                continue
            key = (start.id, end.id, run.trip.route_id)
            leg = self._legs.get(key) or _Leg(Frame(start.lon, start.lat), pattern.leg(index).certainty, Ballot())
            self._legs[key] = leg
            degrees = passages.frame.degrees(way)
            trace = _Trace(
                shapely.simplify(shapely.LineString(leg.frame.metres(degrees)), _STRAIGHT_M),
                scale * counted_m if _agrees(length_m, counted_m) else math.nan,
                max(passages.offsets_m[index : index + 2]) <= _SURELY_SERVED_M,
            )
            leg.ballot.add(
                run.vehicle, passages.time_at(index), self._beside_shape(key, pattern, index, degrees, trace)
            )

    def learned(self) -> Iterator[LearnedWay]:
        for key, leg in sorted(self._legs.items()):
            traces = leg.ballot.majority(_apart_m, SAME_WAY_M)
            needed = 1 if key in self._as_found else RUNS_TO_OVERRULE[leg.certainty]
            if len(traces) < needed or traces[0].line is None or (len(traces) == 1 and not traces[0].is_close):
                continue
            degrees = leg.frame.degrees(_middle_of([trace.line for trace in traces if trace.line]))
            counts_m = [trace.odometer_m for trace in traces if not math.isnan(trace.odometer_m)]
            odometer_m = round(float(np.median(counts_m)), 1) if counts_m else None
            yield LearnedWay(*key, len(traces), odometer_m, degrees.round(_DECIMALS).ravel().tolist())

    def _beside_shape(
        self, key: tuple[str, str, str], pattern: Pattern, index: int, degrees: Points, trace: _Trace
    ) -> _Trace:
        """A run along a drawn leg needs no line, and one along a found leg bears it out."""
        certainty = pattern.leg(index).certainty
        if certainty is Certainty.STRAIGHT or not follows_leg(pattern, index, Shape(degrees.ravel().tolist())):
            return trace
        if certainty is Certainty.SURE:
            return _Trace(None)
        self._as_found.add(key)
        return trace


def _agrees(length_m: float, counted_m: float) -> bool:
    return bool(abs(counted_m - length_m) <= _ODOMETER_SHARE * length_m)


def _odometer_scale(legs: list[tuple[Points, float]]) -> float:
    """Metres driven to a metre counted. Each vehicle's odometer is off by a per cent or two of its own."""
    pairs_m = [(steps_m(way).sum(), counted_m) for way, counted_m in legs]
    scales = [length_m / counted_m for length_m, counted_m in pairs_m if counted_m and _agrees(length_m, counted_m)]
    return float(np.median(scales)) if scales else 1.0


def _apart_m(one: _Trace, other: _Trace) -> float:
    if one.line is None or other.line is None:
        return 0.0 if one.line is other.line else math.inf
    return float(shapely.hausdorff_distance(one.line, other.line))


def _middle_of(lines: list[shapely.LineString]) -> Points:
    """The first line, with each of its points moved to the mean of the places where all lines pass it."""
    guide = shapely.points(resampled(shapely.get_coordinates(lines[0]), _SPACING_M))
    passing = np.array([shapely.get_coordinates(shapely.shortest_line(line, guide))[::2] for line in lines])
    for end in (0, -1):
        passing[:, end] = [line.coords[end] for line in lines]
    return shapely.get_coordinates(shapely.simplify(shapely.LineString(passing.mean(axis=0)), _STRAIGHT_M))
