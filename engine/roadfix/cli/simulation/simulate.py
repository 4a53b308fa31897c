"""`roadfix simulate`."""

import math
import time
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from roadfix.cli.console import progress
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.cli.simulation.playing import NmeaPty, NmeaTcp, Outputs, SensorsCan, SensorsPty, SensorsTcp, Speed
from roadfix.errors import RoadfixError
from roadfix.model import Mode
from roadfix.simulation.instruments.equipment import Gps, Gyro, Odometer
from roadfix.simulation.instruments.parts import Fault, Part, equipped
from roadfix.simulation.ways.steering import Driver, Side

if TYPE_CHECKING:
    from roadfix.simulation.drive import Epoch
    from roadfix.simulation.drive_files import DriveFiles
    from roadfix.timetable.trips import Trip

app = typer.Typer()

_DEFAULT_LOG = Path("simulated.nmea")
_DEFAULT_DURATION_S = 600.0
_BOARDING_S = 10.0
_PROGRESS_EVERY = 1_000


def _number(metavar: str, low: float, high: float, meaning: str) -> Any:
    def checked(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise typer.BadParameter(f"it must lie between {low:g} and {high:g}.")
        return value

    return typer.Option(metavar=metavar, callback=checked, help=meaning)


@app.command()
def simulate(
    db: Db = DEFAULT_DB,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The log: NAME.nmea, NAME.ubx or NAME.csv.")
    ] = None,
    trip: Annotated[str | None, typer.Option(metavar="ID", help="Drive this GTFS trip, not a random way.")] = None,
    detour: Annotated[
        str | None, typer.Option(metavar="FROM,TO", help="Drive round this stretch of the trip, in metres.")
    ] = None,
    near: Annotated[str | None, typer.Option(metavar="LAT,LON", help="Where a random way starts.")] = None,
    mode: Annotated[Mode | None, typer.Option(help="Whether a random way is on roads or on rails.")] = None,
    duration: Annotated[
        float | None, _number("SECONDS", 1, 1e8, "How long to drive.  [default: 600, or the whole trip]")
    ] = None,
    rate: Annotated[float, _number("HZ", 0.01, 10, "Epochs a second, up to 10.")] = 1.0,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same drive.")] = 0,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="The first epoch's time, in ISO 8601.")] = None,
    equipment: Annotated[
        str | None, typer.Option(metavar="PARTS", help=f"Any of {','.join(Part)}.  [default: gps; on a trip, a bus's]")
    ] = None,
    gps_error: Annotated[float, _number("METRES", 0, 500, "Standard deviation of the slow error.")] = Gps.error_m,
    outage: Annotated[
        str | None, typer.Option(metavar="LENGTH,EVERY", help="Lose GPS for so many seconds in every so many.")
    ] = None,
    canyon: Annotated[
        str | None,
        typer.Option(metavar="LENGTH,EVERY", help="Be in a street canyon for so many seconds in every so many."),
    ] = None,
    reflection: Annotated[float, _number("METRES", 0, 500, "The mean error that a canyon adds.")] = Gps.reflection_m,
    lanes: Annotated[Side | None, typer.Option(help="Drive in the lanes on this side of the centre line.")] = None,
    cut_corners: Annotated[bool, typer.Option("--cut-corners", help="Take the inside of corners.")] = False,
    odometer_error: Annotated[float, _number("PERCENT", -50, 50, "How much too far the odometer counts.")] = 2.0,
    gyro_drift: Annotated[float, _number("DEG_A_MINUTE", -600, 600, "The gyro's bias.")] = 3.0,
    fault: Annotated[list[Fault] | None, typer.Option(help="A fault of the odometer; may be repeated.")] = None,
    speed: Speed = 1.0,
    nmea_tcp: NmeaTcp = None,
    nmea_pty: NmeaPty = None,
    sensors_tcp: SensorsTcp = None,
    sensors_pty: SensorsPty = None,
    sensors_can: SensorsCan = None,
) -> None:
    """Drive a simulated vehicle over the loaded map.

    It writes the log with the truth beside it. With --nmea-tcp or --nmea-pty it plays the drive as a receiver would,
    and writes files only with -o.

    \b
    Examples:
      roadfix simulate --db roadfix-demo/town.db --rate 10 --outage 20,120 -o taxi.nmea
      roadfix simulate --db roadfix-demo/town.db --trip 1-0815 --fault reset -o bus.csv
    """
    from roadfix.simulation import drive
    from roadfix.simulation.drive_files import DriveFiles
    from roadfix.simulation.ways.stored import way_at_random, way_of_trip
    from roadfix.store.database import open_database

    outputs = Outputs(nmea_tcp, nmea_pty, sensors_tcp, sensors_pty, sensors_can)
    parts = _parts(equipment, on_trip=trip is not None, has_faults=bool(fault))
    odometer, gyro = Odometer(scale=1.0 + odometer_error / 100.0), Gyro(bias_deg_s=gyro_drift / 60.0)
    gps = _with_canyons(_gps(gps_error, outage), canyon, reflection)
    driver = Driver(lanes=lanes, cuts_corners=cut_corners) if lanes or cut_corners else None
    on_board = replace(equipped(parts, fault or [], gps, odometer, gyro), driver=driver)
    if (detour and trip is None) or (trip is not None and (near or mode)):
        raise RoadfixError("--detour belongs to a --trip, and --near and --mode to a random way. Leave one out.")
    if outputs.has_sensors and not outputs.has_receiver:
        raise RoadfixError("The sensors are played beside a receiver. Add --nmea-tcp or --nmea-pty.")
    log = output or (None if outputs.has_receiver else _DEFAULT_LOG)
    has_sensors = trip is not None or not parts <= {Part.GPS, Part.RECKONING}
    files = DriveFiles(log, with_sensors=has_sensors) if log else None
    with open_database(db, create=False) as database:
        planned, way = (None, None) if trip is None else way_of_trip(database, trip, _stretch_m(detour), seed)
        begin = _begin(start, planned, round(time.time()) if outputs.has_receiver else drive.DEFAULT_START)
        driven = way or way_at_random(database, _place(near), mode, seed)
        seconds = duration or (None if planned else _DEFAULT_DURATION_S)
        count = None if seconds is None else math.ceil(round(seconds * rate, 6))
        epochs = islice(drive.simulate(driven, on_board, rate_hz=rate, seed=seed, start=begin), count)
        _deliver(epochs, count, files, outputs, speed)


