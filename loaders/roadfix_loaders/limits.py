"""Bounds on a map, each far above real use. Needs nothing that a vehicle lacks."""

from collections.abc import Iterable
from typing import Final

from roadfix.errors import RoadfixError
from roadfix.model import Road
from roadfix.network.tiling import most_tiles_crossed

MAX_UNZIPPED_BYTES: Final = 4 * 2**30  # a shapefile's own limit is 2 GB for its shapes and 2 GB for its table
MAX_COMPRESSION_RATIO: Final = 500  # a table padded with blanks reaches about 100
RATIO_FREE_BYTES: Final = 64 * 2**20  # so little may be compressed any amount
MAX_FILES_IN_ZIP: Final = 10_000
MAX_ZIP_NESTING: Final = 3
MAX_VERTICES_PER_LINE: Final = 1_000_000
MAX_TILES_PER_ROAD: Final = 10_000
MAX_TILE_ENTRIES: Final = 100_000_000
SMALLEST_TILE_MINUTES: Final = 0.01
LARGEST_TILE_MINUTES: Final = 600.0


def check_tile_size(tile_minutes: float) -> None:
    if not SMALLEST_TILE_MINUTES <= tile_minutes <= LARGEST_TILE_MINUTES:
        raise RoadfixError(
            f"A tile size of {tile_minutes:g} is not between {SMALLEST_TILE_MINUTES:g} and {LARGEST_TILE_MINUTES:g} "
            "arc-minutes. --tile-size 1 suits a city."
        )


def check_vertices(vertices: int, feature_index: int, source: str) -> None:
    if vertices > MAX_VERTICES_PER_LINE:
        raise RoadfixError(
            f"{source}: feature {feature_index + 1:,} has {vertices:,} vertices, and the limit is "
            f"{MAX_VERTICES_PER_LINE:,}. Split or simplify that line."
        )


def check_tiles(roads: Iterable[Road], tile_minutes: float, source: str) -> None:
    """Refuses roads that would fill too many tiles, without listing those tiles."""
    entries = 0.0
    for road in roads:
        tiles = most_tiles_crossed(road.coordinates, tile_minutes)
        entries += tiles
        if tiles > MAX_TILES_PER_ROAD:
            lon, lat = road.coordinates[:2]
            raise RoadfixError(
                f"{source}: the line that starts at {lat:.5f}, {lon:.5f} crosses about {tiles:,.0f} tiles, and the "
                f"limit is {MAX_TILES_PER_ROAD:,}. Look for a stray vertex, check --crs, or raise --tile-size."
            )
        if entries > MAX_TILE_ENTRIES:
            raise RoadfixError(
                f"{source}: the lines cross over {MAX_TILE_ENTRIES:,} tiles in all. Check --crs, or raise --tile-size."
            )
