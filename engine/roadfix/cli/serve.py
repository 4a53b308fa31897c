"""roadfix serve"""

import signal
import time
from contextlib import closing
from typing import Annotated

import typer

from roadfix.cli.options import DEFAULT_DB, Db

TOKEN_VARIABLE = "ROADFIX_WEB_TOKEN"
_SIGNAL_POLL_S = 0.2

app = typer.Typer()


@app.command()
def serve(
    db: Db = DEFAULT_DB,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    token: Annotated[
        str | None, typer.Option(envvar=TOKEN_VARIABLE, metavar="SECRET", help="What visitors must show.")
    ] = None,
    no_token: Annotated[bool, typer.Option("--no-token", help="Let everyone in, also beyond this machine.")] = False,
) -> None:
    """Show stored and live tracks on a map page.

    It also serves /gtfs-realtime/vehicle-positions, /gtfs-realtime/trip-updates and OSRM's /match/v1.

    Example: roadfix serve --db roadfix.db --port 8000
    """
    from roadfix.web.osrm.service import MatchService
    from roadfix.web.server import WebServer

    # Not an Event: a second signal can deadlock on its lock, and one that another thread takes would not wake this.
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda signalled, frame: received.append(signalled))
    with (
        closing(MatchService(db)) as matches,
        WebServer(db, port, host, token, no_token=no_token, opens_live=False, matches=matches) as server,
    ):
        typer.echo(f"The map is at {server.url}{'?token=…' if token else ''}  (Ctrl-C stops it)")
        while not received:
            time.sleep(_SIGNAL_POLL_S)
