"""Array types, and the few operations on them that numpy lacks."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Objects = NDArray[np.object_]


def numbered(*columns: Integers) -> Integers:
    """Numbers rows from 0 in sorted order, the first column leading; equal rows get equal numbers."""
    order = np.lexsort(columns[::-1])
    differs = np.zeros(len(order), dtype=bool)
    for column in columns:
        in_order = column[order]
        differs[1:] |= in_order[1:] != in_order[:-1]
    numbers = np.empty(len(order), dtype=np.int64)
    numbers[order] = np.cumsum(differs)
    return numbers


def best_of_each(groups: Integers, cost: Integers | Floats) -> Integers:
    """The index of each group's cheapest member, by rising group; the earliest wins a tie."""
    order = np.lexsort((cost, groups))
    return order[run_starts(groups[order])]


def run_starts(values: Integers) -> Flags:
    """Marks each value that differs from the one before it."""
    starts = np.ones(len(values), dtype=bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


def ranges(starts: Integers, lengths: Integers) -> Integers:
    """The ranges of these starts and lengths, one after another."""
    shifts = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return np.asarray(shifts + np.arange(len(shifts)))


def components(one: Integers, other: Integers) -> Integers:
    """For each pair of linked nodes, a label that it shares with all pairs connected to it."""
    nodes = numbered(np.concatenate([one, other]))
    first, second = nodes[: len(one)], nodes[len(one) :]
    roots = np.arange(nodes.max(initial=0) + 1)
    while not np.array_equal(roots[first], roots[second]):
        np.minimum.at(roots, np.maximum(roots[first], roots[second]), np.minimum(roots[first], roots[second]))
        while not np.array_equal(shorter := roots[roots], roots):
            roots = shorter
    return roots[first]
