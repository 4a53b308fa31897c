import random

import pytest

from roadfix import geo
from roadfix.timetable.feed import FeedShape
from roadfix.timetable.shape import Shape
from roadfix.transit.inference.shape_grid import ShapeGrid


@pytest.mark.parametrize("origin", [(48.0, 8.0), (-16.8, 179.995), (78.2, 15.6)])
def test_the_grid_finds_a_winding_shape_wherever_it_passes(origin):
    chance, places = random.Random(1), [origin]
    for _ in range(400):
        places.append(geo.moved(*places[-1], chance.uniform(5, 20), chance.uniform(-8, 12)))
    shape = Shape([degrees for lat, lon in places for degrees in (lon, lat)])
    grid = ShapeGrid([FeedShape("s", shape.coordinates)])
    assert len(grid.line(0).shape.coordinates) < 0.6 * len(shape.coordinates)
    for along_m in range(0, round(shape.length_m), 70):
        place = shape.point_at(along_m)
        nearest = min(grid.feet(0, *place), key=lambda foot: foot.offset_m)
        assert nearest.offset_m <= 5
        assert nearest.along_m == pytest.approx(grid.line(0).along_m(along_m), abs=10)
        assert grid.feet(0, *geo.moved(*place, 0, 55))
    assert grid.shapes_near(*geo.moved(*origin, 0, -2000)) == []


def test_a_tiny_loop_is_not_thinned_to_nothing():
    assert ShapeGrid([FeedShape("s", [8.0, 48.0, 8.00003, 48.0, 8.0, 48.0])]).shapes_near(48.0, 8.0) == [0]
