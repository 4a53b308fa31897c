"""How far the answers of `roadfix match` lie from the truth: surveyed, by score_metres.py, and simulated."""

from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import DATA, figures, scorer, skip_without_shared
from roadfix.geo import distance_m
from roadfix.positioner import Positioner
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import Equipment, Gps, Gyro, Odometer
from roadfix.simulation.town.roads import place_on_line, town_network
from roadfix.simulation.ways.steering import Driver, Side
from roadfix.simulation.ways.wandering import random_way

_SURVEYED = DATA / "surveyed"
_RUNS = {
    "berlin, odometer and gyro": ("berlin", "tracks.csv"),
    "berlin, blind rows": ("berlin", "outages.csv"),
    "hongkong, odometer and gyro": ("hongkong", "sensors.csv"),
    "hongkong, odometer": ("hongkong", "odometer.csv"),
    "hongkong, GPS alone": ("hongkong", "tracks.csv"),
    "mountain-view, RTK log": ("mountain-view", "../../sensors/ublox/f9k-drive.nmea"),
    "mountain-view, quality withheld": ("mountain-view", "tracks.csv"),
}
_CANYONS = Equipment(gps=Gps(canyon_every_s=150, canyon_s=90), driver=Driver(lanes=Side.RIGHT, cuts_corners=True))
_SIMULATED = {
    "simulated canyons, odometer and gyro": replace(_CANYONS, odometer=Odometer(), gyro=Gyro()),
    "simulated canyons, odometer": replace(_CANYONS, odometer=Odometer()),
    "simulated canyons, GPS alone": _CANYONS,
}
_DRIVES, _EPOCHS = 10, 900


def _surveyed_cells(folder: Path, name: str, tracks: str) -> list[str]:
    data = _SURVEYED / name
    vehicle = ["--vehicle", "f9k"] if tracks.endswith(".nmea") else []
    cost_of(folder, "match", data / tracks, "--map", data / "roads.osm.gz", "-o", "out.csv", *vehicle)
    score = figures(scorer("score_metres.py", data, folder / "out.csv")[-1])
    prefix = "blind_" if "blind_live_median_m" in score else ""
    keys = [prefix + kind for kind in ("raw", "live", "final")]
    pairs = [f"{score[f'{key}_median_m']} / {score[f'{key}_p95_m']}" if f"{key}_p95_m" in score else "" for key in keys]
    return [*pairs, f"{score['within']} %", f"{score['error_m']}"]


def _simulated_cells(equipment: Equipment) -> list[str]:
    misses: tuple[list[float], ...] = ([], [], [])
    radii: list[float] = []
    start = place_on_line(100)
    for seed in range(_DRIVES):
        way = random_way(town_network(), start.lat, start.lon, seed=seed)
        epochs, positioner = list(islice(simulate(way, equipment, seed=seed), _EPOCHS)), Positioner(town_network())
        for observation, _ in epochs:
            positioner.update(observation)
        for p, (fix, truth) in zip(positioner.finish(), epochs, strict=True):
            if fix.lat is not None:
                places = ((fix.lat, fix.lon), (p.lat, p.lon), (p.final_lat, p.final_lon))
                for found, (lat, lon) in zip(misses, places, strict=True):
                    found.append(distance_m(lat or 0.0, lon or 0.0, truth.lat, truth.lon))
                radii.append(p.error_m or 0.0)
    within = sum(miss <= radius for miss, radius in zip(misses[1], radii, strict=True)) / len(radii)
    pairs = [f"{median(found):.1f} / {quantiles(found, n=20)[-1]:.1f}" for found in misses]
    return [*pairs, f"{100 * within:.1f} %", f"{median(radii):.1f}"]


def main() -> None:
    skip_without_shared()
    print("| Input | Raw | Live | Final | Within `error_m` | Its median |\n|---|--:|--:|--:|--:|--:|")
    with TemporaryDirectory() as name:
        for title, run in _RUNS.items():
            print(f"| {title} | {' | '.join(_surveyed_cells(Path(name), *run))} |", flush=True)
    for title, equipment in _SIMULATED.items():
        print(f"| {title} | {' | '.join(_simulated_cells(equipment))} |", flush=True)


if __name__ == "__main__":
    main()
