import subprocess
import sys

import pytest
import shapely

from roadfix.cli.maps.load import load_maps
from roadfix.cli.maps.pack import pack
from roadfix.errors import RoadfixError
from roadfix.store.database import open_database
from roadfix.store.maps.roads import current_map
from roadfix_loaders import limits
from tests.support.map_files import apart, line, write_map

STREETS = apart(
    {"name": "First", "oneway": "F", "fclass": "primary"}, {"name": "Walk", "oneway": "B", "fclass": "path"}
)


def test_a_load_says_what_it_chose_and_dropped_and_exits_cleanly(roadfix, tmp_path):
    """SpatiaLite is loaded before GDAL and PROJ here, and each has its own copy of PROJ: they must not mix."""
    write_map(tmp_path / "roads.shp", STREETS)
    said = roadfix("load", "roads.shp", "--db", "city.db", "--tile-size", "0.5").stdout
    for expected in ("oneway, as Geofabrik", "left out    1: path 1", "Loaded 1 segment into city.db"):
        assert expected in said
    with open_database(tmp_path / "city.db") as database:
        stored = current_map(database)
        assert (stored.tile_minutes, [road.name for road in stored.all_roads()]) == (0.5, ["First"])


def test_a_refused_first_load_leaves_no_database(roadfix, tmp_path):
    assert roadfix("load", "absent.shp", fails=True).stderr.startswith("roadfix: absent.shp: no such file")
    assert not list(tmp_path.iterdir())


def test_a_failed_or_interrupted_load_leaves_the_earlier_map_in_use(database, tmp_path, monkeypatch):
    earlier = load_maps(database, [write_map(tmp_path / "old.shp", STREETS)])
    new = write_map(tmp_path / "new.shp", [line((0, 0), (0, 90))])
    points = write_map(tmp_path / "stops.shp", [(shapely.Point(8, 49), {})])
    for paths, cause in (([new, tmp_path / "absent.zip"], "no such file"), ([points], "has no lines")):
        with pytest.raises(RoadfixError, match=cause):
            load_maps(database, paths)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("roadfix.store.maps.roads.tiles_crossed", interrupt)
    with pytest.raises(KeyboardInterrupt):
        load_maps(database, [new])
    assert current_map(database).checksum == earlier.checksum


@pytest.mark.parametrize("minutes", [0.0, -1.0, float("nan"), 1e9])
def test_an_impossible_tile_size_is_refused(spatialite_db, tmp_path, minutes):
    with open_database(spatialite_db) as database, pytest.raises(RoadfixError, match="--tile-size"):
        load_maps(database, [write_map(tmp_path / "roads.shp", STREETS)], tile_minutes=minutes)


def test_roads_across_too_many_tiles_are_refused(spatialite_db, tmp_path, monkeypatch):
    stray = shapely.LineString([(130.0, 49.0), (130.001, 49.0), (130.002, 49.0), (0.0, 0.0)]), {}
    with open_database(spatialite_db) as database:
        with pytest.raises(RoadfixError, match=r"49\.00000, 130\.00000 crosses about 10,741 tiles.*stray vertex"):
            load_maps(database, [write_map(tmp_path / "stray.shp", [stray])])
        monkeypatch.setattr(limits, "MAX_TILE_ENTRIES", 2)
        with pytest.raises(RoadfixError, match="tiles in all"):
            load_maps(database, [write_map(tmp_path / "roads.shp", apart({}, {}, {}))])


def test_a_vehicle_loads_a_pack_without_any_office_library_and_is_told_what_else_needs(tmp_path):
    write_map(tmp_path / "roads.shp", STREETS)
    with open_database(tmp_path / "city.db") as database:
        checksum = load_maps(database, [tmp_path / "roads.shp"]).checksum
    pack(tmp_path / "city.pack", str(tmp_path / "city.db"))
    without_office = (
        "import sys; sys.modules.update(dict.fromkeys('numpy shapely pyogrio pyproj osmium psycopg'.split()))\n"
        "from roadfix.cli.main import main; main()"
    )

    def on_vehicle(*arguments):
        command = [sys.executable, "-c", without_office, *arguments, "--db", "bus.db"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout + done.stderr

    assert "Loaded 1 segment" in on_vehicle("load", "city.pack")
    assert "pip install numpy osmium pyogrio pyproj shapely" in on_vehicle("load", "roads.shp")
    assert checksum in on_vehicle("info")
