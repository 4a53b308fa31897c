"""How a sheet gives its places: in two columns or in one cell, and in which order, scale and reference system."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from roadfix.errors import RoadfixError
from roadfix.formats.text.table import heading_key
from roadfix.formats.text.times import EARLIEST_COUNT_S
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading import geometries
from roadfix.formats.tracks.reading.reference_systems import (
    Conversion,
    are_degrees,
    conversion,
    crs_flag,
    first_pairs,
    is_projected,
)
from roadfix.formats.tracks.reading.roles import Roles
from roadfix.formats.tracks.sheet import LINE_NUMBER, Row, Sheet, as_cell

_STATED_SCALE = re.compile(r"e([567])$")
_LONGEST_SHOWN = 60


def _scaled(per_degree: float) -> Conversion:
    return lambda lat, lon: (lat / per_degree, lon / per_degree)


def _from_minutes(lat: float, lon: float) -> tuple[float, float]:
    return int(lat / 100) + (lat - int(lat / 100) * 100) / 60, int(lon / 100) + (lon - int(lon / 100) * 100) / 60


def _swapped(lat: float, lon: float) -> tuple[float, float]:
    return lon, lat


def _as_they_are(lat: float, lon: float) -> tuple[float, float]:
    return lat, lon


# How devices write degrees without a point, or with the point elsewhere.
_ENCODINGS: dict[str, Conversion] = {
    "ten-millionths of a degree": _scaled(1e7),
    "millionths of a degree": _scaled(1e6),
    "hundred-thousandths of a degree": _scaled(1e5),
    "thousandths of an arc second": _scaled(3.6e6),
    "semicircles": _scaled(2**31 / 180),
    "degrees and minutes (ddmm.mmm)": _from_minutes,
}


def with_places(file: TrackFile, sheet: Sheet, roles: Roles) -> tuple[Sheet, Roles, Conversion | None]:
    """The sheet with a row for each place, its roles with `lat` and `lon`, and what turns those into degrees."""
    if "geometry" not in roles:
        return sheet, roles, _of_columns(file, sheet, roles) if roles.keys() >= {"lat", "lon"} else None
    first = next((cell for cell in sheet.values(roles["geometry"]) if _shape(cell).vertices), "")
    width, shape = len(sheet.headings), _shape(first)
    vertices = replace(
        sheet,
        headings=[*sheet.headings, "lat", "lon", "time", LINE_NUMBER],
        rows=partial(_vertex_rows, sheet, roles),
        crs=sheet.crs or shape.crs,
        line=width + 3 if shape.is_line else None,
    )
    placed = roles | {"lat": width, "lon": width + 1}
    if shape.is_line and "time" in roles:
        placed["line_time"] = roles["time"]
    if "time" in roles or shape.measures:
        placed["time"] = width + 2
    return vertices, placed, _of_columns(file, vertices, placed) or _of_cells(file, vertices, placed, first)


def _shape(cell: str) -> geometries.Geometry:
    try:
        return geometries.read_geometry(cell)
    except ValueError:
        return geometries.Geometry([], False)


def _vertex_rows(sheet: Sheet, roles: Roles) -> Iterator[Row]:
    width, at, time_at = len(sheet.headings), roles["geometry"], roles.get("time")
    for number, cells in sheet.rows():
        own, time = cells[:width], "" if time_at is None else cells[time_at]
        try:
            shape = geometries.read_geometry(cells[at])
        except ValueError:
            yield number, [*own, f"{cells[at][:_LONGEST_SHOWN]} …", "", time, str(number)]  # which is no latitude
            continue
        if not shape.vertices:
            yield number, [*own, "", "", "" if shape.is_line else time, str(number)]
        for (x, y), vertex_time in zip(shape.vertices, _vertex_times(shape, time), strict=True):
            yield number, [*own, repr(y), repr(x), vertex_time, str(number)]


def _vertex_times(shape: geometries.Geometry, cell: str) -> Sequence[str]:
    """A line's cell of times lists one for each vertex, or else says nothing of them."""
    count = len(shape.vertices)
    if cell and not shape.is_line:
        return [cell] * count
    try:
        times = list(map(as_cell, json.loads(cell))) if cell.startswith("[") else cell.strip("{}").split(",")
    except (ValueError, RecursionError):
        times = []
    if len(times) == count > 1:
        return times
    is_timed = shape.measures and shape.measures[0] > EARLIEST_COUNT_S
    return list(map(as_cell, shape.measures or [])) if is_timed else [""] * count


