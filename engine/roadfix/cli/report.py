"""roadfix report"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from roadfix.cli import report_columns as columns
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.cli.report_options import (
    FormatChoice,
    LeastTracks,
    Since,
    Until,
    Vehicles,
    Zone,
    chosen_moment,
    chosen_scope,
    chosen_zone,
)
from roadfix.cli.report_rows import Format, print_rows

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = typer.Typer(
    name="report",
    help="Audit what the vehicles recorded.\n\nExample: roadfix report distance --db city.db",
    no_args_is_help=True,
)

# Once is a detour or a bad fix.
_REPEATEDLY = 2
_NO_TRACKS = "The database has no such tracks. `match --db` and `run` add them."


@contextmanager
def _reading(db: str) -> Iterator["Connection"]:
    from roadfix.store.database import open_database

    with open_database(db, create=False) as database, database.reading() as connection:
        yield connection


@app.command()
def position(
    time: Annotated[str, typer.Argument(metavar="TIME", help="ISO 8601, as in 2026-03-02T08:14.")],
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    zone: Zone = None,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Where each vehicle was at a time.

    Example: roadfix report position 2026-03-02T08:14 --db city.db --vehicle bus-12
    """
    from roadfix.store.audit import positions_at

    scope, moment = chosen_scope(vehicles, None, None), chosen_moment("The value", time, chosen_zone(zone))
    with _reading(db) as connection:
        rows = positions_at(connection, scope, moment)
        print_rows(columns.POSITION, rows, form, f"No position lies within two minutes of {moment:%Y-%m-%d %H:%M} UTC.")


@app.command()
def street(
    name: Annotated[str, typer.Argument(metavar="NAME", help="As the map spells it.")],
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Which vehicles passed a street, and when.

    Example: roadfix report street "Main Street" --db city.db --since 2026-03-02
    """
    from roadfix.store.audit import passes

    scope = chosen_scope(vehicles, since, until)
    with _reading(db) as connection:
        nothing = f"None of the chosen tracks was on a road named {name}. Give the whole name, as the map spells it."
        print_rows(columns.STREET, passes(connection, scope, name), form, nothing)


@app.command()
def distance(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    zone: Zone = None,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Distance, time off the road and time with poor GPS, per vehicle and day.

    Example: roadfix report distance --db city.db --since 2026-03-01 --timezone Europe/Helsinki
    """
    from roadfix.store.audit import days

    local = chosen_zone(zone)
    scope = chosen_scope(vehicles, since, until, local)
    with _reading(db) as connection:
        print_rows(columns.DISTANCE, days(connection, scope, local), form, _NO_TRACKS)


@app.command()
def off_road(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    least_tracks: LeastTracks = _REPEATEDLY,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Where vehicles keep leaving the map, which may lack a road there.

    Example: roadfix report off-road --db city.db --min-tracks 5
    """
    from roadfix.store.audit import off_road_places

    scope = chosen_scope(vehicles, since, until)
    with _reading(db) as connection:
        rows = off_road_places(connection, scope, least_tracks)
        print_rows(columns.PLACES, rows, form, f"No place off the map is found with --min-tracks {least_tracks}.")


@app.command()
def poor_gps(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    least_tracks: LeastTracks = _REPEATEDLY,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Where GPS keeps being lost, or far off.

    Example: roadfix report poor-gps --db city.db --format csv
    """
    from roadfix.store.audit import poor_gps_places

    scope = chosen_scope(vehicles, since, until)
    with _reading(db) as connection:
        rows = poor_gps_places(connection, scope, least_tracks)
        print_rows(columns.PLACES, rows, form, f"No place with poor GPS is found with --min-tracks {least_tracks}.")


@app.command()
def wrong_way(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    least_tracks: LeastTracks = _REPEATEDLY,
    form: FormatChoice = Format.TABLE,
) -> None:
    """One-way roads that vehicles keep driving against, which the map may have wrong.

    Example: roadfix report wrong-way --db city.db --since 2026-03-01
    """
    from roadfix.store.audit import wrong_way_roads

    scope = chosen_scope(vehicles, since, until)
    with _reading(db) as connection:
        rows = wrong_way_roads(connection, scope, least_tracks)
        print_rows(
            columns.WRONG_WAY, rows, form, f"No road driven the wrong way is found with --min-tracks {least_tracks}."
        )


@app.command()
def sensors(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Odometer error, gyro drift, time without GPS and receiver calibration, per vehicle.

    A track counts for the time at which it began.

    Example: roadfix report sensors --db city.db --since 2026-03-02 --format csv
    """
    from roadfix.store.sensor_health import sensor_health

    scope = chosen_scope(vehicles, since, until)
    with _reading(db) as connection:
        rows = list(sensor_health(connection, scope))
        print_rows(columns.SENSORS, rows, form, _NO_TRACKS)


@app.command()
def stops(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Arrival, departure and delay at each stop that a vehicle reached.

    Example: roadfix report stops --db city.db --vehicle bus-12
    """
    from sqlalchemy import select

    from roadfix.store.transit_tables import stop_visits

    scope, visit = chosen_scope(vehicles, since, until), stop_visits.c
    with _reading(db) as connection:
        query = select(stop_visits).where(*scope.conditions(connection, visit.vehicle, visit.arrival))
        query = query.order_by(visit.vehicle, visit.arrival, visit.seq).execution_options(yield_per=1000)
        nothing = "The database has no such visits to stops. They need a feed (`load-gtfs`) and a trip_id."
        print_rows(columns.STOPS, connection.execute(query), form, nothing)
