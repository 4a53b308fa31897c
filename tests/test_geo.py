import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from roadfix import geo

places = st.tuples(st.floats(-85, 85), st.floats(-180, 180))


@given(places, st.floats(0, 359.9), st.floats(1, 1000))
def test_local_metres_agree_with_the_geodesic(place, course_deg, metres):
    lat, lon = place
    to_lon, to_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, course_deg, metres)
    assert geo.distance_m(lat, lon, to_lat, to_lon) == pytest.approx(metres, abs=0.01)
    assert geo.wrapped(geo.course_deg(lat, lon, to_lat, to_lon) - course_deg) == pytest.approx(0, abs=0.1)


@given(places, st.floats(-1000, 1000), st.floats(-1000, 1000))
def test_moving_and_measuring_are_inverses(place, east_m, north_m):
    assert geo.offset_m(*place, *geo.moved(*place, east_m, north_m)) == pytest.approx((east_m, north_m), abs=0.01)


@pytest.mark.parametrize(
    ("east", "north", "course"), [(0, 1, 0), (1, 0, 90), (0, -1, 180), (-1, 0, 270), (-1e-20, 1, 0)]
)
def test_courses_run_clockwise_from_north(east, north, course):
    assert geo.course_of(east, north) == pytest.approx(course)


@given(places, st.floats(0, 5000), st.floats(0, math.tau), st.sampled_from([0.1, 1, 7, 100]))
def test_the_tiles_around_a_point_hold_every_point_in_range(place, radius_m, angle, tile_minutes):
    lat, lon = geo.moved(*place, 0.999 * radius_m * math.sin(angle), 0.999 * radius_m * math.cos(angle))
    tile = (geo.tile_index(lat, tile_minutes), geo.tile_index(lon, tile_minutes))
    assert tile in geo.tiles_around(*place, radius_m, tile_minutes)


@pytest.mark.parametrize(
    ("lat", "lon", "count"), [(48.008, 8.008, 1), (48.008, 8.0, 2), (48.0, 8.0, 4), (90.0, 8.0, 8)]
)
def test_a_small_box_touches_few_tiles_even_at_the_pole(lat, lon, count):
    assert len(geo.tiles_around(lat, lon, 50, 1)) == count
