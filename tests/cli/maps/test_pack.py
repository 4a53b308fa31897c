import zipfile

import pytest

from roadfix.cli.maps.load import load_maps
from roadfix.cli.maps.pack import pack
from roadfix.errors import RoadfixError
from roadfix.network.pack import encode
from roadfix.store.database import open_database
from roadfix.store.maps.roads import current_map
from tests.support.map_files import Loaded, apart, write_map
from tests.support.surroundings import shared


@pytest.fixture
def city(tmp_path):
    return write_map(
        tmp_path / "roads.shp", apart({"name": "Ring", "oneway": "T", "layer": 1, "id": 5}, {"layer": 0, "id": 3})
    )


def test_the_vehicles_map_is_the_centres_map(db, city, tmp_path):
    with open_database(db) as centre:
        original = load_maps(centre, [city], tile_minutes=0.25)
    pack(tmp_path / "city.bin", db)
    with open_database(tmp_path / "bus.db") as bus:
        copy = load_maps(bus, [tmp_path / "city.bin"])
        assert (copy.checksum, copy.tile_minutes) == (original.checksum, 0.25)
        assert load_maps(bus, [tmp_path / "city.bin"], tile_minutes=2.0).tile_minutes == 2.0


@pytest.mark.parametrize("place", [0, 100, -1])
def test_a_damaged_pack_is_refused_and_the_old_map_stays(spatialite_db, city, tmp_path, place):
    content = bytearray(encode(Loaded(city).roads[:1], 1.0))
    content[place] ^= 0x10
    (tmp_path / "city.pack").write_bytes(content)
    with open_database(spatialite_db) as database:
        old = load_maps(database, [city])
        with pytest.raises(RoadfixError, match=r"city\.pack: the pack is damaged"):
            load_maps(database, [tmp_path / "city.pack"])
        assert current_map(database).id == old.id


def test_a_pack_is_loaded_alone(spatialite_db, city, tmp_path):
    (tmp_path / "city.pack").write_bytes(encode(Loaded(city).roads, 1.0))
    with open_database(spatialite_db) as database, pytest.raises(RoadfixError, match="alone"):
        load_maps(database, [tmp_path / "city.pack", city])


def test_pack_needs_a_map_and_never_overwrites_the_database(spatialite_db, tmp_path):
    with pytest.raises(RoadfixError, match="holds no map"):
        pack(tmp_path / "city.pack", spatialite_db)
    assert not (tmp_path / "city.pack").exists()
    with pytest.raises(RoadfixError, match="overwritten"):
        pack(tmp_path / spatialite_db, spatialite_db)


@pytest.mark.parametrize("name", ["drives/seattle/roads.zip", "maps/malta-geofabrik.zip"])
def test_a_pack_is_at_most_6_per_cent_of_the_shapefile(name):
    with zipfile.ZipFile(shared(f"data/{name}")) as archive:
        unzipped_bytes = sum(member.file_size for member in archive.infolist())
    assert len(encode(Loaded(shared(f"data/{name}")).roads, 1.0)) <= 0.06 * unzipped_bytes
