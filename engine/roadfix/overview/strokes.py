"""Joins segments into strokes: the long lines that the eye takes for one road."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from roadfix.geo import STEPS_PER_DEGREE, wrapped
from roadfix.model import Mode, Road
from roadfix.network.classes import class_rank

_SHARPEST_BEND_DEG = 35.0
# More ends than this at one point are a fault of the map, and pairing them would take long.
_BUSIEST_JUNCTION = 12
_LATITUDE_STEPS = 181 * STEPS_PER_DEGREE
_NO_END = -1

rank_of = lru_cache(maxsize=1024)(class_rank)


@dataclass(slots=True)
class Stroke:
    """Roads of one rank and mode that continue each other, as one line."""

    rank: int
    rail: bool
    coordinates: list[float]  # lon, lat, …; longitudes run on past ±180° rather than jump


def strokes(roads: Sequence[Road]) -> Iterator[Stroke]:
    """Every road, once. End 2n is the start of road n, and end 2n + 1 its finish."""
    onward = _straightest_continuations(roads)
    taken = bytearray(len(roads))
    loose_ends = (end for end, other in enumerate(onward) if other == _NO_END)
    for ends in (loose_ends, range(0, len(onward), 2)):  # what the loose ends leave over are rings
        for end in ends:
            if not taken[end // 2]:
                road = roads[end // 2]
                yield Stroke(rank_of(road.road_class), road.mode is Mode.RAIL, _follow(roads, end, onward, taken))


def unwrapped(coordinates: list[float]) -> list[float]:
    """The line without its jump at the 180th meridian."""
    lons = coordinates[::2]
    if max(lons) - min(lons) <= 180.0:
        return coordinates
    line = list(coordinates)
    for index in range(2, len(line), 2):
        line[index] -= 360.0 * round((line[index] - line[index - 2]) / 360.0)
    return line


def _follow(roads: Sequence[Road], end: int, onward: list[int], taken: bytearray) -> list[float]:
    line: list[float] = []
    while end != _NO_END and not taken[end // 2]:
        taken[end // 2] = True
        part = roads[end // 2].coordinates
        if end % 2:
            part = part[::-1]
            part[::2], part[1::2] = part[1::2], part[::2]
        line += part[2:] if line else part
        end = onward[end ^ 1]
    return unwrapped(line)


def _straightest_continuations(roads: Sequence[Road]) -> list[int]:
    """For each end, the end of another road that carries it on."""
    onward = [_NO_END] * (2 * len(roads))
    for ends in _junctions(roads):
        if not 2 <= len(ends) <= _BUSIEST_JUNCTION:
            continue
        leaving = [(_leaving_deg(roads[end // 2].coordinates, end % 2), end) for end in ends]
        bends = sorted((abs(abs(a_deg - b_deg) - 180.0), a, b) for (a_deg, a), (b_deg, b) in combinations(leaving, 2))
        for bend_deg, a, b in bends:
            if bend_deg > _SHARPEST_BEND_DEG and len(ends) > 2:
                break
            if onward[a] == onward[b] == _NO_END and _alike(roads[a // 2], roads[b // 2]):
                onward[a], onward[b] = b, a
    return onward


def _junctions(roads: Sequence[Road]) -> Iterator[list[int]]:
    ends_at: dict[int, list[int]] = {}
    for index, road in enumerate(roads):
        line = road.coordinates
        for end, lon, lat in ((2 * index, line[0], line[1]), (2 * index + 1, line[-2], line[-1])):
            place = round(lon * STEPS_PER_DEGREE) * _LATITUDE_STEPS + round(lat * STEPS_PER_DEGREE)
            ends_at.setdefault(place, []).append(end)
    return iter(ends_at.values())


def _leaving_deg(line: list[float], from_finish: int) -> float:
    lon, lat, to_lon, to_lat = (line[-2], line[-1], line[-4], line[-3]) if from_finish else line[:4]
    return math.degrees(math.atan2(wrapped(to_lon - lon) * math.cos(math.radians(lat)), to_lat - lat))


def _alike(a: Road, b: Road) -> bool:
    return a.mode is b.mode and rank_of(a.road_class) == rank_of(b.road_class)
