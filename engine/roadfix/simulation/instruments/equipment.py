"""The sensors of a simulated vehicle, and their faults. Spans and moments are seconds since the start of the drive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from roadfix.simulation.ways.steering import Driver

# From, until.
Span = tuple[float, float]

_NO_SPANS: Sequence[Span] = ()


def during(spans: Sequence[Span], elapsed_s: float) -> bool:
    return any(begin <= elapsed_s < end for begin, end in spans)


def at_end_of_period(length_s: float, every_s: float, elapsed_s: float) -> bool:
    return elapsed_s % every_s >= every_s - length_s


@dataclass(frozen=True, kw_only=True)
class Gps:
    """A receiver. It has no fix in tunnels and outages."""

    error_m: float = 4.0  # standard deviation of the slow error, per axis; all other noise scales with it
    wander_s: float = 30.0  # the slow error's time constant
    outages: Sequence[Span] = _NO_SPANS
    outage_every_s: float = math.inf  # the last `outage_s` of every such period have no fix
    outage_s: float = 60.0
    reckons: bool = False  # without satellites it gives flagged fixes that drift, and jumps back afterwards
    canyons: Sequence[Span] = _NO_SPANS  # between tall buildings
    canyon_every_s: float = math.inf  # as with outages
    canyon_s: float = 60.0
    reflection_m: float = 18.0  # the mean length of what a canyon adds to the error

    def in_outage(self, elapsed_s: float) -> bool:
        return during(self.outages, elapsed_s) or at_end_of_period(self.outage_s, self.outage_every_s, elapsed_s)

    def in_canyon(self, elapsed_s: float) -> bool:
        return during(self.canyons, elapsed_s) or at_end_of_period(self.canyon_s, self.canyon_every_s, elapsed_s)


@dataclass(frozen=True, kw_only=True)
class Odometer:
    scale: float = 1.02  # metres counted per metre driven
    start_m: float = 48_210_300.0
    step_m: float = 0.01
    wrap_m: float = math.inf
    resets_s: Sequence[float] = ()  # the count falls to zero
    dropouts: Sequence[Span] = _NO_SPANS  # it counts on, but says nothing
    backward: Sequence[Span] = _NO_SPANS  # it counts down although the vehicle drives forward


@dataclass(frozen=True, kw_only=True)
class Gyro:
    bias_deg_s: float = 0.05  # a cheap one drifts 3° a minute
    gain: float = 1.03  # degrees counted per degree turned
    noise_deg_s: float = 0.05  # of a reading that averages one second
    dropouts: Sequence[Span] = _NO_SPANS


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """What is on board. The default is a receiver alone."""

    gps: Gps | None = Gps()
    odometer: Odometer | None = None
    gyro: Gyro | None = None
    doors: bool = False
    beacons: bool = False
    driver: Driver | None = None


BUS = Equipment(odometer=Odometer(), gyro=Gyro(), doors=True, beacons=True)
