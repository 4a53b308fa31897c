"""Map files as roads: for `roadfix load`, and with the same flags for `roadfix.load_map`."""

import warnings
from collections.abc import Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from roadfix.errors import RoadfixError, needing
from roadfix.model import Mode
from roadfix.wording import Progress
from roadfix_loaders import limits
from roadfix_loaders.choices import Choices, Crossings, Summary

if TYPE_CHECKING:
    from roadfix.network.network import Network
    from roadfix.network.pack import Pack

_DEFAULT_TILE_MINUTES: Final = 1.0
# The flags of `load` whose choices go by another name.
_CHOICES_BY_FLAG: Final = {"layer": "layers", "join": "join_m", "mph": "speeds_in_mph"}


def load_map(path: str | PathLike[str] | Sequence[str | PathLike[str]], **choices: Any) -> "Network":
    """The network in one or several map files, held in memory. Keywords are the flags of `roadfix load`."""
    from roadfix.network.network import Network
    from roadfix.network.source import RoadsInMemory

    paths = [Path(each).expanduser() for each in ([path] if isinstance(path, str | PathLike) else path)]
    summary = Summary()
    found = read_map(paths, _choices(choices), summary, lambda step, done, total: None)
    roads, tile_minutes = found.roads, found.tile_minutes
    if not roads:
        raise RoadfixError(f"{paths[0]}: the pack holds a timetable and no map. Load it with: roadfix load")
    limits.check_tiles(roads, tile_minutes, ", ".join(map(str, paths)))
    for warning in summary.warnings:
        warnings.warn(warning, stacklevel=2)
    return Network(RoadsInMemory(roads, tile_minutes))


def _choices(keywords: dict[str, Any]) -> Choices:
    flags = {name: flag for flag, name in _CHOICES_BY_FLAG.items()}
    known = {flags.get(each.name, each.name): each for each in fields(Choices)}
    values = {}
    for flag, value in keywords.items():
        if flag not in known:
            raise RoadfixError(f"load_map has no choice {flag}. It has {', '.join(known)}.")
        if isinstance(known[flag].default, tuple):
            value = (value,) if isinstance(value, str) else tuple(value or ())
        elif value is not None and (kind := {"mode": Mode, "crossings": Crossings}.get(flag)):
            if value not in list(kind):
                raise RoadfixError(f"load_map: {flag} must be one of {', '.join(map(str, kind))}, not {value!r}.")
            value = kind(value)
        elif value is not None and flag == "crs":
            value = str(value)
        values[known[flag].name] = value
    return Choices(**values)


def read_map(paths: list[Path], choices: Choices, summary: Summary, report: Progress) -> "Pack":
    """The roads, the tile size that suits them, and whatever else a pack carries."""
    from roadfix.network.pack import Pack
    from roadfix_loaders.packs import is_pack, read_pack

    for path in paths:
        if not path.exists():
            raise RoadfixError(f"{path}: no such file or folder. Check the path.")
        if is_pack(path):
            if len(paths) > 1 or choices != Choices():
                raise RoadfixError(f"{path}: a pack is a finished map. Load it alone, with no flag but --tile-size.")
            report("Reading the pack", 0, None)
            return read_pack(path)
    with needing("Reading a map that is not a pack", "numpy osmium pyogrio pyproj shapely"):
        from roadfix_loaders.road_map import read_roads
    return Pack(read_roads(paths, choices, summary, lambda step: report(step, 0, None)), _DEFAULT_TILE_MINUTES)
