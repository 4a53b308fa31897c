"""`roadfix replay`."""

from pathlib import Path
from typing import Annotated

import typer

from roadfix.cli.console import warn
from roadfix.cli.simulation.playing import (
    NmeaPty,
    NmeaTcp,
    Outputs,
    SensorsCan,
    SensorsPty,
    SensorsTcp,
    Speed,
    check_speed,
)
from roadfix.errors import RoadfixError

app = typer.Typer()


@app.command()
def replay(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="NMEA or UBX, or a track in CSV, GPX or GeoJSON.")],
    speed: Speed = 1.0,
    nmea_tcp: NmeaTcp = None,
    nmea_pty: NmeaPty = None,
    sensors: Annotated[Path | None, typer.Option(metavar="FILE", help="Recorded JSON lines to play beside it.")] = None,
    sensors_tcp: SensorsTcp = None,
    sensors_pty: SensorsPty = None,
    sensors_can: SensorsCan = None,
    vehicle: Annotated[str | None, typer.Option(metavar="NAME", help="Which one, of a table with several.")] = None,
    feed: Annotated[
        int | None, typer.Option(metavar="PORT", min=0, max=65535, help="Serve all vehicles as a GTFS-Realtime feed.")
    ] = None,
) -> None:
    """Play a log as a receiver would, in real time or faster.

    Without --nmea-tcp, --nmea-pty or --feed it plays to standard output.

    \b
    Examples:
      roadfix replay roadfix-demo/bus.nmea --speed 10 --nmea-pty /tmp/gps
      roadfix replay fleet.csv --speed 10 --feed 8001
    """
    from roadfix.formats.sensors.json_lines import read_readings
    from roadfix.formats.text.hints import TrackHints
    from roadfix.formats.tracks.file import TrackFile
    from roadfix.simulation.playback.replay import Recording

    outputs = Outputs(nmea_tcp, nmea_pty, sensors_tcp, sensors_pty, sensors_can)
    if feed is not None:
        if outputs.has_receiver or outputs.has_sensors or sensors:
            raise RoadfixError("--feed plays a fleet, and the other outputs one vehicle. Run a replay for each.")
        _serve_feed(log, feed, speed, vehicle)
        return
    if sensors and not outputs.has_sensors:
        raise RoadfixError(f"{sensors} has nowhere to go. Add --sensors-tcp, --sensors-pty or --sensors-can.")
    recording = Recording(TrackFile(log, TrackHints(), warn), read_readings(sensors) if sensors else [], vehicle)
    if recording.is_receiver_log and outputs.has_sensors and not sensors:
        raise RoadfixError(f"{log} is played as it is, so the sensors' output would be silent. Add --sensors FILE.")
    with outputs.playing(speed) as player:
        recording.play(player)


def _serve_feed(log: Path, port: int, speed: float, vehicle: str | None) -> None:
    from roadfix.simulation.playback.feed_server import FeedServer
    from roadfix.simulation.playback.fleet_feed import FleetFeed, recorded_fleet

    check_speed(speed)
    with FeedServer(FleetFeed(recorded_fleet(log, vehicle, warn), speed), port) as server:
        typer.echo(f"Playing the fleet at {server.url}, once it has a reader.", err=True)
        server.play()
