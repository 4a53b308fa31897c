"""The whole of `roadfix match`, from a CSV file to a CSV file: time and memory by kind of file."""

import argparse
import csv
import filecmp
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import DRIVES, loaded, skip_without_shared
from roadfix.formats.answers.csv import iso_time

WORLD = DRIVES / "world"
_SHORT_TRACK_FIXES = 100
_PAUSE_S = 600.0
_ROUNDS = 3

Fix = tuple[float, str]  # time, and "lat,lon"
Row = tuple[str, float, str]


def world_tracks() -> dict[str, list[Fix]]:
    tracks: dict[str, list[Fix]] = defaultdict(list)
    with (WORLD / "tracks.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            tracks[row["vehicle"]].append(
                (datetime.fromisoformat(row["time"]).timestamp(), f"{row['lat']},{row['lon']}")
            )
    return tracks


def copies(tracks: dict[str, list[Fix]], count: int) -> Iterator[Row]:
    for copy in range(count):
        for vehicle, fixes in tracks.items():
            yield from ((f"{vehicle}-{copy}", *fix) for fix in fixes)


def interleaved(tracks: dict[str, list[Fix]], count: int) -> Iterator[Row]:
    for moment in zip_longest(*tracks.values()):
        for vehicle, fix in zip(tracks, moment, strict=True):
            if fix:
                yield from ((f"{vehicle}-{copy}", fix[0], fix[1]) for copy in range(count))


def one_long_track(tracks: dict[str, list[Fix]], count: int) -> Iterator[Row]:
    start = min(fixes[0][0] for fixes in tracks.values())
    for fixes in chain.from_iterable([tracks.values()] * count):
        yield from (("bus", start + seconds - fixes[0][0], place) for seconds, place in fixes)
        start += fixes[-1][0] - fixes[0][0] + _PAUSE_S


def short_tracks(tracks: dict[str, list[Fix]], count: int) -> Iterator[Row]:
    parts = {
        f"{vehicle}-{first}": fixes[first : first + _SHORT_TRACK_FIXES]
        for vehicle, fixes in tracks.items()
        for first in range(0, len(fixes), _SHORT_TRACK_FIXES)
    }
    return interleaved(parts, count)


def write_tracks(path: Path, rows: Iterable[Row]) -> int:
    """Returns the number of fixes."""
    fixes = 0
    with path.open("w") as file:
        file.write("vehicle,time,lat,lon\n")
        for vehicle, seconds, place in rows:
            file.write(f"{vehicle},{iso_time(seconds)},{place}\n")
            fixes += 1
    return fixes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, default=10, help="how many times the world set (default: 10)")
    count = parser.parse_args().copies
    skip_without_shared()
    tracks = world_tracks()
    cases = [
        ("world", copies(tracks, 1)),
        (f"{count} × world", copies(tracks, count)),
        ("vehicles interleaved", interleaved(tracks, count)),
        ("as one track", one_long_track(tracks, count)),
        (f"interleaved tracks of {_SHORT_TRACK_FIXES} fixes", short_tracks(tracks, count)),
    ]
    print("| File | Fixes | Storing, s | Peak MB | `--no-store`, s | With `--jobs 2`, s |\n|---|--:|--:|--:|--:|--:|")
    with TemporaryDirectory() as name:
        for title, rows in cases:
            fixes = write_tracks(Path(name) / "tracks.csv", rows)
            print(f"| {title} | {fixes:,} | {_cells(Path(name))} |", flush=True)


def _cells(folder: Path) -> str:
    """Wall time; without storing the best of a few rounds, taken in turn."""
    shutil.copy(loaded(folder, "world"), folder / "run.db")
    command = (folder, "match", "tracks.csv", "--db", "run.db", "-o")
    rounds = [
        [cost_of(*command, f"{jobs}.csv", "--no-store", "--jobs", jobs).wall_s for jobs in "12"] for _ in range(_ROUNDS)
    ]
    if not filecmp.cmp(folder / "1.csv", folder / "2.csv", shallow=False):
        sys.exit("--jobs 2 gave another output.")
    storing, (one_s, two_s) = cost_of(*command, "out.csv"), map(min, zip(*rounds, strict=True))
    return f"{storing.wall_s:.1f} | {storing.peak_mb:.0f} | {one_s:.1f} | {two_s:.1f}"


if __name__ == "__main__":
    main()
