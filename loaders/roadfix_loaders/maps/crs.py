"""Brings a layer into WGS 84, and refuses a reference system that its coordinates contradict."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Final

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from roadfix.errors import RoadfixError
from roadfix_loaders.arrays import Floats
from roadfix_loaders.choices import Summary
from roadfix_loaders.maps.code_pages import printable
from roadfix_loaders.maps.datums import datum_doubt
from roadfix_loaders.maps.layer import Layer

_WGS84: Final = "EPSG:4326"
_SAMPLE_VERTICES: Final = 2_000
_LARGEST_COORDINATE: Final = 1e12  # shapefiles write 1e38 and more for no value
# The usual step between two vertices is 5–500 m: far below this in degrees, and above it in metres or feet.
_LONGEST_USUAL_STEP_DEG: Final = 3.0
# Whole countries are drawn in one zone, well beyond the area that it was made for.
_AREA_MARGIN_DEG: Final = 5.0
_LEAST_CONFIDENCE: Final = 70  # PROJ's score for the same definition under another name
_ROUND_TRIP_UNITS: Final = 10.0
_REMEDY: Final = "Give --crs EPSG:CODE, with the code that the map's publisher states."


@dataclass(frozen=True)
class _Sample:
    """Enough of a layer's coordinates to tell what they are."""

    points: Floats
    usual_step: float

    @property
    def in_range_of_degrees(self) -> bool:
        x, y = np.median(np.abs(self.points), axis=0)
        return bool(x <= 360.0 and y <= 90.0)

    @property
    def like_degrees(self) -> bool:
        return self.in_range_of_degrees and self.usual_step < _LONGEST_USUAL_STEP_DEG

    def __str__(self) -> str:
        x, y = self.points[0]
        return f"{x:.7g}, {y:.7g}"


def in_wgs84(layer: Layer, asked: str | None, summary: Summary) -> Floats:
    """Longitude and latitude of each vertex; NaN for one that lies nowhere on Earth."""
    sample = _sample(layer)
    if not len(sample.points):
        return np.full_like(layer.points, np.nan)
    crs, reason = _chosen(layer, sample, asked, summary)
    points = _transformed(layer.points, crs)
    points[~((np.abs(points[:, 0]) <= 360.0) & (np.abs(points[:, 1]) <= 90.0))] = np.nan
    place = _place(_transformed(sample.points, crs))
    summary.tell("position", f"around {place}; {printable(crs.name)}, {reason}")
    if reason == "assumed":
        summary.warn(
            f"{layer.label}: names no coordinate system; took WGS 84, which puts it around {place}. "
            "If that is wrong, give --crs."
        )
    x, y = np.median(sample.points, axis=0).tolist()
    if doubt := datum_doubt(crs, _to_wgs84(crs), x, y):
        summary.warn(f"{layer.label}: {doubt}")
    return points


def _chosen(layer: Layer, sample: _Sample, asked: str | None, summary: Summary) -> tuple[CRS, str]:
    own = _parsed(layer.crs)
    own_fault = own and (_contradiction(own, sample) or _doubt(own, sample))
    if asked:
        return _asked_or_own(layer.label, sample, asked, None if own_fault else own, summary)
    if own is None and sample.like_degrees:
        return CRS(_WGS84), "assumed"
    if own is None:
        raise RoadfixError(
            f"{layer.label}: names no coordinate system (no usable .prj), and its coordinates, such as {sample}, "
            f"are not degrees. {_REMEDY}"
        )
    if own_fault:
        remedy = "If they are, give --crs EPSG:4326." if own.is_projected and sample.like_degrees else _REMEDY
        raise RoadfixError(f"{layer.label}: declares {own.name}, but {own_fault}. {remedy}")
    return own, "as declared"


def _asked_or_own(label: str, sample: _Sample, asked: str, own: CRS | None, summary: Summary) -> tuple[CRS, str]:
    """--crs overrules a file, except one that it cannot be meant for, since that file is right and --crs is not."""
    crs = _parsed(asked)
    if crs is None:
        raise RoadfixError(f"--crs {asked} is not a coordinate system that PROJ knows. Write it as --crs EPSG:25832.")
    contradiction = _contradiction(crs, sample)
    fault = contradiction or _doubt(crs, sample)
    if fault and own:
        summary.warn(f"{label}: kept its own {own.name}; under --crs {asked}, {fault}.")
        return own, "as declared"
    if contradiction:
        raise RoadfixError(f"{label}: --crs {asked} is {crs.name}, but {contradiction}. Give another --crs.")
    if fault:
        summary.warn(f"{label}: --crs {asked} is {crs.name}, but {fault}.")
    return crs, "from --crs"


