"""`roadfix info`: facts about the current map and its tiles."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Final

import typer

from roadfix.cli.console import progress
from roadfix.cli.maps.progress import all_roads
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.geo import metres_per_degree_lat, metres_per_degree_lon
from roadfix.matching.settings import Settings
from roadfix.network.packed_tile import MOST_COPIES
from roadfix.network.tiling import Census, Tiling
from roadfix.wording import counted
from roadfix_loaders.limits import MAX_TILES_PER_ROAD

if TYPE_CHECKING:
    from roadfix.store.maps.roads import StoredMap

_SIZES_COMPARED: Final = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0)
# A row of `tiles` and of `tile_segments` in a SpatiaLite file, indexes included.
_TILE_BYTES: Final = 175
_ENTRY_BYTES: Final = 18
# In `packed_tiles`, with the room that pages waste.
_PACKED_ROAD_BYTES: Final = 85
_PACKED_NUMBER_BYTES: Final = 9

app = typer.Typer()


@app.command()
def info(
    db: Db = DEFAULT_DB,
    tile_sizes: Annotated[bool, typer.Option("--tile-sizes", help="Compare tile sizes from 0.1′ to 100′.")] = False,
) -> None:
    """Show the map's extent and tiles.

    Example: roadfix info --db city.db --tile-sizes
    """
    from roadfix.store.database import open_database
    from roadfix.store.maps.roads import require_map

    radius_m = Settings().search_radius_m
    with open_database(db, create=False) as database, progress() as report:
        stored = require_map(database)
        census = Census(all_roads(stored, "Measuring", report))
        sizes = [
            size for size in _SIZES_COMPARED if tile_sizes and census.most_minute_tiles / size <= MAX_TILES_PER_ROAD
        ]
        tilings = {size: Tiling(size, census.places, radius_m) for size in sorted({*sizes, stored.tile_minutes})}
        for road in all_roads(stored, "Counting tiles", report):
            for tiling in tilings.values():
                tiling.add(road)
    for topic, text in [*_map_facts(stored, census), *_tile_facts(stored, tilings[stored.tile_minutes])]:
        typer.echo(f"{topic:<16}{text}")
    if tile_sizes:
        typer.echo("\n".join(_comparison(list(tilings.values()), stored.tile_minutes, radius_m)))


def tile_bytes(tiling: Tiling) -> int:
    """About the room that the tile tables take."""
    lists = len(tiling.roads_by_tile) * _TILE_BYTES + tiling.entries * _ENTRY_BYTES
    copies = tiling.entries * _PACKED_ROAD_BYTES + tiling.copied_numbers * _PACKED_NUMBER_BYTES
    return lists + (copies if tiling.copied_numbers <= MOST_COPIES * tiling.numbers else 0)


def _map_facts(stored: "StoredMap", census: Census) -> Iterator[tuple[str, str]]:
    west, south, east, north = stored.extent
    yield "Map", f"{stored.id}, loaded {datetime.fromtimestamp(stored.loaded_at, UTC):%Y-%m-%d %H:%M} UTC"
    yield "Sources", ", ".join(stored.sources)
    yield "Checksum", stored.checksum
    for mode, segments in census.segments.items():
        if segments:
            yield f"{mode.capitalize()}s", f"{counted(segments, 'segment')}, {census.lengths_m[mode] / 1000:,.1f} km"
    yield "Extent", f"latitude {south:.6f} to {north:.6f}, longitude {west:.6f} to {east:.6f}"


def _tile_facts(stored: "StoredMap", tiling: Tiling) -> Iterator[tuple[str, str]]:
    middle_lat, side_deg = (stored.extent[1] + stored.extent[3]) / 2, tiling.tile_minutes / 60.0
    width_m, height_m = side_deg * metres_per_degree_lon(middle_lat), side_deg * metres_per_degree_lat(middle_lat)
    rows, columns = (max(indexes) - min(indexes) + 1 for indexes in zip(*tiling.roads_by_tile, strict=True))
    loads = sorted(tiling.roads_by_tile.values())
    yield "Tile size", f"{tiling.tile_minutes:g}′, about {width_m:,.0f} m × {height_m:,.0f} m"
    yield "Grid", f"{counted(rows, 'row')} × {counted(columns, 'column')}; {counted(len(loads), 'tile')} with a road"
    yield (
        "Roads per tile",
        f"mean {tiling.entries / len(loads):,.1f}, median {loads[len(loads) // 2]:,}, most {loads[-1]:,}",
    )
    several = f"{100 * tiling.roads_in_several_tiles / tiling.roads:.1f} % lie in more than one"
    yield "Tiles per road", f"mean {tiling.entries / tiling.roads:.2f}, most {tiling.most_tiles_per_road:,}; {several}"


def _comparison(tilings: list[Tiling], current_minutes: float, radius_m: float) -> Iterator[str]:
    yield "\n  Size      Tiles  Tiles per road  Storage, kB  Tiles per query  Candidates per query"
    for tiling in tilings:
        yield (
            f"{tiling.tile_minutes:>5g}′{len(tiling.roads_by_tile):>11,}{tiling.entries / tiling.roads:>16.2f}"
            f"{tile_bytes(tiling) / 1000:>13,.0f}{tiling.tiles_per_search():>17.2f}"
            f"{tiling.candidates_per_search():>22,.0f}{'  in use' if tiling.tile_minutes == current_minutes else ''}"
        )
    yield (
        f"\nA query searches {radius_m:g} m around a point on a road. Storage is an estimate for the tile tables.\n"
        "To change the size, load the map again with --tile-size."
    )
