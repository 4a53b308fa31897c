import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix import geo
from roadfix.timetable.shape import Shape

METRES = st.integers(-400, 400)


def shape_through(corners, origin=(48.0, 8.0)):
    return Shape([degrees for corner in corners for degrees in reversed(geo.moved(*origin, *corner))])


def test_each_pass_of_a_place_has_its_foot():
    shape, place = shape_through([(0, 0), (50, 0), (200, 0), (0, 0)]), geo.moved(48.0, 8.0, 50, 10)
    feet = shape.feet(*place, 20)
    assert [round(foot.along_m) for foot in feet] == [50, 350]
    assert [(round(foot.offset_m), round(foot.course_deg)) for foot in feet] == [(10, 90), (10, 270)]
    assert [round(foot.along_m) for foot in shape.feet(*place, 20, 60, 300)] == [60]
    assert shape.feet(*place, 9) == []


def test_a_shape_crosses_the_180th_meridian():
    shape = shape_through([(-100, 0), (100, 0)], origin=(-17.0, 180.0))
    assert shape.length_m == pytest.approx(200)
    assert shape.feet(-17.0, -180.0, 5)[0].along_m == pytest.approx(100)
    assert -180 < shape.point_at(150)[1] < -179.999


def test_a_vehicle_saves_the_tangents_less_the_arc_at_a_corner():
    shape = shape_through([(0, 0), (100, 0), (100, 100)])
    assert (shape.corners_cut_m(99), shape.corners_cut_m(101)) == pytest.approx((0, 20 - 5 * math.pi), abs=0.01)


@given(st.lists(st.tuples(METRES, METRES), min_size=2, max_size=12, unique=True), METRES, METRES)
def test_the_nearest_foot_is_the_nearest_point(corners, east_m, north_m):
    shape, place = shape_through(corners), geo.moved(48.0, 8.0, east_m, north_m)
    samples = (shape.point_at(along_m) for along_m in range(0, int(shape.length_m) + 4, 4))
    nearest_m = min(geo.distance_m(*place, *sample) for sample in samples)
    found_m = min((foot.offset_m for foot in shape.feet(*place, 100)), default=100)
    assert found_m == pytest.approx(min(nearest_m, 100), abs=2.1)
