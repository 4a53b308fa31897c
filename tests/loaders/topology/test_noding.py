import itertools
from collections import Counter

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from roadfix import geo
from roadfix.errors import RoadfixError
from roadfix.model import Direction, Mode
from roadfix_loaders.choices import Crossings
from tests.support.map_files import KARLSRUHE, Loaded, geojson, line, write_map

WEST_EAST = ((-100, 0), (0, 0), (100, 0))
SOUTH_NORTH = ((0, -100), (0, 0), (0, 100))
ANYWHERE = pytest.mark.parametrize(
    "origin", [KARLSRUHE, (78.2, 15.6), (-16.8, 179.9999), (-16.8, -180.0)], ids=["49N", "78N", "near180", "on180"]
)


@ANYWHERE
def test_streets_are_split_at_a_shared_vertex(load_features, origin):
    loaded = load_features([line(*WEST_EAST, origin=origin, name="A"), line(*SOUTH_NORTH, origin=origin, name="B")])
    assert loaded.junctions() == [4]
    assert sorted(loaded.each("name")) == ["A", "A", "B", "B"]
    assert loaded.each("id") == [1, 2, 3, 4]


def test_lines_that_cross_without_a_shared_vertex_are_a_bridge(load_features):
    loaded = load_features([line((-100, 0), (100, 0)), line((0, -100), (0, 100))])
    assert len(loaded.roads) == 2
    assert "2 islands" in loaded.warnings


def test_a_shared_vertex_joins_neither_two_levels_nor_a_road_and_a_rail(load_features):
    assert len(load_features([line(*WEST_EAST, layer=1), line(*SOUTH_NORTH, layer=0)]).roads) == 2
    assert len(load_features([line(*WEST_EAST, type="tram"), line(*SOUTH_NORTH, type="primary")]).roads) == 2


@pytest.mark.parametrize("gap_m", [0, 1])
def test_a_bridge_joins_its_approach_and_the_street_that_it_lands_on(load_features, gap_m):
    approach, street = line((0, -200), (0, -100 - gap_m), layer=0), line(*WEST_EAST, layer=0)
    loaded = load_features([approach, line((0, -100), (0, -gap_m), layer=1), street])
    assert loaded.is_connected()
    assert loaded.junctions() == [3]


def test_a_lane_that_ends_under_a_bridge_does_not_join_it(load_features):
    assert load_features([line((-100, 0), (100, 0), layer=1), line((0, -100), (0, 0), layer=0)]).junctions() == []


@ANYWHERE
@pytest.mark.parametrize("short_m", [0, 0.4, 1.7, -1.2], ids=["on", "just short", "short", "beyond"])
def test_an_end_joins_the_middle_of_another_line(load_features, origin, short_m):
    loaded = load_features([line((-100, 3), (100, -3), origin=origin), line((0, -100), (0, -short_m), origin=origin)])
    assert loaded.junctions() == [3]


@ANYWHERE
@pytest.mark.parametrize(("gap_m", "is_joined"), [(0.3, True), (1.8, True), (2.3, False)])
def test_reach_is_in_metres_at_any_latitude(load_features, origin, gap_m, is_joined):
    features = [line((-100, 0), (-gap_m / 2, 0), origin=origin), line((gap_m / 2, 0), (100, 0), origin=origin)]
    assert load_features(features).is_connected() == is_joined


def test_ends_scattered_around_a_junction_become_one(load_features):
    arms = [((-100, 0), (-0.7, 0.2)), ((100, 0), (0.6, 0)), ((0, 100), (0.1, 0.8)), ((0, -100), (0, -0.5))]
    loaded = load_features([line(*arm) for arm in arms])
    assert (len(loaded.roads), loaded.junctions()) == (4, [4])


def test_two_side_streets_that_stop_short_make_one_crossroads(load_features):
    features = [line((-100, 0), (100, 0)), line((0, 100), (0, 0.6)), line((0.3, -100), (0.3, -0.6))]
    assert load_features(features).junctions() == [4]


