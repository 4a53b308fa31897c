"""`roadfix demo`."""

import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from roadfix.simulation.drive import Epoch

app = typer.Typer()

_FOLDER = Path("roadfix-demo")
_DB = f"{_FOLDER}/town.db"
_VEHICLE = "bus"
_MATCH = f"match {_FOLDER}/{_VEHICLE}.nmea --sensors {_FOLDER}/{_VEHICLE}.sensors.jsonl"
# The tracker comes last, since the audit views show a track's newest match.
_COMMANDS = (
    f"load {_FOLDER}/roads.shp {_FOLDER}/railways.shp",
    f"load-gtfs {_FOLDER}/gtfs.zip",
    f"load-points {_FOLDER}/points.csv",
    f"{_MATCH} --method automaton -o {_FOLDER}/automaton.csv",
    f"{_MATCH} -o {_FOLDER}/corrected.csv",
    "report stops",
)
_ANSWERS = (
    ("Before: raw GPS", "corrected.csv", "raw_"),
    ("After: automaton", "automaton.csv", ""),
    ("After: tracker, live", "corrected.csv", ""),
    ("After: tracker, final", "corrected.csv", "final_"),
)
_QUERY = (
    "select road_name, status, count(*), round(avg(correction_m), 1) from track_audit "
    "group by road_name, status order by min(time)"
)
_LIVE_SPEED = 3.0


@app.command()
def demo(context: typer.Context) -> None:
    """See roadfix at work on a generated town and its bus.

    It writes the town and the bus's log to roadfix-demo/, runs the real commands on them, and prints the error
    before and after. On a terminal it then shows the bus on a live map, until Ctrl-C.

    \b
    Example:
      roadfix demo
    """
    epochs = _generate()
    for command in _COMMANDS:
        arguments = [*command.split(), "--db", _DB]
        typer.secho(f"\n$ roadfix {shlex.join(arguments)}", bold=True)
        context.find_root().command.main(arguments, prog_name="roadfix", standalone_mode=False)
    _print_errors(epochs)
    typer.echo(f'\nEvery fix is stored. Try:\n  sqlite3 {_DB} "{_QUERY}"\n  roadfix serve --db {_DB}')
    if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty():
        with suppress(KeyboardInterrupt):
            _show_live(epochs)


def _generate() -> list["Epoch"]:
    from roadfix.formats.scratch import naming_full_disk
    from roadfix.simulation.demo import write_demo
    from roadfix.simulation.town import plan as town_plan

    _FOLDER.mkdir(exist_ok=True)
    with naming_full_disk(_FOLDER):
        epochs = write_demo(_FOLDER)
    for suffix in ("", "-wal", "-shm"):
        Path(_DB + suffix).unlink(missing_ok=True)
    blind_s = sum(epoch.observation.lat is None for epoch in epochs)
    driven_km, stops = epochs[-1].truth.distance_m / 1000.0, len(town_plan.LINE_STOPS)
    typer.echo(
        f"Generated the town of {town_plan.NAME} in {_FOLDER}/. Its bus serves {stops} stops over {driven_km:.1f} km,"
    )
    typer.echo(f"passes a street canyon, and is without GPS for {blind_s} s in a tunnel that has a junction in it.")
    return epochs


def _print_errors(epochs: list["Epoch"]) -> None:
    from roadfix.simulation.demo import errors_of, summary

    typer.secho(f"\n{'Error, median / 95 %':<24}{'with GPS':>16}{'in the canyon':>16}{'in the tunnel':>16}", bold=True)
    for label, file_name, prefix in _ANSWERS:
        errors = errors_of(_FOLDER / file_name, prefix, epochs)
        cells = (f"{summary(errors_m):>16}" for errors_m in (errors.open_sky, errors.canyon, errors.tunnel))
        typer.echo(f"{label:<24}{''.join(cells)}")


def _show_live(epochs: list["Epoch"]) -> None:
    """The bus drives its line again and again, through the positioner as on a vehicle."""
    from roadfix.network.network import Network
    from roadfix.positioner import Positioner
    from roadfix.simulation.playback.pace import Pace
    from roadfix.store.database import open_database
    from roadfix.store.maps.roads import require_map
    from roadfix.store.timetables.trips import current_timetable
    from roadfix.web.server import WebServer

    with open_database(_DB) as database, WebServer(_DB, 0) as server:
        typer.secho(f"\nThe bus is driving at {server.url}  (Ctrl-C ends the demo)", bold=True)
        _open_in_browser(server.url)
        network, timetable = Network(require_map(database)), current_timetable(database)
        while True:
            positioner, pace = Positioner(network, timetable=timetable), Pace(_LIVE_SPEED)
            for observation, _ in epochs:
                pace.wait_for(observation.time)
                server.publish(_VEHICLE, positioner.update(observation))


def _open_in_browser(url: str) -> None:
    import threading
    import webbrowser

    # Without a screen, a text browser would take over the terminal.
    if sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")):
        # Some browsers return only once they are closed.
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
