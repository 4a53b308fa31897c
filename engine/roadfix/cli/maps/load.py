"""`roadfix load`: map files or a pack into the database."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roadfix.cli.console import progress, warn
from roadfix.cli.maps.map_files import read_map
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.model import Mode
from roadfix.wording import counted
from roadfix_loaders import limits
from roadfix_loaders.choices import Choices, Crossings, Summary

if TYPE_CHECKING:
    from roadfix.store.database import Database
    from roadfix.store.maps.roads import StoredMap

app = typer.Typer()


def _option(flag: str, metavar: str, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text)


@app.command()
def load(
    maps: Annotated[list[Path], typer.Argument(metavar="MAP...", show_default=False)],
    db: Db = DEFAULT_DB,
    tile_size: Annotated[
        float | None, _option("--tile-size", "MINUTES", "A tile's side.  [default: 1, or a pack's own]")
    ] = None,
    crs: Annotated[str | None, _option("--crs", "CRS", "Where a map states none, or a wrong one: EPSG:26915.")] = None,
    encoding: Annotated[str | None, _option("--encoding", "NAME", "Of the map's text: cp1251.")] = None,
    mode: Annotated[Mode | None, typer.Option(help="What the lines are; of maps with both, which to load.")] = None,
    layer: Annotated[list[str] | None, _option("--layer", "NAME", "Load only this layer; may be repeated.")] = None,
    name_field: Annotated[str | None, _option("--name-field", "FIELD", "Holds a road's name.")] = None,
    class_field: Annotated[str | None, _option("--class-field", "FIELD", "Holds a road's class.")] = None,
    level_field: Annotated[
        str | None, _option("--level-field", "FIELD", "Is above 0 on bridges, below in tunnels.")
    ] = None,
    direction_field: Annotated[str | None, _option("--direction-field", "FIELD", "Marks one-way roads.")] = None,
    direction_values: Annotated[
        str | None, _option("--direction-values", "FORWARD,REVERSE", "Its codes; all others mean two-way.")
    ] = None,
    leave_out: Annotated[
        list[str] | None, _option("--leave-out", "CLASS", "Drop this class too; may be repeated.")
    ] = None,
    keep: Annotated[
        list[str] | None, _option("--keep", "CLASS", "Keep a class that is left out; may be repeated.")
    ] = None,
    join: Annotated[
        float | None,
        _option("--join", "METRES", "Join loose ends to lines this near.  [default: 2, in a map with gaps]"),
    ] = None,
    crossings: Annotated[
        Crossings | None, typer.Option(help="What roads that merely cross are.  [default: told from the map]")
    ] = None,
    speed_field: Annotated[str | None, _option("--speed-field", "FIELD", "Holds a road's speed limit.")] = None,
    mph: Annotated[bool, typer.Option("--mph", help="Speed limits without a unit are not in km/h.")] = False,
) -> None:
    """Load road and rail maps as one network.

    MAP is a shapefile, GeoPackage, GeoJSON or OpenStreetMap file, a zip or folder of them, or a pack. The earlier
    map stays in use until this one is whole.

    Example: roadfix load roads.zip rails.shp --db city.db
    """
    from roadfix.store.database import open_database

    choices = Choices(
        crs=crs,
        encoding=encoding,
        mode=mode,
        layers=tuple(layer or ()),
        name_field=name_field,
        class_field=class_field,
        level_field=level_field,
        direction_field=direction_field,
        direction_values=direction_values,
        speed_field=speed_field,
        speeds_in_mph=mph,
        leave_out=tuple(leave_out or ()),
        keep=tuple(keep or ()),
        join_m=join,
        crossings=crossings,
    )
    summary = Summary()
    with open_database(db) as database:
        stored = load_maps(database, maps, choices=choices, tile_minutes=tile_size, summary=summary)
        typer.echo("".join(f"{line}\n" for line in summary.lines), nl=False)
        if stored:
            typer.echo(f"Loaded {counted(stored.road_count, 'segment')} into {database.name} as map {stored.id}.")


def load_maps(
    database: "Database",
    paths: Sequence[Path | str],
    *,
    choices: Choices | None = None,
    tile_minutes: float | None = None,
    summary: Summary | None = None,
) -> "StoredMap | None":
    """Makes these files the database's current map. None for a pack of a timetable alone. Prints warnings only."""
    from roadfix.store.maps.roads import save_map
    from roadfix.store.timetables.packing import SECTION, PackedTimetable

    if tile_minutes is not None:
        limits.check_tile_size(tile_minutes)
    summary = summary or Summary()
    sources = [str(path) for path in paths]
    with progress() as report:
        found = read_map([Path(path) for path in paths], choices or Choices(), summary, report)
        carried = PackedTimetable.decoded(found.sections[SECTION], sources[0]) if SECTION in found.sections else None
        stored, tile_minutes = None, tile_minutes or found.tile_minutes
        if found.roads or carried is None:
            limits.check_tiles(found.roads, tile_minutes, ", ".join(sources))
            stored = save_map(database, found.roads, tile_minutes=tile_minutes, sources=sources, progress=report)
        if carried is not None:
            carried.save(database)
            summary.begin(f"Loaded {carried} into {database.name}.")
    for warning in summary.warnings:
        warn(warning)
    return stored
