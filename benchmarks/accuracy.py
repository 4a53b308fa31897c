"""`roadfix match` on drives with known routes, scored by score_drives.py: live / final / mismatch, in per cent."""

import json
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.drive_sets import DRIVES, figures, matched, scored, scorer, skip_without_shared
from roadfix.geo import distance_m

_SETS = ("seattle", "world")
_ANDORRA_INTERVAL_S = 30
_RUNS = [("tracker", every) for every in (1, 5, 15, 30, 60, 120)] + [("automaton", 1), ("nearest", 1)]


def _triple(line: str) -> str:
    return "{live:.2f} / {final:.2f} / {mismatch:.2f}".format(**figures(line))


def _lengths_m(path: Path) -> dict[str, float]:
    lengths: dict[str, float] = defaultdict(float)
    for feature in json.loads(path.read_text())["features"]:
        for (lon, lat), (to_lon, to_lat) in pairwise(feature["geometry"]["coordinates"]):
            lengths[feature["properties"]["vehicle"]] += distance_m(lat, lon, to_lat, to_lon)
    return lengths


def main() -> None:
    skip_without_shared()
    with TemporaryDirectory() as name:
        folder = Path(name)
        print("| Method | One fix in | seattle | world | andorra |\n|---|--:|--:|--:|--:|")
        for method, every in _RUNS:
            cells = " | ".join(_triple(matched(folder, drives, every, method)[-1]) for drives in _SETS)
            thinning, rest = divmod(every, _ANDORRA_INTERVAL_S)
            andorra = "" if rest else _triple(matched(folder, "andorra", thinning, method)[-1])
            print(f"| `{method}` | {every} s | {cells} | {andorra} |", flush=True)
        canyons = []
        for drives in _SETS:
            scorer("spoil_drives.py", DRIVES / drives, "canyon", 1, folder / "in.csv")
            canyons.append(_triple(scored(folder, drives)[-1]))
        print(f"| `tracker`, reflections added | 1 s | {' | '.join(canyons)} | |")

        print("\n| Scene | Live / final / mismatch | Route length against the true one |\n|---|--:|--:|")
        lines = matched(folder, "scenes")[:-1]
        found, true = _lengths_m(folder / "route.geojson"), _lengths_m(DRIVES / "scenes/truth.geojson")
        for line in lines:
            scene = line.split()[0]
            print(f"| {scene} | {_triple(line)} | {100 * (found[scene] / true[scene] - 1):+.1f} % |")


if __name__ == "__main__":
    main()
