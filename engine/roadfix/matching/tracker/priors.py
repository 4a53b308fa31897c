"""What vehicles usually do: the odds of a turn, of the wrong way, of rails or roads, of leaving the plan."""

from typing import Final, final

from roadfix.matching.matcher import PlannedWay
from roadfix.model import Mode
from roadfix.network.graph import Piece, Turn

# Odds against going straight on. They are nearly flat, so that the fixes decide.
_RIGHT_ANGLE_ODDS: Final = 0.25
_LEVEL_CHANGE_ODDS: Final = 1e-4
_UNPLANNED_ODDS: Final = 0.05
# Maps are wrong and buses have contraflow lanes, so the wrong way is dear but allowed.
_WRONG_WAY_ODDS: Final = 1.4e-3
WRONG_WAY_COST_PER_M: Final = 0.13
# Until the track has shown its mode, roads are likelier; afterwards the other mode is all but ruled out.
_RAIL_ODDS: Final = 0.2
_OTHER_MODE_ODDS: Final = 0.01


@final
class Priors:
    def __init__(self, mode: Mode | None) -> None:
        self._required_mode = mode
        self.shown_mode: Mode | None = None
        self.planned_way: PlannedWay | None = None

    def turn_odds(self, origin: Piece, turn: Turn) -> float:
        onto = turn.onto
        if onto.index > 0:
            return 1.0
        bend = 1.0 - turn.cosine
        odds = 1.0 / (1.0 + (1.0 / _RIGHT_ANGLE_ODDS - 1.0) * bend * max(bend, 1.0))
        if onto.wrong_way and not origin.wrong_way:
            odds *= _WRONG_WAY_ODDS
        if turn.changes_level:
            odds *= _LEVEL_CHANGE_ODDS
        planned = self.planned_way
        if planned is not None and planned(origin) and not planned(onto):
            odds *= _UNPLANNED_ODDS
        return odds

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
