"""Tells an overpass from a junction in a map that gives both a shared vertex.

Navigation maps end every line at every junction, and put a mere vertex wherever one road passes over another.
TIGER and OpenStreetMap run lines through junctions, so there a shared vertex is one.
"""

from dataclasses import replace
from typing import Final

import numpy as np

from roadfix.model import Direction
from roadfix_loaders.arrays import numbered, run_starts
from roadfix_loaders.topology.edges import WAYS, Edges

_FORKS_PER_OVERPASS: Final = 4  # at least; a city has about 20
# A map that runs lines through junctions has more side streets than crossroads; one that does not, none.
_OVERPASSES_PER_SIDE_STREET: Final = 10


def keep_overpasses_apart(edges: Edges) -> tuple[Edges, int]:
    """In a navigation map, gives each line a deck of its own. Returns the number of overpasses too."""
    starts = run_starts(edges.lines)
    firsts, lasts = edges.tails[starts], edges.heads[np.roll(starts, -1)]
    nodes = numbered(np.concatenate([edges.tails, lasts]))
    tails, count = nodes[: len(edges)], int(nodes.max()) + 1
    ending = np.bincount(np.concatenate([tails[starts], nodes[len(edges) :]]), minlength=count)
    passing = np.bincount(tails[~starts], minlength=count)
    is_overpass = (passing > 0) & (ending + 2 * passing >= 4) & (ending != 1)
    has_one_way = np.bincount(tails[edges.ways != WAYS[Direction.BOTH]], minlength=count) > 0
    overpasses = int(is_overpass.sum())
    if (
        overpasses * _FORKS_PER_OVERPASS > (ending >= 3).sum()
        or overpasses < _OVERPASSES_PER_SIDE_STREET * ((passing > 0) & (ending == 1)).sum()
        or overpasses >= 2 * (is_overpass & has_one_way).sum()  # most overpasses involve a motorway or its ramps
    ):
        return edges, 0
    # Copies of a whole line share their deck, so that they still merge.
    decks = numbered(np.minimum(firsts, lasts), np.maximum(firsts, lasts), edges.levels[starts])
    return replace(edges, decks=decks[np.cumsum(starts) - 1], ends_at_junctions=True), overpasses
