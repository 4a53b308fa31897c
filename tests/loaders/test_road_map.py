"""The maps that publishers really ship."""

from collections import Counter

import pyogrio.raw
import pytest
import shapely

from roadfix.errors import RoadfixError
from roadfix.model import Direction, Mode
from tests.support.map_files import Loaded
from tests.support.surroundings import shared


def published(name, **choices):
    return Loaded(shared(f"data/maps/{name}"), **choices)


@pytest.mark.parametrize(
    ("name", "crs", "place", "street"),
    [
        ("karlsruhe", None, (49.0, 8.4), "Kriegsstraße"),
        ("tl_2018_11001_roads.zip", None, (38.9, -77.0), "Pennsylvania Ave NW"),
        ("tl_2023_36061_roads.shp", None, (40.8, -74.0), None),
        ("copenhagen-wrong-prj.zip", "EPSG:25832", (55.7, 12.5), "Kettegård Alle"),
        ("itasca-no-prj.zip", "EPSG:26915", (47.4, -93.7), "US169"),
        ("arizona-feet.zip", None, (33.4, -111.8), None),
        ("los-angeles-z.zip", None, (34.1, -118.3), None),
        ("helsinki.osm.pbf", None, (60.2, 24.9), "Mannerheimintie"),
    ],
)
def test_each_loads_in_its_place_with_its_names_and_no_line_twice(name, crs, place, street):
    loaded = published(name, crs=crs)
    assert all(
        abs(road.coordinates[1] - place[0]) < 0.6 and abs(road.coordinates[0] - place[1]) < 0.8 for road in loaded.roads
    )
    assert street in loaded.each("name")
    assert max(Counter((road.mode, road.level, *road.coordinates) for road in loaded.roads).values()) == 1
    assert len(loaded.junctions()) > len(loaded.roads) / 5


@pytest.mark.parametrize("name", ["copenhagen-wrong-prj.zip", "itasca-no-prj.zip"])
def test_metres_without_a_true_prj_are_refused_with_the_flag_that_helps(name):
    with pytest.raises(RoadfixError, match=r"are not degrees\. Give --crs"):
        published(name)


@pytest.mark.parametrize("name", ["karlsruhe", "helsinki.osm.pbf"])
def test_trams_are_rails_without_a_flag_and_footpaths_are_gone(name):
    kinds = {(road.mode, road.road_class) for road in published(name).roads}
    assert {(Mode.RAIL, "tram"), (Mode.ROAD, "primary")} <= kinds
    assert not {"footway", "steps", "platform", "abandoned"} & {road_class for _, road_class in kinds}


def test_malta_has_directions_and_levels_and_gozo_is_an_island():
    loaded = published("malta-geofabrik.zip")
    assert set(loaded.each("direction")) == set(Direction)
    assert {-1, 0, 1} <= set(loaded.each("level"))
    assert "islands" in loaded.warnings


@pytest.mark.parametrize(("name", "ends_drawn_onto_a_line"), [("seattle", 0), ("scenes", 0), ("world", 4)])
def test_no_junction_is_invented_in_a_noded_map(name, ends_drawn_onto_a_line):
    path = shared(f"data/drives/{name}/roads.zip")
    lines = shapely.from_wkb(pyogrio.raw.read(str(path), columns=[])[2])
    drawn = [shapely.get_coordinates(shapely.get_point(lines, end)) * 1e6 for end in (0, -1)]
    drawn_ends = set(map(frozenset, zip(*(map(tuple, points.round().tolist()) for points in drawn), strict=True)))
    loaded_ends = {
        frozenset((round(lon * 1e6), round(lat * 1e6)) for lon, lat in (road.coordinates[:2], road.coordinates[-2:]))
        for road in Loaded(path).roads
    }
    assert len(loaded_ends) - len(drawn_ends) == ends_drawn_onto_a_line
    assert len(drawn_ends - loaded_ends) <= 2 * ends_drawn_onto_a_line
