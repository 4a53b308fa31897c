"""`roadfix match` of real fleets on their feeds alone, storing: with the agency's trips, and with inferred ones."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import DATA, rows_of, scorer, skip_without_shared


def _cpu_s(folder: Path, tracks: Path, *flags: str) -> float:
    shutil.copy(folder / "feed.db", folder / "run.db")
    return cost_of(folder, "match", tracks, "--db", "run.db", "-o", "out.csv", *flags).cpu_s


def main() -> None:
    skip_without_shared()
    print("| Fleet | Fixes | With its trips, CPU s | `--infer-trips`, CPU s |\n|---|--:|--:|--:|")
    for name in ("washington", "austin"):
        with TemporaryDirectory() as scratch:
            fleet, folder = DATA / "fleet" / name, Path(scratch)
            cost_of(folder, "load-gtfs", fleet / "gtfs.zip", "--db", "feed.db")
            scorer("score_fleet.py", "blind", fleet, folder / "blind.csv")
            named_s = _cpu_s(folder, fleet / "tracks.csv.gz")
            inferred_s = _cpu_s(folder, folder / "blind.csv", "--infer-trips")
            print(f"| {name} | {len(rows_of(folder / 'out.csv')):,} | {named_s:.1f} | {inferred_s:.1f} |", flush=True)


if __name__ == "__main__":
    main()
