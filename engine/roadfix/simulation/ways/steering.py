"""The line that a driver really takes: in a lane beside the centre line, and through the inside of corners.

The way is sampled at even steps. Each point then becomes the weighted mean of those around it, which cuts corners,
plus the weighted mean of their lanes' offsets, which eases changes of lane.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import chain, repeat
from random import Random

from roadfix.geo import moved, offset_m
from roadfix.model import Direction, Mode, Road
from roadfix.simulation.ways.way import Waypoint, between

_STEP_M = 2.0
# How many steps either way are averaged. A right angle is missed by 3.3 m when cut, and otherwise by 1.3 m.
_CUT_STEPS, _ROUNDED_STEPS, _LANE_STEPS = 7, 3, 15
_LANE_WIDTH_M = 3.5
_MEAN_M_IN_LANE = 400.0
# With two lanes in each direction; all others have one.
_WIDE_CLASSES = frozenset({"motorway", "trunk", "primary"})


class Side(StrEnum):
    LEFT = "left"
    RIGHT = "right"


@dataclass(frozen=True, kw_only=True)
class Driver:
    """Takes the vehicle off the map's centre line."""

    lanes: Side | None = None  # the side that traffic keeps to
    cuts_corners: bool = False


@dataclass(slots=True)
class _Sample:
    """Places and directions are east + north·j, in metres."""

    point: Waypoint
    place: complex  # from the start, summed along the way
    to_the_right: complex
    passed: list[Waypoint] = field(default_factory=list)  # the way's own points that are nearest to this one
    lane_offset: complex = 0j


def steered(way: Iterable[Waypoint], driver: Driver, random: Random) -> Iterator[Waypoint]:
    """The way as driven, with all its halts, stops and beacons. Rails are kept to."""
    samples = _in_lanes(_samples(way), driver.lanes, random) if driver.lanes else _samples(way)
    window: deque[_Sample | None] = deque(repeat(None, 2 * _LANE_STEPS), maxlen=2 * _LANE_STEPS + 1)
    for newest in chain(samples, repeat(None, _LANE_STEPS)):
        window.append(newest)
        if sample := window[_LANE_STEPS]:
            corner_steps = _CUT_STEPS if driver.cuts_corners else _ROUNDED_STEPS
            shift = _shift(sample, list(window), 1 if _is_rail(sample.point.road) else corner_steps)
            lat, lon = moved(sample.point.lat, sample.point.lon, shift.real, shift.imag)
            yield from (replace(point, lat=lat, lon=lon) for point in (sample.point, *sample.passed))


def _shift(sample: _Sample, window: Sequence[_Sample | None], corner_steps: int) -> complex:
    places = [each.place if each and each.point.reversing == sample.point.reversing else None for each in window]
    offsets = [each.lane_offset if each else None for each in window]
    return _middle_mean(places, corner_steps) - sample.place + _middle_mean(offsets, _LANE_STEPS)


def _middle_mean(values: Sequence[complex | None], steps: int) -> complex:
    """With weights that fall evenly to nothing `steps` from the middle, or at the nearest value that is missing."""
    middle = len(values) // 2
    steps = next((n for n in range(1, steps) if values[middle - n] is None or values[middle + n] is None), steps)
    return sum((steps - abs(n)) * (values[middle + n] or 0j) for n in range(1 - steps, steps)) / steps**2


def _samples(way: Iterable[Waypoint]) -> Iterator[_Sample]:
    points = iter(way)
    origin = next(points, None)
    if origin is None:
        return
    sample, unsampled, place, along_m = None, [origin], 0j, 0.0
    for target in points:
        leg = complex(*offset_m(origin.lat, origin.lon, target.lat, target.lon))
        while along_m < abs(leg):
            if sample:
                yield sample
            share, to_the_right = along_m / abs(leg), leg / abs(leg) * (1j if target.reversing else -1j)
            sample = _Sample(between(origin, target, share), place + share * leg, to_the_right, unsampled)
            unsampled, along_m = [], along_m + _STEP_M
        origin, place, along_m = target, place + leg, along_m - abs(leg)
        (sample.passed if sample and along_m > _STEP_M / 2.0 and not unsampled else unsampled).append(target)
    if sample:
        sample.passed += unsampled
        yield sample


def _in_lanes(samples: Iterable[_Sample], side: Side, random: Random) -> Iterator[_Sample]:
    is_overtaking = False
    for sample in samples:
        is_overtaking ^= random.random() < 1.0 - math.exp(-_STEP_M / _MEAN_M_IN_LANE)
        outward = sample.to_the_right if side is Side.RIGHT else -sample.to_the_right
        sample.lane_offset = outward * _lane_m(sample.point.road, is_overtaking)
        yield sample


def _lane_m(road: Road | None, is_overtaking: bool) -> float:
    """From the map's line, which is the middle of the whole road, to the middle of the lane."""
    if _is_rail(road):
        return 0.0
    lanes = 2 if road and road.road_class in _WIDE_CLASSES else 1
    to_kerb_lanes = lanes if road is None or road.direction is Direction.BOTH else lanes / 2.0
    return _LANE_WIDTH_M * (to_kerb_lanes - (1.5 if is_overtaking and lanes > 1 else 0.5))


def _is_rail(road: Road | None) -> bool:
    return road is not None and road.mode is Mode.RAIL
