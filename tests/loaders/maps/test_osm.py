import bz2
import gzip
import subprocess

import osmium
import pytest

from roadfix.errors import RoadfixError
from roadfix.model import Direction, Mode
from roadfix.network.network import Network
from roadfix.network.source import RoadsInMemory
from tests.support.map_files import Loaded, apart, geojson
from tests.support.osm_files import relation, way
from tests.support.surroundings import program

FORWARD, REVERSE, BOTH = Direction.FORWARD, Direction.REVERSE, Direction.BOTH


def nodes(ids):
    return "".join(f'<node id="{node}" lat="49.0" lon="{8.4 + abs(node) / 1000:.3f}"/>' for node in ids)


@pytest.fixture
def osm_file(tmp_path):
    def write(*elements):
        path = tmp_path / "town.osm"
        path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">{"".join(elements)}</osm>')
        return path

    return write


@pytest.mark.parametrize(
    ("tags", "direction"),
    [
        ("highway=residential", BOTH),
        ("highway=residential oneway=yes", FORWARD),
        ("highway=residential oneway=-1", REVERSE),
        ("highway=primary junction=roundabout", FORWARD),
        ("highway=motorway", FORWARD),
        ("highway=motorway oneway=no", BOTH),
        ("highway=primary oneway=yes oneway:bus=no", BOTH),
        ("highway=primary oneway=yes oneway:psv=no", BOTH),
        ("highway=primary oneway=yes oneway:bicycle=no", FORWARD),
        ("highway=primary oneway=yes busway=opposite_lane", BOTH),
        ("highway=primary oneway=yes busway:right=lane", FORWARD),
        ("highway=primary oneway=yes lanes:psv:backward=1", BOTH),
        ("highway=service access=no psv=yes", BOTH),
        ("highway=service access=private", BOTH),
        ("highway=pedestrian bus=designated", BOTH),
        ("highway=busway access=no", BOTH),
        ("highway=service access=no bus=private", BOTH),
        ("highway=service access=no psv=permit", BOTH),
        ("highway=service access=no bus:conditional=yes@(06:00-20:00)", BOTH),
        ("highway=service access=no bus:conditional=no@(06:00-20:00)", None),
        ("highway=service vehicle=no lanes:psv=1", BOTH),
        ("highway=service vehicle=no bus:lanes=no|designated", BOTH),
        ("highway=service vehicle=no bus:lanes=no|no", None),
        ("highway=service access=no trolleybus=yes", BOTH),
        ("highway=service access=no motorcar=yes", BOTH),
        ("highway=service access=no bicycle=yes", None),
        ("highway=service motor_vehicle=no motor_vehicle:conditional=no@snow;yes@(19:00-07:00)", BOTH),
        ("highway=pedestrian motor_vehicle=destination", BOTH),
        ("highway=pedestrian motor_vehicle=delivery", None),
        ("highway=pedestrian area=yes psv=yes", BOTH),
        ("highway=primary oneway=yes oneway:conditional=-1@(07:00-09:00)", BOTH),
        ("highway=primary oneway=yes oneway:trolleybus=no", BOTH),
        ("highway=primary oneway=yes oneway:motor_vehicle=no", BOTH),
        ("highway=primary oneway:motor_vehicle=yes", FORWARD),
        ("highway=primary oneway=yes cycleway:left=opposite_share_busway", BOTH),
        ("highway=primary oneway=yes busway:left=lane busway:left:oneway=-1", BOTH),
        ("highway=primary oneway=yes busway:left=lane busway:left:oneway=yes", FORWARD),
        ("route=ferry bus=yes", BOTH),
        ("route=ferry motor_vehicle=yes", None),
        ("railway=rail area=yes", None),
        ("highway=service access=no", None),
        ("highway=footway", None),
        ("highway=platform bus=yes", None),
        ("highway=service area=yes", None),
        ("railway=abandoned", None),
    ],
)
def test_where_a_bus_may_drive(osm_file, tags, direction):
    roads = Loaded(osm_file(nodes([1, 2, 3, 4]), way(tags), way("highway=primary", (3, 4), 11))).roads
    assert [road.direction for road in roads if road.source_id == "10"] == ([direction] if direction else [])


