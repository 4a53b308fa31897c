"""A way that the search has found, a road at a time. Only those that reach the fix become trails."""

from typing import Final, final

from roadfix.matching.tracker.hypothesis import Hypothesis
from roadfix.matching.tracker.trail import Trail
from roadfix.network.graph import Piece

# Most ways never become trails, and share this list.
_NO_TRAILS: Final[list[Trail]] = []


@final
class Way:
    """From a hypothesis to a place on `piece`, and on along that piece's road. All sums are up to that place."""

    def __init__(self, source: Hypothesis, before: "Way | None", piece: Piece, along_m: float) -> None:
        self.source = source
        self.before = before
        self.piece = piece
        self.along_m = along_m
        self.driven_m = 0.0
        self.least_s = 0.0  # at the highest speed of each road
        # Costs are negative logarithms of odds.
        self.own_cost = 0.0  # the source's
        self.slowness = 0.0
        self.turning = 0.0
        self.rule_cost = 0.0  # of what drivers seldom do, however convenient
        self.credit = 0.0  # the effort of the source's straight line to the fix, so that none gains by lying nearer
        self.bound = 0.0  # the least that the whole way can cost: if it ran straight from here to the fix
        self.leads_into_ban = False
        self.trails = _NO_TRAILS  # over `piece` and the next ones, as far as they have been asked for

    def trail_over(self, piece: Piece) -> Trail:
        """`piece` is one of this road's, from the way's own on."""
        unbuilt: list[Way] = []
        way: Way | None = self
        while way is not None and not way.trails:
            unbuilt.append(way)
            way = way.before
        for way in reversed(unbuilt):
            before = way.before
            assert before is not None, "a way that sets out has its trail"
            way.trails = [before._extended(before.piece.last).then(way.piece)]
        return self._extended(piece)

    def _extended(self, piece: Piece) -> Trail:
        trails, first = self.trails, self.piece.index
        while first + len(trails) <= piece.index:
            trails.append(trails[-1].then(piece.siblings[first + len(trails)]))
        return trails[piece.index - first]


@final
class Arrival:
    """A way's end, on a piece near the fix."""

    def __init__(self, way: Way, piece: Piece, along_m: float, driven_m: float) -> None:
        self.way = way
        self.piece = piece
        self.along_m = along_m
        self.driven_m = driven_m
        self.effort = 0.0  # beyond that of the straight line
        self.slowness = 0.0
        self.rule_cost = 0.0
        self.cost = 0.0  # all but the effort: the source's own, the rules', and the misfit of the fix and the time


@final
class Frontier:
    """A binary heap by bound. `heapq` would compare through the interpreter, most of a compiled search's time."""

    def __init__(self) -> None:
        self.ways: list[Way] = []

    def push(self, way: Way) -> None:
        heap = self.ways
        index = len(heap)
        heap.append(way)
        while index > 0:
            above = (index - 1) >> 1
            if heap[above].bound <= way.bound:
                break
            heap[index] = heap[above]
            index = above
        heap[index] = way

    def pop(self) -> Way:
        heap = self.ways
        cheapest, last = heap[0], heap.pop()
        count, index = len(heap), 0
        while 2 * index + 1 < count:
            below = 2 * index + 1
            if below + 1 < count and heap[below + 1].bound < heap[below].bound:
                below += 1
            if last.bound <= heap[below].bound:
                break
            heap[index] = heap[below]
            index = below
        if count:
            heap[index] = last
        return cheapest
