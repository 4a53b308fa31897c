"""Banned turns. A ban names the roads of a manoeuvre in order, and every one of them but the first lists it."""

from typing import Final

from roadfix.model import Road, TurnBan

# A real ban leads through a handful of roads, and a road has a handful of bans.
MOST_ROADS_IN_BAN: Final = 64
MOST_BANS_PER_ROAD: Final = 255


def directed_id(road: Road, forward: bool) -> int:
    return road.id if forward else -road.id


def bans_ending(bans: tuple[TurnBan, ...], origin_id: int, onto_id: int) -> list[TurnBan]:
    """Those of the bans whose last step is this one."""
    return [ban for ban in bans if ban[-1] == onto_id and ban[-2] == origin_id]


def leads_into_ban(bans: tuple[TurnBan, ...], origin_id: int, onto_id: int) -> bool:
    """Whether this step is part of a ban that goes on."""
    for ban in bans:
        for index in range(1, len(ban) - 1):
            if ban[index] == onto_id and ban[index - 1] == origin_id:
                return True
    return False
