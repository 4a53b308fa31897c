"""Turns restrictions, which name whole ways, into bans on the segments that those ways were cut into."""

from collections.abc import Iterator, Sequence
from typing import Final, NamedTuple

from roadfix.geo import STEPS_PER_DEGREE
from roadfix.model import Direction, Mode, Road, TurnBan
from roadfix.network.bans import MOST_BANS_PER_ROAD, MOST_ROADS_IN_BAN, directed_id
from roadfix.network.graph import node_key
from roadfix_loaders.choices import Summary
from roadfix_loaders.maps.layer import Restriction

# A restriction's own ways allow one path, or a few.
_MOST_PATHS: Final = 16


class _Arc(NamedTuple):
    """A segment in one direction."""

    road: Road
    forward: bool

    @property
    def id(self) -> int:
        return directed_id(self.road, self.forward)

    @property
    def head(self) -> int:
        return node_key(*(self.road.coordinates[-2:] if self.forward else self.road.coordinates[:2]))

    @property
    def is_lawful(self) -> bool:
        return self.road.direction is not (Direction.REVERSE if self.forward else Direction.FORWARD)


_Path = tuple[_Arc, ...]


def add_turn_bans(roads: Sequence[Road], restrictions: Sequence[Restriction], summary: Summary) -> None:
    if not restrictions:
        return
    graph = _Graph(roads, restrictions)
    placed = 0
    for restriction in restrictions:
        if path := graph.path_of(restriction):
            placed += 1
            for banned in graph.departures_from(path) if restriction.is_only else [path]:
                _ban(banned)
    rest = "; the others name ways that are absent, left out or do not meet" if placed < len(restrictions) else ""
    summary.tell("turns", f"{placed:,} of the {len(restrictions):,} restrictions that bind buses{rest}")


def _node_at(lon: float, lat: float) -> int:
    """Rounded as the roads' vertices were, since OpenStreetMap has one digit more."""
    return node_key(round(lon * STEPS_PER_DEGREE) / STEPS_PER_DEGREE, round(lat * STEPS_PER_DEGREE) / STEPS_PER_DEGREE)


def _ban(path: _Path) -> None:
    ban: TurnBan = tuple(arc.id for arc in path)
    if ban[-1] == -ban[-2]:
        return  # turning back on a road is dear everywhere
    for arc in path[1:]:
        if ban not in arc.road.turn_bans and len(arc.road.turn_bans) < MOST_BANS_PER_ROAD:
            arc.road.turn_bans += (ban,)


class _Graph:
    """The roads that restrictions name, and all that meet them."""

    def __init__(self, roads: Sequence[Road], restrictions: Sequence[Restriction]) -> None:
        roads = [road for road in roads if road.mode is Mode.ROAD]
        self._arcs: dict[str | None, list[_Arc]] = {
            way: [] for restriction in restrictions for way in (restriction.origin, *restriction.via_ways)
        }
        for road in roads:
            if road.source_id in self._arcs:
                self._arcs[road.source_id] += [_Arc(road, True), _Arc(road, False)]
        self._leaving: dict[int, list[_Arc]] = {arc.head: [] for arcs in self._arcs.values() for arc in arcs}
        for road in roads:
            for forward, tail in ((True, road.coordinates[:2]), (False, road.coordinates[-2:])):
                if (leaving := self._leaving.get(node_key(*tail))) is not None:
                    leaving.append(_Arc(road, forward))

    def path_of(self, restriction: Restriction) -> _Path | None:
        """None unless exactly one path fits, or exactly one that keeps to the one-ways."""
        paths = list(self._paths(restriction))
        if len(paths) > 1:
            paths = [path for path in paths if all(arc.is_lawful for arc in path)]
        return paths[0] if len(paths) == 1 else None

    def departures_from(self, path: _Path) -> Iterator[_Path]:
        for index in range(1, len(path)):
            for arc in self._leaving[path[index - 1].head]:
                if arc.id != path[index].id:
                    yield (*path[:index], arc)

    def _paths(self, restriction: Restriction) -> Iterator[_Path]:
        begun: list[_Path] = [(arc,) for arc in self._arcs[restriction.origin]]
        if not restriction.via_ways:
            via = _node_at(*restriction.via_place) if restriction.via_place else None
            begun = [path for path in begun if path[0].head == via]
        while begun and len(begun[0]) < MOST_ROADS_IN_BAN:
            longer = []
            for path in begun:
                is_through = restriction.via_ways <= {arc.road.source_id for arc in path[1:]}
                for arc in self._leaving[path[-1].head]:
                    if arc.road.source_id == restriction.target and is_through:
                        yield (*path, arc)
                    elif arc.road.source_id in restriction.via_ways and all(arc.road is not on.road for on in path):
                        longer.append((*path, arc))
            begun = longer[:_MOST_PATHS]
