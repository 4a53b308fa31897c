"""`roadfix export` of the world set in each format: bytes per fix, speed and memory."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import loaded, skip_without_shared
from benchmarks.match_command import copies, world_tracks, write_tracks


def main() -> None:
    skip_without_shared()
    with TemporaryDirectory() as name:
        folder = Path(name)
        fixes = write_tracks(folder / "tracks.csv", copies(world_tracks(), 1))
        database = Path(shutil.copy(loaded(folder, "world"), folder / "run.db"))
        map_bytes = database.stat().st_size
        cost_of(folder, "match", "tracks.csv", "--db", "run.db")
        print("| File | Bytes per fix | CPU s | Peak MB |\n|---|--:|--:|--:|")
        print(f"| the database | {(database.stat().st_size - map_bytes) / fixes:.0f} | | |")
        for suffix in ("parquet", "csv", "gpkg"):
            cost = cost_of(folder, "export", "--db", "run.db", "-o", f"out.{suffix}")
            size = (folder / f"out.{suffix}").stat().st_size
            print(f"| {suffix} | {size / fixes:.0f} | {cost.cpu_s:.1f} | {cost.peak_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