def test_an_end_is_not_joined_to_what_it_already_leads_to(load_features):
    dense, stub = line(*[(x / 2, 50) for x in range(20)]), line((0, 0), (0, 1))
    loaded = load_features([dense, stub, line(*WEST_EAST)])
    assert "loose end" not in loaded.summary
    assert sorted(len(road.coordinates) // 2 for road in loaded.roads) == [2, 2, 2, 20]


def test_a_ring_with_a_gap_is_closed(load_features):
    (ring,) = load_features([line((0, 0), (50, 0), (50, 50), (0, 50), (0, 1))]).roads
    assert ring.coordinates[:2] == ring.coordinates[-2:]


def comb(teeth):
    """A properly noded street with dead ends."""
    spine = [line((100 * x, 0), (100 * x + 100, 0)) for x in range(teeth + 1)]
    return spine + [line((100 * x, 0), (100 * x, 50)) for x in range(1, teeth + 1)]


def test_a_chance_near_miss_in_a_noded_map_stays_apart_unless_asked(load_features):
    features = [*comb(80), line((150, -200), (150, -0.4))]
    assert not load_features(features).is_connected()
    assert load_features(features, join_m=1.0).is_connected()


@pytest.mark.parametrize(("oneway", "is_joined"), [("B", True), ("F", False)])
def test_an_end_drawn_onto_a_two_way_line_joins_it_even_in_a_noded_map(load_features, oneway, is_joined):
    features = [*comb(80), line((0, 0), (-90, 7), oneway=oneway), line((-45, -200), (-45, 3.5))]
    assert load_features(features).is_connected() == is_joined


def test_a_hairline_gap_is_closed_even_in_a_noded_map(load_features):
    features = [*comb(80), line((100, 50.3), (100, 200))]
    assert load_features(features).is_connected()
    assert not load_features(features, join_m=0.0).is_connected()


def test_a_depot_drawn_by_eye_joins_a_noded_map(tmp_path):
    depot = write_map(tmp_path / "depot.shp", [line((150, -200), (150, -0.8))])
    assert Loaded(write_map(tmp_path / "city.shp", comb(80)), depot).is_connected()


def bare_grid(origin=KARLSRUHE, **fields):
    across = [line((-150, y), (150, y), origin=origin, **fields) for y in (-100, 0, 100)]
    return across + [line((x, -150), (x, 150), origin=origin, **fields) for x in (-100, 0, 100)]


@ANYWHERE
def test_a_grid_drawn_without_any_junction_gets_them(load_features, origin):
    loaded = load_features(bare_grid(origin))
    assert loaded.junctions() == [4] * 9
    assert "--crossings bridges" in loaded.warnings


def test_crossings_can_be_declared(load_features):
    assert load_features(bare_grid(), crossings=Crossings.BRIDGES).junctions() == []
    cross = [line((-100, 0), (100, 0), layer=0), line((0, -100), (0, 100), layer=0), line((50, -9), (50, 9), layer=1)]
    assert load_features(cross, crossings=Crossings.JUNCTIONS).junctions() == [4]


def test_neither_an_interchange_nor_a_long_viaduct_is_taken_for_a_grid(load_features):
    assert load_features(bare_grid(oneway="F")).junctions() == []
    streets = [line((x, -50), (x, 50)) for x in range(0, 1000, 100)]
    assert load_features([*streets, line((-50, 0), (1000, 0))]).junctions() == []


def test_in_a_map_split_at_every_junction_a_shared_inner_vertex_is_an_overpass(load_features):
    street, motorway = line((100, 50), (100, 90), (100, 150)), line((0, 90), (100, 90), (150, 90), oneway="F")
    features = [*comb(10), street, motorway]
    assert load_features(features).junctions() == [3] * 10
    assert load_features(features, crossings=Crossings.JUNCTIONS).junctions() == [3] * 10 + [4]


def test_one_unsplit_street_in_a_split_map_is_still_split(load_features):
    features = [*comb(10), line((100, 50), (100, 90), (100, 150)), line((0, 90), (100, 90), (150, 90))]
    assert load_features(features).junctions() == [3] * 10 + [4]


def test_copies_merge_under_the_street_name(load_features):
    copies = [line(*WEST_EAST), line(*WEST_EAST[::-1], name="US Hwy 1"), line(*WEST_EAST, name="Main St")]
    assert load_features(copies).each("name") == ["Main St"]


def test_a_route_along_part_of_a_street_leaves_no_second_line(load_features):
    street = line((0, 0), (100, 0), (200, 0), (300, 0), (400, 0), name="Main St")
    loaded = load_features([street, line((100, 90), (100, 0), (200, 0), (300, 0), name="US Hwy 1")])
    assert Counter(loaded.each("name")) == {"Main St": 2, "US Hwy 1": 1}


@pytest.mark.parametrize(
    ("second", "code", "direction"),
    [
        (WEST_EAST[::-1], "F", Direction.BOTH),
        (WEST_EAST, "T", Direction.BOTH),
        (WEST_EAST[::-1], "T", Direction.FORWARD),
    ],
)
def test_one_way_copies_add_up(load_features, second, code, direction):
    assert load_features([line(*WEST_EAST, oneway="F"), line(*second, oneway=code)]).each("direction") == [direction]


def test_a_second_deck_and_rails_in_the_street_are_no_copies(load_features):
    kinds = [("primary", 0), ("primary", 1), ("tram", 0)]
    loaded = load_features([line(*WEST_EAST, type=kind, layer=level) for kind, level in kinds])
    assert [(road.mode, road.level) for road in loaded.roads] == [(Mode.ROAD, 0), (Mode.ROAD, 1), (Mode.RAIL, 0)]


def test_what_collapses_on_the_grid_is_dropped(load_features):
    (road,) = load_features([line((0, 0), (0.01, 0), (100, 0)), line((0, 50), (0.01, 50))]).roads
    assert road.coordinates == [8.4, 49.0, 8.401367, 49.0]
    with pytest.raises(RoadfixError, match="no lines of any length"):
        load_features([line((0, 0), (0.01, 0))])


def test_longitudes_past_180_wrap_and_a_line_cut_at_the_meridian_keeps_its_side(load_features):
    lines = [[(179.999, 1), (180, 1)], [(180, 1), (180.001, 1)], [(285, 40), (285.001, 40)]]
    loaded = load_features([(shapely.LineString(points), {}) for points in lines])
    assert sorted(loaded.each("coordinates")) == [[-180, 1, -179.999, 1], [-75, 40, -74.999, 40], [179.999, 1, 180, 1]]
    assert "2 islands" in loaded.summary


CORNERS = st.tuples(st.integers(0, 4), st.integers(0, 4))
WALKS = st.lists(
    st.tuples(st.lists(CORNERS, min_size=2, max_size=6, unique=True), st.sampled_from("BFT")), min_size=1, max_size=8
)


def moves(points, direction):
    steps = set(itertools.pairwise(points))
    back = {(b, a) for a, b in steps}
    return {"F": steps, "T": back, "B": steps | back}[direction]


def points_of(road):
    return list(zip(road.coordinates[::2], road.coordinates[1::2], strict=True))


@given(WALKS)
def test_noding_keeps_exactly_the_moves_that_the_lines_allow(tmp_path_factory, walks):
    lines = [([(x / 1000, y / 1000) for x, y in corners], code) for corners, code in walks]
    path = tmp_path_factory.getbasetemp() / "walks.geojson"
    path.write_text(geojson([(shapely.LineString(points), {"dir_travel": code}) for points, code in lines]))
    roads = Loaded(path, join_m=0.0, crossings=Crossings.BRIDGES).roads
    codes = {Direction.BOTH: "B", Direction.FORWARD: "F", Direction.REVERSE: "T"}
    found = [move for road in roads for move in moves(points_of(road), codes[road.direction])]
    assert sorted(found) == sorted({move for points, code in lines for move in moves(points, code)})
    visits = Counter(point for road in roads for point in points_of(road))
    assert all(visits[point] == 1 for road in roads for point in points_of(road)[1:-1])


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(-0.6, 0.6), st.floats(-0.6, 0.6)), min_size=48, max_size=48))
def test_a_grid_with_shaky_ends_has_the_junctions_of_a_clean_one(tmp_path_factory, slips):
    blocks = [((x, y), (x + 1, y)) for x in range(3) for y in range(4)]
    blocks += [(a[::-1], b[::-1]) for a, b in blocks]
    slip = iter(slips)
    features = [
        line(*[(100 * x + dx, 100 * y + dy) for (x, y), (dx, dy) in zip(block, slip, strict=False)]) for block in blocks
    ]
    path = tmp_path_factory.getbasetemp() / "shaky.geojson"
    path.write_text(geojson(features))
    loaded = Loaded(path)
    assert loaded.is_connected()
    assert [arms for arms in loaded.junctions() if arms == 4] == [4] * 4
    assert all(
        abs(geo.distance_m(*road.coordinates[1::-1], *road.coordinates[:-3:-1]) - 100) < 3 for road in loaded.roads
    )
