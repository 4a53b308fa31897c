import json
import math

import pytest

from roadfix.cli.maps.load import load_maps
from roadfix.errors import RoadfixError
from roadfix.network.network import Network
from roadfix.network.shortest_way import shortest_way
from roadfix.store.maps.roads import save_map
from tests.support.drawing import draw
from tests.support.learning import learn, store_drive
from tests.support.service import bus, displaced

WHOLE = draw(
    """
    A-------B---------------C-------D
            |               |
            |               |
            |               |
            |               |
            E-------F-------G
                    |
                    |
                    |
                    H
    """,
    metres_per_character=25,
)
MAPPED = [road for road in WHOLE.roads if road.name in ("AB", "BC", "CD")]


def proposed(database, folder, drives):
    save_map(database, MAPPED, tile_minutes=1.0)
    for number, epochs in enumerate(drives):
        store_drive(database, f"van-{number}", epochs)
    learn(database, roads=folder / "new.geojson")
    return json.loads((folder / "new.geojson").read_text())["features"]


def test_a_depot_road_with_a_dead_end_comes_back_once_and_joins_the_map(local, tmp_path):
    lines = proposed(local, tmp_path, [bus(WHOLE, "ABEFHFGCD", seed=seed, trip_id=None) for seed in range(6)])
    assert sum(line["properties"]["length_m"] for line in lines) == pytest.approx(750, rel=0.08)
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": [line[:2], line[2:]]}}
        for line in (road.coordinates for road in MAPPED)
    ]
    (tmp_path / "old.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    network = Network(load_maps(local, [tmp_path / "old.geojson", tmp_path / "new.geojson"]))
    for start in "AD":
        ways = [
            shortest_way(network, origin, 0.0, target, 0.0, 2_000.0)
            for origin, target in _directed_pairs(network, WHOLE.place(start), WHOLE.place("H"))
        ]
        assert min(sum(piece.length_m for piece in way) for way in ways if way) < 680
    with pytest.raises(RoadfixError, match="would be overwritten"):
        learn(local, roads=tmp_path / "new.geojson")


def _directed_pairs(network, start, end):
    origin, target = (min(network.pieces_near(*at, 25.0), key=lambda p: p.distance_m(*at)) for at in (start, end))
    return [(one, other) for one in (origin, origin.opposite) for other in (target, target.opposite)]


def test_a_stray_drive_or_two_make_no_road(local, tmp_path):
    ways = ["ABEFGCBEFGCBEFGCD", "ABEFGCD", "ABCD", "ABCD"]
    assert proposed(local, tmp_path, [bus(WHOLE, way, seed=n, trip_id=None) for n, way in enumerate(ways)]) == []


def test_a_reflection_that_moves_every_drive_alike_makes_no_road(local, tmp_path):
    drives = []
    for seed in range(6):
        epochs = bus(WHOLE, "ABCD", seed=seed, trip_id=None)
        for index in range(20, 55):
            epochs = displaced(epochs, [index], 0, 35 * math.sqrt(math.sin(math.pi * (index - 20) / 35)))
        drives.append(epochs)
    assert proposed(local, tmp_path, drives) == []
