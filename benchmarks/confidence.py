"""Whether `confidence` and `error_m` mean what they say."""

import json
from bisect import bisect_right
from itertools import islice, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import shapely

from benchmarks.drive_sets import DRIVES, loaded, skip_without_shared, tracks_of
from roadfix.geo import distance_m, metres_per_degree_lat, metres_per_degree_lon
from roadfix.network.network import Network
from roadfix.positioner import Positioner
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import Equipment
from roadfix.simulation.ways.wandering import random_way
from roadfix.store.maps.roads import open_map

_BAND_EDGES = (0.0, 0.5, 0.7, 0.9, 0.97, 0.99, 1.0)
_ON_ROUTE_M = 1.0
_SIMULATED_EPOCHS = 20_000


def judged_answers(network: Network, name: str, every: int) -> list[tuple[float, bool]]:
    """The confidence of each live answer, and whether it lies on the true route."""
    features = json.loads((DRIVES / name / "truth.geojson").read_text())["features"]
    truths = {str(feature["properties"]["vehicle"]): feature["geometry"]["coordinates"] for feature in features}
    judged: list[tuple[float, bool]] = []
    for vehicle, observations in tracks_of(DRIVES / name / "tracks.csv").items():
        first_lat = truths[vehicle][0][1]
        east, north = metres_per_degree_lon(first_lat), metres_per_degree_lat(first_lat)
        truth = shapely.LineString([(lon * east, lat * north) for lon, lat in truths[vehicle]])
        shapely.prepare(truth)
        positions = list(map(Positioner(network).update, observations[::every]))
        points = shapely.points([((p.lon or 0.0) * east, (p.lat or 0.0) * north) for p in positions])
        right = shapely.dwithin(truth, points, _ON_ROUTE_M).tolist()
        judged += zip((position.confidence for position in positions), right, strict=True)
    return judged


def _cell(judged: list[tuple[float, bool]], band: int) -> str:
    rights = [right for confidence, right in judged if bisect_right(_BAND_EDGES[1:-1], confidence) == band]
    return f"{100 * sum(rights) / len(rights):.1f} % of {len(rights):,}" if rights else "none"


def share_within_error(network: Network, lat: float, lon: float, every: int) -> float:
    """On a simulated drive, since only there the true place along the road is known."""
    epochs = islice(simulate(random_way(network, lat, lon, seed=1), Equipment(), seed=1), 0, _SIMULATED_EPOCHS, every)
    positioner, inside = Positioner(network), []
    for observation, truth in epochs:
        position = positioner.update(observation)
        if position.lat is not None and position.lon is not None and position.error_m is not None:
            inside.append(distance_m(position.lat, position.lon, truth.lat, truth.lon) <= position.error_m)
    return 100 * sum(inside) / len(inside)


def main() -> None:
    skip_without_shared()
    with TemporaryDirectory() as folder:
        networks = {name: open_map(loaded(Path(folder), name)) for name in ("seattle", "world")}
        columns = [
            [answer for name, network in networks.items() for answer in judged_answers(network, name, every)]
            for every in (1, 15)
        ]
        print("| `confidence` | Right, every fix | Right, every 15th |\n|---|--:|--:|")
        for band, (low, high) in enumerate(pairwise(_BAND_EDGES)):
            print(f"| {low:g} to {high:g} | {' | '.join(_cell(column, band) for column in columns)} |")
        start = tracks_of(DRIVES / "seattle/tracks.csv")["seattle"][4000]
        shares = [share_within_error(networks["seattle"], start.lat or 0.0, start.lon or 0.0, n) for n in (1, 15)]
        print(f"| Truth within `error_m` | {shares[0]:.1f} % | {shares[1]:.1f} % |")


if __name__ == "__main__":
    main()