def _deliver(
    epochs: Iterable["Epoch"], count: int | None, files: "DriveFiles | None", outputs: Outputs, speed: float
) -> None:
    done, driven_m = 0, 0.0
    with ExitStack() as stack:
        player = stack.enter_context(outputs.playing(speed)) if outputs.has_receiver else None
        write = stack.enter_context(files.writing()) if files else None
        show = stack.enter_context(progress())
        for epoch in epochs:
            if player:
                player.play_observation(epoch.observation)
            if write:
                write(epoch)
            if player or done % _PROGRESS_EVERY == 0:
                show("Driving", done, count)
            done, driven_m = done + 1, epoch.truth.distance_m
    written = (
        f" Wrote {', '.join(str(path) for path in (files.log, files.sensors, files.truth) if path)}." if files else ""
    )
    typer.echo(f"Drove {driven_m / 1000:.1f} km in {done:,} epochs.{written}")


def _parts(names: str | None, *, on_trip: bool, has_faults: bool) -> set[Part]:
    if names is None:
        return set(Part) - {Part.RECKONING} if on_trip else {Part.GPS, Part.ODOMETER} if has_faults else {Part.GPS}
    try:
        parts = {Part(name.strip()) for name in names.split(",")}
    except ValueError:
        raise RoadfixError(f"--equipment takes some of {','.join(Part)}, not {names!r}.") from None
    if has_faults and Part.ODOMETER not in parts:
        raise RoadfixError("A --fault is the odometer's. Add odometer to --equipment.")
    return parts


def _gps(error_m: float, outage: str | None) -> Gps:
    if outage is None:
        return Gps(error_m=error_m)
    length_s, every_s = _pair(outage)
    if not 0.0 < length_s < every_s:
        raise RoadfixError(f"--outage {outage} is not a length and a longer period. Write it as --outage 60,180.")
    return Gps(error_m=error_m, outage_s=length_s, outage_every_s=every_s)


def _with_canyons(gps: Gps, canyon: str | None, reflection_m: float) -> Gps:
    if canyon is None:
        return gps
    length_s, every_s = _pair(canyon)
    if not 0.0 < length_s <= every_s:
        raise RoadfixError(f"--canyon {canyon} is not a length and a period that holds it. Write --canyon 60,180.")
    return replace(gps, canyon_s=length_s, canyon_every_s=every_s, reflection_m=reflection_m)


def _stretch_m(detour: str | None) -> tuple[float, float] | None:
    if detour is None:
        return None
    from_m, to_m = _pair(detour)
    if not 0.0 <= from_m < to_m:
        raise RoadfixError(f"--detour {detour} is not a stretch in metres from the first stop. Write --detour 800,900.")
    return from_m, to_m


def _place(near: str | None) -> tuple[float, float] | None:
    if near is None:
        return None
    lat, lon = _pair(near)
    if not (abs(lat) <= 90.0 and abs(lon) <= 180.0):
        raise RoadfixError(f"--near {near} is not a latitude and a longitude. Write it as --near 52.75,-0.15.")
    return lat, lon


def _pair(text: str) -> tuple[float, float]:
    """Two finite numbers, or two NaN, which fail every check of range."""
    try:
        first, second = map(float, text.split(","))
    except ValueError:
        return math.nan, math.nan
    return (first, second) if math.isfinite(first + second) else (math.nan, math.nan)


def _begin(start: str | None, trip: "Trip | None", usual: float) -> float:
    """Unless told otherwise, a trip starts on time."""
    if start is None:
        run = trip.run_near(usual, 0) if trip else None
        return trip.start_time(run) - _BOARDING_S if trip and run and trip.is_scheduled(run) else usual
    try:
        moment = datetime.fromisoformat(start)
    except ValueError:
        raise RoadfixError(f"--start {start} is not a time. Write it as --start 2025-03-03T08:00:00Z.") from None
    # NMEA spells the year with two digits.
    if not 1980 <= moment.year < 2070:
        raise RoadfixError(f"--start {start} lies outside the years 1980 to 2069, which receivers can tell.")
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
