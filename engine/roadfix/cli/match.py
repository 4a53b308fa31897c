"""`roadfix match`."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from roadfix.batch.garbage import rare_collections
from roadfix.cli.console import progress, tidy_termination, warn
from roadfix.cli.maps.load import load_maps
from roadfix.cli.maps.load_gtfs import load_feed
from roadfix.cli.options import DEFAULT_DB, InferTrips, MethodChoice, SettingChanges, VehicleMode, chosen_settings
from roadfix.errors import RoadfixError

if TYPE_CHECKING:
    from roadfix.store.database import Database

app = typer.Typer()

Tracks = Annotated[
    list[Path], Argument(metavar="TRACK", help="A file, a folder of GTFS-Realtime, or - for standard input.")
]
Db = Annotated[
    str | None,
    Option("--db", metavar="DB", help=f"Match on this database's map, and store there.  [default: {DEFAULT_DB}]"),
]
NoStore = Annotated[bool, Option("--no-store", help="Only read the database, and write the output files.")]
Maps = Annotated[
    list[Path] | None, Option("--map", metavar="MAP", help="Match on this map file and store nothing; may be repeated.")
]
Feed = Annotated[Path | None, Option("--gtfs", metavar="FEED", help="Follow this feed's trips, and store nothing.")]
Output = Annotated[
    Path | None,
    Option(
        "--output", "-o", metavar="FILE", help="A row per epoch: CSV, .geojson, .gpx or .parquet; - is standard output."
    ),
]
Route = Annotated[Path | None, Option("--route", metavar="FILE", help="The way driven, as GeoJSON lines.")]
Segments = Annotated[Path | None, Option("--segments", metavar="FILE", help="A row per road driven: CSV or .geojson.")]
KeepColumns = Annotated[bool, Option("--keep-columns", help="Carry the input's other columns along into -o.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column", metavar="NAME=HEADING", help="Where a column is: lat=POS_Y, time=3, vehicle=none; may be repeated."
    ),
]
SpeedUnit = Annotated[str | None, Option("--speed-unit", metavar="UNIT", help="km/h, m/s, mph or knots.")]
Crs = Annotated[str | None, Option("--crs", metavar="CRS", help="Of the tracks' coordinates: EPSG:25832.")]
Html = Annotated[Path | None, Option("--html", metavar="FILE", help="The track inspector, as one page.")]
Vehicle = Annotated[
    str | None, Option("--vehicle", metavar="NAME", help="The vehicle's name.  [default: from the file, or its stem]")
]
Day = Annotated[str | None, Option("--date", metavar="DAY", help="The first fix's day, where the file leaves it open.")]
Zone = Annotated[
    str | None, Option("--timezone", metavar="ZONE", help="The zone of times without one.  [default: UTC]")
]
Encoding = Annotated[str | None, Option("--encoding", metavar="NAME", help="The tracks' code page.  [default: utf-8]")]
Trip = Annotated[str | None, Option("--trip", metavar="TRIP_ID", help="The GTFS trip, where the track names none.")]
Predictions = Annotated[
    Path | None, Option("--predictions", metavar="FILE", help="Each epoch's predicted arrivals, as CSV.")
]
Sensors = Annotated[Path | None, Option("--sensors", metavar="FILE", help="JSON lines of sensors to merge by time.")]
Jobs = Annotated[int, Option("--jobs", "-j", metavar="N", min=1, max=256, help="Match so many tracks at once.")]


@app.command()
def match(
    tracks: Tracks,
    db: Db = None,
    no_store: NoStore = False,
    maps: Maps = None,
    gtfs: Feed = None,
    output: Output = None,
    route: Route = None,
    html: Html = None,
    method: MethodChoice = None,
    mode: VehicleMode = None,
    changes: SettingChanges = None,
    vehicle: Vehicle = None,
    day: Day = None,
    zone: Zone = None,
    encoding: Encoding = None,
    trip: Trip = None,
    sensors: Sensors = None,
    jobs: Jobs = 1,
    segments: Segments = None,
    keep_columns: KeepColumns = False,
    columns: Columns = None,
    speed_unit: SpeedUnit = None,
    crs: Crs = None,
    infer_trips: InferTrips = False,
    predictions: Predictions = None,
) -> None:
    """Correct recorded tracks.

    Tracks may be NMEA, UBX, CSV, xlsx, Parquet, GPX, KML, KMZ, GeoJSON, JSON, a GeoPackage, a shapefile or archived
    GTFS-Realtime. Where nothing is stored and no output is named, the CSV goes to standard output.

    \b
    Examples:
      roadfix match bus.nmea --db city.db -o out.csv --route route.geojson
      roadfix match fleet.csv --map roads.zip --timezone Europe/Helsinki
      roadfix match avl.xlsx --map city.osm.pbf --column lat=POS_Y --column lon=POS_X --segments roads.csv
    """
    with rare_collections():
        from roadfix.batch.file_job import FileJob, Page
        from roadfix.batch.outputs import STANDARD_STREAM
        from roadfix.batch.reading.inputs import TrackInputs
        from roadfix.batch.roads import MapFiles
        from roadfix.formats.text.hints import read_columns, track_hints

    files = MapFiles(maps or [], gtfs, partial(_load, maps, gtfs)) if maps or gtfs else None
    if files and db is not None:
        raise RoadfixError("Give either --db or --map and --gtfs. To keep a map, first run: roadfix load MAP --db DB")
    stores = not (files or no_store)
    hints = replace(
        track_hints(day, zone, encoding),
        columns=read_columns(columns or []),
        speed_unit=speed_unit,
        crs=crs,
        is_one_vehicle=bool(vehicle),
        keeps_columns=keep_columns,
        needs_times=False,
    )
    job = FileJob(
        roads=files or (_default_db() if db is None else db),
        inputs=TrackInputs(paths=tracks, hints=hints, vehicle=vehicle, sensors=sensors),
        stores=stores,
        settings=chosen_settings(method, mode, changes, infer_trips=infer_trips),
        trip_id=trip,
        output=output if stores or output or route or segments or predictions or html else STANDARD_STREAM,
        route=route,
        segments=segments,
        predictions=predictions,
        page=Page(html, _write_page) if html else None,
        jobs=jobs,
    )
    with tidy_termination():
        summary = job.run(warn, progress)
    uses_stdout = STANDARD_STREAM in job.outputs or Path("/dev/stdout") in job.outputs
    print(summary, file=sys.stderr if uses_stdout else sys.stdout)


def _load(maps: list[Path] | None, feed: Path | None, database: "Database") -> None:
    if maps:
        load_maps(database, maps)
    if feed:
        load_feed(database, feed)


def _write_page(database: "Database", match_ids: Sequence[int], path: Path, trips: "Database") -> None:
    from roadfix.web.report import write_report

    write_report(database, match_ids, path, trips)


def _default_db() -> str:
    if not Path(DEFAULT_DB).exists():
        raise RoadfixError(
            f"There is no {DEFAULT_DB} to match on. Name a map file with --map, or a database with --db."
        )
    return DEFAULT_DB
