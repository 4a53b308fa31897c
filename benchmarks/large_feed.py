"""`roadfix load-gtfs` on a generated feed, and how soon a vehicle has its first answer from it."""

import argparse
import io
import math
import time
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of

# The proportions of a large city's feed.
_STOPS_PER_TRIP = 40
_TRIPS_PER_PATTERN = 50
_POINTS_PER_STOP = 15
_STEP_DEG = 0.00025


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stop-times", type=int, default=5_000_000)
    patterns = math.ceil(parser.parse_args().stop_times / _STOPS_PER_TRIP / _TRIPS_PER_PATTERN)
    with TemporaryDirectory() as name:
        folder = Path(name)
        _write_feed(folder / "feed.zip", patterns)
        load = cost_of(folder, "load-gtfs", "feed.zip", "--db", "feed.db")
        size_mb, first_s = (folder / "feed.db").stat().st_size / 2**20, _first_answer_s(folder / "feed.db")
    trips = patterns * _TRIPS_PER_PATTERN
    print("| Stop times | Trips | Patterns | Wall s | CPU s | Peak MB | Database MB | Opening to first stop, CPU s |")
    print("|--:|--:|--:|--:|--:|--:|--:|--:|")
    print(
        f"| {trips * _STOPS_PER_TRIP:,} | {trips:,} | {patterns:,} | {load.wall_s:.0f} | {load.cpu_s:.0f} "
        f"| {load.peak_mb:.0f} | {size_mb:.0f} | {first_s:.2f} |"
    )


def _first_answer_s(path: Path) -> float:
    from roadfix.model import Observation
    from roadfix.positioner import Positioner
    from roadfix.store.database import open_database
    from roadfix.store.timetables.trips import current_timetable

    started = time.process_time()
    with open_database(path) as database:
        positioner = Positioner(None, timetable=current_timetable(database), trip_id="0-0")
        if positioner.update(Observation(0.0, *_line(0)[0])).stop_id != "0-0":
            raise SystemExit("The vehicle was not placed at its first stop.")
    return time.process_time() - started


def _write_feed(path: Path, patterns: int) -> None:
    every = range(patterns)
    tables: dict[str, Iterable[str]] = {
        "agency\nagency_name,agency_timezone": ["Buses,Europe/Berlin"],
        "routes\nroute_id,route_type": (f"{p},3" for p in every),
        "trips\nroute_id,trip_id,shape_id": (f"{p},{p}-{t},{p}" for p in every for t in range(_TRIPS_PER_PATTERN)),
        "stops\nstop_id,stop_name,stop_lat,stop_lon": (
            f"{p}-{s},Stop {s} of line {p},{lat:.6f},{lon:.6f}"
            for p in every
            for s, (lat, lon) in enumerate(_line(p)[::_POINTS_PER_STOP])
        ),
        "shapes\nshape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon,shape_dist_traveled": (
            f"{p},{i},{lat:.6f},{lon:.6f},{i * 25.0}" for p in every for i, (lat, lon) in enumerate(_line(p))
        ),
        "stop_times\ntrip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled": (
            row for p in every for row in _stop_times(p)
        ),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for head, rows in tables.items():
            table, header = head.split("\n")
            with io.TextIOWrapper(archive.open(f"{table}.txt", "w", force_zip64=True), "utf-8") as file:
                file.write(f"{header}\n")
                file.writelines(f"{row}\n" for row in rows)


def _line(pattern: int) -> list[tuple[float, float]]:
    chance = Random(pattern)
    points, course = [(chance.uniform(52.3, 52.7), chance.uniform(13.1, 13.7))], chance.uniform(0.0, math.tau)
    for _ in range((_STOPS_PER_TRIP - 1) * _POINTS_PER_STOP):
        course += chance.gauss(0.0, 0.15)
        points.append((points[-1][0] + _STEP_DEG * math.cos(course), points[-1][1] + _STEP_DEG * math.sin(course)))
    return points


def _stop_times(pattern: int) -> Iterator[str]:
    """No two trips have the same running times, which is the hard case."""
    chance = Random(pattern)
    for trip in range(_TRIPS_PER_PATTERN):
        second = 18_000 + 1_400 * trip
        for stop in range(_STOPS_PER_TRIP):
            second += 40 + int(80 * chance.random())
            clock = f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"
            yield f"{pattern}-{trip},{clock},{clock},{pattern}-{stop},{stop + 1},{stop * _POINTS_PER_STOP * 25.0}"


if __name__ == "__main__":
    main()
