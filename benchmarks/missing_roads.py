"""`learn --roads`: roads are taken out of real maps, and simulated vehicles drive over them."""

import argparse
import json
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import DATA, skip_without_shared
from roadfix.fleet.learn.paths import Frame
from roadfix.model import Mode, Road
from roadfix.network.network import Network
from roadfix.simulation.drive import simulate
from roadfix.simulation.drive_files import DriveFiles
from roadfix.simulation.instruments.equipment import Equipment, Gps
from roadfix.simulation.ways.wandering import middle_of, random_way
from roadfix.simulation.ways.way import Waypoint, gap_m
from roadfix.store.database import open_database
from roadfix.store.maps.roads import require_map

_MAPS = ("heidelberg.osm.pbf", "karlsruhe", "tl_2018_11001_roads.zip", "helsinki.osm.pbf")
_WAY_M = 4_000.0
# Of every so many metres of the way, the roads of the second half are taken out.
_PERIOD_M = 800.0
_DRIVES = 10
_FOUND_WITHIN_M = 5.0
# A road is apart unless this share of it lies so near one that stays, as a second carriageway does.
_BESIDE_M, _BESIDE_SHARE = 20.0, 0.75


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="*", default=_MAPS)
    skip_without_shared()
    print("| Map | Taken out, m | Back, % | Of those apart, % | Elsewhere, m | From one drive, m | From canyons, m |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in parser.parse_args().maps:
        with TemporaryDirectory() as folder:
            print(f"| {name} | {' | '.join(f'{figure:.0f}' for figure in _trial(Path(folder), name))} |", flush=True)


def _trial(folder: Path, name: str) -> list[float]:
    cost_of(folder, "load", DATA / "maps" / name, "--mode", "road", "--db", "whole.db")
    with open_database(folder / "whole.db") as database:
        stored = require_map(database)
        roads = list(stored.all_roads())
        way, missing = _way_and_missing(Network(stored), roads)
    frame = Frame(way[0].lon, way[0].lat)
    _write_map(folder / "rest.geojson", [road for road in roads if road.id not in missing])
    cost_of(folder, "load", "rest.geojson", "--crossings", "bridges", "--db", "rest.db")
    cost_of(folder, "match", *_drives(folder, way, Gps()), "--db", "rest.db")
    cost_of(folder, "match", *_drives(folder, way, Gps(canyon_every_s=120.0)), "--db", "whole.db")
    taken = shapely.MultiLineString([_line(frame, road.coordinates) for road in roads if road.id in missing])
    found = _proposed(folder, frame, "rest.db")
    rest = shapely.MultiLineString([_line(frame, road.coordinates) for road in roads if road.id not in missing])
    beside = rest.intersection(taken.buffer(2.0 * _BESIDE_M)).buffer(_BESIDE_M, cap_style="flat")
    apart = shapely.MultiLineString(
        [x for x in taken.geoms if x.intersection(beside).length < _BESIDE_SHARE * x.length]
    )
    return [
        taken.length,
        *(100.0 * lines.intersection(found.buffer(_FOUND_WITHIN_M)).length / lines.length for lines in (taken, apart)),
        found.difference(taken.buffer(2.0 * _FOUND_WITHIN_M)).length,
        _proposed(folder, frame, "rest.db", "--vehicle", "drive-0").length,
        _proposed(folder, frame, "whole.db").length,
    ]


def _way_and_missing(network: Network, roads: list[Road]) -> tuple[list[Waypoint], set[int]]:
    """No road in a tunnel is taken out, as no receiver sees it."""
    way: list[Waypoint] = []
    missing: set[int] = set()
    along_m = 0.0
    for origin, target in pairwise(random_way(network, *middle_of(roads), seed=1, mode=Mode.ROAD)):
        way += [target] if way else [origin, target]
        along_m += gap_m(origin, target)
        if along_m >= _WAY_M + _PERIOD_M / 2.0:
            break
        if target.road and target.road.level >= 0 and along_m % _PERIOD_M > _PERIOD_M / 2.0:
            missing.add(target.road.id)
    return way, missing - {point.road.id for point in (way[1], way[-1]) if point.road}


def _write_map(path: Path, roads: list[Road]) -> None:
    lines = [{"type": "LineString", "coordinates": np.reshape(road.coordinates, (-1, 2)).tolist()} for road in roads]
    features = [{"type": "Feature", "properties": {}, "geometry": line} for line in lines]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _drives(folder: Path, way: list[Waypoint], gps: Gps) -> list[Path]:
    paths = [folder / f"drive-{seed}.csv" for seed in range(_DRIVES)]
    for seed, path in enumerate(paths):
        with DriveFiles(path, with_sensors=False).writing() as write:
            for epoch in simulate(way, Equipment(gps=gps), seed=seed):
                write(epoch)
    return paths


def _proposed(folder: Path, frame: Frame, db: str, *options: str) -> shapely.MultiLineString:
    cost_of(folder, "learn", "--db", db, "--roads", "found.geojson", *options)
    features = json.loads((folder / "found.geojson").read_text())["features"]
    return shapely.MultiLineString([_line(frame, each["geometry"]["coordinates"]) for each in features])


def _line(frame: Frame, coordinates: Sequence[float]) -> shapely.LineString:
    return shapely.LineString(frame.metres(np.reshape(coordinates, (-1, 2))))


if __name__ == "__main__":
    main()
