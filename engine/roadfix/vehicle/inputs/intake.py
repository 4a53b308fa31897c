"""Chooses between a live source and a recorded one."""

import re
from collections.abc import Callable
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.vehicle.config import Config
from roadfix.vehicle.inputs.live import LiveIntake
from roadfix.vehicle.inputs.recorded import FileIntake

_NOT_A_DEVICE = re.compile(r"(\.(nmea|ubx|log|txt|raw|bin|csv|gpx|jsonl?|geojson|gz)|^[\w.-]+:\d+)$", re.IGNORECASE)

Intake = LiveIntake | FileIntake


def open_intake(config: Config, on_bytes: Callable[[bytes], None] | None = None) -> Intake:
    """Nothing is read until it is iterated. `on_bytes` gets all that a live receiver sends."""
    is_recorded = _is_file(config.source)
    for sensor in config.sensors:
        if _is_file(sensor) != is_recorded:
            raise RoadfixError(f"Of {config.source} and {sensor}, one is a file and one is live. Give two of a kind.")
    if is_recorded:
        return FileIntake(Path(config.source), config.date, [Path(name) for name in config.sensors], config.vehicle)
    return LiveIntake(config, on_bytes)


def _is_file(source: str) -> bool:
    """A missing device may yet be plugged in. What is missing and named like a file or a server is a mistake."""
    if "://" in source:
        return False
    path = Path(source)
    if path.is_dir():
        raise RoadfixError(f"{source} is a folder. Give a serial device, gpsd://HOST:PORT, tcp://HOST:PORT or a file.")
    if _NOT_A_DEVICE.search(source) and not path.exists():
        raise RoadfixError(f"{source} does not exist. Check the name; a server is written as tcp://HOST:PORT.")
    return path.is_file()
