"""From excursions to lines: the middle of those that agree, joined to the map and to each other."""

import json
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np
import shapely

from roadfix.fleet.learn.paths import Frame, Numbers, Points, lengths_m, resampled, steps_m
from roadfix.fleet.learn.roads.excursions import (
    OFF_THE_MAP_M,
    TOUCHING_M,
    Excursion,
    roads_all_along,
    roads_beside,
    stretches_where,
)
from roadfix.network.network import Network

_LEAST_DRIVES: Final = 3
_SPACING_M: Final = 4.0
# Drives along one road lie within this distance and angle of its middle, and half of them much closer.
_SAME_ROAD_M: Final = 18.0
_ALONGSIDE_COSINE: Final = 0.8
_SCATTER_M: Final = 7.0
_ROUNDS: Final = 3
# Nearer than this to a known line, a vehicle is on it or turning off it.
_ON_A_LINE_M: Final = 6.0
# A line that ends this near a vertex of the one that it meets ends at that vertex.
_JUNCTION_M: Final = 8.0
# A street canyon moves fixes up to this far, and every vehicle's alike.
_REFLECTION_M: Final = 45.0
_SHORTEST_M: Final = 8.0
_STRAIGHT_M: Final = 1.0
_DECIMALS: Final = 6


class Proposal(NamedTuple):
    degrees: Points
    length_m: float
    drives: int  # along most of it


def proposals(network: Network, excursions: list[Excursion]) -> list[Proposal]:
    """Each excursion leads in turn, the longest first. One that meets nothing yet has another turn later."""
    found: list[Proposal] = []
    if not excursions:
        return found
    index = shapely.STRtree([shapely.LineString(each.degrees) for each in excursions])
    waiting = sorted(excursions, key=lambda each: -len(each.degrees))
    while waiting:
        before, leaders, waiting = len(found), waiting, []
        for leader in leaders:
            site = _Site(network, leader, found)
            if site.is_new():
                others = [excursions[at] for at in sorted(index.query(site.box()))]
                found += site.proposals(others)
                waiting += [leader] * site.has_loose_line
        if len(found) == before:
            break
    return found


def as_geojson(found: list[Proposal]) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"highway": "service", "drives": each.drives, "length_m": round(each.length_m)},
            "geometry": {"type": "LineString", "coordinates": each.degrees.round(_DECIMALS).tolist()},
        }
        for each in found
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


