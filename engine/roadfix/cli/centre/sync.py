"""roadfix sync"""

import math
import signal
from contextlib import suppress
from typing import Annotated

import typer

from roadfix.cli.console import progress, warn
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.errors import RoadfixError
from roadfix.wording import counted

app = typer.Typer()


@app.command()
def sync(
    to: Annotated[
        str, typer.Option("--to", metavar="URL", envvar="ROADFIX_CENTRE", help="The centre's PostgreSQL URL.")
    ],
    db: Db = DEFAULT_DB,
    follow: Annotated[bool, typer.Option("--follow", help="Keep uploading, and wait out a broken link.")] = False,
    interval: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.05, max=86_400, help="The pause between uploads with --follow.")
    ] = 2.0,
    keep_days: Annotated[
        float | None,
        typer.Option(metavar="DAYS", min=0, help="Delete older fixes here once the centre has them.  [default: never]"),
    ] = None,
) -> None:
    """Upload a vehicle's tracks, matches and events to the centre.

    It may be cut off at any moment; the next run carries on.

    Example: roadfix sync --db bus.db --to postgresql://bus12@centre.example/fleet --follow --keep-days 30
    """
    from roadfix.store.engines.postgis import is_postgres_url
    from roadfix.store.sync.follower import Follower

    if is_postgres_url(db) or not is_postgres_url(to):
        raise RoadfixError("sync uploads a file to a server. Give --db FILE and --to postgresql://user@host/name.")
    if not (math.isfinite(interval) and math.isfinite(keep_days or 0.0)):
        raise RoadfixError("--interval and --keep-days take finite numbers.")
    if follow:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            Follower(db, to, interval, keep_days, typer.echo, warn).run()
    else:
        _once(db, to, keep_days)


def _once(db: str, to: str, keep_days: float | None) -> None:
    from roadfix.store.database import open_database
    from roadfix.store.sync.retention import prune
    from roadfix.store.sync.shared_schema import open_centre
    from roadfix.store.sync.syncer import Sync

    with open_database(db, create=False) as local, open_centre(to) as centre:
        with progress() as show:
            outcome = Sync(local, centre, show).run()
        if notice := outcome.notice(centre.name):
            warn(notice)
        if outcome.tracks or outcome.rows.total():
            typer.echo(f"Sent to {centre.name}: {outcome.summary()}.")
        elif not outcome.refusals:
            typer.echo(f"{centre.name} has {'all that it can hold' if notice else 'everything'} already.")
        if keep_days is not None:
            pruned = prune(local, centre, keep_days)
            if notice := pruned.notice():
                warn(notice)
            typer.echo(f"Deleted from {local.name}: {counted(pruned.epochs, 'fix', 'fixes')}.")
    if outcome.refusals:
        raise RoadfixError(outcome.refusal())
