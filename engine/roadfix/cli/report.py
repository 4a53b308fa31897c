"""roadfix report"""

import typer

from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.cli.report_options import FormatChoice, Since, Until, Vehicles, chosen_scope
from roadfix.cli.report_rows import Column, Format, print_rows

app = typer.Typer(name="report", help="Audit what the vehicles recorded.", no_args_is_help=True)

_SENSOR_COLUMNS = (
    Column("vehicle", "Vehicle"),
    Column("tracks", "Tracks", 0),
    Column("recorded_s", "Recorded s", 0),
    Column("without_gps_s", "No GPS s", 0),
    Column("odometer_m", "Odometer m", 0),
    Column("gps_m", "GPS m", 0),
    Column("odometer_error_percent", "Odometer error %", 2),
    Column("gyro_drift_deg_min", "Gyro drift °/min", 1),
    Column("receiver_calibration", "Receiver"),
)
_STOP_COLUMNS = (
    Column("vehicle", "Vehicle"),
    Column("trip_id", "Trip"),
    Column("route_id"),
    Column("stop_sequence"),
    Column("stop_id", "Stop"),
    Column("stop_name", "Name"),
    Column("arrival", "Arrival"),
    Column("departure"),
    Column("dwell_s", "Dwell s", 0),
    Column("scheduled_arrival"),
    Column("scheduled_departure"),
    Column("arrival_delay_s", "Late in s", 0),
    Column("departure_delay_s", "Late out s", 0),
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
    from roadfix.store.database import open_database
    from roadfix.store.sensor_health import sensor_health

    scope = chosen_scope(vehicles, since, until)
    with open_database(db, create=False) as database, database.reading() as connection:
        rows = list(sensor_health(connection, scope))
        print_rows(_SENSOR_COLUMNS, rows, form, f"{database.name} has no such tracks. `match --db` and `run` add them.")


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

    from roadfix.store.database import open_database
    from roadfix.store.transit_tables import stop_visits

    scope, visit = chosen_scope(vehicles, since, until), stop_visits.c
    with open_database(db, create=False) as database, database.reading() as connection:
        query = select(stop_visits).where(*scope.conditions(connection, visit.vehicle, visit.arrival))
        query = query.order_by(visit.vehicle, visit.arrival, visit.seq).execution_options(yield_per=1000)
        nothing = f"{database.name} has no such visits to stops. They need a feed (`load-gtfs`) and a trip_id."
        print_rows(_STOP_COLUMNS, connection.execute(query), form, nothing)
