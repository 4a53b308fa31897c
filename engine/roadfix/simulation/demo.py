"""The demo's files, and how far its answers lie from the truth."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from roadfix.geo import distance_m
from roadfix.simulation.drive import Epoch, simulate
from roadfix.simulation.drive_files import DriveFiles
from roadfix.simulation.instruments.equipment import BUS, Gps
from roadfix.simulation.town.files import write_feed, write_points, write_shapefiles
from roadfix.simulation.town.plan import CANYON_STREET
from roadfix.simulation.town.roads import line_way


def write_demo(folder: Path) -> list[Epoch]:
    """Writes the town, its timetable and one run of its bus, and returns that run."""
    write_shapefiles(folder)
    write_feed(folder / "gtfs.zip")
    write_points(folder / "points.csv")
    seconds = [second for second, (_, truth) in enumerate(simulate(line_way())) if truth.road_name == CANYON_STREET]
    epochs = list(simulate(line_way(), replace(BUS, gps=Gps(canyons=[(seconds[0], seconds[-1] + 1)]))))
    with DriveFiles(folder / "bus.nmea", with_sensors=True).writing() as write:
        for epoch in epochs:
            write(epoch)
    return epochs


@dataclass(frozen=True)
class Errors:
    """Metres from the truth, of the epochs that have an answer."""

    open_sky: list[float]
    canyon: list[float]
    tunnel: list[float]


def errors_of(answers: Path, prefix: str, epochs: Sequence[Epoch]) -> Errors:
    """Of the columns `prefix`lat and `prefix`lon in the output of `match`."""
    errors = Errors([], [], [])
    with answers.open(encoding="utf-8-sig", newline="") as file:
        for row, (observation, truth) in zip(csv.DictReader(file), epochs, strict=True):
            if row[f"{prefix}lat"]:
                error_m = distance_m(truth.lat, truth.lon, float(row[f"{prefix}lat"]), float(row[f"{prefix}lon"]))
                with_gps = errors.canyon if truth.road_name == CANYON_STREET else errors.open_sky
                (errors.tunnel if observation.lat is None else with_gps).append(error_m)
    return errors


def summary(errors_m: list[float]) -> str:
    """Median and 95th percentile."""
    if not errors_m:
        return "no position"
    return f"{median(errors_m):.1f} / {sorted(errors_m)[int(0.95 * len(errors_m))]:.1f} m"
