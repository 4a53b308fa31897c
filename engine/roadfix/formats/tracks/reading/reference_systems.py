"""Projected coordinates. PROJ is imported only for a track that has them."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from roadfix.errors import RoadfixError, needing
from roadfix.formats.text.numbers import number
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.sheet import Sheet
from roadfix.wording import quoted

# From northing and easting to latitude and longitude.
Conversion = Callable[[float, float], tuple[float, float]]

_WGS84 = ("EPSG:4326", "OGC:CRS84", "URN:OGC:DEF:CRS:OGC:1.3:CRS84", "4326")
_USUAL_SYSTEMS = ("WGS 84 / UTM", "WGS 84 / Pseudo", "ETRS89", "NAD83")
_FIXES_TRIED = 20
_MOST_SYSTEMS_TRIED = 200


@lru_cache(maxsize=16)
def conversion(crs: str) -> Conversion | None:
    """None for WGS 84 itself."""
    if crs.upper() in _WGS84:
        return None
    pyproj = _pyproj()
    try:
        system = pyproj.CRS(crs)
        if not (system.is_projected or system.is_geographic):
            raise pyproj.exceptions.CRSError(crs)
        transform = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise RoadfixError(f"{quoted(crs)} is no reference system of maps. Give one as --crs EPSG:25832.") from None
    return None if system.equals("EPSG:4326", ignore_axis_order=True) else lambda y, x: transform(x, y)[::-1]


def is_projected(crs: str) -> bool:
    return conversion(crs) is not None and bool(_pyproj().CRS(crs).is_projected)


def first_pairs(sheet: Sheet, north_at: int, east_at: int) -> list[tuple[float, float]]:
    """A few from all over the sample, as they stand."""
    pairs, cells = [], [each for each in sheet.sample if each[north_at] and each[east_at]]
    for each in cells[:: len(cells) // _FIXES_TRIED + 1]:
        with suppress(ValueError):
            north, east = number(each[north_at], sheet.decimal_mark), number(each[east_at], sheet.decimal_mark)
            pairs += [(north, east)] if north and east else []
    return pairs


def are_degrees(pairs: list[tuple[float, float]]) -> bool:
    """Most of them, in either order."""
    return sum(max(map(abs, pair)) <= 360.0 for pair in pairs) * 2 >= len(pairs)


def crs_flag(file: TrackFile, sheet: Sheet, north_at: int, east_at: int) -> str:
    """What to add to other flags for these two columns. It names a system that puts them on the map, if one does."""
    pairs = first_pairs(sheet, north_at, east_at)
    if are_degrees(pairs):
        return ""
    area = file.hints.map_area()
    for crs in _systems_at(*area.centre) if area and area.centre else ():
        with suppress(RoadfixError):
            convert = conversion(crs)
            if area and convert and sum(area.has_roads_near(*convert(*pair)) for pair in pairs) * 2 > len(pairs):
                return f" --crs {crs}"
    return " --crs EPSG:CODE"


def _systems_at(lat: float, lon: float) -> list[str]:
    """Systems that differ by their datum alone fit alike, so those of today's datums come first, the plainest ahead."""
    pyproj = _pyproj()
    place = pyproj.aoi.AreaOfInterest(lon, lat, lon, lat)
    systems = pyproj.database.query_crs_info("EPSG", pyproj.enums.PJType.PROJECTED_CRS, place)
    systems.sort(key=lambda each: (not each.name.startswith(_USUAL_SYSTEMS), len(each.name)))
    return [f"EPSG:{each.code}" for each in systems[:_MOST_SYSTEMS_TRIED]]


def _pyproj() -> Any:
    with needing("A track in another reference system", "pyproj"):
        import pyproj
    return pyproj
