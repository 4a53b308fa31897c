"""`roadfix load-points`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roadfix.cli.console import warn
from roadfix.cli.maps.load_gtfs import Encoding
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.wording import counted

if TYPE_CHECKING:
    from roadfix.store.database import Database
    from roadfix.timetable.trips import Point

app = typer.Typer()

# About a kilometre, and enough points to tell a list for another place.
_NEAR_DEG = 0.01
_SAMPLE = 20


@app.command("load-points")
def load_points(
    points: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file: id, kind, lat, lon, course, route_id.")],
    db: Db = DEFAULT_DB,
    encoding: Encoding = None,
) -> None:
    """Load beacons and trigger points from a CSV file.

    The list replaces the stored points of each kind that it holds.

    Example: roadfix load-points points.csv --db city.db
    """
    from roadfix.store.database import open_database

    with open_database(db) as database:
        typer.echo(load_point_list(database, points, encoding))


def load_point_list(database: "Database", path: Path, encoding: str | None = None) -> str:
    """Stores a list of points, and returns a line about it. Warnings go to standard error."""
    from roadfix.store.timetables.feeds import save_points
    from roadfix_loaders.points import read_points

    points = read_points(Path(path), warn, encoding)
    if _lie_nowhere(database, points):
        warn(f"{path}: no point lies near the loaded map or routes. Are latitude and longitude swapped?")
    save_points(database, points)
    kinds = Counter(str(point.kind) for point in points)
    return f"Loaded {path} into {database.name}: {' and '.join(counted(n, kind) for kind, n in sorted(kinds.items()))}."


def _lie_nowhere(database: "Database", points: "list[Point]") -> bool:
    from roadfix.store.maps.roads import current_map
    from roadfix.store.timetables.trips import StoredTimetable

    roads, timetable = current_map(database), StoredTimetable(database)
    if roads is not None:
        west, south, east, north = roads.extent
        return not any(
            south - _NEAR_DEG <= p.lat <= north + _NEAR_DEG and west - _NEAR_DEG <= p.lon <= east + _NEAR_DEG
            for p in points
        )
    boxes = ((p.lat - _NEAR_DEG, p.lon - _NEAR_DEG, p.lat + _NEAR_DEG, p.lon + _NEAR_DEG) for p in points[:_SAMPLE])
    return timetable.has_trips() and not any(timetable.lines_in(*box) for box in boxes)
