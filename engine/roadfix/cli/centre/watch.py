"""roadfix watch"""

import os
import signal
from contextlib import ExitStack
from typing import Annotated

import typer
from typer import Option

from roadfix.cli.options import DEFAULT_DB, Db, InferTrips, MethodChoice, SettingChanges, VehicleMode, chosen_settings
from roadfix.cli.serve import TOKEN_VARIABLE
from roadfix.errors import RoadfixError, needing

_HEADER_VARIABLE = "ROADFIX_FEED_HEADER"
_EVERY_S = 0.01, 600.0

app = typer.Typer()


# Typer would quote an argument that it does not expect, and the second half of an unquoted header is the key.
@app.command(context_settings={"allow_extra_args": True})
def watch(
    context: typer.Context,
    feed: Annotated[str, Option(metavar="URL", help="A GTFS-Realtime feed of vehicle positions.")],
    db: Db = DEFAULT_DB,
    header: Annotated[
        list[str] | None,
        Option(metavar='"NAME: KEY"', help=f"Send this header; may be repeated.  [env var: {_HEADER_VARIABLE}]"),
    ] = None,
    every: Annotated[float, Option(metavar="SECONDS", help="How often to ask.")] = 10.0,
    web: Annotated[
        int | None, Option(metavar="PORT", min=0, max=65535, help="Serve the map page and our feeds on this port.")
    ] = None,
    web_host: Annotated[str, Option(metavar="ADDRESS", help="Where --web listens.")] = "127.0.0.1",
    web_token: Annotated[
        str | None, Option(metavar="TOKEN", envvar=TOKEN_VARIABLE, help="The secret that --web asks for.")
    ] = None,
    web_no_token: Annotated[bool, Option("--web-no-token", help="Let anyone who reaches --web-host in.")] = False,
    infer_trips: InferTrips = False,
    method: MethodChoice = None,
    mode: VehicleMode = None,
    changes: SettingChanges = None,
) -> None:
    """Follow and record a whole fleet from its GTFS-Realtime feed.

    Example: roadfix watch --feed https://example.org/positions.pb --db city.db --web 8000
    """
    if context.args:
        raise RoadfixError('watch takes only options. Put a header in quotes: --header "X-API-Key: KEY"')
    if not _EVERY_S[0] <= every <= _EVERY_S[1]:
        raise RoadfixError(f"--every must be from {_EVERY_S[0]:g} to {_EVERY_S[1]:g} seconds, not {every:g}.")
    with needing("watch", "httpx"):
        from roadfix.fleet.watch.poller import Poller
        from roadfix.fleet.watch.source import FeedSource
    from roadfix.batch.garbage import rare_collections
    from roadfix.fleet.watch.service import LOCK_WAIT_S, Watch
    from roadfix.store.database import open_database
    from roadfix.store.timetables.trips import StoredTimetable
    from roadfix.vehicle.faults import log
    from roadfix.vehicle.journal import journal
    from roadfix.web.server import WebServer

    settings = chosen_settings(method, mode, changes, infer_trips=infer_trips)
    source = FeedSource(feed, header or os.environ.get(_HEADER_VARIABLE, "").splitlines())
    with journal(), open_database(db, lock_wait_s=LOCK_WAIT_S) as database, ExitStack() as stack:
        timetable, show = StoredTimetable(database), None
        if web is not None:
            server = WebServer(
                db, web, web_host, web_token, no_token=web_no_token, opens_live=False, timetable=timetable
            )
            show = stack.enter_context(server).publish_fleet
            log.info("the map is at %s", server.url)
        service = Watch(database, timetable, source.host, settings, show)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda signalled, frame: service.stop())
        with rare_collections():
            service.run(Poller(source, every))
