"""The zoomed-out map, thinned once when a map is stored, so that showing a country costs no more than a village."""

import json
import math
import zlib
from collections.abc import Iterator, Sequence
from itertools import pairwise

from sqlalchemy import Connection, insert, select

from roadfix.model import Road
from roadfix.network.source import tiles_crossed
from roadfix.overview.squares import DrawnRoad, Square, grid_place, shifted
from roadfix.overview.strokes import Stroke, strokes
from roadfix.overview.thinning import rank_by_length, thinned
from roadfix.store.schema.tables import map_overviews

# Closer in, a square is under 5 km wide and its roads are read as they are.
DEEPEST_OVERVIEW_ZOOM = 12
_DECIMALS = 5  # a metre


def save_overview(connection: Connection, map_id: int, roads: Sequence[Road]) -> None:
    rows = [
        {"map_id": map_id, **square._asdict(), "roads": zlib.compress(json.dumps(drawn).encode())}
        for square, drawn in overview(roads)
    ]
    if rows:
        connection.execute(insert(map_overviews), rows)


def read_overview(connection: Connection, map_id: int, square: Square) -> list[DrawnRoad]:
    packed = connection.scalar(select(map_overviews.c.roads).filter_by(map_id=map_id, **square._asdict()))
    return [] if packed is None else json.loads(zlib.decompress(packed))


def overview(roads: Sequence[Road]) -> Iterator[tuple[Square, list[DrawnRoad]]]:
    """Every square that shows a road. Each zoom is thinned from the one below it."""
    remaining = list(strokes(roads))
    is_unranked = len({stroke.rank for stroke in remaining if not stroke.rail}) == 1
    for zoom in range(DEEPEST_OVERVIEW_ZOOM, -1, -1):
        remaining = thinned(remaining, zoom)
        squares: dict[Square, list[DrawnRoad]] = {}
        for stroke in remaining:
            rank = min(stroke.rank, rank_by_length(stroke, zoom)) if is_unranked else stroke.rank
            for square, line in _cut(stroke, zoom):
                road = DrawnRoad(rank=rank, rail=stroke.rail, level=0, name=None, line=line)
                squares.setdefault(square, []).append(road)
        yield from squares.items()


def _cut(stroke: Stroke, zoom: int) -> Iterator[tuple[Square, list[float]]]:
    """The stretches of a stroke, each with the square that it crosses."""
    line = [round(degrees, _DECIMALS) for degrees in stroke.coordinates]
    places = [grid_place(zoom, lon, lat) for lon, lat in zip(line[::2], line[1::2], strict=True)]
    stretches: dict[tuple[int, int], list[list[int]]] = {}  # first and last vertex, by y and x
    for vertex, (start, end) in enumerate(pairwise(places)):
        for crossed in _squares_between(start, end):
            found = stretches.setdefault(crossed, [])
            if found and found[-1][1] == vertex:
                found[-1][1] = vertex + 1
            else:
                found.append([vertex, vertex + 1])
    for (y, x), found in stretches.items():
        turns, x = divmod(x, 1 << zoom)
        for first, last in found:
            yield Square(zoom, x, y), shifted(line[2 * first : 2 * last + 2], -turns)


def _squares_between(start: tuple[float, float], end: tuple[float, float]) -> set[tuple[int, int]]:
    first = math.floor(start[1]), math.floor(start[0])
    if first == (math.floor(end[1]), math.floor(end[0])):
        return {first}
    # The walk over tiles serves any grid. At this scale no step is mistaken for a jump at the 180th meridian.
    return tiles_crossed([value / 60.0 for value in (*start, *end)], tile_minutes=1.0)
