"""roadfix db upgrade, roadfix db status, roadfix db remove"""

from typing import TYPE_CHECKING, Annotated

import typer

from roadfix.cli.console import warn
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.cli.report.rows import Column, Format, print_rows
from roadfix.cli.scope import Since, Until, Vehicles, chosen_scope
from roadfix.errors import RoadfixError
from roadfix.wording import counted

if TYPE_CHECKING:
    from roadfix.store.database import Database

app = typer.Typer(name="db", help="Set up, upgrade or inspect a database, or remove tracks.", no_args_is_help=True)

_CHOOSE = "Choose with --track, --vehicle, --source, --since or --until, and add --yes."
_TRACKS = (
    Column("id", "Track", 0),
    Column("vehicle", "Vehicle"),
    Column("started_at", "From"),
    Column("ended_at", "To"),
    Column("fixes", "Fixes", 0),
    Column("matches", "Matches", 0),
    Column("source", "Source"),
)


@app.command()
def upgrade(db: Db = DEFAULT_DB) -> None:
    """Create the schema, or bring it up to this release. All of it happens, or nothing.

    Example: roadfix db upgrade --db postgresql://owner@localhost/fleet
    """
    from roadfix.store.database import Database
    from roadfix.store.schema.roles import READER, VEHICLE

    with Database(db) as database:
        before = database.revision()
        database.upgrade()
        after = database.revision()
        if before is None:
            typer.echo(f"Set up {database.name} with schema {after}.")
        elif before == after:
            typer.echo(f"{database.name} has the newest schema already, {after}.")
        else:
            typer.echo(f"Upgraded {database.name} from schema {before} to {after}.")
        if database.is_postgres and not _has_roles(database):
            warn(f"this login may not create roles. Have {READER} and {VEHICLE} created, then run this again.")


@app.command()
def status(db: Db = DEFAULT_DB) -> None:
    """Show the schema's revision and what is stored. Changes nothing.

    Example: roadfix db status --db city.db
    """
    from roadfix.store.database import Database
    from roadfix.store.queries.status import describe
    from roadfix.store.schema.revisions import known_revisions

    with Database(db) as database:
        revision, newest = database.revision(), known_revisions()[-1]
        if revision is None and not database.is_postgres:
            database.prepare(create=False)
        remedy = f"run: roadfix db upgrade --db {database.name}"
        if revision is None:
            facts = {"Schema": f"none; {remedy}"}
        elif revision != newest:
            facts = {"Schema": f"{revision}, and this release needs {newest}; {remedy}"}
        else:
            facts = {"Schema": f"{revision}, up to date"} | describe(database)
        for name, fact in ({"Database": database.name} | facts).items():
            typer.echo(f"{name:<12}{fact}")


@app.command()
def remove(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    track_ids: Annotated[
        list[int] | None, typer.Option("--track", metavar="ID", help="Only this track; may be repeated.")
    ] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Only tracks with this source, as listed.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Remove them, for good. Without it they are only listed.")] = False,
) -> None:
    """Remove tracks that were stored by mistake, with their fixes, matches and events.

    Example: roadfix db remove --db city.db --vehicle bus-12 --since 2026-03-02 --yes
    """
    from roadfix.store.database import open_database
    from roadfix.store.queries.removal import TrackChoice
    from roadfix.store.tracks.raw import remove_tracks

    choice = TrackChoice(chosen_scope(vehicles, since, until), track_ids or (), source)
    if yes and choice.is_everything:
        raise RoadfixError(f"That would remove every track. {_CHOOSE}")
    with open_database(db, create=False) as database, database.writing() if yes else database.reading() as connection:
        chosen = choice.tracks(connection)
        if partly := choice.count_partly_within(connection):
            warn(f"left out for lying only partly within the period: {counted(partly, 'track')}.")
        if not chosen:
            raise RoadfixError(f"{database.name} has no such track. Without options, db remove lists them all.")
        if yes:
            remove_tracks(connection, [track.id for track in chosen])
    print_rows(_TRACKS, chosen, Format.TABLE, "")
    amount = f"{counted(len(chosen), 'track')} with {counted(sum(track.fixes for track in chosen), 'fix', 'fixes')}"
    if not yes:
        typer.echo(f"Nothing is removed yet. {_CHOOSE if choice.is_everything else f'With --yes, {amount} would go.'}")
        return
    typer.echo(f"Removed {amount}.")
    if database.is_postgres:
        typer.echo("A vehicle that still holds such a track sends it again, so remove it there too.")


def _has_roles(database: "Database") -> bool:
    from roadfix.store.schema.roles import roles_are_granted

    with database.reading() as connection:
        return roles_are_granted(connection)
