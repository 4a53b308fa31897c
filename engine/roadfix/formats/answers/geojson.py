"""Positions as GeoJSON points, and the way driven as GeoJSON lines."""

import json
import math
import struct
from collections.abc import Sequence
from typing import Final

from roadfix.formats.answers.csv import DECIMALS, DEGREE_DECIMALS, optional_time, position_columns
from roadfix.formats.answers.decimals import Decimals
from roadfix.formats.answers.documents import Document, KeptColumns
from roadfix.geo import wrapped
from roadfix.model import Position, RoutePart, RouteStep

FEATURES_HEAD, FEATURES_TAIL = '{"type":"FeatureCollection","features":[', "\n]}\n"
_LINE_START = ',\n{"type":"Feature","geometry":{"type":"LineString","coordinates":[['
_LON: Final = Decimals(DEGREE_DECIMALS, "")
_LAT: Final = Decimals(DEGREE_DECIMALS, ",")
_WKB_POINT = struct.Struct("<BIdd")


def best_place(position: Position) -> tuple[float, float] | None:
    """Latitude and longitude of the final answer, or of the live one while there is no other."""
    if position.final_lat is not None and position.final_lon is not None:
        return position.final_lat, position.final_lon
    return None if position.lat is None or position.lon is None else (position.lat, position.lon)


def wkb_point(position: Position) -> bytes | None:
    place = best_place(position)
    return None if place is None else _WKB_POINT.pack(1, 1, round(place[1], 7), round(place[0], 7))


def split_at_meridian(step: RouteStep) -> list[RouteStep]:
    """RFC 7946 asks that no line cross the 180th."""
    if not _crosses_meridian(step):
        return [step]
    (lon, lat), (end_lon, end_lat) = step.start, step.end
    edge, width = math.copysign(180.0, lon), wrapped(end_lon - lon)
    share = (edge - lon) / width if width else 0.0
    edge_lat, crossed = lat + share * (end_lat - lat), step.entered + share * (step.left - step.entered)
    before_m, after_m = share * step.length_m, (1.0 - share) * step.length_m
    return [
        RouteStep(step.road, step.forward, step.start, (edge, edge_lat), before_m, step.entered, crossed),
        RouteStep(step.road, step.forward, (-edge, edge_lat), step.end, after_m, crossed, step.left),
    ]


def _crosses_meridian(step: RouteStep) -> bool:
    return abs(step.end[0] - step.start[0]) > 180.0


def compact_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


class _PointTrack:
    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart], kept: KeptColumns = None) -> str:
        columns = {**position_columns(self._vehicle, positions), **(kept or {})}
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return "".join(f",\n{compact_json(point)}" for point in map(_point, map(best_place, positions), rows))

    def end(self) -> str:
        return ""


def _point(place: tuple[float, float] | None, row: dict[str, object]) -> dict[str, object]:
    properties = {
        name: round(value, DECIMALS[name]) if isinstance(value, float) else value for name, value in row.items()
    }
    geometry = None if place is None else {"type": "Point", "coordinates": [round(place[1], 7), round(place[0], 7)]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


class _RouteTrack:
    """One feature for each connected stretch. Its properties come last, when they are known."""

    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle
        self._is_open = False
        self._last = (0, 0)  # the point written, in units of its last decimal
        self._started_at = self._ended_at = self._length_m = 0.0

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart], kept: KeptColumns = None) -> str:
        pieces: list[str] = []
        for part in route:
            if part.starts:
                pieces.append(self.end())
            for step in part.steps:
                if _crosses_meridian(step):
                    before, beyond = split_at_meridian(step)
                    self._put_step(pieces, before)
                    pieces.append(self.end())
                    self._put_step(pieces, beyond)
                else:
                    self._put_step(pieces, step)
        return "".join(pieces)

    def end(self) -> str:
        if not self._is_open:
            return ""
        self._is_open = False
        times = {"started_at": optional_time(self._started_at), "ended_at": optional_time(self._ended_at)}
        properties = {"vehicle": self._vehicle, **times, "length_m": round(self._length_m, 1)}
        return f']]}},"properties":{compact_json(properties)}}}'

    def _put_step(self, pieces: list[str], step: RouteStep) -> None:
        end = _rounded(step.end)
        if not self._is_open:
            if end == _rounded(step.start):  # one point is no line
                return
            self._put_point(pieces, _LINE_START, _rounded(step.start))
            self._is_open, self._started_at, self._length_m = True, step.entered, 0.0
        self._ended_at = step.left
        self._length_m += step.length_m
        if end != self._last:
            self._put_point(pieces, "],[", end)

    def _put_point(self, pieces: list[str], opening: str, point: tuple[int, int]) -> None:
        """What comes next closes it."""
        pieces.append(opening)
        _LON.put_units(pieces, point[0])
        _LAT.put_units(pieces, point[1])
        self._last = point


def _rounded(point: tuple[float, float]) -> tuple[int, int]:
    return _LON.units_of(point[0]), _LAT.units_of(point[1])


GEOJSON = Document(FEATURES_HEAD, _PointTrack, FEATURES_TAIL, separator=",")
ROUTE = Document(FEATURES_HEAD, _RouteTrack, FEATURES_TAIL, separator=",", needs_route=True)
