import subprocess

import pytest

from roadfix.cli.maps.info import info
from roadfix.errors import RoadfixError
from roadfix.model import Mode, Road
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from tests.support.surroundings import program

# A road over two tiles of 1′, and a rail in the first of them.
TOWN = [Road(1, [8.41, 49.001, 8.42, 49.001]), Road(2, [8.41, 49.002, 8.411, 49.002], mode=Mode.RAIL)]


def shown(db, roads, capsys, tile_minutes=1.0):
    with open_database(db) as database:
        save_map(database, roads, tile_minutes=tile_minutes, sources=["town.shp"])
    info(db, tile_sizes=True)
    text = capsys.readouterr().out
    rows = [row.replace(",", "").split() for row in text.splitlines() if row[5:6] == "′"]
    return text, {float(size[:-1]): cells for size, *cells in rows}


def test_the_facts_of_a_map_and_its_tiles(db, capsys):
    text, sizes = shown(db, TOWN, capsys)
    for fact in (
        "Roads           1 segment, 0.7 km",
        "Rails           1 segment, 0.1 km",
        "latitude 49.001000 to 49.002000, longitude 8.410000 to 8.420000",
        "1 row × 2 columns; 2 tiles with a road",
        "Roads per tile  mean 1.5, median 2, most 2",
        "Tiles per road  mean 1.50, most 2; 50.0 % lie in more than one",
    ):
        assert fact in text
    assert (min(sizes), max(sizes)) == (0.1, 100)
    assert (sizes[0.1][0], sizes[100][0], sizes[1][-2:]) == ("8", "1", ["in", "use"])


def test_the_storage_estimate_is_close_to_the_files(spatialite_db, capsys):
    roads = [
        Road(n, [8.0 + n % 50 / 250, 49.0 + n // 50 / 999, 8.004 + n % 50 / 250, 49.0 + n // 50 / 999])
        for n in range(2500)
    ]
    _, sizes = shown(spatialite_db, roads, capsys, tile_minutes=0.1)
    query = "SELECT sum(pgsize) FROM dbstat WHERE name LIKE '%tile%'"
    stored_bytes = int(subprocess.check_output([program("sqlite3"), spatialite_db, query]))
    assert 1000 * int(sizes[0.1][2]) == pytest.approx(stored_bytes, rel=0.2)


def test_sizes_that_a_load_would_refuse_are_not_offered(spatialite_db, capsys):
    _, sizes = shown(spatialite_db, [Road(1, [0.0, 0.0, 40.0, 0.0])], capsys)
    assert min(sizes) == 0.5


def test_info_needs_a_map(spatialite_db):
    with pytest.raises(RoadfixError, match="holds no map"):
        info(spatialite_db)
