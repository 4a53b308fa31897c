"""What `learn` gains on real buses: positions without shapes or GPS in Helsinki, and arrivals in Washington."""

import csv
import shutil
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import DATA, blind_figures, figures, rows_of, scorer, skip_without_shared

_HELSINKI, _WASHINGTON = DATA / "transit/helsinki-510", DATA / "fleet/washington"
_LEARNED_RUNS = 3


def main() -> None:
    skip_without_shared()
    for table in (_print_ways, _print_arrivals):
        with TemporaryDirectory() as folder:
            table(Path(folder))


def _print_ways(folder: Path) -> None:
    with zipfile.ZipFile(_HELSINKI / "gtfs.zip") as feed:
        feed.extractall(folder / "feed", [name for name in feed.namelist() if name != "shapes.txt"])
    cost_of(folder, "load-gtfs", "feed")
    cost_of(folder, "match", _HELSINKI / "tracks.csv")
    teachers = _vehicles(_HELSINKI / "tracks.csv")[:_LEARNED_RUNS]
    for name in ("tracks.csv", "outages.csv", "no-gps.csv", "door-stops.csv"):
        _write(folder / name, [row for row in rows_of(_HELSINKI / name) if row["vehicle"] not in teachers])
    print("| helsinki-510, no shapes | Input | Median m | 95th percentile m | Stops, % |\n|---|---|--:|--:|--:|")
    for title in ("Straight lines", "Learned"):
        for name in ("outages.csv", "no-gps.csv"):
            cost_of(folder, "match", name, "--no-store", "-o", "out.csv")
            score = blind_figures(folder, name, folder / "out.csv")
            print(f"| {title} | {name} | {score['median_m']} | {score['p95_m']} | {score['stops']} |", flush=True)
        cost_of(folder, "learn", *_choosing(teachers))


def _print_arrivals(folder: Path) -> None:
    scorer("score_fleet.py", "split", _WASHINGTON, folder / "history.csv", folder / "today.csv")
    cost_of(folder, "load-gtfs", _WASHINGTON / "gtfs.zip", "--db", "history.db")
    cost_of(folder, "match", "history.csv", "--db", "history.db")
    vehicles = _vehicles(folder / "history.csv")
    histories = {"None": None, "One bus": vehicles[:1], "Every fifth bus": vehicles[::5], "All": []}
    print("\n| washington, history | Arrivals score |\n|---|--:|")
    for title, chosen in histories.items():
        shutil.copy(folder / "history.db", folder / "today.db")
        if chosen is not None:
            cost_of(folder, "learn", "--db", "today.db", *_choosing(chosen))
        cost_of(folder, "match", "today.csv", "--db", "today.db", "--no-store", "--predictions", "said.csv")
        score = figures(scorer("score_fleet.py", "arrivals", _WASHINGTON, folder / "said.csv")[-1])["score"]
        print(f"| {title} | {score} |", flush=True)


def _vehicles(path: Path) -> list[str]:
    return list(dict.fromkeys(row["vehicle"] for row in rows_of(path)))


def _choosing(vehicles: list[str]) -> list[str]:
    return [word for vehicle in vehicles for word in ("--vehicle", vehicle)]


def _write(path: Path, rows: list[dict[str, str]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
