"""Prints every answer of every method to a range of drives, at full precision: print_answers.py pure|compiled"""

import sys
import tempfile
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from itertools import islice, product
from pathlib import Path

from roadfix import geo
from roadfix.cli.maps.load import load_maps
from roadfix.cli.maps.load_gtfs import load_feed
from roadfix.formats.tracks.recording import read_track
from roadfix.matching.methods import new_matcher
from roadfix.matching.settings import Method, Settings
from roadfix.model import Observation
from roadfix.network.network import Network
from roadfix.positioner import Positioner
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS, Equipment, Gps, Odometer
from roadfix.simulation.town.files import write_feed
from roadfix.simulation.town.plan import CENTRE_LAT, CENTRE_LON, FIRST_TRIP
from roadfix.simulation.town.roads import line_way, town_network
from roadfix.simulation.ways.wandering import random_way
from roadfix.store.database import open_database
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.transit.follower import Follower

REAL_DRIVE = Path(__file__).resolve().parents[2] / "shared/data/drives/seattle"
EPOCHS = 1_500


def check_build(expected: str) -> None:
    network = town_network()
    matchers = [type(new_matcher(network, Settings(method=method))) for method in Method]
    for module in [geo, *(sys.modules[hot.__module__] for hot in (Observation, Network, Follower, *matchers))]:
        found = "compiled" if str(module.__file__).endswith(tuple(EXTENSION_SUFFIXES)) else "pure"
        if found != expected:
            sys.exit(f"{module.__name__} should be {expected}, but is {found}: {module.__file__}")


def simulated_drives() -> Iterator[list[Observation]]:
    yield [observation for observation, _ in simulate(line_way(), BUS)]
    faulty = Odometer(
        step_m=5.0, wrap_m=3_000.0, resets_s=[400.0], dropouts=[(600.0, 620.0)], backward=[(700.0, 703.0)]
    )
    for seed, (equipment, rate_hz) in enumerate(
        [
            (BUS, 10.0),
            (Equipment(gps=Gps(error_m=12.0)), 1.0),
            (Equipment(), 1.0 / 15.0),
            (Equipment(gps=Gps(outage_every_s=180.0, reckons=True)), 1.0),
            (Equipment(gps=Gps(outage_every_s=180.0), odometer=faulty, gyro=BUS.gyro), 1.0),
        ]
    ):
        way = random_way(town_network(), CENTRE_LAT, CENTRE_LON, seed=seed)
        yield [observation for observation, _ in islice(simulate(way, equipment, rate_hz=rate_hz, seed=seed), EPOCHS)]


def print_answers(network: Network, observations: list[Observation]) -> None:
    for method in Method:
        positioner = Positioner(network, Settings(method=method), keep_route=True)
        for observation in observations:
            positioner.update(observation)
        print(*positioner.finish(), *positioner.take_route(), sep="\n")


def print_route_answers() -> None:
    """The town's bus on its trip, named or inferred: with the map and without, at each second and now and then."""
    epochs = [observation for observation, _ in simulate(line_way(), BUS)]
    sparse = [Observation(each.time, each.lat, each.lon) for each in epochs[::20]]
    for with_shapes in (True, False):
        with tempfile.TemporaryDirectory() as folder, open_database(Path(folder) / "feed.db") as database:
            load_feed(database, write_feed(Path(folder) / "gtfs.zip", with_shapes=with_shapes))
            timetable = StoredTimetable(database)
            for network, drive, trip_id in product((town_network(), None), (epochs, sparse), (FIRST_TRIP, None)):
                positioner = Positioner(
                    network, Settings(infer_trips=not trip_id), timetable=timetable, trip_id=trip_id
                )
                for observation in drive:
                    positioner.update(observation)
                print(*positioner.finish(), sep="\n")


def print_real_answers() -> None:
    with tempfile.TemporaryDirectory() as folder, open_database(Path(folder) / "map.db") as database:
        network = Network(load_maps(database, [REAL_DRIVE / "roads.zip"]))
        print_answers(network, [observation for _, observation in read_track(REAL_DRIVE / "tracks.csv")])


if __name__ == "__main__":
    check_build(sys.argv[1])
    for drive in simulated_drives():
        print_answers(town_network(), drive)
    print_route_answers()
    if REAL_DRIVE.exists():
        print_real_answers()
    else:
        print(f"Simulated drives only: there is no {REAL_DRIVE}.", file=sys.stderr)
