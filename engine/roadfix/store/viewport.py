"""The roads to draw in one square of the map page."""

from collections.abc import Iterator

from roadfix.geo import tile_index
from roadfix.model import Mode, Road
from roadfix.store.maps import StoredMap
from roadfix.store.viewport_overview import DEEPEST_OVERVIEW_ZOOM, read_overview
from roadfix.store.viewport_squares import DrawnRoad, Square, shifted
from roadfix.store.viewport_strokes import rank_of, unwrapped

DEEPEST_ZOOM = 14
# Several times what the densest city has in a square.
MOST_ROADS = 30_000
_MOST_ROADS_READ = 150_000
# A road that runs just outside a square shows its edge inside.
_MARGIN = 0.01


def roads_in_square(stored: StoredMap, square: Square) -> list[DrawnRoad]:
    if square.zoom <= DEEPEST_OVERVIEW_ZOOM:
        with stored.database.reading() as connection:
            return read_overview(connection, stored.id, square)
    west, south, east, north = box = square.box(_MARGIN)
    rows = tile_index(south, stored.tile_minutes), tile_index(north, stored.tile_minutes)
    roads = {
        road.id: road
        for columns in _columns(west, east, stored)
        for road in stored.roads_in_tiles(rows, columns, _MOST_ROADS_READ)
    }
    drawn = [found for road in roads.values() if (found := _drawn(road, box))]
    return sorted(drawn, key=lambda road: road["rank"])[:MOST_ROADS]


def _columns(west: float, east: float, stored: StoredMap) -> Iterator[tuple[int, int]]:
    """The first and last column of tiles; twice where the square's margin crosses the 180th meridian."""
    for turn in (-360.0, 0.0, 360.0):
        low, high = max(west + turn, -180.0), min(east + turn, 180.0)
        if low <= high:
            yield tile_index(low, stored.tile_minutes), tile_index(high, stored.tile_minutes)


def _drawn(road: Road, box: tuple[float, float, float, float]) -> DrawnRoad | None:
    west, south, east, north = box
    line = unwrapped(road.coordinates)
    line = shifted(line, round((west - line[0]) / 360.0))
    lons, lats = line[::2], line[1::2]
    if min(lons) > east or max(lons) < west or min(lats) > north or max(lats) < south:
        return None
    rank = rank_of(road.road_class)
    return DrawnRoad(rank=rank, rail=road.mode is Mode.RAIL, level=road.level, name=road.name, line=line)