@lru_cache
def _parsed(text: str | None) -> CRS | None:
    """None also for a local or unknown system, which says nothing of where the map lies."""
    try:
        crs = CRS(text) if text else None
        if crs is None or not (crs.is_geographic or crs.is_projected) or crs.name.lower().startswith("undefined"):
            return None
        _to_wgs84(crs)
    except ProjError:
        return None
    return crs


def _contradiction(crs: CRS, sample: _Sample) -> str | None:
    """Why the coordinates cannot be in this system."""
    if crs.is_geographic:
        if sample.in_range_of_degrees:
            return None
        if _Sample(sample.points[:, ::-1], sample.usual_step).like_degrees:
            return f"its coordinates, such as {sample}, have latitude before longitude, or are not degrees"
        return f"its coordinates, such as {sample}, are not degrees"
    if sample.like_degrees:
        return f"its coordinates, such as {sample}, look like degrees"
    returned = _transformed(_transformed(sample.points, crs), crs, back=True)
    if not np.median(np.nan_to_num(np.abs(returned - sample.points), nan=np.inf)) < _ROUND_TRIP_UNITS:
        return f"its coordinates, such as {sample}, lie nowhere on Earth in that system"
    return None


def _doubt(crs: CRS, sample: _Sample) -> str | None:
    """Why the coordinates are unlikely to be in this system. --crs may insist."""
    if crs.is_geographic:
        return None if sample.like_degrees else f"its vertices would then lie {sample.usual_step:.3g}° apart"
    plain = crs.source_crs if crs.is_bound and crs.source_crs else crs  # without its datum shift
    code = None if plain.area_of_use else plain.to_epsg(min_confidence=_LEAST_CONFIDENCE)
    area = (CRS.from_epsg(code) if code else plain).area_of_use
    if area is None:
        return None
    points = _transformed(sample.points, crs)
    lon_margin = _AREA_MARGIN_DEG / np.maximum(np.cos(np.radians(points[:, 1])), 0.01)
    width = (area.east - area.west) % 360.0 or 360.0
    with np.errstate(invalid="ignore"):
        inside = (points[:, 0] - area.west + lon_margin) % 360.0 <= width + 2 * lon_margin
    inside &= (points[:, 1] >= area.south - _AREA_MARGIN_DEG) & (points[:, 1] <= area.north + _AREA_MARGIN_DEG)
    return None if inside.any() else f"that puts it around {_place(points)}, far from where the system is used"


def _sample(layer: Layer) -> _Sample:
    is_sane = (np.abs(layer.points) < _LARGEST_COORDINATE).all(axis=1)
    continues = is_sane & np.roll(is_sane, -1)
    continues[np.cumsum(layer.lengths) - 1] = False
    starts = np.flatnonzero(continues)
    starts = starts[:: max(1, len(starts) // _SAMPLE_VERTICES)]
    steps = np.abs(layer.points[starts + 1] - layer.points[starts])
    steps[:, 0] = np.minimum(steps[:, 0], np.abs(steps[:, 0] - 360.0))  # across the 180th meridian
    lengths = steps.max(axis=1)
    usual_step = np.quantile(lengths[lengths > 0], 0.5, method="lower") if lengths.any() else 0.0
    return _Sample(layer.points[starts], float(usual_step))


@lru_cache
def _to_wgs84(crs: CRS) -> Transformer:
    """Cached, since a zip may hold thousands of sheets in one system."""
    return Transformer.from_crs(crs, _WGS84, always_xy=True)


def _transformed(points: Floats, crs: CRS, back: bool = False) -> Floats:
    # Lists, since pyproj takes an array of one element for a number.
    x, y = (points[:, 0], points[:, 1]) if len(points) > 1 else points.T.tolist()
    return np.column_stack(_to_wgs84(crs).transform(x, y, direction="INVERSE" if back else "FORWARD"))


def _place(points: Floats) -> str:
    """The vertex of middle latitude: unlike a mean, it lies on the map wherever that is."""
    lon, lat = points[np.argsort(points[:, 1])[(np.isfinite(points[:, 1]).sum() - 1) // 2]]
    lon = (lon + 180.0) % 360.0 - 180.0
    return f"{abs(lat):.2f}° {'N' if lat >= 0 else 'S'}, {abs(lon):.2f}° {'E' if lon >= 0 else 'W'}"
