"""The way that a hypothesis has driven: a chain of legs, newest first, shared with its relatives."""

from typing import Final, final

from roadfix.model import Road
from roadfix.network.graph import Piece


@final
class Leg:
    """One passage over a piece. A place on the way is one number: `origin_m` plus the distance along the piece."""

    def __init__(self, piece: Piece, previous: "Leg | None", origin_m: float, line: int, depth: int) -> None:
        self.piece = piece
        self.previous = previous
        self.origin_m = origin_m
        self.line = line  # rises at each gap in the way
        self.depth = depth  # how many legs came before
        self.runs_on = True  # from the end of the previous piece, rather than after a gap or a U-turn
        self.entry_m = 0.0  # where on its piece this leg begins
        self.previous_exit_m = 0.0  # where on its piece the previous leg ended, unless this one runs on

    def then(self, piece: Piece) -> "Leg":
        return Leg(piece, self, self.origin_m + self.piece.length_m, self.line, self.depth + 1)

    def turned_back(self, along_m: float) -> "Leg":
        entry_m = self.piece.length_m - along_m
        leg = Leg(self.piece.opposite, self, self.origin_m + along_m - entry_m, self.line, self.depth + 1)
        leg.runs_on, leg.entry_m, leg.previous_exit_m = False, entry_m, along_m
        return leg

    def resumed(self, exit_m: float, piece: Piece, entry_m: float) -> "Leg":
        """The leg that begins a new line, after this one was left at `exit_m`."""
        leg = Leg(piece, self, self.origin_m + exit_m - entry_m, self.line + 1, self.depth + 1)
        leg.runs_on, leg.entry_m, leg.previous_exit_m = False, entry_m, exit_m
        return leg

    def holding(self, way_m: float) -> "Leg":
        """This leg, or the earlier one of the same line on which a place lies."""
        leg = self
        while way_m < leg.origin_m + leg.entry_m:
            previous = leg.previous
            if previous is None or previous.line != leg.line:
                break
            leg = previous
        return leg


_NOWHERE: Final = Piece(Road(0, []), 0, True, 0.0, 0.0, 1.0, 0.0)


def before_the_start() -> Leg:
    """The root of all ways. It is line 0, and lies on no road."""
    return Leg(_NOWHERE, None, 0.0, 0, 0)


def shared_leg(first: Leg, second: Leg) -> Leg | None:
    """The newest leg that two ways have in common."""
    while first is not second:
        if first.depth < second.depth:
            first, second = second, first
        previous = first.previous
        if previous is None:
            return None
        first = previous
    return first
