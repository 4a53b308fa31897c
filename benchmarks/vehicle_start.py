"""From starting the service to its first corrected sentence, on maps of different sizes."""

import argparse
import time
from itertools import islice
from pathlib import Path

import psutil

from benchmarks.vehicle_rig import OPENING_EPOCHS, city, drive, running

_STARTS = 5


def _start_s(db: Path, first_epochs: list[bytes]) -> tuple[float, float]:
    """On the clock, and in CPU time."""
    started = time.perf_counter()
    with running(db, "--web", "0") as rig:
        rig.exchange(first_epochs)
        return time.perf_counter() - started, sum(psutil.Process(rig.process.pid).cpu_times()[:2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--roads", type=int, nargs="+", default=[1_000, 1_000_000])
    print(f"| Roads | Slowest of {_STARTS} starts | Its CPU time |\n|---|---|---|")
    for roads in parser.parse_args().roads:
        with city(roads) as db:
            first_epochs = list(islice(drive(db), OPENING_EPOCHS))
            slowest_s, cpu_s = max(_start_s(db, first_epochs) for _ in range(_STARTS))
        print(f"| {roads:,} | {slowest_s:.2f} s | {cpu_s:.2f} s |")


if __name__ == "__main__":
    main()
