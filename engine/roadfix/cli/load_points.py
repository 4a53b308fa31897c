"""`roadfix load-points`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roadfix.cli.console import warn
from roadfix.cli.load_gtfs import counted
from roadfix.cli.options import DEFAULT_DB, Db

if TYPE_CHECKING:
    from roadfix.store.database import Database

app = typer.Typer()


@app.command("load-points")
def load_points(
    points: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file: id, kind, lat, lon, course, route_id.")],
    db: Db = DEFAULT_DB,
) -> None:
    """Load beacons and trigger points from a CSV file.

    The list replaces the stored points of each kind that it holds.

    Example: roadfix load-points points.csv --db city.db
    """
    from roadfix.store.database import open_database

    with open_database(db) as database:
        typer.echo(load_point_list(database, points))


def load_point_list(database: "Database", path: Path) -> str:
    """Stores a list of points, and returns a line about it. Warnings go to standard error."""
    from roadfix.store.transit_saving import save_points
    from roadfix_loaders.points import read_points

    points = read_points(Path(path), warn)
    save_points(database, points)
    kinds = Counter(str(point.kind) for point in points)
    return f"Loaded {path} into {database.name}: {' and '.join(counted(n, kind) for kind, n in sorted(kinds.items()))}."
