import random

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from roadfix import geo
from roadfix.model import Road
from roadfix.network.network import Network
from roadfix.network.source import RoadsInMemory
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from tests.support.drawing import draw

ORIGINS = [(48.0, 8.0), (-33.9, -70.6), (0.0, 0.0), (78.2, 15.6), (-16.8, 180.0)]


def scattered_roads(origin, count=80):
    chance = random.Random(5)
    roads = []
    for number in range(1, count + 1):
        east, north, coordinates = chance.uniform(-2000, 2000), chance.uniform(-2000, 2000), []
        for _ in range(chance.randint(2, 4)):
            lat, lon = geo.moved(*origin, east, north)
            coordinates += [round(lon, 6), round(lat, 6)]
            east, north = east + chance.uniform(-700, 700), north + chance.uniform(-700, 700)
        roads.append(Road(number, coordinates))
    return roads


def assert_like_brute_force(network, roads, lat, lon, radius_m):
    found = network.pieces_near(lat, lon, radius_m)
    keys = [(piece.road.id, piece.index) for piece in found]
    assert keys == sorted(set(keys))
    for road in roads:
        pairs = zip(road.coordinates[1::2], road.coordinates[::2], strict=True)
        line = shapely.LineString([geo.offset_m(lat, lon, *vertex) for vertex in pairs])
        distance_m = line.distance(shapely.Point(0, 0))
        # The two measure in slightly different frames.
        if abs(distance_m - radius_m) > 0.5 + 0.002 * radius_m:
            assert (road.id in {key[0] for key in keys}) == (distance_m < radius_m)


@given(
    st.sampled_from(ORIGINS),
    st.sampled_from([0.25, 1.0, 7.0]),
    st.tuples(st.floats(-2000, 2000), st.floats(-2000, 2000)),
    st.sampled_from([5.0, 50.0, 400.0, 2500.0]),
)
def test_the_tile_box_finds_what_brute_force_finds(origin, tile_minutes, offset, radius_m):
    roads = scattered_roads(origin)
    network = Network(RoadsInMemory(roads, tile_minutes))
    assert_like_brute_force(network, roads, *geo.moved(*origin, *offset), radius_m)


@pytest.mark.parametrize("origin", [ORIGINS[1], ORIGINS[4]])
def test_a_stored_map_finds_what_brute_force_finds(db, origin):
    roads, chance = scattered_roads(origin), random.Random(2)
    with open_database(db) as database:
        network = Network(save_map(database, roads, tile_minutes=0.5, sources=["scattered"]), cache_roads=20)
        for radius_m in (30.0, 300.0, 300.0, 1500.0):
            place = geo.moved(*origin, chance.uniform(-1500, 1500), chance.uniform(-1500, 1500))
            assert_like_brute_force(network, roads, *place, radius_m)
            network.trim()


def test_the_cache_stays_within_its_bound_and_reads_a_tile_once():
    roads = RoadsInMemory([Road(n, [8 + n / 100, 48.005, 8.001 + n / 100, 48.005]) for n in range(1, 500)])

    class Counting:
        tile_minutes, reads = 1.0, 0

        def roads_in_tile(self, row, column):
            self.reads += 1
            return roads.roads_in_tile(row, column)

    source = Counting()
    network = Network(source, cache_roads=40)
    for n in range(1, 500):
        assert [piece.road.id for piece in network.pieces_near(48.005, 8.0005 + n / 100, 20)] == [n]
        reads = source.reads
        network.trim()
        network.pieces_near(48.005, 8.0005 + n / 100, 20)
        assert source.reads == reads
        assert network.cached_roads <= 40


def ways_on(town, network, name):
    piece = next(p for p in network.pieces_near(*town.place(name[-1]), 1) if p.road.name == name)
    return {turn.onto.road.name: turn for turn in network.turns(piece)}


def test_turns_lead_everywhere_but_back_and_onto_rails():
    town = draw("""
              D
              |
        A-----B--<--C
              |
              E=====F
    """)
    network = town.network()
    turns = ways_on(town, network, "AB")
    assert {name: turn.onto.wrong_way for name, turn in turns.items()} == {"DB": False, "BC": True, "BE": False}
    assert [round(turns[name].sine) for name in ("DB", "BC", "BE")] == [-1, 0, 1]
    assert ways_on(town, network, "BE") == {}


def test_an_evicted_piece_still_finds_its_turns():
    town = draw("A-----B-----C")
    network = town.network(cache_roads=1)
    piece = network.pieces_near(*town.place("A"), 1)[0]
    network.trim()
    assert network.cached_roads == 0
    assert [turn.onto.road.name for turn in network.turns(piece)] == ["BC"]
