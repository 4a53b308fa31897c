"""A simulated drive: what the sensors observed, with the truth beside it."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from random import Random
from typing import NamedTuple

from roadfix.model import Observation
from roadfix.simulation.instruments.equipment import Equipment
from roadfix.simulation.instruments.receiver import SimulatedReceiver
from roadfix.simulation.instruments.sensors import SimulatedGyro, SimulatedOdometer
from roadfix.simulation.motion import Truth, true_motion
from roadfix.simulation.ways.steering import steered
from roadfix.simulation.ways.way import Waypoint

# A Monday morning. A fixed start makes a seed give the same drive on any day.
DEFAULT_START = datetime(2025, 3, 3, 8, tzinfo=UTC).timestamp()

_RECEIVER_ALONE = Equipment()


class Epoch(NamedTuple):
    observation: Observation
    truth: Truth


def simulate(
    way: Iterable[Waypoint],
    equipment: Equipment = _RECEIVER_ALONE,
    *,
    rate_hz: float = 1.0,
    seed: int = 0,
    start: float = DEFAULT_START,
    cruise_m_s: float | None = None,
) -> Iterator[Epoch]:
    """Drives the way, in constant memory. Without `cruise_m_s`, each road's class sets the speed."""
    period_s = 1.0 / rate_hz
    # Each sensor has its own stream of noise, so that adding one leaves the others' readings as they were.
    receiver = equipment.gps and SimulatedReceiver(
        equipment.gps, Random(f"gps {seed}"), Random(f"canyon {seed}"), period_s
    )
    gyro = equipment.gyro and SimulatedGyro(equipment.gyro, Random(f"gyro {seed}"), period_s)
    odometer = equipment.odometer and SimulatedOdometer(equipment.odometer)
    if equipment.driver:
        way = steered(way, equipment.driver, Random(f"driver {seed}"))
    for index, truth in enumerate(true_motion(way, start, rate_hz, cruise_m_s)):
        elapsed_s = index / rate_hz
        observation = Observation(
            truth.time,
            odometer_m=odometer.reading_m(truth, elapsed_s) if odometer else None,
            yaw_rate_deg_s=gyro.reading_deg_s(truth, elapsed_s) if gyro else None,
            door=truth.door if equipment.doors else None,
            beacon=truth.beacon if equipment.beacons else None,
            trip_id=truth.trip_id,
        )
        if receiver:
            receiver.measure(truth, elapsed_s, observation)
        yield Epoch(observation, truth)