@pytest.mark.parametrize(
    ("tags", "level"),
    [("bridge=yes", 1), ("tunnel=yes", -1), ("tunnel=yes layer=-3", -3), ("tunnel=building_passage", 0)],
)
def test_bridges_and_tunnels(osm_file, tags, level):
    assert Loaded(osm_file(nodes([1, 2]), way(f"highway=primary {tags}"))).each("level") == [level]


@pytest.mark.parametrize(
    ("tags", "route", "role", "is_kept"),
    [
        ("highway=service area=yes", "bus", "", True),
        ("highway=pedestrian", "trolleybus", "forward", True),
        ("highway=service access=no", "bus", "", True),
        ("highway=pedestrian area=yes", "bus", "platform", False),
        ("highway=footway", "bus", "", False),
        ("highway=service area=yes", "hiking", "", False),
    ],
)
def test_a_way_that_a_bus_route_runs_over_is_kept(osm_file, tags, route, role, is_kept):
    ways = way(tags), way("highway=primary", (3, 4), 11)
    loaded = Loaded(osm_file(nodes([1, 2, 3, 4]), *ways, relation(f"type=route route={route}", ("way", 10, role))))
    assert ("10" in loaded.each("source_id")) == is_kept


def test_a_ferry_can_be_kept_and_joins_its_quays(osm_file):
    path = osm_file(
        nodes([1, 2, 3]), way("highway=primary"), way("route=ferry", (2, 3), 11), way("route=ski", (1, 3), 12)
    )
    assert "1: ferry 1" in Loaded(path).summary
    kept = Loaded(path, keep=("ferry",))
    assert (kept.each("road_class"), kept.is_connected()) == (["primary", "ferry"], True)


@pytest.mark.parametrize(("middle", "ways_on"), [(2, 3), (9, 0)], ids=["one node", "two nodes in one place"])
def test_a_shared_node_joins_ways_on_any_layer(osm_file, middle, ways_on):
    across = "".join(f'<node id="{n}" lat="{lat}" lon="8.402"/>' for n, lat in ((7, 48.999), (8, 49.001), (9, 49.0)))
    ways = way("highway=primary layer=1", (1, 2, 3)), way("highway=primary", (7, middle, 8), 11)
    network = Network(RoadsInMemory(Loaded(osm_file(nodes([1, 2, 3]), across, *ways)).roads))
    [first] = network.pieces_near(49.0, 8.401, 1.0)
    assert sum(turn.onto.index == 0 and not turn.changes_level for turn in network.turns(first)) == ways_on


@pytest.mark.parametrize(
    ("tags", "limit_kmh"),
    [
        ("maxspeed=50", 50),
        ("maxspeed=30mph", 48),
        ("maxspeed=DE:zone:30", 30),
        ("maxspeed=DE:urban", 50),
        ("maxspeed=90;30", 90),
        ("maxspeed:forward=70 maxspeed:backward=100", 100),
        ("maxspeed=signals", None),
        ("maxspeed=0", None),
        ("maxspeed=99999999999", None),
    ],
)
def test_speed_limits(osm_file, tags, limit_kmh):
    assert Loaded(osm_file(nodes([1, 2]), way(f"highway=primary {tags}"))).each("speed_limit_kmh") == [limit_kmh]


def test_a_street_with_rails_in_it_is_both(osm_file):
    roads = Loaded(osm_file(nodes([1, 2]), way("highway=primary railway=tram oneway=yes name=Kaiserstraße"))).roads
    assert [(road.mode, road.road_class, road.direction, road.name) for road in roads] == [
        (Mode.ROAD, "primary", FORWARD, "Kaiserstraße"),
        (Mode.RAIL, "tram", BOTH, "Kaiserstraße"),
    ]


