"""The way that a hypothesis has driven: a chain of pieces, newest first, shared with its relatives."""

from typing import Final, final

from roadfix.model import Road
from roadfix.network.graph import Piece


@final
class Stay:
    """The first and the last final answer on a trail: when, and where on its piece. They time the route."""

    def __init__(self, time: float, along_m: float) -> None:
        self.first_time = time
        self.first_m = along_m
        self.last_time = time
        self.last_m = along_m


@final
class Trail:
    """A way up to and over one piece. A place on it is one number: `origin_m` plus the distance along the piece."""

    def __init__(self, piece: Piece, previous: "Trail | None", origin_m: float, line: int, depth: int) -> None:
        self.piece = piece
        self.previous = previous
        self.origin_m = origin_m
        self.line = line  # rises at each gap in the way
        self.depth = depth  # how many pieces came before
        self.runs_on = True  # from the end of the previous piece, rather than after a gap or a U-turn
        self.entry_m = 0.0  # where on its piece this trail begins
        self.previous_exit_m = 0.0  # where on its piece the previous trail ended, unless this one runs on
        self.stay: Stay | None = None

    def note_answer(self, time: float, along_m: float) -> None:
        stay = self.stay
        if stay is None:
            self.stay = Stay(time, along_m)
        elif time < stay.first_time:
            stay.first_time, stay.first_m = time, along_m
        elif time > stay.last_time:
            stay.last_time, stay.last_m = time, along_m

    def then(self, piece: Piece) -> "Trail":
        return Trail(piece, self, self.origin_m + self.piece.length_m, self.line, self.depth + 1)

    def turned_back(self, along_m: float) -> "Trail":
        entry_m = self.piece.length_m - along_m
        trail = Trail(self.piece.opposite, self, self.origin_m + along_m - entry_m, self.line, self.depth + 1)
        trail.runs_on, trail.entry_m, trail.previous_exit_m = False, entry_m, along_m
        return trail

    def resumed(self, exit_m: float, piece: Piece, entry_m: float) -> "Trail":
        """The trail that begins a new line, after this one was left at `exit_m`."""
        trail = Trail(piece, self, self.origin_m + exit_m - entry_m, self.line + 1, self.depth + 1)
        trail.runs_on, trail.entry_m, trail.previous_exit_m = False, entry_m, exit_m
        return trail

    def holding(self, way_m: float) -> "Trail":
        """This trail, or the earlier one of the same line on which a place lies."""
        trail = self
        while way_m < trail.origin_m + trail.entry_m:
            previous = trail.previous
            if previous is None or previous.line != trail.line:
                break
            trail = previous
        return trail


_NOWHERE: Final = Piece(Road(0, []), 0, True, 0.0, 0.0, 1.0, 0.0)


def before_the_start() -> Trail:
    """The root of all ways. It is line 0, and lies on no road."""
    return Trail(_NOWHERE, None, 0.0, 0, 0)


def shared_trail(first: Trail, second: Trail) -> Trail | None:
    """The newest trail that two ways have in common."""
    while first is not second:
        if first.depth < second.depth:
            first, second = second, first
        previous = first.previous
        if previous is None:
            return None
        first = previous
    return first
