"""Joins ends that nearly meet each other, or the middle of another line."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from roadfix.model import Direction
from roadfix_loaders.arrays import Flags, Floats, Integers, best_of_each, components, numbered
from roadfix_loaders.topology.edges import WAYS, Edges
from roadfix_loaders.topology.nodes import distances_m, is_on_rails, metres_per_step, nodes_along, steps_between
from roadfix_loaders.topology.proximity import boxes_around, edges_touching

DEFAULT_REACH_M: Final = 2.0  # less than a lane's width, so two real roads are never this close
# In a properly noded map, under 1 loose end in 200 comes this near another line, where the map is clipped under a
# bridge or a lane ends at a wall. In one drawn without snapping, 1 in 20 or more do.
_CARELESS_SHARE: Final = 0.02
_SAME_POINT_M: Final = 0.5  # two loose ends this close are one point in any map
_TOUCHING_M: Final = 0.15  # as far as snapping to the grid can part an end from the line that it was drawn on


@dataclass(frozen=True)
class _Approaches:
    """Pairs of an end and an edge in reach that it does not already lead to."""

    ends: Integers  # nodes
    edges: Integers  # indexes
    shares: Floats  # how far along the edge it comes closest
    distances_m: Floats

    def __getitem__(self, chosen: Integers | Flags) -> "_Approaches":
        return _Approaches(self.ends[chosen], self.edges[chosen], self.shares[chosen], self.distances_m[chosen])


def join_loose_ends(edges: Edges, line_layers: Integers, asked_reach_m: float | None) -> tuple[Edges, int]:
    """The edges after joining, and the number of ends joined.

    Unless a reach is asked for, gaps are closed only in layers that were evidently drawn without snapping.
    """
    reach_m = DEFAULT_REACH_M if asked_reach_m is None else asked_reach_m
    ends = _loose_ends(edges)
    if not reach_m or not len(ends):
        return edges, 0
    near = _approaches(ends, edges, reach_m)
    free = ends if asked_reach_m else _of_careless_layers(ends, near, edges, line_layers)
    origins, targets = _meeting_ends(near, edges, ends, free, reach_m)
    landing = np.union1d(np.intersect1d(free, near.ends), _touching_ends(near, edges))
    if not len(origins) and not len(landing):
        return edges, 0
    edges = edges.with_nodes_moved(origins, targets)
    edges = _landed(_approaches(np.intersect1d(landing, edges.degrees()[0]), edges, reach_m), edges, reach_m)
    return edges, len(ends) - int(np.isin(ends, _loose_ends(edges)).sum())


def _loose_ends(edges: Edges) -> Integers:
    nodes, degrees = edges.degrees()
    return nodes[np.flatnonzero(degrees == 1)]


def _edge_at(nodes: Integers, edges: Edges) -> Integers:
    """The index of one edge at each node. The nodes are distinct and rising."""
    touched = np.concatenate([edges.tails, edges.heads])
    found = np.flatnonzero(np.isin(touched, nodes))
    return np.asarray(found[best_of_each(touched[found], found)] % len(edges))


def _approaches(ends: Integers, edges: Edges, reach_m: float) -> _Approaches:
    end, edge = edges_touching(boxes_around(ends, reach_m), edges)
    scale = metres_per_step(ends[end])
    along = steps_between(edges.tails[edge], edges.heads[edge]) * scale
    aside = steps_between(edges.tails[edge], ends[end]) * scale
    shares = np.clip((along * aside).sum(axis=1) / (along * along).sum(axis=1), 0.0, 1.0)
    near = _Approaches(ends[end], edge, shares, np.hypot(*(aside - along * shares[:, np.newaxis]).T))
    near = near[(near.distances_m <= reach_m) & (is_on_rails(near.ends) == is_on_rails(edges.tails[edge]))]
    return near[~_is_connected(near, edges)]


def _is_connected(near: _Approaches, edges: Edges) -> Flags:
    """Whether the edge leads to the end without leaving its reach, as its own line does, or the road off a stub."""
    tails, heads = edges.tails[near.edges], edges.heads[near.edges]
    nodes = numbered(np.tile(near.ends, 2), np.concatenate([tails, heads]))
    groups = components(nodes[: len(tails)], nodes[len(tails) :])
    return np.isin(groups, groups[(tails == near.ends) | (heads == near.ends)])


def _of_careless_layers(ends: Integers, near: _Approaches, edges: Edges, line_layers: Integers) -> Integers:
    layers = line_layers[edges.lines[_edge_at(ends, edges)]]
    near_misses = np.bincount(layers, weights=np.isin(ends, near.ends))
    return ends[(near_misses > _CARELESS_SHARE * np.bincount(layers))[layers]]


def _touching_ends(near: _Approaches, edges: Edges) -> Integers:
    """Ends drawn right onto a two-way line. A one-way line may be a motorway, and the end above or below it."""
    is_two_way: Flags = edges.ways[near.edges] == WAYS[Direction.BOTH]
    return near[(near.distances_m <= _TOUCHING_M) & is_two_way].ends


def _meeting_ends(
    near: _Approaches, edges: Edges, ends: Integers, free: Integers, reach_m: float
) -> tuple[Integers, Integers]:
    """Pairs of loose ends in reach of each other, on any levels: a bridge joins its approach."""
    origins, targets = np.tile(near.ends, 2), np.concatenate([edges.tails[near.edges], edges.heads[near.edges]])
    limits_m = np.where(np.isin(origins, free), reach_m, _SAME_POINT_M)
    meets = np.isin(targets, ends) & (distances_m(origins, targets) <= limits_m)
    return origins[meets], targets[meets]


def _landed(near: _Approaches, edges: Edges, reach_m: float) -> Edges:
    """Moves each end onto the nearest edge that it may join: to a junction in reach, or else to its foot point."""
    starts = edges.segment_starts()
    is_tail = near.shares < 0.5
    corners = np.where(is_tail, edges.tails[near.edges], edges.heads[near.edges])
    at_junction = np.where(is_tail, starts[near.edges], np.roll(starts, -1)[near.edges])
    at_junction &= distances_m(near.ends, corners) <= reach_m
    ends, end = np.unique(near.ends, return_inverse=True)
    levels = edges.levels[near.edges]
    # A bridge or tunnel must come to the ground somewhere, but nothing enters one from the side.
    allowed = np.flatnonzero(at_junction | (levels == 0) | (levels == edges.levels[_edge_at(ends, edges)][end]))
    best = allowed[best_of_each(near.ends[allowed], (near.distances_m - reach_m * at_junction)[allowed])]
    near, corners, at_junction = near[best], corners[best], at_junction[best]
    feet = nodes_along(edges.tails[near.edges], edges.heads[near.edges], near.shares)
    edges = edges.split(near.edges[~at_junction], near.shares[~at_junction], feet[~at_junction])
    return edges.with_nodes_moved(near.ends, np.where(at_junction, corners, feet))
