"""Turns lines into a network: duplicates merged, gaps closed, and a segment from each junction to the next."""

from collections.abc import Callable
from itertools import pairwise
from typing import Final

import numpy as np

from roadfix.geo import STEPS_PER_DEGREE
from roadfix.model import Mode, Road
from roadfix.wording import counted
from roadfix_loaders.arrays import Flags, Floats, Integers, components, numbered, ranges
from roadfix_loaders.choices import Choices, Crossings, Summary
from roadfix_loaders.maps.lines import Lines
from roadfix_loaders.topology.crossings import join_crossings
from roadfix_loaders.topology.edges import WAYS, Edges
from roadfix_loaders.topology.loose_ends import DEFAULT_REACH_M, join_loose_ends
from roadfix_loaders.topology.nodes import HALF_TURN, distances_m, is_on_rails, nodes_at, points_of
from roadfix_loaders.topology.overpasses import keep_overpasses_apart

_DIRECTIONS: Final = {ways: direction for direction, ways in WAYS.items()}
# Every clipped map has a few fragments along its border.
_ISLANDS_WARNED_SHARE: Final = 0.02
_CELLS_PER_DEGREE: Final = 60  # the default tile, whatever size is chosen, so that ids never depend on that choice
_CELL_BITS: Final = 15
_ROADS_AT_ONCE: Final = 50_000


def noded_roads(
    lines: Lines, level_junctions: Floats, choices: Choices, summary: Summary, begin: Callable[[str], None]
) -> list[Road]:
    """The network's roads, numbered from 1. `begin` hears the name of each step.

    At the places of `level_junctions`, lines meet whatever their levels.
    """
    begin("Merging duplicates")
    ranks = np.fromiter(map(_name_rank, lines.names), dtype=np.int64)
    edges = _edges_of(lines, level_junctions)
    if not len(edges):
        return []
    summary.begin("Network")
    edges = _merged(edges, ranks, choices, summary)
    begin("Joining ends")
    edges = _joined(edges, lines, ranks, choices, summary)
    begin("Splitting at junctions")
    if not len(edges):
        return []
    firsts = np.flatnonzero(edges.segment_starts())
    counts = np.diff(firsts, append=len(edges))
    _tell_parts(edges, firsts, counts, summary)
    order = np.argsort(_cell_order(edges.tails[firsts]), kind="stable")
    roads: list[Road] = []
    for start in range(0, len(order), _ROADS_AT_ONCE):
        chosen = order[start : start + _ROADS_AT_ONCE]
        roads += _roads(edges, firsts[chosen], counts[chosen], lines, first_id=start + 1)
    for index in _joining_levels(edges, firsts[order], counts[order]).tolist():
        roads[index].joins_levels = True
    return roads


def _joining_levels(edges: Edges, firsts: Integers, counts: Integers) -> Integers:
    """The segments that end at a stated junction which looks like an overpass, since two levels carry on through it."""
    ends = np.concatenate([edges.tails[firsts], edges.heads[firsts + counts - 1]])
    chosen = np.flatnonzero(np.isin(ends, edges.level_junctions))
    nodes, segments = ends[chosen], chosen % len(firsts)
    _, examples, arms = np.unique(
        numbered(nodes, edges.levels[firsts[segments]]), return_index=True, return_counts=True
    )
    carrying_on, levels = np.unique(nodes[examples[arms > 1]], return_counts=True)
    is_off_ground: Flags = edges.levels[firsts[segments]] != 0
    return segments[np.isin(nodes, carrying_on[levels > 1]) & is_off_ground]


def _name_rank(name: str | None) -> int:
    """Among copies of a line, a street's name beats a route's number, which beats no name."""
    return 2 if name is None else int(name[-1].isdigit())


def _edges_of(lines: Lines, level_junctions: Floats) -> Edges:
    on_rails = np.fromiter((traits.mode is Mode.RAIL for traits in lines.traits), dtype=bool)
    ways = np.fromiter((WAYS[traits.direction] for traits in lines.traits), dtype=np.int64)
    levels = np.fromiter((traits.level for traits in lines.traits), dtype=np.int64)
    owners = np.repeat(np.arange(len(lines.lengths)), lines.lengths)
    nodes = nodes_at(lines.points, on_rails[owners])
    tails = np.flatnonzero((owners[:-1] == owners[1:]) & (nodes[:-1] != nodes[1:]))
    owners = owners[tails]
    steps = np.rint(level_junctions * STEPS_PER_DEGREE).astype(np.int64)
    stated = np.concatenate([nodes_at(steps, np.full(len(steps), rails)) for rails in (False, True)])
    return Edges(nodes[tails], nodes[tails + 1], owners, ways[owners], levels[owners], levels[owners], stated)


