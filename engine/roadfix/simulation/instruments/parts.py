"""What `simulate` is asked for by name: the parts on board, and their faults."""

from collections.abc import Callable, Collection
from dataclasses import replace
from enum import StrEnum

from roadfix.simulation.instruments.equipment import Equipment, Gps, Gyro, Odometer


class Part(StrEnum):
    GPS = "gps"
    RECKONING = "reckoning"  # a receiver that reckons by itself
    ODOMETER = "odometer"
    GYRO = "gyro"
    DOORS = "doors"
    BEACONS = "beacons"


class Fault(StrEnum):
    STEPS = "steps"
    WRAP = "wrap"
    RESET = "reset"
    DROPOUT = "dropout"
    BACKWARD = "backward"


# All within the first four minutes, so that a short drive meets each.
_FAULTS: dict[Fault, Callable[[Odometer], Odometer]] = {
    Fault.STEPS: lambda odometer: replace(odometer, step_m=5.0),
    Fault.WRAP: lambda odometer: replace(odometer, start_m=999_700.0, wrap_m=1_000_000.0),
    Fault.RESET: lambda odometer: replace(odometer, resets_s=[130.0]),
    Fault.DROPOUT: lambda odometer: replace(odometer, dropouts=[(160.0, 168.0)]),
    Fault.BACKWARD: lambda odometer: replace(odometer, backward=[(210.0, 213.0)]),
}


def equipped(parts: Collection[Part], faults: Collection[Fault], gps: Gps, odometer: Odometer, gyro: Gyro) -> Equipment:
    """Those of the sensors that are among `parts`. The faults are the odometer's."""
    for fault in faults:
        odometer = _FAULTS[fault](odometer)
    return Equipment(
        gps=replace(gps, reckons=Part.RECKONING in parts) if Part.GPS in parts or Part.RECKONING in parts else None,
        odometer=odometer if Part.ODOMETER in parts else None,
        gyro=gyro if Part.GYRO in parts else None,
        doors=Part.DOORS in parts,
        beacons=Part.BEACONS in parts,
    )
