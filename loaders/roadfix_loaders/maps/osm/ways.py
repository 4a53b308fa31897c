"""Reads the roads and rails of an OpenStreetMap file through pyosmium."""

import math
from array import array
from collections.abc import Callable
from typing import Final

import numpy as np
import osmium

from roadfix.errors import RoadfixError
from roadfix_loaders.arrays import Flags, Floats, Integers, numbered, run_starts
from roadfix_loaders.maps.code_pages import printable
from roadfix_loaders.maps.fields.osm_tags import LEVEL_KEYS, ON_BUS_ROUTE
from roadfix_loaders.maps.files import Kind, MapFile
from roadfix_loaders.maps.layer import Column, Layer, field_key
from roadfix_loaders.maps.osm.pbf_strings import check_strings
from roadfix_loaders.maps.osm.relations import Relations

_NOWHERE: Final = (math.nan, math.nan)


class _Ways:
    """Ways as they stream past: the places of their nodes, and their wanted tags."""

    def __init__(self, is_wanted: Callable[[str], bool]) -> None:
        self.ids: list[int] = []
        self.lengths: list[int] = []
        self.places = array("d")
        self.nodes = array("q")
        self.tags: dict[str, dict[int, str]] = {}
        self.keys: dict[str, bool] = {}
        self._is_wanted = is_wanted

    def way(self, way: osmium.osm.Way) -> None:
        tags = way.tags
        if not way.visible or not ("highway" in tags or "railway" in tags or tags.get("route") == "ferry"):
            return
        for key, value in tags:
            if key not in self.keys:
                self.keys[key] = self._is_wanted(field_key(key))
            if self.keys[key]:
                self.tags.setdefault(key, {})[len(self.ids)] = printable(value)
        for node in way.nodes:
            place = node.location
            self.nodes.append(node.ref)
            self.places.extend((place.lon, place.lat) if place.valid() else _NOWHERE)
        self.ids.append(way.id)
        self.lengths.append(len(way.nodes))


def read_osm(file: MapFile, is_wanted: Callable[[str], bool]) -> Layer:
    """The ways tagged `highway`, `railway` or `route=ferry`, with the tags whose key is wanted as fields."""
    ways, relations = _Ways(is_wanted), Relations()
    try:
        if file.kind is Kind.OSM_PBF:
            check_strings(file.path)
        points = _read_ways(osmium.io.File(str(file.path.resolve()), file.kind.value), ways, relations)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        cause = printable(str(error))[:200]
        raise RoadfixError(f"{file.label}: cannot be read ({cause}). Export or fetch it again.") from error
    count = len(ways.ids)
    columns = {field_key(key): Column.of(key, map(values.get, range(count))) for key, values in ways.tags.items()}
    columns["osm_id"] = Column.of("osm_id", ways.ids)
    columns[ON_BUS_ROUTE] = Column.of(ON_BUS_ROUTE, (way in relations.bus_ways or None for way in ways.ids))
    nodes, way_of_vertex = np.array(ways.nodes), np.repeat(np.arange(count), np.array(ways.lengths, dtype=np.int64))
    lines = _located_runs(points, way_of_vertex)
    layer = Layer(file.label, file.name, *lines, count, columns, sorted(ways.keys), "EPSG:4326")
    is_located = ~np.isnan(points[:, 0])
    is_via = is_located & np.isin(nodes, list(relations.via_nodes))
    via_places = dict(zip(nodes[is_via].tolist(), map(tuple, points[is_via].tolist()), strict=True))
    layer.restrictions = list(relations.restrictions(via_places))
    levels = numbered(np.zeros(count, np.int64), *(columns[key].codes for key in LEVEL_KEYS if key in columns))
    layer.level_junctions = points[is_located & _shared_across(nodes, levels[way_of_vertex])]
    return layer


def _read_ways(source: osmium.io.File, ways: _Ways, relations: Relations) -> Floats:
    """Ways are read in a pass of their own, since Overpass writes the nodes after them."""
    places = osmium.index.create_map("flex_mem")  # must outlive `locate`
    locate = osmium.NodeLocationsForWays(places)
    locate.ignore_errors()
    with osmium.io.Reader(source, osmium.osm.NODE | osmium.osm.RELATION) as reader:
        osmium.apply(reader, locate, relations)
    # Without nodes, the ways carry their own places.
    locators = [locate] if _has_nodes(source) else []
    with osmium.io.Reader(source, osmium.osm.WAY) as reader:
        osmium.apply(reader, osmium.filter.KeyFilter("highway", "railway", "route"), *locators, ways)
    points = np.array(ways.places).reshape(-1, 2)
    unsaved: dict[int, list[int]] = {}  # an editor numbers new nodes downwards, and libosmium indexes none of those
    for vertex in np.flatnonzero(np.array(ways.nodes) < 0).tolist():
        unsaved.setdefault(ways.nodes[vertex], []).append(vertex)
    if unsaved:
        for node in osmium.FileProcessor(source, osmium.osm.NODE):
            if node.id in unsaved and isinstance(node, osmium.osm.Node) and node.location.valid():
                points[unsaved[node.id]] = node.lon, node.lat
    return points


def _shared_across(nodes: Integers, levels: Integers) -> Flags:
    """Marks the vertices whose node is also a vertex on another level."""
    order = np.lexsort((levels, nodes))
    changes_level = run_starts(levels[order]) & ~run_starts(nodes[order])
    return np.isin(nodes, nodes[order][changes_level])


def _has_nodes(source: osmium.io.File) -> bool:
    return any(True for _ in osmium.FileProcessor(source, osmium.osm.NODE))


def _located_runs(points: Floats, way_of_vertex: Integers) -> tuple[Floats, Integers, Integers]:
    """An extract lacks the nodes outside its border: a way that leaves and returns becomes two lines."""
    is_located = ~np.isnan(points[:, 0])
    starts = np.flatnonzero((run_starts(way_of_vertex) | ~np.roll(is_located, 1))[is_located])
    return points[is_located], np.diff(starts, append=is_located.sum()), way_of_vertex[is_located][starts]
