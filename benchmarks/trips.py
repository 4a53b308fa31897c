"""Trips inferred from real fleets' fixes alone, against the agencies' own, and what inferring them costs."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import cost_of
from benchmarks.drive_sets import DATA, figures, scorer, skip_without_shared


def main() -> None:
    skip_without_shared()
    print("| Fleet | Right | Wrong | Ghosts | Visits found | CPU over known trips |\n|---|--:|--:|--:|--:|--:|")
    for name in ("washington", "austin", "brooklyn"):
        with TemporaryDirectory() as folder:
            _print_fleet(Path(folder), DATA / "fleet" / name)


def _print_fleet(folder: Path, fleet: Path) -> None:
    scorer("score_fleet.py", "blind", fleet, folder / "blind.csv")
    cost_of(folder, "load-gtfs", fleet / "gtfs.zip")
    inferred = cost_of(folder, "match", "blind.csv", "--infer-trips", "-o", "out.csv")
    score = figures(scorer("score_fleet.py", "trips", fleet, folder / "out.csv")[-1])
    score |= figures(scorer("score_fleet.py", "visits", fleet, folder / "roadfix.db")[-1])
    known = cost_of(folder, "match", fleet / "tracks.csv.gz", "-o", "out.csv")
    shares = " | ".join(str(score.get(name, "")) for name in ("right", "wrong", "ghosts", "found"))
    print(f"| {fleet.name} | {shares} | {inferred.cpu_s / known.cpu_s:.1f} |", flush=True)


if __name__ == "__main__":
    main()
