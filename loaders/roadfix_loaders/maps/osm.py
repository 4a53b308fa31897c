"""Reads the roads and rails of an OpenStreetMap file through pyosmium."""

import math
from array import array
from collections.abc import Callable
from typing import Final

import numpy as np
import osmium

from roadfix.errors import RoadfixError
from roadfix_loaders.arrays import Floats, Integers, run_starts
from roadfix_loaders.maps.code_pages import printable
from roadfix_loaders.maps.files import Kind, MapFile
from roadfix_loaders.maps.layer import Column, Layer, field_key
from roadfix_loaders.maps.pbf_strings import check_strings

_NOWHERE: Final = (math.nan, math.nan)


class _Ways:
    """Ways as they stream past: the places of their nodes, and their wanted tags."""

    def __init__(self, is_wanted: Callable[[str], bool]) -> None:
        self.ids: list[int] = []
        self.lengths: list[int] = []
        self.places = array("d")
        self.unsaved_nodes: dict[int, list[int]] = {}  # the vertices of each node with a negative id
        self.tags: dict[str, dict[int, str]] = {}
        self.keys: dict[str, bool] = {}
        self._is_wanted = is_wanted

    def way(self, way: osmium.osm.Way) -> None:
        if not way.visible:
            return
        for key, value in way.tags:
            if key not in self.keys:
                self.keys[key] = self._is_wanted(field_key(key))
            if self.keys[key]:
                self.tags.setdefault(key, {})[len(self.ids)] = printable(value)
        for node in way.nodes:
            place = node.location
            if node.ref < 0:
                self.unsaved_nodes.setdefault(node.ref, []).append(len(self.places) // 2)
            self.places.extend((place.lon, place.lat) if place.valid() else _NOWHERE)
        self.ids.append(way.id)
        self.lengths.append(len(way.nodes))


def read_osm(file: MapFile, is_wanted: Callable[[str], bool]) -> Layer:
    """The ways tagged `highway` or `railway`, with the tags whose key is wanted as fields."""
    ways = _Ways(is_wanted)
    try:
        if file.kind is Kind.OSM_PBF:
            check_strings(file.path)
        points = _read_ways(osmium.io.File(str(file.path.resolve()), file.kind.value), ways)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        cause = printable(str(error))[:200]
        raise RoadfixError(f"{file.label}: cannot be read ({cause}). Export or fetch it again.") from error
    count = len(ways.ids)
    columns = {field_key(key): Column.of(key, map(values.get, range(count))) for key, values in ways.tags.items()}
    columns["osm_id"] = Column.of("osm_id", ways.ids)
    lines = _located_runs(points, np.repeat(np.arange(count), np.array(ways.lengths, dtype=np.int64)))
    return Layer(file.label, file.name, *lines, count, columns, sorted(ways.keys), "EPSG:4326")


def _read_ways(source: osmium.io.File, ways: _Ways) -> Floats:
    """Nodes are read in a pass of their own, since Overpass writes them after the ways."""
    places = osmium.index.create_map("flex_mem")  # must outlive `locate`
    locate = osmium.NodeLocationsForWays(places)
    locate.ignore_errors()
    with osmium.io.Reader(source, osmium.osm.NODE) as reader:
        osmium.apply(reader, locate)
    # Without nodes, the ways carry their own places.
    locators = [locate] if _has_nodes(source) else []
    with osmium.io.Reader(source, osmium.osm.WAY) as reader:
        osmium.apply(reader, osmium.filter.KeyFilter("highway", "railway"), *locators, ways)
    points = np.array(ways.places).reshape(-1, 2)
    if ways.unsaved_nodes:  # an editor numbers new nodes downwards, and libosmium indexes none of those
        for node in osmium.FileProcessor(source, osmium.osm.NODE):
            if node.id in ways.unsaved_nodes and isinstance(node, osmium.osm.Node) and node.location.valid():
                points[ways.unsaved_nodes[node.id]] = node.lon, node.lat
    return points


def _has_nodes(source: osmium.io.File) -> bool:
    return any(True for _ in osmium.FileProcessor(source, osmium.osm.NODE))


def _located_runs(points: Floats, way_of_vertex: Integers) -> tuple[Floats, Integers, Integers]:
    """An extract lacks the nodes outside its border: a way that leaves and returns becomes two lines."""
    is_located = ~np.isnan(points[:, 0])
    starts = np.flatnonzero((run_starts(way_of_vertex) | ~np.roll(is_located, 1))[is_located])
    return points[is_located], np.diff(starts, append=is_located.sum()), way_of_vertex[is_located][starts]
