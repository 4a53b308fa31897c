"""From the last byte of an epoch going in to its corrected sentences coming out, at 10 Hz, while recording."""

import argparse
import time
from itertools import islice
from statistics import quantiles

from benchmarks.vehicle_rig import OPENING_EPOCHS, RATE_HZ, city, drive, running


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--roads", type=int, default=100_000)
    options = parser.parse_args()
    delays_ms = []
    with city(options.roads) as db, running(db, "--web", "0", "--raw-log", str(db.with_suffix(".log"))) as rig:
        epochs = list(islice(drive(db), OPENING_EPOCHS + options.seconds * RATE_HZ))
        rig.exchange(epochs[:OPENING_EPOCHS])
        start = time.perf_counter()
        for index, epoch in enumerate(epochs[OPENING_EPOCHS:], 1):
            time.sleep(max(0.0, start + index / RATE_HZ - time.perf_counter()))
            sent = time.perf_counter()
            rig.exchange([epoch])
            delays_ms.append(1000.0 * (time.perf_counter() - sent))
    percentiles = quantiles(delays_ms, n=100, method="inclusive")
    print("| Epochs | Median | 99th percentile | Longest |\n|---|---|---|---|")
    print(f"| {len(delays_ms):,} | {percentiles[49]:.1f} ms | {percentiles[98]:.1f} ms | {max(delays_ms):.1f} ms |")


if __name__ == "__main__":
    main()
