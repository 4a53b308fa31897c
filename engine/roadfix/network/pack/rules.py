"""The sections that hold what only some maps state: speed limits, banned turns, and junctions between levels."""

from collections.abc import Iterator
from typing import Final

from roadfix.model import Road, TurnBan
from roadfix.network.bans import MOST_BANS_PER_ROAD, MOST_ROADS_IN_BAN
from roadfix.network.pack.numbers import LARGEST_FIELD, numbers_in, put_number, signed, unsigned

# Each has an entry for every road, in their order, which is 0 for a road without such a rule.
_SPEEDS, _BANS, _JOINS = "speed limits", "turn bans", "level joins"
RULE_SECTIONS: Final = (_SPEEDS, _BANS, _JOINS)


class RuleWriter:
    def __init__(self) -> None:
        self._streams = {name: bytearray() for name in RULE_SECTIONS}

    def add(self, road: Road) -> None:
        put_number(self._streams[_SPEEDS], road.speed_limit_kmh or 0)
        put_number(self._streams[_JOINS], road.joins_levels)
        bans = self._streams[_BANS]
        put_number(bans, len(road.turn_bans))
        for ban in road.turn_bans:
            put_number(bans, len(ban))
            for directed_id in ban:
                put_number(bans, 2 * unsigned(abs(directed_id) - road.id) + (directed_id < 0))

    def sections(self) -> dict[str, bytes]:
        """Those that hold anything."""
        return {name: bytes(stream) for name, stream in self._streams.items() if any(stream)}


def read_rules(roads: list[Road], sections: dict[str, bytes]) -> None:
    """Gives the roads their rules. Raises ValueError or StopIteration at whatever a writer cannot have written."""
    if _SPEEDS in sections:
        for road, limit_kmh in zip(roads, numbers_in(sections[_SPEEDS]), strict=True):
            road.speed_limit_kmh = _within(limit_kmh, 0, LARGEST_FIELD) or None
    if _JOINS in sections:
        for road, joins in zip(roads, numbers_in(sections[_JOINS]), strict=True):
            road.joins_levels = bool(joins)
    if _BANS in sections:
        numbers = numbers_in(sections[_BANS])
        for road in roads:
            count = _within(next(numbers), 0, MOST_BANS_PER_ROAD)
            road.turn_bans = tuple([_ban(numbers, road.id) for _ in range(count)])


def _ban(numbers: Iterator[int], own_id: int) -> TurnBan:
    ban = []
    for _ in range(_within(next(numbers), 2, MOST_ROADS_IN_BAN)):
        step, is_backward = divmod(next(numbers), 2)
        road_id = _within(own_id + signed(step), 1, LARGEST_FIELD)
        ban.append(-road_id if is_backward else road_id)
    return tuple(ban)


def _within(number: int, least: int, most: int) -> int:
    if not least <= number <= most:
        raise ValueError("a rule is out of range")
    return number
