"""The tracker beside fastmm, on the same maps and tracks: CPU time on one core, the best of a few rounds.

Both have their map in memory and their input ready. Ours makes every live and final answer and the route.
fastmm is timed in `match` alone, without reading its result, and gets a map of its own for each track,
since it needs projected coordinates.
"""

import ctypes
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import fastmm

from benchmarks.drive_sets import DRIVES, loaded, skip_without_shared, tracks_of
from roadfix import geo
from roadfix.model import Direction, Observation, Road
from roadfix.network.graph import node_key
from roadfix.network.network import Network
from roadfix.positioner import Positioner
from roadfix.store.database import open_database
from roadfix.store.maps.roads import require_map

_ROUNDS = 5
_MARGIN_DEG = 0.02
# fastmm's documented settings: its table of ways reaches two to three times as far as the fixes lie apart.
_TABLE_REACH_M = {1: 300.0, 15: 1_000.0}
_FASTMM_OPTIONS: dict[str, Any] = {
    "max_candidates": 8,
    "candidate_search_radius": 50.0,
    "gps_error": 50.0,
    "reverse_tolerance": 20.0,
}


@contextmanager
def _without_log() -> Iterator[None]:
    """fastmm writes its log to standard output, from C++."""
    sys.stdout.flush()
    output = os.dup(1)
    with TemporaryFile() as log:
        os.dup2(log.fileno(), 1)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(output, 1)
            os.close(output)


def _cpu_s(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _track_all(network: Network, tracks: list[list[Observation]]) -> None:
    for observations in tracks:
        positioner = Positioner(network, keep_route=True)
        for observation in observations:
            positioner.update(observation)
        positioner.finish()
        positioner.take_route()


class Peer:
    """fastmm, ready for one track."""

    def __init__(self, roads: list[Road], observations: list[Observation], reach_m: float, cache: Path) -> None:
        lats, lons = [fix.lat or 0.0 for fix in observations], [fix.lon or 0.0 for fix in observations]
        self._east, self._north = geo.metres_per_degree_lon(lats[0]), geo.metres_per_degree_lat(lats[0])
        self._network = fastmm.Network()
        west, east, south, north = min(lons), max(lons), min(lats), max(lats)
        for road in roads:
            lon, lat = road.coordinates[:2]
            if west - _MARGIN_DEG < lon < east + _MARGIN_DEG and south - _MARGIN_DEG < lat < north + _MARGIN_DEG:
                self._add(road)
        started = time.process_time()
        self._network.finalize()
        self._matcher = fastmm.FastMapMatch(self._network, fastmm.TransitionMode.SHORTEST, reach_m, cache_dir=cache)
        self.precomputation_s = time.process_time() - started
        points = [(lon * self._east, lat * self._north) for lon, lat in zip(lons, lats, strict=True)]
        self._trajectory = fastmm.Trajectory.from_xy_tuples(points)

    def match(self) -> None:
        self._matcher.match(self._trajectory, **_FASTMM_OPTIONS)

    def _add(self, road: Road) -> None:
        vertices = list(zip(road.coordinates[::2], road.coordinates[1::2], strict=True))
        line = [(lon * self._east, lat * self._north) for lon, lat in vertices]
        first, last = abs(node_key(*vertices[0])), abs(node_key(*vertices[-1]))
        if road.direction is not Direction.REVERSE:
            self._network.add_edge(2 * road.id, first, last, line)
        if road.direction is not Direction.FORWARD:
            self._network.add_edge(2 * road.id + 1, last, first, line[::-1])


def _compare(folder: Path, name: str, every: int) -> str:
    tracks = [observations[::every] for observations in tracks_of(DRIVES / name / "tracks.csv").values()]
    with open_database(loaded(folder, name)) as database:
        stored = require_map(database)
        roads = list(stored.all_roads())
        peers = [Peer(roads, observations, _TABLE_REACH_M[every], folder / "fastmm") for observations in tracks]
        network = Network(stored, cache_roads=2 * len(roads))
        del roads
        cold_s = _cpu_s(lambda: _track_all(network, tracks))
        rounds = [
            (_cpu_s(lambda: _track_all(network, tracks)), sum(_cpu_s(peer.match) for peer in peers))
            for _ in range(_ROUNDS)
        ]
    fixes = sum(map(len, tracks))
    ours, theirs = (fixes / min(seconds) for seconds in zip(*rounds, strict=True))
    return (
        f"| {name} | {every} s | {ours:,.0f} | {theirs:,.0f} | {ours / theirs:.2f} | {fixes / cold_s:,.0f} "
        f"| {sum(peer.precomputation_s for peer in peers):.1f} |"
    )


def main() -> None:
    skip_without_shared()
    with TemporaryDirectory() as folder, _without_log():
        rows = [_compare(Path(folder), name, every) for every in _TABLE_REACH_M for name in ("seattle", "world")]
    print(
        "| Set | One fix in | roadfix, fixes/s | fastmm, fixes/s | Ratio | roadfix, reading tiles | fastmm's table, s |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|", *rows, sep="\n")


if __name__ == "__main__":
    main()