def _merged(drawn: Edges, ranks: Integers, choices: Choices, summary: Summary) -> Edges:
    if choices.crossings is not Crossings.JUNCTIONS:
        drawn, overpasses = keep_overpasses_apart(drawn)
        if overpasses:
            summary.tell("kept apart", f"{overpasses:,} overpasses, since lines end at every junction (--crossings)")
    edges = drawn.without_duplicates(ranks)
    before, after = (np.bincount(some.lines, minlength=len(ranks)) for some in (drawn, edges))
    if repeating := int((before > after).sum()):
        summary.tell("merged", f"{counted(repeating, 'line')} drawn twice, wholly or in part")
    return edges


def _joined(edges: Edges, lines: Lines, ranks: Integers, choices: Choices, summary: Summary) -> Edges:
    edges, ends = join_loose_ends(edges, lines.layers, choices.join_m)
    if ends:
        reach_m = choices.join_m or DEFAULT_REACH_M
        summary.tell("joined", f"{counted(ends, 'loose end')} within {reach_m:g} m of another line (--join)")
    edges, junctions = join_crossings(edges, choices.crossings)
    if junctions:
        summary.tell("joined", f"{counted(junctions, 'crossing')} without a shared vertex (--crossings)")
    if junctions and choices.crossings is None:
        summary.warn(
            f"Hardly any roads share a vertex where they cross, so {counted(junctions, 'crossing')} became junctions. "
            "If they are bridges, give --crossings bridges."
        )
    return edges.without_duplicates(ranks) if ends or junctions else edges


def _tell_parts(edges: Edges, firsts: Integers, counts: Integers, summary: Summary) -> None:
    lengths_km = np.add.reduceat(distances_m(edges.tails, edges.heads), firsts) / 1000.0
    tails, heads = edges.tails[firsts], edges.heads[firsts + counts - 1]
    for noun, chosen in (("roads", ~is_on_rails(tails)), ("rails", is_on_rails(tails))):
        if not chosen.any():
            continue
        islands = np.unique(components(tails[chosen], heads[chosen]), return_inverse=True)[1]
        islands_km = np.bincount(islands, weights=lengths_km[chosen])
        share = islands_km.max() / islands_km.sum()
        shape = f"{len(islands_km):,} islands, the largest with {np.floor(share * 1000) / 10:g} % of the length"
        size = f"{counted(int(chosen.sum()), 'segment')}, {islands_km.sum():,.1f} km"
        summary.tell(noun, f"{size}, {f'in {shape}' if len(islands_km) > 1 else 'all connected'}")
        if share < 1.0 - _ISLANDS_WARNED_SHARE:
            summary.warn(
                f"The {noun} fall into {shape}. That is harmless for separate areas and clipped borders. "
                f"If {noun} that should meet are drawn with gaps, raise --join."
            )


def _cell_order(nodes: Integers) -> Integers:
    """Z-order, which keeps the roads of a tile together, and those of neighbouring tiles near them."""
    cells = (points_of(nodes) + HALF_TURN) * _CELLS_PER_DEGREE // STEPS_PER_DEGREE
    order = np.zeros(len(nodes), dtype=np.int64)
    for bit in range(_CELL_BITS):
        order |= (cells[:, 0] >> bit & 1) << 2 * bit | (cells[:, 1] >> bit & 1) << 2 * bit + 1
    return order


def _roads(edges: Edges, firsts: Integers, counts: Integers, lines: Lines, first_id: int) -> list[Road]:
    owners = edges.lines[firsts]
    columns = (edges.ways[firsts], lines.traits[owners], lines.names[owners], lines.source_ids[owners])
    rows = zip(_coordinates(edges, firsts, counts), *(column.tolist() for column in columns), strict=True)
    return [
        Road(
            number,
            line,
            name,
            traits.road_class,
            traits.mode or Mode.ROAD,
            _DIRECTIONS[ways],
            traits.level,
            source,
            traits.speed_limit_kmh,
        )
        for number, (line, ways, traits, name, source) in enumerate(rows, first_id)
    ]


def _coordinates(edges: Edges, firsts: Integers, counts: Integers) -> list[list[float]]:
    """Of each segment, given by its first edge and its number of edges."""
    nodes = np.insert(edges.tails[ranges(firsts, counts)], np.cumsum(counts), edges.heads[firsts + counts - 1])
    points, bounds = points_of(nodes), np.append(0, np.cumsum(counts + 1))
    # A vertex on the 180th meridian is written on the side where its road runs.
    runs_east = np.maximum.reduceat(points[:, 0], bounds[:-1]) > 0
    points[(points[:, 0] == -HALF_TURN) & np.repeat(runs_east, counts + 1), 0] = HALF_TURN
    degrees = (points / STEPS_PER_DEGREE).ravel().tolist()
    return [degrees[2 * start : 2 * stop] for start, stop in pairwise(bounds.tolist())]
