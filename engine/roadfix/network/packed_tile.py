"""A tile's roads as three values, of which only what is asked for is decoded.

`boxes` has four bytes for each road, `fields` a line of JSON, and `coordinates` its doubles.
"""

import json
import math
import struct
from collections.abc import Iterator
from typing import Any, Final, final

from roadfix.geo import clamped, wrapped
from roadfix.model import Direction, Mode, Road
from roadfix.network.graph import Segment

# A road is copied into every tile that it crosses, so long roads in small tiles would fill the disk.
MOST_COPIES: Final = 4

_MODES: Final = {mode.value: mode for mode in Mode}
_DIRECTIONS: Final = {direction.value: direction for direction in Direction}
_ENCODE: Final = json.JSONEncoder(separators=(",", ":")).encode
_DECODE: Final = json.JSONDecoder().raw_decode
_BYTES_PER_NUMBER: Final = 8
_CELLS: Final = 256.0


@final
class TileGrid:
    """Cuts a tile into 256 rows and columns, so that a box is four bytes. What lies beyond counts as the edge."""

    def __init__(self, row: int, column: int, tile_minutes: float) -> None:
        self._size_deg = tile_minutes / 60.0
        self._middle_lat = (row + 0.5) * self._size_deg
        self._middle_lon = (column + 0.5) * self._size_deg

    def box(self, lat: float, lon: float, half_height_deg: float, half_width_deg: float) -> tuple[int, int, int, int]:
        """South, north, west and east."""
        north_deg, east_deg = lat - self._middle_lat, wrapped(lon - self._middle_lon)
        south, north = self._cell(north_deg - half_height_deg), self._cell(north_deg + half_height_deg)
        return south, north, self._cell(east_deg - half_width_deg), self._cell(east_deg + half_width_deg)

    def boxes(self, roads: list[Road]) -> bytes:
        cells: list[int] = []
        for road in roads:
            each = Segment(road)
            cells += self.box(each.centre_lat, each.centre_lon, each.half_height_deg, each.half_width_deg)
        return bytes(cells)

    def _cell(self, from_middle_deg: float) -> int:
        return math.floor(clamped((from_middle_deg / self._size_deg + 0.5) * _CELLS, 0.0, _CELLS - 1.0))


def packed(roads: list[Road], grid: TileGrid) -> tuple[bytes, str, bytes]:
    """What a `PackedTile` is made of."""
    lines: list[str] = []
    numbers: list[float] = []
    for road in roads:
        fields = (
            road.id, len(numbers), len(road.coordinates), road.name, road.road_class, road.mode, road.direction,
            road.level, road.source_id, road.speed_limit_kmh, road.turn_bans or None, road.joins_levels,
        )  # fmt: skip
        lines.append(_ENCODE(fields))
        numbers += road.coordinates
    return grid.boxes(roads), "\n".join(lines), struct.pack(f"<{len(numbers)}d", *numbers)


@final
class PackedTile:
    def __init__(self, boxes: bytes, fields: str, coordinates: bytes) -> None:
        self.boxes = boxes
        self._lines = fields.split("\n")
        self._coordinates = coordinates

    def __iter__(self) -> Iterator[Road]:
        return iter([self.road(index) for index in range(len(self._lines))])

    def road(self, index: int) -> Road:
        fields: list[Any] = _DECODE(self._lines[index])[0]
        road_id, start, count, name, road_class, mode, direction, level, source_id, limit_kmh, bans, joins = fields
        coordinates = list(struct.unpack_from(f"<{count}d", self._coordinates, start * _BYTES_PER_NUMBER))
        road = Road(road_id, coordinates, name, road_class, _MODES[mode], _DIRECTIONS[direction], level)
        road.source_id, road.speed_limit_kmh, road.joins_levels = source_id, limit_kmh, joins
        if bans:
            road.turn_bans = tuple([tuple(ban) for ban in bans])
        return road
