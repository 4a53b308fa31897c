"""A point or a line in one cell: WKT, WKB in hexadecimal, a JSON list, a pair of numbers, or an encoded polyline."""

import json
import math
import re
import struct
from typing import Any, NamedTuple

from roadfix.errors import needing
from roadfix.formats.text.numbers import is_blank
from roadfix.formats.tracks.sheet import LARGEST_FEATURE

_NUMBER = r"([-+]?\d++(?:\.\d*+)?(?:[eE][-+]?\d+)?)"
_WKT = re.compile(
    r"(?:SRID=(\d{1,6});)?\s*+((?:MULTI)?(?:POINT|LINESTRING)\s*+[ZM]{0,2}\s*+(?:\(|EMPTY))", re.IGNORECASE
)
_WKT_POINT = re.compile(rf"POINT ?\({_NUMBER} {_NUMBER}\)")
_WKB = re.compile(r"(?:\\x|0x)?(0[01][0-9a-fA-F]{16,})")
_WKB_POINT = struct.Struct("<BIdd")
_PLAIN_WKB_POINT = b"\1\1\0\0\0"
_WKB_ONE_POINT, _WKB_LINE, _WKB_COLLECTIONS = 1, 2, (4, 5)
_JSON = re.compile(r'\[\s*[\[\]]|\{.{0,200}"coordinates"', re.DOTALL)
_PAIR = re.compile(rf"[(\[]? ?{_NUMBER}(?: ?[,;] ?| ){_NUMBER}(?: ?, ?{_NUMBER})? ?[)\]]?")
# Each number ends in a character up to "^", and any real line has some that are no letters.
_POLYLINE = re.compile(r"(?=.*[^A-Za-z_])(?:(?:[_-~]{0,6}[?-^]){2}){2,}+")


class Geometry(NamedTuple):
    vertices: list[tuple[float, float]]  # x and y; or, where the order is open, as they stand
    is_line: bool
    measures: list[float] | None = None  # each vertex's fourth number, which may be its time
    crs: str | None = None


_NOTHING = Geometry([], False)


def is_geometry(cell: str) -> bool:
    """Whether it can be nothing else."""
    try:
        return bool(_WKT.match(cell) or _JSON.match(cell) or (_WKB.fullmatch(cell) and read_geometry(cell)))
    except ValueError:
        return False


def is_pair(cell: str) -> bool:
    return "." in cell and bool(_PAIR.fullmatch(cell))


def is_polyline(cell: str) -> bool:
    return bool(_POLYLINE.fullmatch(cell))


def states_its_order(cell: str) -> bool:
    """Whether x certainly comes first."""
    return bool(_WKT.match(cell) or _WKB.fullmatch(cell) or cell.startswith("{") or is_polyline(cell))


def read_geometry(cell: str) -> Geometry:
    """Raises ValueError. A polyline is taken to have five decimals."""
    cell = " ".join(cell.split())
    if len(cell) > LARGEST_FEATURE:
        raise ValueError
    if binary := _WKB.fullmatch(cell):
        return _from_wkb(bytes.fromhex(binary[1]))
    if point := _WKT_POINT.fullmatch(cell) or _PAIR.fullmatch(cell):
        return Geometry([(float(point[1]), float(point[2]))], False)
    if text := _WKT.match(cell):
        return _by_shapely(cell[text.start(2) :], text[1])
    if _JSON.match(cell):
        return _from_json(cell)
    if is_blank(cell):
        return _NOTHING
    return Geometry([(lon, lat) for lat, lon in decoded_polyline(cell, 5)], True)


def decoded_polyline(text: str, decimals: int) -> list[tuple[float, float]]:
    """Latitudes and longitudes. Raises ValueError."""
    if not re.fullmatch(r"(?:(?:[_-~]{0,6}[?-^]){2})++", text):
        raise ValueError(text)
    with needing("An encoded polyline", "polyline"):
        import polyline
    return polyline.decode(text, decimals)


def _from_wkb(data: bytes) -> Geometry:
    if len(data) == _WKB_POINT.size and data.startswith(_PLAIN_WKB_POINT):
        _, _, x, y = _WKB_POINT.unpack(data)
        return _NOTHING if math.isnan(x) else Geometry([(x, y)], False)
    try:
        kind, _, order, at = _wkb_head(data, 0)
        if kind in _WKB_COLLECTIONS:
            (members,), at = struct.unpack_from(f"{order}I", data, at), at + 4
            for _ in range(members):
                at = _after_simple_wkb(data, at)
        else:
            _after_simple_wkb(data, 0)
    except (struct.error, IndexError):
        raise ValueError from None
    return _by_shapely(data, None)


def _wkb_head(data: bytes, at: int) -> tuple[int, int, str, int]:
    """Its kind, its dimensions, its byte order, and where it ends. Upper bits or thousands announce Z and M."""
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", data, at + 1)
    thousands, kind = divmod(code & 0xFFFF, 1000)
    has_srid = code >> 29 & 1
    return kind, 2 + max((code >> 30).bit_count(), thousands.bit_count()), order, at + 5 + 4 * has_srid


def _after_simple_wkb(data: bytes, at: int) -> int:
    """GEOS would follow collections within collections until its stack ran out."""
    kind, dimensions, order, at = _wkb_head(data, at)
    if kind not in (_WKB_ONE_POINT, _WKB_LINE):
        raise ValueError
    (points,), at = (struct.unpack_from(f"{order}I", data, at), at + 4) if kind == _WKB_LINE else ((1,), at)
    return int(at + 8 * dimensions * points)


def _by_shapely(source: str | bytes, srid: object) -> Geometry:
    with needing("A line as WKT or WKB", "shapely"):
        import shapely
    try:
        shape = shapely.from_wkt(source) if isinstance(source, str) else shapely.from_wkb(source)
    except (shapely.errors.ShapelyError, NotImplementedError):
        raise ValueError from None
    vertices = shapely.get_coordinates(shape, include_m=shape.has_m).tolist()
    srid = srid or shapely.get_srid(shape)
    measures = [vertex[2] for vertex in vertices] if shape.has_m else None
    return Geometry([(x, y) for x, y, *_ in vertices], len(vertices) > 1, measures, f"EPSG:{srid}" if srid else None)


def _from_json(cell: str) -> Geometry:
    try:
        value: Any = json.loads(cell)
        vertices = value["coordinates"] if isinstance(value, dict) else value
        if vertices and not isinstance(vertices[0], list):
            return Geometry([(float(vertices[0]), float(vertices[1]))], False)
        if vertices and isinstance(vertices[0][0], list):
            vertices = [vertex for line in vertices for vertex in line]
        measures = [float(each[-1]) for each in vertices] if vertices and len(vertices[0]) > 2 else None
        return Geometry([(float(each[0]), float(each[1])) for each in vertices], True, measures)
    except (LookupError, TypeError, RecursionError, OverflowError):
        raise ValueError from None
