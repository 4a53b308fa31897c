"""Reads any number of map files as one network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Final

import numpy as np

from roadfix.errors import RoadfixError, needing
from roadfix.formats.scratch import scratch_folder
from roadfix.model import Mode, Road
from roadfix.wording import counted
from roadfix_loaders.arrays import Floats
from roadfix_loaders.choices import Choices, Crossings, Summary
from roadfix_loaders.maps.fields import vendors
from roadfix_loaders.maps.fields.meaning import wanted_keys
from roadfix_loaders.maps.files import Kind, MapFile, MapFinder
from roadfix_loaders.maps.gdal_layers import GdalFile
from roadfix_loaders.maps.layer import Layer, Restriction, field_key
from roadfix_loaders.maps.lines import Lines, usable_lines
from roadfix_loaders.topology.noding import noded_roads
from roadfix_loaders.topology.turn_bans import add_turn_bans

_LONGEST_JOIN_M: Final = 50.0
_NAMES_SHOWN: Final = 30
_OSM_KINDS: Final = (Kind.OSM_XML, Kind.OSM_PBF)


@dataclass(frozen=True)
class _Source:
    """A layer that has not been read yet."""

    label: str
    name: str
    read: Callable[[], Layer]


@dataclass
class _Stated:
    """What the layers say of their junctions."""

    restrictions: list[Restriction] = field(default_factory=list)
    level_junctions: list[Floats] = field(default_factory=list)


def read_roads(
    paths: Sequence[Path], choices: Choices, summary: Summary, begin: Callable[[str], None] = lambda step: None
) -> list[Road]:
    """The roads and rails in `paths`. `summary` learns what was chosen and dropped; `begin` hears each step's name."""
    if choices.join_m is not None and not 0.0 <= choices.join_m <= _LONGEST_JOIN_M:
        raise RoadfixError(f"--join {choices.join_m:g} is not between 0 and {_LONGEST_JOIN_M:g} metres.")
    described = ", ".join(map(str, paths))
    with scratch_folder() as scratch:
        begin("Opening")
        finder = MapFinder(scratch)
        files = [file for path in paths for file in finder.find(path)]
        sources = [source for file in files for source in _sources_in(file, scratch, choices, summary)]
        lines, stated = _read_lines(_chosen(sources, choices, summary), described, choices, summary, begin)
    if not len(lines.lengths):
        left_out = "; ".join(line.split(": ", 1)[1] for line in summary.lines if line.startswith("  left out"))
        raise RoadfixError(
            f"{described}: has no lines that a bus or tram can use ({left_out}). --keep CLASS keeps some."
        )
    lines = _of_mode(lines, choices.mode, summary)
    if all(file.kind in _OSM_KINDS for file in files):  # its nodes state what is connected: nothing to infer
        choices = replace(choices, join_m=choices.join_m or 0.0, crossings=choices.crossings or Crossings.BRIDGES)
    roads = noded_roads(lines, np.concatenate(stated.level_junctions), choices, summary, begin)
    if not roads:
        raise RoadfixError(f"{described}: has no lines of any length. Check the file, and --crs.")
    add_turn_bans(roads, stated.restrictions, summary)
    return roads


def _sources_in(file: MapFile, scratch: Path, choices: Choices, summary: Summary) -> Iterator[_Source]:
    is_wanted = wanted_keys(choices).__contains__
    if file.kind in _OSM_KINDS:
        with needing("Reading OpenStreetMap", "osmium"):
            from roadfix_loaders.maps.osm.ways import read_osm
        yield _Source(file.label, file.name, partial(read_osm, file, is_wanted))
        return
    opened = GdalFile(file, scratch, summary)
    names = opened.line_layers()
    if not names:
        summary.begin(f"{file.label}: no lines, so left out")
    for name in names:
        yield _Source(opened.label_of(name), name, partial(opened.read, name, is_wanted, choices.encoding))


def _chosen(sources: list[_Source], choices: Choices, summary: Summary) -> list[_Source]:
    """The layers that --layer names; without it, all but a publisher's rivers and borders."""
    if choices.layers:
        for name in choices.layers:
            if name.casefold() not in (source.name.casefold() for source in sources):
                known = _listed([source.name for source in sources])
                raise RoadfixError(f"--layer {name} is not a layer of lines in these maps, which have: {known}.")
        return [source for source in sources if source.name.casefold() in map(str.casefold, choices.layers)]
    others = [source for source in sources if vendors.is_other_layer(source.name)]
    if len(others) == len(sources):
        return sources
    for source in others:
        summary.begin(f"{source.label}: neither roads nor rails by its name, so left out (--layer)")
    return [source for source in sources if source not in others]


def _read_lines(
    sources: list[_Source], described: str, choices: Choices, summary: Summary, begin: Callable[[str], None]
) -> tuple[Lines, _Stated]:
    parts: list[Lines] = []
    stated = _Stated()
    field_names: list[str] = []
    for source in sources:
        begin(f"Reading {source.name}")
        layer = source.read()
        if len(layer.lengths):
            parts.append(usable_lines(layer, len(parts), choices, summary))
            field_names += layer.field_names
            stated.restrictions += layer.restrictions
            stated.level_junctions.append(layer.level_junctions)
        else:
            summary.begin(f"{source.label}: no lines, so left out")
    if not parts:
        raise RoadfixError(f"{described}: has no lines. Give a map of road or rail centre lines, not points or areas.")
    for flag, name in choices.named_fields().items():
        if field_key(name) not in map(field_key, field_names):
            raise RoadfixError(f"{described}: has no field {name} for {flag}. Its fields: {_listed(field_names)}.")
    return Lines.joined(parts), stated


def _of_mode(lines: Lines, mode: Mode | None, summary: Summary) -> Lines:
    """--mode picks one kind from maps that show both, and otherwise says what the lines are."""
    if mode is None:
        return lines
    is_other = np.fromiter((traits.mode not in (mode, None) for traits in lines.traits), dtype=bool)
    if is_other.all():
        summary.warn(f"The files show no {mode}s; loaded their lines as {mode}s because of --mode.")
    elif is_other.any():
        summary.begin(f"--mode {mode}: left out {counted(int(is_other.sum()), 'line')} of the other mode")
        lines = lines.only(~is_other)
    changed = {traits: traits._replace(mode=mode) for traits in set(lines.traits)}
    lines.traits = np.fromiter((changed[traits] for traits in lines.traits), dtype=object)
    return lines


def _listed(names: list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:_NAMES_SHOWN]) + (", …" if len(distinct) > _NAMES_SHOWN else "") or "none"
