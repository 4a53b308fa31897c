import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.geo import tiles_around
from roadfix.model import Mode, Road
from roadfix.network.source import RoadsInMemory
from roadfix.network.tiling import Census, Tiling

POINTS = st.tuples(st.floats(8.39, 8.41), st.floats(48.99, 49.01))
LINES = st.lists(st.lists(POINTS, min_size=2, max_size=4), min_size=1, max_size=10)


@given(LINES, st.sampled_from([0.1, 0.5, 1.0, 100.0]))
def test_candidates_are_what_a_search_of_the_tiles_would_fetch(lines, tile_minutes):
    roads = [Road(number, [value for point in line for value in point]) for number, line in enumerate(lines)]
    places, source = Census(roads).places, RoadsInMemory(roads, tile_minutes)
    tiling = Tiling(tile_minutes, places, 50.0)
    for road in roads:
        tiling.add(road)
    searches = [tiles_around(lat, lon, 50.0, tile_minutes) for lat, lon in places]
    fetched = [{road.id for tile in search for road in source.roads_in_tile(*tile)} for search in searches]
    assert tiling.candidates_per_search() == pytest.approx(sum(map(len, fetched)) / len(places))
    assert all(count == len(source.roads_in_tile(*tile)) for tile, count in tiling.roads_by_tile.items())


def test_a_census_measures_across_the_180th_meridian_and_samples_the_whole_map():
    census = Census(Road(n, [179.9995, n / 1e4, -179.9995, n / 1e4]) for n in range(2000))
    assert census.lengths_m[Mode.ROAD] == pytest.approx(2000 * 111.32, rel=1e-3)
    assert census.most_minute_tiles < 2
    assert sum(lat for lat, _ in census.places) / len(census.places) == pytest.approx(0.1, abs=0.01)