def _of_columns(file: TrackFile, sheet: Sheet, roles: Roles) -> Conversion | None:
    heading = heading_key(sheet.headings[roles["lat"]])
    pairs = first_pairs(sheet, roles["lat"], roles["lon"])
    if crs := file.hints.crs or sheet.crs:
        # Beside a grid's columns may stand degrees, and beside its file a GPX.
        is_exempt = is_projected(crs) and "lat" in heading and "geometry" not in roles and are_degrees(pairs)
        if not is_exempt and (convert := conversion(crs)):
            return convert
    if are_degrees(pairs):
        return None
    if stated := _STATED_SCALE.search(heading):
        return _scaled(10.0 ** int(stated[1]))
    if "geometry" in roles and geometries.is_polyline(sheet.values(roles["geometry"], 1)[0]):
        return _scaled(10.0)
    north, east = (-1.0 if _side(sheet, roles, role) in ("S", "W") else 1.0 for role in ("north_south", "east_west"))
    if len(fitting := _fitting(file, [(north * lat, east * lon) for lat, lon in pairs], _ENCODINGS)) == 1:
        file.warn(f"{file.name}: its coordinates were read as {fitting[0]}, which puts them on the map.")
        return _ENCODINGS[fitting[0]]
    raise RoadfixError(
        f"{file.name} has coordinates such as {pairs[0][1]:.10g}, {pairs[0][0]:.10g}, which are not in degrees.\n"
        f"Name their reference system:{crs_flag(file, sheet, roles['lat'], roles['lon'])}"
    )


def _side(sheet: Sheet, roles: Roles, role: str) -> str:
    return "".join(sheet.values(roles[role], 1)).upper() if role in roles else ""


def _of_cells(file: TrackFile, sheet: Sheet, roles: Roles, first: str) -> Conversion | None:
    """A list does not say which number comes first, nor a polyline how many decimals it has. The map does."""
    heading = heading_key(sheet.headings[roles["geometry"]])
    ways: dict[str, Conversion]
    if geometries.is_polyline(first):
        ways = {"five": _as_they_are, "six": _scaled(10.0)}
        usual = "six" if heading.endswith("6") else "five"
    elif geometries.states_its_order(first):
        return None
    else:
        ways = {"lon": _as_they_are, "lat": _swapped}
        # GeoJSON's lists begin with the longitude, and what people copy from a map with the latitude.
        usual = heading[:3] if heading[:3] in ways else "lon" if first.startswith("[") or "lng" in heading else "lat"
    pairs = first_pairs(sheet, roles["lat"], roles["lon"])
    possible = {name: way for name, way in ways.items() if _most([_is_on_earth(*way(*pair)) for pair in pairs])}
    fitting = list(possible) if len(possible) == 1 else _fitting(file, pairs, possible)
    return ways[fitting[0] if len(fitting) == 1 else usual]


def _fitting(file: TrackFile, pairs: list[tuple[float, float]], ways: Mapping[str, Conversion]) -> list[str]:
    area = file.hints.map_area() if pairs else None
    return [name for name, way in ways.items() if area and any(area.has_roads_near(*way(*pair)) for pair in pairs)]


def _is_on_earth(lat: float, lon: float) -> bool:
    return abs(lat) <= 90.0 and abs(lon) <= 180.0


def _most(verdicts: list[bool]) -> bool:
    return sum(verdicts) * 2 > len(verdicts)
