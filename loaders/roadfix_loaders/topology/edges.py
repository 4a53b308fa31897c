"""Lines as straight edges between nodes: the form in which they are merged, joined and split."""

from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from roadfix.model import Direction
from roadfix_loaders.arrays import Flags, Floats, Integers, best_of_each, components, numbered, run_starts

# Bits, so that the directions of two copies of an edge add up.
WAYS: Final = {Direction.FORWARD: 1, Direction.REVERSE: 2, Direction.BOTH: 3}


@dataclass(frozen=True)
class Edges:
    """In the order of their lines, and along each line."""

    tails: Integers
    heads: Integers
    lines: Integers
    ways: Integers
    levels: Integers
    decks: Integers  # edges on different decks neither merge nor join in passing; usually the level
    level_junctions: Integers  # the nodes at which lines meet whatever their decks
    ends_at_junctions: bool = False  # whether the map ends all lines at each junction

    def __len__(self) -> int:
        return len(self.tails)

    def __getitem__(self, chosen: Integers | Flags) -> "Edges":
        columns = (self.tails, self.heads, self.lines, self.ways, self.levels, self.decks)
        tails, heads, lines, ways, levels, decks = (values[chosen] for values in columns)
        return Edges(tails, heads, lines, ways, levels, decks, self.level_junctions, self.ends_at_junctions)

    def degrees(self) -> tuple[Integers, Integers]:
        """Each node, rising, and the number of edges that meet there."""
        return np.unique(np.concatenate([self.tails, self.heads]), return_counts=True)

    def without_collapsed(self) -> "Edges":
        return self[self.tails != self.heads]

    def without_duplicates(self, line_ranks: Integers) -> "Edges":
        """Of the edges between two nodes on one deck, that of the first-ranking line stays, open to all their ways."""
        is_falling = self.tails > self.heads
        groups = numbered(np.minimum(self.tails, self.heads), np.maximum(self.tails, self.heads), self.decks)
        ways = np.zeros(len(self), dtype=np.int64)
        np.bitwise_or.at(ways, groups, _turned(self.ways, is_falling))
        kept = np.sort(best_of_each(groups, line_ranks[self.lines]))
        return replace(self[kept], ways=_turned(ways[groups[kept]], is_falling[kept]))

    def split(self, chosen: Integers, shares: Floats, nodes: Integers) -> "Edges":
        """With each of `nodes` put into its chosen edge, at that share of the edge's length."""
        owners = np.concatenate([np.arange(len(self)), chosen])
        order = np.lexsort((np.concatenate([np.full(len(self), -1.0), shares]), owners))
        owners, tails = owners[order], np.concatenate([self.tails, nodes])[order]
        heads = np.where(np.roll(run_starts(owners), -1), self.heads[owners], np.roll(tails, -1))
        return replace(self[owners], tails=tails, heads=heads).without_collapsed()

    def with_nodes_moved(self, origins: Integers, targets: Integers) -> "Edges":
        """Nodes that are moved onto each other, directly or not, become one: a node that stays, if there is any."""
        if not len(origins):
            return self
        groups = np.tile(numbered(components(origins, targets)), 2)
        members = np.concatenate([origins, targets])
        places = members[best_of_each(groups, np.isin(members, origins).astype(np.int64))][groups]
        members, firsts = np.unique(members, return_index=True)

        def moved(nodes: Integers) -> Integers:
            found = np.minimum(np.searchsorted(members, nodes), len(members) - 1)
            return np.where(members[found] == nodes, places[firsts[found]], nodes)

        return replace(self, tails=moved(self.tails), heads=moved(self.heads)).without_collapsed()

    def segment_starts(self) -> Flags:
        """Marks each edge that begins at a junction or begins a line.

        A line is cut where another ends, whatever their levels, and where another passes on its own deck
        or through one of the `level_junctions`.
        """
        starts = run_starts(self.lines) | run_starts(self.ways) | (self.tails != np.roll(self.heads, 1))
        ends = np.concatenate([self.tails[starts], self.heads[np.roll(starts, -1)]])
        stated = np.flatnonzero(np.isin(self.tails, self.level_junctions))
        meetings = numbered(self.tails[stated])
        starts[stated] |= np.bincount(meetings)[meetings] > 1
        if self.ends_at_junctions:  # then several ends are a junction of their own, above or below the line
            ends, counts = np.unique(ends, return_counts=True)
            return np.asarray(starts | np.isin(self.tails, ends[counts == 1]))
        passes = numbered(self.tails, self.decks)
        return np.asarray(starts | np.isin(self.tails, ends) | (np.bincount(passes)[passes] > 1))


def _turned(ways: Integers, is_turned: Flags) -> Integers:
    return np.where(is_turned, (ways & 1) << 1 | ways >> 1, ways)
