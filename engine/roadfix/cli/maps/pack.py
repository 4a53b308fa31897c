"""`roadfix pack`: the current map as one small file for vehicles."""

from pathlib import Path
from tempfile import gettempdir
from typing import Annotated

import typer

from roadfix.cli.console import progress
from roadfix.cli.maps.progress import all_roads
from roadfix.cli.options import DEFAULT_DB, Db

app = typer.Typer()


@app.command()
def pack(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The pack to write.")],
    db: Db = DEFAULT_DB,
    timetable: Annotated[
        bool, typer.Option("--timetable", help="Add the feed, the fixed points and what was learned; needs no map.")
    ] = False,
) -> None:
    """Write the map in few bytes, for vehicles.

    `roadfix load` reads a pack without GDAL or PROJ, and refuses a damaged one.

    Example: roadfix pack --db city.db -o city.pack
    """
    from roadfix.batch.outputs import check_outputs, draft
    from roadfix.network.pack import encode
    from roadfix.store.database import open_database
    from roadfix.store.maps.roads import current_map, require_map
    from roadfix.store.timetables.packing import SECTION, PackedTimetable

    check_outputs([output], [])
    with open_database(db, create=False) as database, progress() as report:
        stored = current_map(database) if timetable else require_map(database)
        carried = PackedTimetable.of(database) if timetable else None
        roads, tile_minutes = (all_roads(stored, "Packing", report), stored.tile_minutes) if stored else ((), 1.0)
        content = encode(roads, tile_minutes, {SECTION: carried.encoded()} if carried else None)
    with draft(output, Path(gettempdir())) as written:
        written.write_bytes(content)
    packed = ", ".join(str(part) for part in (stored and f"map {stored.id}", carried) if part)
    typer.echo(f"Packed {packed} into {output}: {len(content):,} bytes.", err=str(output) in ("-", "/dev/stdout"))
