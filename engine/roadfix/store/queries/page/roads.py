"""The roads to draw in one square of the map page."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, LargeBinary, cast, or_, select

from roadfix.geo import tile_index
from roadfix.model import Mode
from roadfix.overview.squares import DrawnRoad, Square, shifted
from roadfix.overview.strokes import rank_of, unwrapped
from roadfix.store.engines.blobs import blobs_for
from roadfix.store.maps.overview import DEEPEST_OVERVIEW_ZOOM, read_overview
from roadfix.store.maps.roads import StoredMap
from roadfix.store.schema.tables import road_segments, tile_segments

DEEPEST_ZOOM = 14
# Several times what the densest city has in a square.
MOST_ROADS = 30_000
_MOST_ROADS_READ = 150_000
# A road that runs just outside a square shows its edge inside.
_MARGIN = 0.01


def roads_in_square(stored: StoredMap, square: Square) -> list[DrawnRoad]:
    with stored.database.reading() as connection:
        if square.zoom <= DEEPEST_OVERVIEW_ZOOM:
            return read_overview(connection, stored.id, square)
        west, south, east, north = square.box(_MARGIN)
        drawn = []
        for line, road_class, mode, level, name in _segments(connection, stored, square):
            line = unwrapped(line)
            line = shifted(line, round((west - line[0]) / 360.0))
            lons, lats = line[::2], line[1::2]
            if min(lons) <= east and max(lons) >= west and min(lats) <= north and max(lats) >= south:
                drawn.append(
                    DrawnRoad(rank=rank_of(road_class), rail=mode == Mode.RAIL, level=level, name=name, line=line)
                )
    return sorted(drawn, key=lambda road: road["rank"])[:MOST_ROADS]


def _segments(connection: Connection, stored: StoredMap, square: Square) -> Iterator[tuple[Any, ...]]:
    """Those of all tiles that the square touches."""
    west, south, east, north = square.box(_MARGIN)
    listed, segment = tile_segments.c, road_segments.c
    # Naming each row lets the index narrow the columns too.
    rows = listed.tile_row.in_(
        range(tile_index(south, stored.tile_minutes), tile_index(north, stored.tile_minutes) + 1)
    )
    columns = or_(*(listed.tile_column.between(*span) for span in _columns(west, east, stored.tile_minutes)))
    ids = select(listed.segment_id).where(listed.map_id == stored.id, rows, columns).limit(_MOST_ROADS_READ)
    query = select(cast(segment.geom, LargeBinary), segment.road_class, segment.mode, segment.level, segment.name)
    coordinates = blobs_for(connection).line_coordinates
    for blob, *facts in connection.execute(query.where(segment.map_id == stored.id, segment.id.in_(ids))):
        yield coordinates(blob), *facts


def _columns(west: float, east: float, tile_minutes: float) -> Iterator[tuple[int, int]]:
    """The first and last column of tiles; twice where the square's margin crosses the 180th meridian."""
    for turn in (-360.0, 0.0, 360.0):
        low, high = max(west + turn, -180.0), min(east + turn, 180.0)
        if low <= high:
            yield tile_index(low, tile_minutes), tile_index(high, tile_minutes)
