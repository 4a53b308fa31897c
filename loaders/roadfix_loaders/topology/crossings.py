"""Makes junctions of roads that cross without a shared vertex, in a map that has no other kind of crossroads."""

from typing import Final

import numpy as np

from roadfix.model import Direction
from roadfix_loaders.arrays import Floats, Integers
from roadfix_loaders.choices import Crossings
from roadfix_loaders.topology.edges import WAYS, Edges
from roadfix_loaders.topology.nodes import is_on_rails, nodes_along, steps_between
from roadfix_loaders.topology.proximity import boxes_of, edges_touching

_CROSSROADS_ARMS: Final = 4
# A map with a crossroads for every so many lines shares vertices where roads meet; real ones have one in 2 to 16.
_LINES_PER_CROSSROADS: Final = 25
# One viaduct crosses many streets; it takes a grid for this many two-way roads to cross twice or more each.
_FEWEST_LINES_IN_GRID: Final = 4


def join_crossings(edges: Edges, asked: Crossings | None) -> tuple[Edges, int]:
    """The edges after joining, and the number of junctions made. Only roads on one level are ever joined."""
    if asked is Crossings.BRIDGES or edges.ends_at_junctions:
        return edges, 0
    crossroads = int((edges.degrees()[1] >= _CROSSROADS_ARMS).sum())
    if asked is None and crossroads * _LINES_PER_CROSSROADS >= len(np.unique(edges.lines)):
        return edges, 0
    pairs, shares = _crossings(edges)
    if asked is None and not _is_unnoded(edges, pairs, crossroads):
        return edges, 0
    nodes = nodes_along(edges.tails[pairs[0]], edges.heads[pairs[0]], shares[0])
    return edges.split(pairs.ravel(), shares.ravel(), np.tile(nodes, 2)), len(np.unique(nodes))


def _crossings(edges: Edges) -> tuple[Integers, Floats]:
    """Two rows each: the edges that cross, and how far along each they do."""
    one, other = edges_touching(boxes_of(edges), edges)
    may_join = (one < other) & (edges.levels[one] == edges.levels[other])
    may_join &= ~is_on_rails(edges.tails[one]) & ~is_on_rails(edges.tails[other])
    for ends in (edges.tails, edges.heads):
        may_join &= (ends[one] != edges.tails[other]) & (ends[one] != edges.heads[other])
    one, other = one[may_join], other[may_join]
    along_one = steps_between(edges.tails[one], edges.heads[one])
    along_other = steps_between(edges.tails[other], edges.heads[other])
    between = steps_between(edges.tails[one], edges.tails[other])
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel edges
        shares = np.array([_cross(between, along_other), _cross(between, along_one)]) / _cross(along_one, along_other)
    crosses = ((shares >= 0.0) & (shares <= 1.0)).all(axis=0)
    return np.array([one, other])[:, crosses], shares[:, crosses]


def _cross(first: Integers, second: Integers) -> Integers:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _is_unnoded(edges: Edges, pairs: Integers, crossroads: int) -> bool:
    """One-way lines are no evidence: motorways and their ramps do pass over one another."""
    lines = edges.lines[pairs[:, (edges.ways[pairs] == WAYS[Direction.BOTH]).all(axis=0)]]
    return bool(lines.shape[1] > 2 * crossroads and (np.bincount(lines.ravel()) > 1).sum() >= _FEWEST_LINES_IN_GRID)
