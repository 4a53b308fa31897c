"""roadfix rematch"""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from roadfix.cli.console import progress, warn
from roadfix.cli.options import DEFAULT_DB, Db, InferTrips, SettingChanges, chosen_settings
from roadfix.cli.scope import Since, Until, Vehicles, chosen_scope
from roadfix.errors import RoadfixError
from roadfix.matching.settings import Method
from roadfix.model import Mode

if TYPE_CHECKING:
    from roadfix.fleet.rematch.run import RematchRun

app = typer.Typer()

NewMethod = Annotated[Method | None, Option("--method", help="How to match.  [default: as before]")]
NewMode = Annotated[Mode | None, Option("--mode", help="Keep to roads or to rails.  [default: as before]")]
Jobs = Annotated[
    int | None, Option("--jobs", "-j", metavar="N", min=1, max=256, help="Use so many cores.  [default: all]")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster, as in tcp://HOST:8786.")
]


@app.command()
def rematch(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    method: NewMethod = None,
    mode: NewMode = None,
    changes: SettingChanges = None,
    infer_trips: InferTrips = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Match stored tracks again, on the current map.

    Each track that overlaps the period is matched whole, with the settings of its newest match unless flags change
    them. Earlier matches stay.

    \b
    Examples:
      roadfix rematch --db city.db --vehicle bus-12 --set search_radius_m=80
      roadfix rematch --db postgresql://owner@centre/fleet --scheduler tcp://centre:8786
    """
    from roadfix.fleet.rematch.run import RematchRun
    from roadfix.store.database import open_database

    if jobs and scheduler:
        raise RoadfixError("Give either --jobs or --scheduler. A cluster uses all of its workers.")
    scope, changed = chosen_scope(vehicles, since, until), _changed_settings(method, mode, changes or [])
    changed |= {"infer_trips": True} if infer_trips else {}
    with open_database(db, create=False) as database:
        run = RematchRun(database, db, scope, changed)
        try:
            with progress() as show:
                run.match(jobs, scheduler, warn, lambda done, total: show("Matching", done, total))
        except (RoadfixError, KeyboardInterrupt):
            if run.matched:
                warn(f"Stopped after {len(run.matched):,} of {len(run.tracks):,} tracks, whose new matches stay.")
            raise
    _conclude(run, database.name)


def _changed_settings(method: Method | None, mode: Mode | None, changes: list[str]) -> dict[str, object]:
    """Only those that a flag names, checked."""
    names = {change.partition("=")[0].strip() for change in changes}
    names |= {name for name, value in (("method", method), ("mode", mode)) if value}
    return {name: value for name, value in chosen_settings(method, mode, changes).as_mapping().items() if name in names}


def _conclude(run: "RematchRun", database_name: str) -> None:
    from roadfix.fleet.rematch.run import named

    for doubt in run.doubts():
        warn(doubt)
    if not run.tracks:
        typer.echo(f"{database_name} has no such tracks to match again.")
        return
    tracks, epochs = len(run.matched), sum(outcome.epochs for outcome in run.matched)
    typer.echo(f"Matched {epochs:,} epochs of {tracks:,} track{'s' * (tracks != 1)} again; see the view track_audit.")
    if failed := sorted((outcome.track, outcome.fault) for outcome in run.outcomes if outcome.fault):
        raise RoadfixError(f"Not matched: {named(track for track, _ in failed)}. {failed[0][1]}")
