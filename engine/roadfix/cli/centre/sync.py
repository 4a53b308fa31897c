"""roadfix sync"""

import math
import signal
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from roadfix.cli.console import progress, warn
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.errors import RoadfixError
from roadfix.wording import counted

if TYPE_CHECKING:
    from roadfix.store.database import Database
    from roadfix.store.sync.syncer import Round

app = typer.Typer()

_PRUNE_EVERY_S = 600.0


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
    from roadfix.store.database import open_database
    from roadfix.store.engines.postgis import is_postgres_url

    if is_postgres_url(db) or not is_postgres_url(to):
        raise RoadfixError("sync uploads a file to a server. Give --db FILE and --to postgresql://user@host/name.")
    if not (math.isfinite(interval) and math.isfinite(keep_days or 0.0)):
        raise RoadfixError("--interval and --keep-days take finite numbers.")
    with open_database(db, create=False) as local:
        if follow:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            with suppress(KeyboardInterrupt):
                _Follower(local, to, interval, keep_days).run()
        else:
            _once(local, to, keep_days)


def _once(local: "Database", to: str, keep_days: float | None) -> None:
    from roadfix.store.database import open_database
    from roadfix.store.sync.retention import prune
    from roadfix.store.sync.syncer import Sync

    with open_database(to) as centre:
        with progress() as show:
            outcome = Sync(local, centre, show).run()
        if outcome.tracks:
            typer.echo(f"Sent to {centre.name}: {_summary(outcome)}.")
        elif not outcome.refusals:
            typer.echo(f"{centre.name} has everything already.")
        if keep_days is not None:
            typer.echo(f"Deleted from {local.name}: {counted(prune(local, centre, keep_days), 'fix', 'fixes')}.")
    if outcome.refusals:
        raise RoadfixError(_refusal(outcome))


class _Follower:
    """Reports each fault once, and tries again until stopped. Only a fault of the set-up at the start ends it."""

    def __init__(self, local: "Database", to: str, interval_s: float, keep_days: float | None) -> None:
        self._local, self._to, self._interval_s, self._keep_days = local, to, interval_s, keep_days
        self._has_connected = False
        self._fault: str | None = None

    def run(self) -> None:
        from roadfix.store.database import open_database
        from roadfix.store.engines.faults import StoreError

        while True:
            try:
                with open_database(self._to) as centre:
                    self._upload_for_good(centre)
            except StoreError as error:
                if not (error.transient or self._has_connected):
                    raise
                self._report(f"{error} Trying again.")
            time.sleep(self._interval_s)

    def _upload_for_good(self, centre: "Database") -> None:
        from roadfix.store.sync.retention import prune
        from roadfix.store.sync.syncer import Sync

        if not self._has_connected:
            typer.echo(f"Uploading {self._local.name} to {centre.name} as it grows.")
        self._has_connected = True
        uploads, prune_at = Sync(self._local, centre), time.monotonic()
        while True:
            outcome = uploads.run()
            if self._keep_days is not None and time.monotonic() >= prune_at:
                prune(self._local, centre, self._keep_days)
                prune_at = time.monotonic() + _PRUNE_EVERY_S
            if outcome.refusals:
                self._report(_refusal(outcome))
            elif self._fault:
                typer.echo(f"{centre.name} is up to date again.")
                self._fault = None
            time.sleep(self._interval_s)

    def _report(self, fault: str) -> None:
        if fault != self._fault:
            warn(fault)
        self._fault = fault


def _summary(outcome: "Round") -> str:
    counts = [
        counted(outcome.tracks, "track"),
        counted(outcome.rows["raw_fixes"], "fix", "fixes"),
        counted(outcome.rows["corrected_fixes"], "answer"),
        counted(outcome.rows["events"], "event"),
        counted(outcome.rows["maps"], "map"),
    ]
    return ", ".join(counts)


def _refusal(outcome: "Round") -> str:
    (vehicle, reason), *others = outcome.refusals.items()
    more = f" and {counted(len(others), 'other vehicle')}" if others else ""
    return f"Tracks of {vehicle}{more} could not be sent, and stay here.\n{reason}"
