"""`roadfix run`"""

import gc
import signal
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from roadfix.cli.options import InferTrips, MethodChoice, SettingChanges, VehicleMode, chosen_settings
from roadfix.cli.serve import TOKEN_VARIABLE
from roadfix.model import Position

if TYPE_CHECKING:
    from roadfix.vehicle.config import Config
    from roadfix.vehicle.service import Service

app = typer.Typer()

# Python's usual 5 ms would let the recorder hold up a position several times that long.
_THREAD_SWITCH_S = 0.0005


def _option(metavar: str, text: str, envvar: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False, envvar=envvar)


@app.command()
def run(
    context: typer.Context,
    source: Annotated[
        str | None, _option("SOURCE", "A serial device, gpsd://HOST:PORT, tcp://HOST:PORT or a file.")
    ] = None,
    baud: Annotated[int | None, _option("N", "The serial device's speed.  [default: detected]")] = None,
    date: Annotated[str | None, _option("DAY", "YYYY-MM-DD, for a file whose sentences hold no date.")] = None,
    sensors: Annotated[
        list[str] | None,
        _option(
            "SOURCE", "JSON lines from a serial device, tcp://HOST:PORT or a file, or can://can0; may be repeated."
        ),
    ] = None,
    sensors_baud: Annotated[int | None, _option("N", "The sensors' serial speed.  [default: detected]")] = None,
    db: Annotated[str | None, _option("DB", "Holds the map and the recording.  [default: roadfix.db]")] = None,
    vehicle: Annotated[
        str | None, _option("NAME", "The name in the recording.  [default: the host's name, or the file's]")
    ] = None,
    trip: Annotated[str | None, _option("TRIP_ID", "The GTFS trip, until the sensors name another.")] = None,
    infer_trips: InferTrips = False,
    nmea_tcp: Annotated[int | None, _option("PORT", "Serve corrected NMEA on this port.")] = None,
    nmea_host: Annotated[str | None, _option("ADDRESS", "Where --nmea-tcp listens.  [default: 127.0.0.1]")] = None,
    nmea_pty: Annotated[str | None, _option("PATH", "Send corrected NMEA to a pseudo-terminal at this path.")] = None,
    nmea_serial: Annotated[str | None, _option("DEVICE", "Send corrected NMEA to this serial port.")] = None,
    nmea_baud: Annotated[int | None, _option("N", "The speed of --nmea-serial.  [default: 4800]")] = None,
    raw_log: Annotated[str | None, _option("FILE", "Append the receiver's bytes here, for replay.")] = None,
    web: Annotated[int | None, _option("PORT", "Serve the live map and GTFS-Realtime on this port.")] = None,
    web_host: Annotated[str | None, _option("ADDRESS", "Where --web listens.  [default: 127.0.0.1]")] = None,
    web_token: Annotated[str | None, _option("TOKEN", "The secret that --web asks for.", envvar=TOKEN_VARIABLE)] = None,
    web_no_token: Annotated[
        bool, typer.Option("--web-no-token", help="Let anyone who reaches --web-host see the map.")
    ] = False,
    method: MethodChoice = None,
    mode: VehicleMode = None,
    changes: SettingChanges = None,
    config: Annotated[Path | None, _option("FILE", "A TOML file of these options. Flags override it.")] = None,
) -> None:
    """Correct, pass on and record a live receiver's positions.

    Example: roadfix run --source /dev/ttyUSB0 --db city.db --nmea-tcp 10110
    """
    from roadfix.vehicle.config import Config, from_flags, read_config

    chosen = read_config(config) if config else Config()
    settings = chosen_settings(method, mode, changes, chosen.settings, infer_trips)
    _serve(replace(chosen, **from_flags(context.params), settings=settings))


def _serve(config: "Config") -> None:
    from roadfix.vehicle.journal import journal
    from roadfix.vehicle.service import Service

    with journal(), ExitStack() as stack:
        service = Service(config)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, lambda number, frame: service.stop())

        def get_ready() -> None:
            if config.web is not None:
                _serve_page(config, config.web, service, stack)
            sys.setswitchinterval(_THREAD_SWITCH_S)
            gc.freeze()  # a full collection would otherwise walk every imported module while a position waits

        service.run(get_ready)


def _serve_page(config: "Config", port: int, service: "Service", stack: ExitStack) -> None:
    from roadfix.store.engines.faults import StoreError
    from roadfix.vehicle.faults import Fault, cause_of, log
    from roadfix.web.server import WebServer

    server = WebServer(config.db, port, config.web_host, config.web_token, no_token=config.web_no_token)
    stack.callback(server.stop)
    fault, is_started = Fault("live map"), False

    def start() -> None:
        nonlocal is_started
        try:
            server.start()
        except StoreError as error:
            fault.report("waits for the database", cause_of(error))
        else:
            is_started = True
            log.info("live map: %s", server.url)

    def show(position: Position) -> None:
        if not is_started:
            start()
        server.publish(service.vehicle, position)

    start()
    service.subscribe(show)
