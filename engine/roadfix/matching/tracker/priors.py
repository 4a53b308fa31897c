"""What vehicles usually do: the odds of a turn, a speed, the wrong way, rails or roads, and leaving the plan."""

import math
from typing import Final, final

from roadfix.matching.matcher import PlannedWay
from roadfix.matching.tracker.trail import Trail
from roadfix.model import Mode, TurnBan
from roadfix.network.bans import directed_id
from roadfix.network.graph import Piece, Turn

# Odds against going straight on. They are nearly flat, so that the fixes decide.
_RIGHT_ANGLE_ODDS: Final = 0.25
_LEVEL_CHANGE_ODDS: Final = 1e-4
_UNPLANNED_ODDS: Final = 0.05
# Maps are wrong and buses have contraflow lanes, so the wrong way and a banned turn are dear but allowed.
_WRONG_WAY_ODDS: Final = 1.4e-3
WRONG_WAY_COST_PER_M: Final = 0.13
_BANNED_ODDS: Final = 5e-3
# For each e-fold above a brisk speed for the road, and above its highest. Neither drives a vehicle off its only road.
_BRISK_FACTOR: Final = 1.4
_BRISK_COST_PER_S: Final = 0.2
_RECKLESS_COST_PER_S: Final = 1.5
# Until the track has shown its mode, roads are likelier; afterwards the other mode is all but ruled out.
_RAIL_ODDS: Final = 0.2
_OTHER_MODE_ODDS: Final = 0.01


@final
class Priors:
    def __init__(self, mode: Mode | None) -> None:
        self._required_mode = mode
        self.shown_mode: Mode | None = None
        self.planned_way: PlannedWay | None = None

    def turn_odds(self, trail: Trail, turn: Turn) -> float:
        """Of a turn at the end of a trail."""
        if turn.onto.index > 0:
            return 1.0
        bend = 1.0 - turn.cosine
        odds = self.rule_odds(trail.piece, turn) * (self.ban_odds(trail, turn) if turn.bans else 1.0)
        return odds / (1.0 + (1.0 / _RIGHT_ANGLE_ODDS - 1.0) * bend * max(bend, 1.0))

    def rule_odds(self, origin: Piece, turn: Turn) -> float:
        """Of a turn at a junction, whatever its angle and the way that led there."""
        onto = turn.onto
        odds = _WRONG_WAY_ODDS if onto.wrong_way and not origin.wrong_way else 1.0
        if turn.changes_level:
            odds *= _LEVEL_CHANGE_ODDS
        planned = self.planned_way
        if planned is not None and planned(origin) and not planned(onto):
            odds *= _UNPLANNED_ODDS
        return odds

    def ban_odds(self, trail: Trail, turn: Turn) -> float:
        for ban in turn.bans:
            if _has_come_along(trail, ban):
                return _BANNED_ODDS
        return 1.0

    def turning_back_odds(self, piece: Piece) -> float:
        return _WRONG_WAY_ODDS if piece.opposite.wrong_way else 1.0

    def joining_odds(self, piece: Piece) -> float:
        """For finding the vehicle on a piece with no way that leads there."""
        mode = piece.road.mode
        if self._required_mode is not None:
            odds = 1.0 if mode is self._required_mode else 0.0
        elif self.shown_mode is not None:
            odds = 1.0 if mode is self.shown_mode else _OTHER_MODE_ODDS
        else:
            odds = _RAIL_ODDS if mode is Mode.RAIL else 1.0
        planned = self.planned_way
        if planned is not None and not planned(piece):
            odds *= _UNPLANNED_ODDS
        return odds * _WRONG_WAY_ODDS if piece.wrong_way else odds


def speed_odds(piece: Piece, speed_m_s: float, seconds: float) -> float:
    """Of holding a speed on a piece for so long."""
    brisk, reckless = speed_m_s / (_BRISK_FACTOR * piece.usual_m_s), speed_m_s / piece.top_m_s
    odds = math.pow(brisk, -_BRISK_COST_PER_S * seconds) if brisk > 1.0 else 1.0
    return odds * math.pow(reckless, -_RECKLESS_COST_PER_S * seconds) if reckless > 1.0 else odds


def _has_come_along(newest: Trail, ban: TurnBan) -> bool:
    """Whether the way so far ends with all roads of the ban but its last."""
    trail, index = newest, len(ban) - 2
    while directed_id(trail.piece.road, trail.piece.forward) == ban[index]:
        if index == 0:
            return True
        previous = trail.previous
        if previous is None or not trail.runs_on:
            break
        index -= 1 if trail.piece.index == 0 else 0
        trail = previous
    return False
