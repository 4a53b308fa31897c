"""Options that several commands share."""

from typing import Annotated

import typer

from roadfix.errors import RoadfixError
from roadfix.matching.settings import Method, Settings
from roadfix.model import Mode

DEFAULT_DB = "roadfix.db"

Db = Annotated[str, typer.Option("--db", metavar="DB", help="A SpatiaLite file or a PostgreSQL URL.")]
MethodChoice = Annotated[Method | None, typer.Option("--method", help="How to match.  [default: tracker]")]
VehicleMode = Annotated[
    Mode | None, typer.Option("--mode", help="Keep to roads or to rails.  [default: whichever the track fits]")
]
InferTrips = Annotated[
    bool, typer.Option("--infer-trips", help="Find the trip from the fixes and the timetable, where none is named.")
]
SettingChanges = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a matching setting; may be repeated.")
]


def chosen_settings(
    method: Method | None,
    mode: Mode | None,
    changes: list[str] | None,
    base: Settings | None = None,
    infer_trips: bool = False,
) -> Settings:
    """`base`, or the defaults, with the flags laid over it."""
    values = (base or Settings()).as_mapping()
    for change in changes or []:
        name, equals, value = change.partition("=")
        if not equals:
            raise RoadfixError(f"--set {change} lacks a value. Write it as --set search_radius_m=80.")
        values[name.strip()] = value.strip()
    values |= {
        name: value for name, value in (("method", method), ("mode", mode), ("infer_trips", infer_trips)) if value
    }
    return Settings.from_mapping(values)
