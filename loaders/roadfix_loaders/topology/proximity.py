"""Finds the edges that lie near given places, anywhere on the globe."""

from typing import Final

import numpy as np
import shapely

from roadfix.errors import RoadfixError
from roadfix_loaders.arrays import Floats, Integers
from roadfix_loaders.topology.edges import Edges
from roadfix_loaders.topology.nodes import FULL_TURN, HALF_TURN, metres_per_step, points_of, steps_between

_EDGES_AT_ONCE: Final = 2_000
# A real map has a few pairs for each box.
_MAX_PAIRS_PER_BOX: Final = 100
_PAIRS_ALWAYS_ALLOWED: Final = 2_000_000


def boxes_around(nodes: Integers, reach_m: float) -> Floats:
    """Two opposite corners for each node, in grid steps."""
    points, reach = points_of(nodes), np.minimum(reach_m / metres_per_step(nodes), HALF_TURN)
    return np.stack([points - reach, points + reach], axis=1)


def boxes_of(edges: Edges) -> Floats:
    tails = points_of(edges.tails)
    return np.stack([tails, tails + steps_between(edges.tails, edges.heads)], axis=1).astype(np.float64)


def edges_touching(boxes: Floats, edges: Edges) -> tuple[Integers, Integers]:
    """The indexes of each box and edge whose bounds overlap, once each."""
    diagonals, owners = _diagonals(boxes)
    tree = shapely.STRtree(diagonals)
    pairs, allowance = [np.empty(0, dtype=np.int64)], _PAIRS_ALWAYS_ALLOWED + _MAX_PAIRS_PER_BOX * len(boxes)
    for start in range(0, len(edges) if len(boxes) else 0, _EDGES_AT_ONCE):
        chosen = np.arange(start, min(start + _EDGES_AT_ONCE, len(edges)))
        edge_diagonals, edge_owners = _diagonals(boxes_of(edges[chosen]))
        edge, box = tree.query(edge_diagonals)
        pairs.append(owners[box] * len(edges) + chosen[edge_owners[edge]])
        allowance -= len(box)
        if allowance < 0:
            raise RoadfixError(
                "Too many lines lie on top of each other to be joined. Check --crs, "
                "or load them as they are with --join 0 --crossings bridges."
            )
    return np.divmod(np.unique(np.concatenate(pairs)), max(len(edges), 1))


def _diagonals(boxes: Floats) -> tuple[np.ndarray, Integers]:
    """A box that reaches over the 180th meridian has a second diagonal on the other side."""
    east = np.flatnonzero(boxes[:, :, 0].max(axis=1) >= HALF_TURN)
    west = np.flatnonzero(boxes[:, :, 0].min(axis=1) < -HALF_TURN)
    turn = np.array([FULL_TURN, 0])
    corners = np.concatenate([boxes, boxes[east] - turn, boxes[west] + turn])
    return np.asarray(shapely.linestrings(corners)), np.concatenate([np.arange(len(boxes)), east, west])
