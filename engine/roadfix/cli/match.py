"""`roadfix match`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from roadfix.cli.options import DEFAULT_DB, MethodChoice, SettingChanges, VehicleMode, chosen_settings
from roadfix.errors import RoadfixError

app = typer.Typer()

Tracks = Annotated[
    list[Path], Argument(metavar="TRACK", help="NMEA, UBX, CSV, GPX or GeoJSON, also gzipped; - is standard input.")
]
Db = Annotated[
    str | None,
    Option("--db", metavar="DB", help=f"Match on this database's map, and store there.  [default: {DEFAULT_DB}]"),
]
Maps = Annotated[
    list[Path] | None, Option("--map", metavar="MAP", help="Match on this map file and store nothing; may be repeated.")
]
Feed = Annotated[Path | None, Option("--gtfs", metavar="FEED", help="Follow this feed's trips, and store nothing.")]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="A row per epoch: CSV, or .geojson or .gpx; - is standard output."),
]
Route = Annotated[Path | None, Option("--route", metavar="FILE", help="The way driven, as GeoJSON lines.")]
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
Sensors = Annotated[Path | None, Option("--sensors", metavar="FILE", help="JSON lines of sensors to merge by time.")]
Jobs = Annotated[int, Option("--jobs", "-j", metavar="N", min=1, max=256, help="Match so many tracks at once.")]


@app.command()
def match(
    tracks: Tracks,
    db: Db = None,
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
) -> None:
    """Correct recorded tracks.

    With --map or --gtfs and no output named, the CSV goes to standard output.

    \b
    Examples:
      roadfix match bus.nmea --db city.db -o out.csv --route route.geojson
      roadfix match fleet.csv --map roads.zip --timezone Europe/Helsinki
    """
    from roadfix.cli.match_flow import MatchCommand, tidy_termination
    from roadfix.cli.match_inputs import TrackInputs, track_hints
    from roadfix.cli.match_outputs import STANDARD_STREAM

    is_throwaway = bool(maps or gtfs)
    if is_throwaway and db is not None:
        raise RoadfixError("Give either --db or --map and --gtfs. To keep a map, first run: roadfix load MAP --db DB")
    if db is None and not is_throwaway:
        db = _default_db()
    command = MatchCommand(
        inputs=TrackInputs(paths=tracks, hints=track_hints(day, zone, encoding), vehicle=vehicle, sensors=sensors),
        db=db,
        maps=maps or [],
        gtfs=gtfs,
        settings=chosen_settings(method, mode, changes),
        trip_id=trip,
        output=STANDARD_STREAM if is_throwaway and not (output or route or html) else output,
        route=route,
        html=html,
        jobs=jobs,
    )
    with tidy_termination():
        command.run()


def _default_db() -> str:
    if not Path(DEFAULT_DB).exists():
        raise RoadfixError(
            f"There is no {DEFAULT_DB} to match on. Name a map file with --map, or a database with --db."
        )
    return DEFAULT_DB
