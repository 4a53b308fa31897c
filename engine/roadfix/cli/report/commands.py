"""roadfix report"""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any

import typer

from roadfix.cli.console import warn
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.cli.report import columns
from roadfix.cli.report.rows import Column, Format, print_rows
from roadfix.cli.scope import Since, Until, Vehicles, Zone, chosen_moment, chosen_scope, chosen_zone
from roadfix.errors import RoadfixError

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = typer.Typer(
    name="report",
    help="Audit what the vehicles recorded.\n\nExample: roadfix report distance --db city.db",
    no_args_is_help=True,
)

LeastTracks = Annotated[
    int, typer.Option("--min-tracks", metavar="N", min=1, help="Only where it happened on so many tracks.")
]
FormatChoice = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the rows.")]

# Once is a detour or a bad fix.
_REPEATEDLY = 2
_NO_TRACKS = "The database has no such tracks. `match --db` and `run` add them."


def _leeway(text: str) -> Any:
    return typer.Option(metavar="SECONDS", min=0, max=86_400, help=text)


def _print(
    db: str, query: Callable[["Connection"], Iterable[Any]], shown: Sequence[Column], form: Format, if_empty: str
) -> None:
    from roadfix.store.database import open_database

    with open_database(db, create=False) as database, database.reading() as connection:
        print_rows(shown, query(connection), form, if_empty)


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
    from roadfix.store.queries.audit import positions_at

    scope, moment = chosen_scope(vehicles, None, None), chosen_moment("The value", time, chosen_zone(zone))
    nothing = f"No position lies within two minutes of {moment:%Y-%m-%d %H:%M} UTC."
    _print(db, lambda connection: positions_at(connection, scope, moment), columns.POSITION, form, nothing)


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
    from roadfix.store.queries.audit import passes

    scope = chosen_scope(vehicles, since, until)
    nothing = f"None of the chosen tracks was on a road named {name}. Give the whole name, as the map spells it."
    _print(db, lambda connection: passes(connection, scope, name), columns.STREET, form, nothing)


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
    from roadfix.store.queries.audit import days

    local = chosen_zone(zone)
    scope = chosen_scope(vehicles, since, until, local)
    _print(db, lambda connection: days(connection, scope, local), columns.DISTANCE, form, _NO_TRACKS)


@app.command()
def punctuality(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    zone: Zone = None,
    early: Annotated[int, _leeway("A visit further ahead of the timetable is early.")] = 60,
    late: Annotated[int, _leeway("A visit further behind it is late.")] = 300,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Early, on time and late visits to stops, by route.

    A trip's first stop is judged by the departure, and the others by the arrival.

    Example: roadfix report punctuality --db city.db --since 2026-03-01 --late 180
    """
    from roadfix.store.queries.timekeeping.punctuality import punctuality as by_route

    scope = chosen_scope(vehicles, since, until, chosen_zone(zone))
    nothing = (
        "The database has no such visits with a delay. They need a feed (`load-gtfs`) and a trip with fixed times."
    )
    _print(db, lambda connection: by_route(connection, scope, early, late), columns.PUNCTUALITY, form, nothing)


@app.command()
def trips(
    db: Db = DEFAULT_DB,
    routes: Annotated[
        list[str] | None, typer.Option("--route", metavar="NAME", help="Only this route; may be repeated.")
    ] = None,
    since: Since = None,
    until: Until = None,
    zone: Zone = None,
    form: FormatChoice = Format.TABLE,
) -> None:
    """Which trips of the timetable ran, ran in part, or were never seen.

    It covers the days with recordings, or with both --since and --until every day between them.

    Example: roadfix report trips --db city.db --since 2026-03-02 --until 2026-03-03 --timezone Europe/Helsinki
    """
    from roadfix.store.database import open_database
    from roadfix.store.queries.timekeeping.trip_tally import trip_tally
    from roadfix.store.timetables.trips import StoredTimetable

    scope = chosen_scope(None, since, until, chosen_zone(zone))
    with open_database(db, create=False) as database, database.reading() as connection:
        timetable = StoredTimetable(database)
        if not timetable.has_trips():
            raise RoadfixError(f"{database.name} holds no timetable. Run: roadfix load-gtfs FEED --db {database.name}")
        if doubt := timetable.doubt():
            warn(doubt)
        runs = trip_tally(connection, timetable, scope, routes or (), datetime.now(UTC).timestamp())
        print_rows(columns.TRIPS, runs, form, "No trip was due or seen in that period, or nothing was recorded.")


def _add_places_report(name: str, query: str, shown: Sequence[Column], subject: str, text: str) -> None:
    """A report of where something keeps happening. `query` names its function, which is imported when it runs."""

    @app.command(name, help=text)
    def report(
        db: Db = DEFAULT_DB,
        vehicles: Vehicles = None,
        since: Since = None,
        until: Until = None,
        least_tracks: LeastTracks = _REPEATEDLY,
        form: FormatChoice = Format.TABLE,
    ) -> None:
        rows, scope = resolve_name(f"roadfix.store.queries.{query}"), chosen_scope(vehicles, since, until)
        nothing = f"No {subject} is found with --min-tracks {least_tracks}."
        _print(db, lambda connection: rows(connection, scope, least_tracks), shown, form, nothing)


def _add_listing(name: str, query: str, shown: Sequence[Column], if_empty: str, text: str) -> None:
    """A report that takes vehicles and a period, and nothing else."""

    @app.command(name, help=text)
    def report(
        db: Db = DEFAULT_DB,
        vehicles: Vehicles = None,
        since: Since = None,
        until: Until = None,
        form: FormatChoice = Format.TABLE,
    ) -> None:
        rows, scope = resolve_name(f"roadfix.store.queries.{query}"), chosen_scope(vehicles, since, until)
        _print(db, lambda connection: rows(connection, scope), shown, form, if_empty)


_add_places_report(
    "off-road",
    "audit:off_road_places",
    columns.PLACES,
    "place off the map",
    "Where vehicles keep leaving the map, which may lack a road there.\n\n"
    "Example: roadfix report off-road --db city.db --min-tracks 5",
)
_add_places_report(
    "poor-gps",
    "audit:poor_gps_places",
    columns.PLACES,
    "place with poor GPS",
    "Where GPS keeps being lost, or far off.\n\nExample: roadfix report poor-gps --db city.db --format csv",
)
_add_places_report(
    "wrong-way",
    "audit:wrong_way_roads",
    columns.WRONG_WAY,
    "road driven the wrong way",
    "One-way roads that vehicles keep driving against, which the map may have wrong.\n\n"
    "Example: roadfix report wrong-way --db city.db --since 2026-03-01",
)
_add_listing(
    "sensors",
    "sensor_health:sensor_health",
    columns.SENSORS,
    _NO_TRACKS,
    "Odometer error, gyro drift, time without GPS and receiver calibration, per vehicle.\n\n"
    "A track counts for the time at which it began.\n\n"
    "Example: roadfix report sensors --db city.db --since 2026-03-02 --format csv",
)
_add_listing(
    "stops",
    "visits:visits",
    columns.STOPS,
    "The database has no such visits to stops. They need a feed (`load-gtfs`) and a trip_id.",
    "Arrival, departure and delay at each stop that a vehicle reached.\n\n"
    "Example: roadfix report stops --db city.db --vehicle bus-12",
)
