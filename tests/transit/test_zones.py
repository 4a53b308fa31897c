from dataclasses import replace

import pytest

from tests.support.drawing import draw
from tests.support.service import Ride, bus, trip_over

TOWN = draw(
    """
    a-----b--P-----Q--c--R--d
             |     |     |
             X-----Y-----Z
    """,
    metres_per_character=100,
)


@pytest.mark.parametrize(
    ("zone_after", "way", "story"),
    [("b", "abPXYQcRd", "abcd"), ("a", "abPXYQcRd", "ab()cd"), ("b", "abPXYZRd", "abc)d")],
)
def test_the_way_through_a_zone_is_no_detour_but_a_stop_left_out_is_told(zone_after, way, story):
    trip = trip_over(TOWN, "abPQcRd")
    stops = tuple(replace(stop, zone_follows=stop.id == zone_after) for stop in trip.pattern.stops)
    assert Ride(bus(TOWN, way, every=2), [replace(trip, pattern=replace(trip.pattern, stops=stops))]).story == story
