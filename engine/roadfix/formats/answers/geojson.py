"""Positions as GeoJSON points, and the way driven as GeoJSON lines."""

import json
import math
from collections.abc import Iterator, Sequence

from roadfix.formats.answers.csv import COLUMNS, DECIMALS, position_columns
from roadfix.formats.answers.documents import Document
from roadfix.geo import wrapped
from roadfix.model import Position, RoutePart

_HEAD, _TAIL = '{"type":"FeatureCollection","features":[', "\n]}\n"
_LINE_END = "]}}"


def best_place(position: Position) -> tuple[float, float] | None:
    """Latitude and longitude of the final answer, or of the live one while there is no other."""
    if position.final_lat is not None and position.final_lon is not None:
        return position.final_lat, position.final_lon
    return None if position.lat is None or position.lon is None else (position.lat, position.lon)


class _PointTrack:
    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart]) -> str:
        rows = zip(*position_columns(self._vehicle, positions).values(), strict=True)
        return "".join(f",\n{_json(_point(best_place(each), row))}" for each, row in zip(positions, rows, strict=True))

    def end(self) -> str:
        return ""


def _point(place: tuple[float, float] | None, row: Sequence[object]) -> dict[str, object]:
    properties = {
        column: round(value, DECIMALS[column]) if isinstance(value, float) else value
        for column, value in zip(COLUMNS, row, strict=True)
    }
    geometry = place and {"type": "Point", "coordinates": [round(place[1], 7), round(place[0], 7)]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


class _RouteTrack:
    """One feature for each connected stretch. A line is cut at the 180th meridian, as RFC 7946 asks."""

    def __init__(self, vehicle: str) -> None:
        self._opening = (
            f',\n{{"type":"Feature","properties":{_json({"vehicle": vehicle})},'
            '"geometry":{"type":"LineString","coordinates":['
        )
        self._last: tuple[float, float] | None = None
        self._is_open = False  # a line is begun only at its second point, since one point is no line

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart]) -> str:
        pieces = []
        for part in route:
            if part.starts:
                pieces.append(self.end())
            for lon, lat in part.points:
                pieces += self._line_to(round(lon, 7), round(lat, 7))
        return "".join(pieces)

    def end(self) -> str:
        was_open, self._is_open, self._last = self._is_open, False, None
        return _LINE_END if was_open else ""

    def _line_to(self, lon: float, lat: float) -> Iterator[str]:
        if self._last and abs(lon - self._last[0]) > 180.0:
            last_lon, last_lat = self._last
            edge, width = math.copysign(180.0, last_lon), wrapped(lon - last_lon)
            edge_lat = round(last_lat + (lat - last_lat) * (edge - last_lon) / width, 7) if width else lat
            yield from self._line_to(edge, edge_lat)
            yield self.end()
            self._last = (-edge, edge_lat)
        if self._last and self._last != (lon, lat):
            if not self._is_open:
                yield f"{self._opening}[{self._last[0]},{self._last[1]}]"
                self._is_open = True
            yield f",[{lon},{lat}]"
        self._last = (lon, lat)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


GEOJSON = Document(_HEAD, _PointTrack, _TAIL, separator=",")
ROUTE = Document(_HEAD, _RouteTrack, _TAIL, separator=",")
