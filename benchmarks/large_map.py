"""A generated map of a million segments: the cost of loading it, and of matching on it beside matching on seattle."""

import argparse
import math
import multiprocessing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import CommandCost, cost_of
from benchmarks.drive_sets import DRIVES, skip_without_shared

_BLOCK_M = 110.0  # seattle's mean segment
_ORIGIN_M = (400_000.0, 5_400_000.0)
_CRS = "EPSG:25832"
_MISSING_SHARE = 0.2  # of the grid's blocks, which leaves forks and dead ends
_ONE_WAY_SHARE = 0.15
_BLOCKS_PER_NAME = 12


def write_city(path: Path, segments: int) -> None:
    """A projected shapefile of bent streets on an uneven grid, with names, classes, directions and ids."""
    import numpy as np
    import pyogrio.raw
    import shapely

    chance = np.random.default_rng(0)
    side = math.ceil(math.sqrt(segments / 2 / (1 - _MISSING_SHARE))) + 1
    corners = (
        _ORIGIN_M + _BLOCK_M * np.moveaxis(np.indices((side, side)), 0, -1) + chance.normal(0, 12, (side, side, 2))
    )
    streets = np.concatenate([corners, corners.swapaxes(0, 1)])
    kept = np.sort(chance.choice(2 * side * (side - 1), segments, replace=False))
    street, block = np.divmod(kept, side - 1)
    starts, ends = streets[street, block], streets[street, block + 1]
    bends = [starts + share * (ends - starts) + chance.normal(0, 3, starts.shape) for share in (1 / 3, 2 / 3)]
    fields = {
        "osm_id": np.array([str(number) for number in kept], dtype=object),
        "name": np.array([f"Straße {number} Nord" for number in kept // _BLOCKS_PER_NAME], dtype=object),
        "fclass": np.where(street % 10, "residential", "primary").astype(object),
        "oneway": np.where(chance.random(2 * side)[street] < _ONE_WAY_SHARE, "F", "B").astype(object),
    }
    shapes = shapely.to_wkb(shapely.linestrings(np.stack([starts, *bends, ends], axis=1)))
    pyogrio.raw.write(str(path), shapes, list(fields.values()), list(fields), crs=_CRS, geometry_type="LineString")


def matching_cost(folder: Path, db: str, fixes: int) -> CommandCost:
    """The whole command, on a simulated taxi that roams the map at 1 Hz."""
    cost_of(folder, "simulate", "--db", db, "--duration", str(fixes), "-o", f"{db}.csv")
    return cost_of(folder, "match", f"{db}.csv", "--db", db, "-o", "out.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--segments", type=int, default=1_000_000, help="in the generated map (default: 1,000,000)")
    parser.add_argument("--fixes", type=int, default=100_000, help="matched on each map (default: 100,000)")
    asked = parser.parse_args()
    skip_without_shared()
    with TemporaryDirectory() as name:
        folder = Path(name)
        with multiprocessing.Pool(1) as apart:  # its memory would count towards every later peak
            apart.apply(write_city, (folder / "city.shp", asked.segments))
        print(
            "| Map | Load, wall s | CPU s | Peak MB | Matching, fixes per CPU s | Peak MB |\n|---|--:|--:|--:|--:|--:|"
        )
        maps = {"seattle": DRIVES / "seattle/roads.zip", f"{asked.segments:,} segments": folder / "city.shp"}
        for number, (title, path) in enumerate(maps.items()):
            load = cost_of(folder, "load", path, "--db", f"{number}.db")
            match = matching_cost(folder, f"{number}.db", asked.fixes)
            print(
                f"| {title} | {load.wall_s:.1f} | {load.cpu_s:.1f} | {load.peak_mb:,.0f} "
                f"| {asked.fixes / match.cpu_s:,.0f} | {match.peak_mb:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
