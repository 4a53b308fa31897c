"""`roadfix load-gtfs`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roadfix.cli.console import progress, warn
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.errors import needing
from roadfix.wording import counted

if TYPE_CHECKING:
    from roadfix.store.database import Database

app = typer.Typer()

Encoding = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="Of text that is not UTF-8, such as cp1251.")
]


@app.command("load-gtfs")
def load_gtfs(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS feed, as a zip or a folder.")],
    db: Db = DEFAULT_DB,
    encoding: Encoding = None,
) -> None:
    """Load routes, stops and trips from a GTFS feed.

    The feed becomes the current one. If it has no shapes, load the map first.

    Example: roadfix load-gtfs gtfs.zip --db city.db
    """
    from roadfix.store.database import open_database
    from roadfix.store.timetables.trips import StoredTimetable

    with open_database(db) as database:
        typer.echo(load_feed(database, feed, encoding))
        if doubt := StoredTimetable(database).doubt(time.time()):
            warn(doubt)


def load_feed(database: "Database", path: Path, encoding: str | None = None) -> str:
    """Makes a feed the database's current one, and returns a line about it. Warnings go to standard error."""
    from roadfix.network.network import Network
    from roadfix.store.maps.roads import current_map
    from roadfix.store.timetables.feeds import save_feed

    with needing("Reading a GTFS feed", "numpy"):
        from roadfix_loaders.gtfs.feed import read_feed

    roads = current_map(database)
    with progress() as report:
        feed = read_feed(Path(path), Network(roads) if roads else None, warn, report, encoding)
        is_new = save_feed(database, feed, report)
    if not is_new:
        return f"{path} is already the current feed of {database.name}."
    counts = {
        "trip": len(feed.trips),
        "pattern": len(feed.patterns),
        "route": len(feed.routes),
        "stop": len(feed.stops),
    }
    loaded = ", ".join(counted(count, noun) for noun, count in counts.items())
    summary = f"Loaded {path} into {database.name}: {loaded}."
    if on_roads := sum(shape.source_id is None and not shape.slack_m for shape in feed.shapes):
        summary += f" Found the way of {counted(on_roads, 'pattern')} on the roads."
    return summary + (f" Skipped {counted(feed.skipped_trips, 'broken trip')}." if feed.skipped_trips else "")
