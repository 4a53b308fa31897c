from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, Point

from roadfix.model import Mode, Road
from roadfix.network.classes import LANE, MAIN_ROAD, MOTORWAY, STREET
from roadfix.overview.squares import SQUARE_PX, Square, grid_place
from roadfix.overview.strokes import Stroke, strokes
from roadfix.overview.thinning import thinned
from roadfix.store.maps.overview import overview
from roadfix.store.maps.roads import save_map
from roadfix.store.queries.page import roads as page_roads
from roadfix.store.queries.page.roads import roads_in_square
from tests.support import village
from tests.support.village import line


def square_at(zoom, lat, lon):
    return Square(zoom, *map(int, grid_place(zoom, lon, lat)))


def blocks(count, side_m=80, road_class=None):
    """A city of square blocks, with one segment to each side of a block."""
    steps = [side_m * index for index in range(count + 1)]
    ends = [((a, c), (b, c)) for a, b in pairwise(steps) for c in steps]
    ends += [(start[::-1], end[::-1]) for start, end in ends]
    return [Road(index, line(*pair), road_class=road_class) for index, pair in enumerate(ends, 1)]


def drawn_at(roads, zoom):
    return [road for square, drawn in overview(roads) if square.zoom == zoom for road in drawn]


def test_the_grid_is_that_of_other_web_maps():
    assert square_at(10, 51.5074, -0.1278) == (10, 511, 340)  # London
    assert Square(1, 1, 0).box() == pytest.approx((0.0, 0.0, 180.0, 85.0511), abs=1e-4)


def test_close_up_every_road_is_there_and_far_off_only_the_major_ones(database, monkeypatch):
    stored = save_map(database, village.roads(), tile_minutes=0.2)
    near = roads_in_square(stored, square_at(13, *village.place(300)))
    assert sorted((road["rank"], road["rail"], road["level"], road["name"], road["line"]) for road in near) == [
        (MOTORWAY, True, 0, None, line((0, 150), (600, 150))),
        (MAIN_ROAD, False, 0, village.STREET, line((0, 0), (300, 0))),
        (MAIN_ROAD, False, 0, "High Street", line((300, 0), (600, 0))),
        (LANE, False, -1, "Mill Lane", line((300, 0), (300, -200))),
    ]
    far = roads_in_square(stored, square_at(10, *village.place(300)))
    assert [(road["rank"], len(road["line"])) for road in far] == [(MOTORWAY, 4), (MAIN_ROAD, 4)]
    for zoom in (10, 14):
        assert roads_in_square(stored, square_at(zoom, 0.0, 0.0)) == []

    monkeypatch.setattr(page_roads, "MOST_ROADS", 3)
    assert LANE not in {road["rank"] for road in roads_in_square(stored, square_at(13, *village.place(300)))}


def test_a_road_across_the_180th_meridian_shows_on_both_sides(database):
    stored = save_map(database, [Road(1, [179.99, -16.8, -179.99, -16.8])])
    for zoom in (11, 14):
        (western,) = roads_in_square(stored, square_at(zoom, -16.8, 179.999))
        (eastern,) = roads_in_square(stored, square_at(zoom, -16.8, -179.999))
        assert western["line"] == pytest.approx([179.99, -16.8, 180.01, -16.8])
        assert eastern["line"] == pytest.approx([-180.01, -16.8, -179.99, -16.8])


def test_strokes_run_straight_through_junctions_whichever_way_segments_are_drawn():
    roads = [
        Road(1, line((100, 0), (0, 0))),
        Road(2, line((100, 0), (200, 10))),
        Road(3, line((100, 0), (100, 100))),
        Road(4, line((200, 10), (300, 10)), mode=Mode.RAIL),
        Road(5, line((0, 500), (50, 500), (50, 550), (0, 500))),
    ]
    assert sorted(stroke.coordinates for stroke in strokes(roads)) == sorted(
        [line((0, 0), (100, 0), (200, 10)), *(road.coordinates for road in roads[2:])]
    )


def test_a_city_without_classes_thins_out_in_both_directions():
    city = blocks(40)
    counts = [len(drawn_at(city, zoom)) for zoom in (12, 10, 8)]
    assert len(city) / 20 > counts[0] > 3 * counts[1] > 0
    assert counts[1] > counts[2]
    upright = [road["line"][0] == pytest.approx(road["line"][-2], abs=1e-3) for road in drawn_at(city, 10)]
    assert 0.3 < sum(upright) / len(upright) < 0.7


def test_without_classes_a_long_road_is_drawn_as_a_main_road():
    roads = [Road(1, line((0, 0), (9000, 0))), Road(2, line((0, 900), (600, 900)))]
    assert {(road["rank"], road["line"][1]) for road in drawn_at(roads, 12)} == {
        (MAIN_ROAD, 49.0),
        (STREET, round(village.place(0, 900)[0], 5)),
    }


def test_a_main_road_wins_its_place_from_a_longer_street():
    roads = [Road(1, line((0, 0), (3000, 0)), None, "residential"), Road(2, line((0, 1), (2500, 1)), None, "primary")]
    assert {road["rank"] for road in drawn_at(roads, 10)} == {MAIN_ROAD}


def test_a_long_straight_road_is_in_every_square_that_it_crosses():
    squares = {square for square, _ in overview([Road(1, [8.0, 49.0, 8.5, 49.3])]) if square.zoom == 12}
    assert {square_at(12, 49.0 + 0.003 * step, 8.0 + 0.005 * step) for step in range(101)} <= squares


@given(st.lists(st.tuples(st.floats(-9, 9), st.floats(-9, 9)), min_size=1, max_size=60))
def test_thinning_moves_no_vertex_by_more_than_a_pixel(steps_px):
    px = 360.0 / (SQUARE_PX << 10)
    points = [(0.0, 0.0), (5 * px, 0.0)]
    for east, north in steps_px:
        points.append((points[-1][0] + east * px, points[-1][1] + north * px))
    (stroke,) = thinned([Stroke(MOTORWAY, False, [value for point in points for value in point])], 10)
    kept = LineString(zip(stroke.coordinates[::2], stroke.coordinates[1::2], strict=True))
    assert max(kept.distance(Point(point)) for point in points) <= px