class _Site:
    """The surroundings of one excursion, in metres."""

    def __init__(self, network: Network, leader: Excursion, found: list[Proposal]) -> None:
        self._frame = frame = Frame(*leader.degrees[len(leader.degrees) // 2])
        self._line = frame.metres(leader.degrees)
        self._known = roads_beside(network, frame, self._line, _REFLECTION_M + _SAME_ROAD_M)
        (west, south), (east, north) = self._corners(_REFLECTION_M + _SAME_ROAD_M)
        self._known += [
            shapely.LineString(frame.metres(each.degrees))
            for each in found
            if (each.degrees.max(axis=0) >= (west, south)).all() and (each.degrees.min(axis=0) <= (east, north)).all()
        ]
        self.has_loose_line = False

    def box(self) -> shapely.LineString:
        return shapely.LineString(self._corners(_SAME_ROAD_M))

    def is_new(self) -> bool:
        return bool(self._away_m(self._line).max() > OFF_THE_MAP_M)

    def proposals(self, others: list[Excursion]) -> Iterator[Proposal]:
        if len({each.drive for each in others}) < _LEAST_DRIVES:
            return
        lines = [shapely.LineString(self._frame.metres(each.degrees)) for each in others]
        middle = self._line
        for _ in range(_ROUNDS):
            middle, drives = _middle_of(resampled(middle, _SPACING_M), lines, [each.drive for each in others])
        start = 0
        while stretch := self._next_stretch(middle, drives, start):
            start = stretch.stop
            line = self._joined(middle[stretch])
            if line is not None and (self._carries_on_a_dead_end(line) or not self._is_reflection(line)):
                self._known.append(line)
                degrees = self._frame.degrees(shapely.get_coordinates(line))
                yield Proposal(degrees, line.length, int(np.median(drives[stretch])))

    def _corners(self, margin_m: float) -> Points:
        return self._frame.degrees(np.array([self._line.min(axis=0) - margin_m, self._line.max(axis=0) + margin_m]))

    def _away_m(self, line: Points) -> Numbers:
        away_m = shapely.distance(shapely.MultiLineString(self._known), shapely.points(line))
        return np.asarray(np.nan_to_num(away_m, nan=np.inf))

    def _next_stretch(self, middle: Points, drives: Numbers, start: int) -> slice | None:
        """The next that is well driven and clear of known lines. It ends where it comes back onto itself."""
        away_m = self._away_m(middle)
        is_new = (drives >= _LEAST_DRIVES) & (away_m > _ON_A_LINE_M) & (np.arange(len(middle)) >= start)
        for whole in stretches_where(is_new):
            stretch = slice(whole.start, whole.start + _simple_part(middle[whole]))
            if away_m[stretch].max() > OFF_THE_MAP_M and steps_m(middle[stretch]).sum() >= _SHORTEST_M:
                return stretch
        return None

    def _joined(self, points: Points) -> shapely.LineString | None:
        """With its ends carried on to the lines that they meet. None if neither meets one."""
        first, last = (self._meeting(end) for end in points[[0, -1]])
        if first is None and last is None:
            self.has_loose_line = True
            return None
        line = shapely.simplify(shapely.LineString([*(first or []), *points, *(last or [])]), _STRAIGHT_M)
        assert isinstance(line, shapely.LineString)
        return line

    def _meeting(self, end: Points) -> list[Points] | None:
        if self._away_m(end[None])[0] > 2.0 * _ON_A_LINE_M:
            return None
        known = shapely.MultiLineString(self._known)
        foot = shapely.get_coordinates(shapely.shortest_line(known, shapely.Point(end)))[0]
        vertices = shapely.get_coordinates(known)
        vertex = vertices[np.argmin(lengths_m(vertices - foot))]
        return [vertex if lengths_m(vertex - foot) <= _JUNCTION_M else foot]

    def _carries_on_a_dead_end(self, line: shapely.LineString) -> bool:
        for onward in (line, line.reverse()):
            end = shapely.Point(onward.coords[0])
            met = [known for known in self._known if known.distance(end) <= TOUCHING_M]
            for back in (met[0], met[0].reverse()) if len(met) == 1 else ():
                is_its_end = shapely.Point(back.coords[0]).distance(end) <= TOUCHING_M
                if is_its_end and _heading(onward) @ _heading(back) <= -_ALONGSIDE_COSINE:
                    return True
        return False

    def _is_reflection(self, line: shapely.LineString) -> bool:
        """Whether known roads lead from its one end to the other and stay beside it, so that they may be the truth."""
        known = shapely.MultiLineString(self._known)
        ends = [end for end in shapely.points([line.coords[0], line.coords[-1]]) if known.distance(end) <= TOUCHING_M]
        return any(
            all(shapely.intersects(part, end) for end in ends) for part in roads_all_along(line, known, _REFLECTION_M)
        )


def _middle_of(guide: Points, lines: list[shapely.LineString], drives: list[tuple[int, int]]) -> tuple[Points, Numbers]:
    """Each point moved across to the middle of the lines that run by it, and how many drives agree on that."""
    ahead = np.gradient(_smoothed(guide), axis=0)
    ahead /= np.maximum(lengths_m(ahead), 1e-9)[:, None]
    across = ahead[:, ::-1] * (1.0, -1.0)
    by_drive: dict[tuple[int, int], Numbers] = {}
    for line, drive in zip(lines, drives, strict=True):
        by_drive[drive] = np.fmin(by_drive.get(drive, np.nan), _offsets_m(line, guide, ahead, across))
    offsets_m = np.array(list(by_drive.values()))
    offsets_m[0, np.isnan(offsets_m).all(axis=0)] = 0.0  # where none runs by, the point stays
    from_median_m = np.abs(offsets_m - np.nanmedian(offsets_m, axis=0))
    agrees = from_median_m <= 2.0 * _SCATTER_M
    is_tight = np.nanmedian(from_median_m, axis=0) <= _SCATTER_M
    mean_m = np.where(agrees, offsets_m, 0.0).sum(axis=0) / np.maximum(agrees.sum(axis=0), 1)
    return _smoothed(guide + mean_m[:, None] * across), agrees.sum(axis=0) * is_tight


def _offsets_m(line: shapely.LineString, guide: Points, ahead: Points, across: Points) -> Numbers:
    """How far to the right of each point a line runs by, in either direction; NaN where it does not."""
    along_m = shapely.line_locate_point(line, shapely.points(guide))
    before, foot, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, np.maximum(along_m + step_m, 0.0)))
        for step_m in (-2.0 * _SPACING_M, 0.0, 2.0 * _SPACING_M)
    )
    is_alongside = np.abs(((after - before) * ahead).sum(axis=1)) >= _ALONGSIDE_COSINE * lengths_m(after - before)
    is_abreast = np.abs(((foot - guide) * ahead).sum(axis=1)) <= 2.0 * _SPACING_M
    is_near = lengths_m(foot - guide) <= _SAME_ROAD_M
    return np.where(is_alongside & is_abreast & is_near, ((foot - guide) * across).sum(axis=1), np.nan)


def _heading(line: shapely.LineString) -> Points:
    """The unit vector in which it sets out."""
    start, ahead = shapely.get_coordinates(shapely.line_interpolate_point(line, [0.0, _SAME_ROAD_M]))
    return np.asarray((ahead - start) / max(lengths_m(ahead - start), 1e-9))


def _smoothed(line: Points) -> Points:
    smooth = line.copy()
    smooth[1:-1] = 0.25 * line[:-2] + 0.5 * line[1:-1] + 0.25 * line[2:]
    return smooth


def _simple_part(line: Points) -> int:
    """How many points it has before it comes back onto itself, as out of a dead end or round a loop."""
    recent = round(3.0 * _ON_A_LINE_M / _SPACING_M)
    is_back = np.tril(lengths_m(line[:, None] - line) < _ON_A_LINE_M, -recent).any(axis=1)
    return int(np.argmax(is_back)) if is_back.any() else len(line)
