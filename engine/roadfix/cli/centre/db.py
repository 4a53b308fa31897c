"""roadfix db upgrade, roadfix db status"""

from typing import TYPE_CHECKING

import typer

from roadfix.cli.console import warn
from roadfix.cli.options import DEFAULT_DB, Db

if TYPE_CHECKING:
    from roadfix.store.database import Database

app = typer.Typer(name="db", help="Set up, upgrade or inspect a database.", no_args_is_help=True)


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


def _has_roles(database: "Database") -> bool:
    from roadfix.store.schema.roles import roles_are_granted

    with database.reading() as connection:
        return roles_are_granted(connection)
