"""Live positioning for buses, trams and dial-a-ride vehicles.

These names are the public API. They are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from roadfix.version import VERSION

if TYPE_CHECKING:
    from roadfix.batch.frames.matching import match
    from roadfix.cli.maps.map_files import load_map
    from roadfix.errors import RoadfixError
    from roadfix.matching.settings import Settings
    from roadfix.model import Event, Observation, Position, State, Status
    from roadfix.positioner import Positioner
    from roadfix.store.maps.roads import open_map
    from roadfix.store.timetables.trips import open_timetable
    from roadfix.vehicle.receiver import Receiver
    from roadfix.vehicle.service import Service

__version__ = VERSION

__all__ = [
    "Event",
    "Observation",
    "Position",
    "Positioner",
    "Receiver",
    "RoadfixError",
    "Service",
    "Settings",
    "State",
    "Status",
    "load_map",
    "match",
    "open_map",
    "open_timetable",
]

_MODULES = {
    "Event": "model",
    "Observation": "model",
    "Position": "model",
    "Positioner": "positioner",
    "Receiver": "vehicle.receiver",
    "RoadfixError": "errors",
    "Service": "vehicle.service",
    "Settings": "matching.settings",
    "State": "model",
    "Status": "model",
    "load_map": "cli.maps.map_files",
    "match": "batch.frames.matching",
    "open_map": "store.maps.roads",
    "open_timetable": "store.timetables.trips",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'roadfix' has no attribute {name!r}")
    return getattr(import_module(f"roadfix.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
