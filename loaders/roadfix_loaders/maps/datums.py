"""Tells when PROJ knows no shift from a map's datum to WGS 84. It then applies none, and is off by up to 1 km."""

import math
from typing import Final

from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

# Datums on an ellipsoid of this size are centred on the Earth, and agree to a metre or two.
_MODERN_RADIUS_M: Final = 6_378_137.0
_SAME_M: Final = 1.0
_SAME_DEG: Final = 1e-5
_FIRST_CLASSIC_CODE: Final = 20_000
_CODES_SHOWN: Final = 3


def datum_doubt(crs: CRS, to_wgs84: Transformer, x: float, y: float) -> str | None:
    """What to warn of, judged at one of the map's points."""
    if crs.ellipsoid is None or abs(crs.ellipsoid.semi_major_metre - _MODERN_RADIUS_M) < _SAME_M:
        return None
    lon, lat = to_wgs84.transform(x, y)
    if not (abs(lon) <= 180.0 and abs(lat) <= 90.0 and _is_ballpark(to_wgs84)):
        return None
    fault = "PROJ knows no shift from its datum to WGS 84 there, so it may lie hundreds of metres off."
    likely = [f"EPSG:{code} ({name})" for code, name in _twins(crs, x, y, lon, lat)[:_CODES_SHOWN]]
    if not likely:
        return f"{fault} Give --crs EPSG:CODE, with the code that the map's publisher states."
    others = f", or else {' or '.join(likely[1:])}" if likely[1:] else ""
    return f"{fault} It is likely in {likely[0]}{others}. Give that as --crs."


def _is_ballpark(transformer: Transformer) -> bool:
    """Of the operation that it has just used, since it may choose among several by the place."""
    is_choosing = "unavailable until" in transformer.description
    return "ballpark" in (transformer.get_last_used_operation() if is_choosing else transformer).description.lower()


def _twins(crs: CRS, x: float, y: float, lon: float, lat: float) -> list[tuple[str, str]]:
    """Codes and names of the local systems that differ only by having a known datum. The likeliest come first."""
    kind = PJType.PROJECTED_CRS if crs.is_projected else PJType.GEOGRAPHIC_2D_CRS
    local = query_crs_info("EPSG", kind, AreaOfInterest(lon, lat, lon, lat))
    twins = [info for info in local if _is_twin(CRS.from_epsg(info.code), crs, x, y)]
    # EPSG numbered the classic national grids from 20000, before their later variants.
    twins.sort(key=lambda info: (int(info.code) < _FIRST_CLASSIC_CODE, int(info.code)))
    return [(info.code, info.name) for info in twins]


def _is_twin(known: CRS, crs: CRS, x: float, y: float) -> bool:
    if known.ellipsoid is None or crs.ellipsoid is None:
        return False
    if abs(known.ellipsoid.semi_major_metre - crs.ellipsoid.semi_major_metre) > _SAME_M:
        return False
    # With no shift between the two, a point keeps its coordinates only if their projections are the same.
    moved = Transformer.from_crs(crs, known, always_xy=True).transform(x, y)
    if math.dist(moved, (x, y)) > (_SAME_M if crs.is_projected else _SAME_DEG):
        return False
    shift = Transformer.from_crs(known, "EPSG:4326", always_xy=True)
    shift.transform(x, y)
    return not _is_ballpark(shift)
