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
) -> None:
    """Write the map in few bytes, for vehicles.

    `roadfix load` reads a pack without GDAL or PROJ, and refuses a damaged one.

    Example: roadfix pack --db city.db -o city.pack
    """
    from roadfix.batch.outputs import check_outputs, draft
    from roadfix.network.pack import encode
    from roadfix.store.database import open_database
    from roadfix.store.maps import require_map

    check_outputs([output], [])
    with open_database(db, create=False) as database, progress() as report:
        stored = require_map(database)
        content = encode(all_roads(stored, "Packing", report), stored.tile_minutes)
    with draft(output, Path(gettempdir())) as written:
        written.write_bytes(content)
    typer.echo(
        f"Packed map {stored.id} into {output}: {len(content):,} bytes.", err=str(output) in ("-", "/dev/stdout")
    )
