"""A tile's roads as two values that are quick to read: a JSON list of their fields, and all their coordinates."""

import json
import struct
from typing import Any, Final

from roadfix.model import Direction, Mode, Road

_MODES: Final = {mode.value: mode for mode in Mode}
_DIRECTIONS: Final = {direction.value: direction for direction in Direction}
_BYTES_PER_NUMBER: Final = 8


def packed(roads: list[Road]) -> tuple[str, bytes]:
    fields = [
        (
            road.id, len(road.coordinates), road.name, road.road_class, road.mode, road.direction, road.level,
            road.source_id, road.speed_limit_kmh, road.turn_bans or None, road.joins_levels,
        )
        for road in roads
    ]  # fmt: skip
    numbers = [number for road in roads for number in road.coordinates]
    return json.dumps(fields, separators=(",", ":")), struct.pack(f"<{len(numbers)}d", *numbers)


def unpacked(fields: str, coordinates: bytes) -> list[Road]:
    numbers: list[float] = list(struct.unpack(f"<{len(coordinates) // _BYTES_PER_NUMBER}d", coordinates))
    rows: list[list[Any]] = json.loads(fields)
    roads: list[Road] = []
    end = 0
    for road_id, count, name, road_class, mode, direction, level, source_id, limit_kmh, bans, joins in rows:
        start = end
        end += count
        road = Road(road_id, numbers[start:end], name, road_class, _MODES[mode], _DIRECTIONS[direction], level)
        road.source_id, road.speed_limit_kmh, road.joins_levels = source_id, limit_kmh, joins
        if bans:
            road.turn_bans = tuple([tuple(ban) for ban in bans])
        roads.append(road)
    return roads
