import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.geo import tile_index
from roadfix.model import Direction, Road
from roadfix.network.source import RoadsInMemory
from roadfix.store.maps.roads import checksum_of, current_map, open_map, save_map
from tests.support.recording import count, rows, streets


def test_roads_come_back_as_they_went_in(database):
    roads = streets('Rue d\'Été; DROP TABLE maps 100% "x"')
    roads[1].speed_limit_kmh, roads[1].turn_bans, roads[1].joins_levels = 30, ((1, -2), (-1, 2, 1)), True
    stored = save_map(database, roads, tile_minutes=0.5, sources=["town.shp"])
    assert list(stored.all_roads()) == roads
    assert (stored.sources, stored.road_count, stored.extent) == (["town.shp"], 2, (8.4, 49.0, 8.46, 49.02))
    assert checksum_of(list(stored.all_roads())) == stored.checksum


def test_the_database_itself_understands_the_geometry(database):
    save_map(database, streets(), tile_minutes=60)
    as_json = "ST_AsGeoJSON" if database.is_postgres else "AsGeoJSON"
    [(line, srid)] = rows(database, f"SELECT {as_json}(geom), ST_SRID(geom) FROM road_segments WHERE id = 1")
    assert json.loads(line)["coordinates"] == [pytest.approx([8.4, 49.0]), pytest.approx([8.45, 49.0])]
    assert srid == 4326
    assert rows(database, "SELECT tile_row, tile_column, ST_Area(geom), ST_X(ST_Centroid(geom)) FROM tiles") == [
        (49, 8, 1.0, 8.5)
    ]


def test_each_tile_holds_the_roads_that_cross_it(database):
    degrees = st.integers(-40_000, 40_000).map(lambda steps: steps / 1e6)

    @given(st.lists(st.tuples(degrees, degrees, degrees, degrees), min_size=1, max_size=5), degrees, degrees)
    def check(lines, lat, lon):
        roads = [Road(index + 1, list(line)) for index, line in enumerate(lines)]
        tile = tile_index(lat, 1.0), tile_index(lon, 1.0)
        assert list(save_map(database, roads).roads_in_tile(*tile)) == list(RoadsInMemory(roads).roads_in_tile(*tile))

    check()


def test_a_tile_is_the_same_packed_or_not_and_another_load_packs_it(database):
    roads = streets('Rue d\'Été "x"')
    roads[1].speed_limit_kmh, roads[1].turn_bans, roads[1].joins_levels = 30, ((1, -2), (-1, 2, 1)), True
    stored = save_map(database, roads[::-1], tile_minutes=60)
    assert (count(database, "packed_tiles"), list(stored.roads_in_tile(49, 8))) == (1, roads)
    with database.writing() as connection:
        connection.exec_driver_sql("DELETE FROM packed_tiles")
    assert list(stored.roads_in_tile(49, 8)) == roads
    save_map(database, roads, tile_minutes=60)
    assert count(database, "packed_tiles") == 1


def test_a_long_road_is_not_copied_into_each_of_its_tiles(database):
    road = Road(1, [8.0, 49.001, 8.5, 49.001])
    assert save_map(database, [road]).roads_in_tile(49 * 60, 8 * 60 + 15) == [road]
    assert count(database, "packed_tiles") == 0


def test_loading_a_map_again_makes_it_current_without_a_copy(database):
    first = save_map(database, streets())
    second = save_map(database, streets("New Street"))
    assert current_map(database).id == second.id != first.id
    assert save_map(database, streets()).id == current_map(database).id == first.id
    assert count(database, "road_segments") == 4


def test_another_tile_size_leaves_the_running_map_whole(database):
    coarse = save_map(database, streets(), tile_minutes=60)
    fine = save_map(database, streets(), tile_minutes=1)
    assert (fine.checksum, current_map(database).tile_minutes) == (coarse.checksum, 1)
    assert list(coarse.roads_in_tile(49, 8)) == streets()


@pytest.mark.parametrize(
    ("field", "value"),
    [("id", 7), ("name", "x"), ("road_class", "x"), ("direction", Direction.FORWARD), ("level", 1), ("source_id", "x"),
     ("coordinates", [8.4, 49.0, 8.45, 49.000001]), ("speed_limit_kmh", 30), ("turn_bans", ((2, 1),)),
     ("joins_levels", True)],
)  # fmt: skip
def test_any_change_makes_another_map(field, value):
    changed = streets()
    setattr(changed[0], field, value)
    assert checksum_of(changed) != checksum_of(streets())


def test_an_interrupted_load_leaves_the_earlier_map(database):
    first = save_map(database, streets())

    def interrupt(*progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        save_map(database, streets("New Street"), progress=interrupt)
    assert (current_map(database).id, count(database, "maps")) == (first.id, 1)


def test_a_map_without_lines_is_refused(database):
    with pytest.raises(RoadfixError, match=r"empty\.shp holds no lines"):
        save_map(database, [], sources=["empty.shp"])


def test_the_library_opens_the_current_map(db, database):
    with pytest.raises(RoadfixError, match=r"holds no map.*roadfix load"):
        open_map(db)
    save_map(database, streets())
    assert [piece.road.name for piece in open_map(db).pieces_near(49.0001, 8.42, 30)] == ["Main Street"]


def test_a_map_without_rules_keeps_the_checksum_that_the_first_release_gave_it():
    assert checksum_of(streets()) == "97d32aca1245372d2f2361d63f92eb7178521c8b38bb50202f9ea41ad952c519"
