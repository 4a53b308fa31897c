"""Local metres, courses and the tile grid.

Every frame is local to the points at hand, so neither a long drive, a high latitude nor the 180th meridian
costs accuracy.
"""

import math
from typing import Final

RADIANS_PER_DEGREE: Final = 0.017453292519943295
DEGREES_PER_RADIAN: Final = 57.29577951308232
# WGS 84: a degree of the equator, and the square of the eccentricity.
_EQUATOR_DEGREE_M: Final = 111_319.49079327358
_ECCENTRICITY_SQUARED: Final = 0.00669437999014
# Keeps divisions finite at the poles.
_SHORTEST_DEGREE_M: Final = 1.0
# Closer to a pole the box stops widening, or one garbled fix would read every tile around the Earth.
_HIGHEST_SEARCH_DEG: Final = 89.0

# A circular Gaussian holds 95 % of its mass within this many standard deviations.
RADIUS_95: Final = 2.45

# Maps are stored in whole millionths of a degree (11 cm at most), so that a pack loses nothing.
STEPS_PER_DEGREE: Final = 1_000_000


def metres_per_degree_lat(lat: float) -> float:
    sine = math.sin(lat * RADIANS_PER_DEGREE)
    flattening = 1.0 - _ECCENTRICITY_SQUARED * sine * sine
    return _EQUATOR_DEGREE_M * (1.0 - _ECCENTRICITY_SQUARED) / (flattening * math.sqrt(flattening))


def metres_per_degree_lon(lat: float) -> float:
    cosine = math.cos(lat * RADIANS_PER_DEGREE)
    metres = _EQUATOR_DEGREE_M * cosine / math.sqrt(1.0 - _ECCENTRICITY_SQUARED * (1.0 - cosine * cosine))
    return metres if metres > _SHORTEST_DEGREE_M else _SHORTEST_DEGREE_M


def wrapped(degrees: float) -> float:
    """A longitude, or a difference of two longitudes or courses, brought into [-180, 180)."""
    if degrees >= 180.0:
        return degrees - 360.0
    if degrees < -180.0:
        return degrees + 360.0
    return degrees


def offset_m(from_lat: float, from_lon: float, to_lat: float, to_lon: float) -> tuple[float, float]:
    """Metres east and north from one point to another nearby."""
    middle = 0.5 * (from_lat + to_lat)
    east = wrapped(to_lon - from_lon) * metres_per_degree_lon(middle)
    return east, (to_lat - from_lat) * metres_per_degree_lat(middle)


def moved(lat: float, lon: float, east_m: float, north_m: float) -> tuple[float, float]:
    """The latitude and longitude of a point so many metres east and north."""
    to_lat = lat + north_m / metres_per_degree_lat(lat)
    return to_lat, wrapped(lon + east_m / metres_per_degree_lon(0.5 * (lat + to_lat)))


def distance_m(from_lat: float, from_lon: float, to_lat: float, to_lon: float) -> float:
    east, north = offset_m(from_lat, from_lon, to_lat, to_lon)
    return math.sqrt(east * east + north * north)


def course_of(east: float, north: float) -> float:
    """The course of a vector, in [0, 360) degrees."""
    degrees = math.atan2(east, north) * DEGREES_PER_RADIAN
    return degrees if degrees >= 0.0 else (degrees + 360.0) % 360.0


def course_deg(from_lat: float, from_lon: float, to_lat: float, to_lon: float) -> float:
    east, north = offset_m(from_lat, from_lon, to_lat, to_lon)
    return course_of(east, north)


def clamped(value: float, low: float, high: float) -> float:
    if value < low:
        return low
    return high if value > high else value


def tile_index(degrees: float, tile_minutes: float) -> int:
    """The row of a latitude, or the column of a longitude. Tile (0, 0) has its south-west corner at 0° N, 0° E."""
    return math.floor(degrees * 60.0 / tile_minutes)


def half_width_deg(lat: float, radius_m: float) -> float:
    """The longitudes that the square of ±`radius_m` reaches to either side."""
    poleward = abs(lat) + radius_m / metres_per_degree_lat(lat)
    return min(radius_m / metres_per_degree_lon(min(poleward, _HIGHEST_SEARCH_DEG)), 180.0)


def tiles_around(lat: float, lon: float, radius_m: float, tile_minutes: float) -> list[tuple[int, int]]:
    """Row and column of every tile that the square of ±`radius_m` touches."""
    half_height = radius_m / metres_per_degree_lat(lat)
    half_width = half_width_deg(lat, radius_m)
    west, east = lon - half_width, lon + half_width
    columns = _indices(west, east, 180.0, tile_minutes)
    if west <= -180.0:
        columns += _indices(west + 360.0, 180.0, 180.0, tile_minutes)
    if east >= 180.0:
        columns += _indices(-180.0, east - 360.0, 180.0, tile_minutes)
    rows = _indices(lat - half_height, lat + half_height, 90.0, tile_minutes)
    return [(row, column) for row in rows for column in columns]


def _indices(low: float, high: float, limit: float, tile_minutes: float) -> list[int]:
    first = tile_index(clamped(low, -limit, limit), tile_minutes)
    last = tile_index(clamped(high, -limit, limit), tile_minutes)
    return [index for index in range(first, last + 1)]  # noqa: C416 - compiles to a plain loop
