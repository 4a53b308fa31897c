"""Resident memory of the service over a day of driving at 10 Hz, replayed as fast as it answers."""

import argparse
from itertools import islice

import psutil

from benchmarks.vehicle_rig import RATE_HZ, city, drive, running

_EPOCHS_AT_ONCE = 100
_ROWS = 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0)
    parser.add_argument("--roads", type=int, default=100_000)
    options = parser.parse_args()
    exchanges_per_row = round(options.hours * 3600 * RATE_HZ / _ROWS / _EPOCHS_AT_ONCE)
    print("| Hours driven | Most resident memory since the row above | CPU time so far |\n|---|---|---|")
    with city(options.roads) as db, running(db, "--web", "0") as rig:
        service, epochs = psutil.Process(rig.process.pid), drive(db)
        for row in range(1, _ROWS + 1):
            most_bytes = 0
            for _ in range(exchanges_per_row):
                rig.exchange(list(islice(epochs, _EPOCHS_AT_ONCE)))
                most_bytes = max(most_bytes, service.memory_info().rss)
            cpu_s = sum(service.cpu_times()[:2])
            print(f"| {options.hours * row / _ROWS:g} | {most_bytes / 1e6:.0f} MB | {cpu_s:.0f} s |", flush=True)


if __name__ == "__main__":
    main()
