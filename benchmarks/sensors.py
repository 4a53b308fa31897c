"""Dead reckoning with no map, scored by score_blind.py, and how well `report sensors` finds an odometer's error."""

import argparse
import csv
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.drive_sets import DATA, blind_figures, skip_without_shared
from roadfix.formats.answers.csv import iso_time
from roadfix.formats.tracks.recording import read_track
from roadfix.geo import distance_m
from roadfix.model import Observation
from roadfix.positioner import Positioner
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import Equipment, Gyro, Odometer
from roadfix.simulation.town.roads import place_on_line, town_network
from roadfix.simulation.ways.wandering import random_way
from roadfix.store.database import open_database
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.sensor_health import sensor_health
from roadfix.store.tracks.raw import append_raw, begin_track


def blind_score(folder: Path) -> dict[str, float]:
    """The scorer's figures for outages.csv, and how often the withheld fix lay within `error_m`."""
    withheld = {(vehicle, fix.time): fix for vehicle, fix in read_track(folder / "tracks.csv")}
    positioners: dict[str, Positioner] = defaultdict(lambda: Positioner(None))
    rows: list[tuple[object, ...]] = [("vehicle", "time", "lat", "lon")]
    inside = 0
    for vehicle, observation in read_track(folder / "outages.csv"):
        answer, truth = positioners[vehicle].update(observation), withheld[vehicle, observation.time]
        if observation.lat is None and answer.lat is not None and answer.lon is not None:
            rows.append((vehicle, iso_time(observation.time), answer.lat, answer.lon))
            inside += distance_m(answer.lat, answer.lon, truth.lat or 0.0, truth.lon or 0.0) <= (answer.error_m or 0.0)
    with TemporaryDirectory() as scratch:
        answers = Path(scratch, "answers.csv")
        with answers.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        score = blind_figures(folder, "outages.csv", answers)
    return score | {"inside_percent": 100 * inside / score["blind_rows"]}


def town_drive(error_percent: float, seconds: int, seed: int, has_speed: bool) -> Iterator[Observation]:
    """With halts, 4 m of GPS error and an odometer that counts in 5 m steps."""
    start = place_on_line(100)
    way = random_way(town_network(), start.lat, start.lon, seed=seed)
    equipment = Equipment(odometer=Odometer(scale=1 + error_percent / 100, step_m=5), gyro=Gyro())
    for observation, _ in islice(simulate(way, equipment, seed=seed), seconds):
        if not has_speed:
            observation.speed_m_s = observation.course_deg = None
        yield observation


def worst_report_miss(minutes: int, has_speed: bool, drives: int) -> float:
    """In percentage points, over drives whose odometers are 3 % fast and 3 % slow by turns."""
    injected: dict[str, float] = {f"bus {seed}": 3.0 * (-1) ** seed for seed in range(drives)}
    with TemporaryDirectory() as scratch, open_database(Path(scratch, "fleet.db")) as database:
        with database.writing() as connection:
            for seed, (vehicle, error_percent) in enumerate(injected.items()):
                epochs = list(town_drive(error_percent, 60 * minutes, seed, has_speed))
                append_raw(connection, begin_track(connection, vehicle, "simulation"), epochs)
        with database.reading() as connection:
            report = list(sensor_health(connection, Scope()))
    misses: list[float] = [abs((row.odometer_error_percent or 0.0) - injected[row.vehicle]) for row in report]
    return max(misses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=10, help="simulated drives for each row of the second table")
    drives = parser.parse_args().drives
    skip_without_shared()
    print("| Outages, with no map | Median m | 95th percentile m | Within `error_m` |\n|---|---|---|---|")
    for name in ("sensors/berlin", "drives/world", "transit/helsinki-510"):
        score = blind_score(DATA / name)
        print(f"| {name} | {score['median_m']} | {score['p95_m']} | {score['inside_percent']:.1f} % |")
    print(f"\n| Odometer 3 % off | Minutes driven | Worst miss of {drives} reports |\n|---|---|---|")
    for minutes, has_speed in ((10, True), (30, True), (30, False), (120, False)):
        fixes = "With the receiver's speed" if has_speed else "Positions alone"
        print(f"| {fixes} | {minutes} | {worst_report_miss(minutes, has_speed, drives):.2f} % |")


if __name__ == "__main__":
    main()
