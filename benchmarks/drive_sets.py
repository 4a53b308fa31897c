"""The shared drives and their scorers, run through the real commands."""

import csv
import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from benchmarks.command_cost import cost_of
from roadfix.formats.tracks.recording import read_track
from roadfix.model import Observation

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"
DRIVES = DATA / "drives"


def skip_without_shared() -> None:
    """Ends a benchmark, without failing, where the outside data is absent."""
    if not DATA.is_dir():
        print("Skipped: it needs the outside data in ../shared/data.")
        sys.exit()


def loaded(folder: Path, name: str) -> Path:
    """A database in `folder` with the set's map."""
    database = folder / f"{name}.db"
    if not database.exists():
        cost_of(folder, "load", *(DRIVES / name).glob("roads.*"), "--db", database)
    return database


def scorer(script: str, *arguments: object) -> list[str]:
    command = [sys.executable, SHARED / script, *arguments]
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout.splitlines()


def blind_figures(data: Path, name: str, answers: Path) -> dict[str, float]:
    """The scorer's figures for the answers to the file `name` of a set."""
    return figures(scorer("score_blind.py", data, name, answers)[-1])


def matched(folder: Path, name: str, every: int = 1, method: str = "tracker") -> list[str]:
    """Matches the set into out.csv and route.geojson. Returns the scorer's line for each vehicle, then the total."""
    scorer("score_drives.py", "thin", DRIVES / name, every, folder / "in.csv")
    return scored(folder, name, every, method)


def scored(folder: Path, name: str, every: int = 1, method: str = "tracker") -> list[str]:
    """The same for the fixes that in.csv holds already."""
    outputs = ["-o", "out.csv", "--route", "route.geojson"]
    cost_of(folder, "match", "in.csv", "--db", loaded(folder, name), "--method", method, *outputs)
    answers = [folder / "out.csv", folder / "route.geojson"]
    return scorer("score_drives.py", "score", DRIVES / name, *answers, "--every", every, "--each")


def figures(line: str) -> dict[str, float]:
    found: dict[str, float] = json.loads(line[line.index("{") :])
    return found


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def tracks_of(path: Path) -> dict[str, list[Observation]]:
    tracks: dict[str, list[Observation]] = defaultdict(list)
    for vehicle, observation in read_track(path):
        tracks[vehicle].append(observation)
    return tracks
