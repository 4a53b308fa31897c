"""The error in outages when the sensors keep their own time, on simulated drives through the demo's town."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from statistics import fmean, median, quantiles

from roadfix.formats.sensors.readings import SensorReading, merged
from roadfix.geo import distance_m
from roadfix.model import Observation
from roadfix.positioner import Positioner
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import Equipment, Gps, Gyro, Odometer
from roadfix.simulation.instruments.fms import SimulatedFms
from roadfix.simulation.town.roads import place_on_line, town_network
from roadfix.simulation.ways.wandering import random_way

RATE_HZ = 10
SECONDS = 900
EQUIPMENT = Equipment(gps=Gps(outage_s=60, outage_every_s=180), odometer=Odometer(), gyro=Gyro())

# From the observations at RATE_HZ, and the first of them at which the sender speaks.
Sender = Callable[[Sequence[Observation], int], Iterator[SensorReading]]


def each_second(sensed: Sequence[Observation], first: int) -> Iterator[SensorReading]:
    for index in range(first + RATE_HZ, len(sensed), RATE_HZ):
        rate_deg_s = fmean(each.yaw_rate_deg_s or 0.0 for each in sensed[index + 1 - RATE_HZ : index + 1])
        yield SensorReading(sensed[index].time, sensed[index].odometer_m, yaw_rate_deg_s=rate_deg_s)


def fms_and_gyro(sensed: Sequence[Observation], first: int) -> Iterator[SensorReading]:
    fms = SimulatedFms(phase_s=(first + 0.5) / RATE_HZ)
    for each in sensed:
        yield from fms.readings(each)
        yield SensorReading(each.time, yaw_rate_deg_s=each.yaw_rate_deg_s)


def fms_without_speed(sensed: Sequence[Observation], first: int) -> Iterator[SensorReading]:
    return (replace(reading, speed_m_s=None) for reading in fms_and_gyro(sensed, first))


SENDERS: dict[str, Sender] = {
    "In step with the receiver": lambda sensed, _: each_second(sensed, 0),
    "Once a second, out of step": each_second,
    "FMS bus, and a gyro at 10 Hz": fms_and_gyro,
    "The same without wheel speed": fms_without_speed,
}


def blind_errors_m(sender: Sender, seed: int) -> Iterator[float]:
    start, network = place_on_line(100), town_network()
    way = random_way(network, start.lat, start.lon, seed=seed)
    epochs = list(islice(simulate(way, EQUIPMENT, rate_hz=RATE_HZ, seed=seed), SECONDS * RATE_HZ))
    sensed = [observation for observation, _ in epochs]
    fixes = [replace(each, odometer_m=None, yaw_rate_deg_s=None) for each in sensed[::RATE_HZ]]
    positioner = Positioner(network)
    heard = merged(fixes, sender(sensed, 1 + seed % (RATE_HZ - 1)))
    for observation, (_, truth) in zip(heard, epochs[::RATE_HZ], strict=False):
        position = positioner.update(observation)
        if observation.lat is None and position.lat is not None and position.lon is not None:
            yield distance_m(position.lat, position.lon, truth.lat, truth.lon)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=9, help=f"of {SECONDS} s each")
    drives = parser.parse_args().drives
    print("| Odometer and gyro | Median m | 95th percentile m |\n|---|---|---|")
    for name, sender in SENDERS.items():
        errors_m = [error_m for seed in range(drives) for error_m in blind_errors_m(sender, seed)]
        print(f"| {name} | {median(errors_m):.1f} | {quantiles(errors_m, n=20)[-1]:.1f} |")


if __name__ == "__main__":
    main()
