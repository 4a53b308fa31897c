"""roadfix learn"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from roadfix.cli.console import progress, tidy_termination
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.cli.scope import Since, Until, Vehicles, chosen_scope
from roadfix.errors import RoadfixError, needing

app = typer.Typer()

Shapes = Annotated[Path | None, Option("--shapes", metavar="FILE", help="Also write the ways as a GTFS shapes.txt.")]
Roads = Annotated[
    Path | None, Option("--roads", metavar="FILE", help="Also write the roads that the map lacks, as GeoJSON.")
]
Drop = Annotated[bool, Option("--drop", help="Forget what was learned, and do nothing else.")]


@app.command()
def learn(
    db: Db = DEFAULT_DB,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    shapes: Shapes = None,
    roads: Roads = None,
    drop: Drop = False,
) -> None:
    """Learn ways, stops and running times from stored tracks.

    What is learned replaces what was learned before. Later matches use it; the feed and the map stay as they are.

    Example: roadfix learn --db city.db --since 2026-03-01 --roads new-roads.geojson
    """
    from roadfix.store.database import open_database
    from roadfix.store.timetables.lessons import drop_lesson

    if drop and (vehicles or since or until or shapes or roads):
        raise RoadfixError("--drop forgets all that was learned. Give it no option but --db.")
    scope = chosen_scope(vehicles, since, until)
    with open_database(db, create=False) as database:
        if drop:
            with database.writing() as connection:
                had_one = drop_lesson(connection)
            typer.echo(f"{'Dropped what was' if had_one else 'Nothing was'} learned in {database.name}.")
            return
        with needing("Learning", "numpy shapely"):
            from roadfix.fleet.learn.job import STREAMS, LearnJob
        with tidy_termination(), progress() as show:
            lines = LearnJob(database, scope, shapes, roads).run(show)
    typer.echo("\n".join(lines), err=roads in STREAMS)