def test_a_way_that_leaves_the_extract_is_not_bridged(osm_file):
    loaded = Loaded(osm_file(nodes([1, 2, 4, 5]), way("highway=primary", (1, 2, 3, 4, 5))))
    assert loaded.each("coordinates") == [[8.401, 49, 8.402, 49], [8.404, 49, 8.405, 49]]


@pytest.mark.parametrize(
    "elements",
    [
        [way("highway=primary"), nodes([2, 1])],
        [nodes([1, -2]), way("highway=primary", (1, -2), -5)],
        [
            way("highway=primary")
            .replace('"1"/', '"1" lat="49" lon="8.401"/')
            .replace('"2"/', '"2" lat="49" lon="8.402"/')
        ],
    ],
    ids=["ways first", "unsaved edits", "places on the ways"],
)
def test_files_of_overpass_and_editors(osm_file, elements):
    assert Loaded(osm_file(*elements)).each("coordinates") == [[8.401, 49, 8.402, 49]]


def test_every_encoding_of_a_file_gives_the_same_roads(osm_file, tmp_path):
    path = osm_file(nodes([1, 2]), way("highway=primary oneway=-1 bridge=yes name=Brücke"))
    with osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        for element in osmium.FileProcessor(path):
            writer.add(element)
    (tmp_path / "town.osm.gz").write_bytes(gzip.compress(path.read_bytes()))
    (tmp_path / "town.osm.bz2").write_bytes(bz2.compress(path.read_bytes()))
    subprocess.run([program("ogr2ogr"), tmp_path / "town.gpkg", path, "lines"], check=True)
    for name in ("town.osm.pbf", "town.osm.gz", "town.osm.bz2", "town.gpkg"):
        assert Loaded(tmp_path / name).roads == Loaded(path).roads


def test_tags_mean_the_same_in_an_export(tmp_path):
    rows = [{"highway": "primary", "oneway": "yes", "oneway:bus": "no"}, {"highway": "footway"}, {"waterway": "river"}]
    (tmp_path / "export.geojson").write_text(geojson(apart(*rows)))
    assert Loaded(tmp_path / "export.geojson").each("direction") == [BOTH]


@pytest.mark.parametrize(
    ("elements", "cause"),
    [
        (["<a>" * 100_000], "nested too deep"),
        ([nodes([1]), "<way"], "cannot be read"),
        (['<node id="1" lat="north" lon="8"/>'], "cannot be read"),
        ([nodes([1])], "has no lines"),
    ],
    ids=["nesting", "cut short", "bad number", "no ways"],
)
def test_faults_are_named(osm_file, elements, cause):
    with pytest.raises(RoadfixError, match=rf"town\.osm: .*{cause}"):
        Loaded(osm_file(*elements))


def test_entities_are_refused(tmp_path):
    (tmp_path / "town.osm").write_text(
        '<?xml version="1.0"?><!DOCTYPE osm [<!ENTITY a "aa">]><osm version="0.6"></osm>'
    )
    with pytest.raises(RoadfixError, match="entities"):
        Loaded(tmp_path / "town.osm")


def test_damaged_text_in_an_uncompressed_pbf_is_refused(tmp_path):
    path = tmp_path / "plain.pbf"
    with osmium.SimpleWriter(osmium.io.File(str(path), "pbf,pbf_compression=none")) as writer:
        for node in (1, 2):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(8 + node / 1000, 49)))
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[1, 2], tags={"highway": "primary", "name": "Ring"}))
    assert Loaded(path).each("name") == ["Ring"]

    path.write_bytes(path.read_bytes().replace(b"highway", b"hig\0way"))
    with pytest.raises(RoadfixError, match="a tag holds a zero byte"):
        Loaded(path)
