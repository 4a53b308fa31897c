"""Ways over the map and the timetable of a database."""

from collections.abc import Iterator
from itertools import islice

from roadfix.errors import RoadfixError
from roadfix.model import Mode
from roadfix.network.network import Network
from roadfix.simulation.ways.detour import detoured
from roadfix.simulation.ways.roadside import on_roads
from roadfix.simulation.ways.trip import EVERYDAY, pattern_way
from roadfix.simulation.ways.wandering import middle_of, random_way
from roadfix.simulation.ways.way import Waypoint
from roadfix.store.database import Database
from roadfix.store.maps.roads import current_map, require_map
from roadfix.store.timetables.trips import current_timetable
from roadfix.timetable.trips import Trip

# Enough to find a busy place, and read in a moment whatever the map's size.
_SAMPLED_ROADS = 20_000


def way_at_random(
    database: Database, near: tuple[float, float] | None, mode: Mode | None, seed: int
) -> Iterator[Waypoint]:
    stored = require_map(database)
    roads = (road for road in stored.all_roads() if mode in (None, road.mode))
    return random_way(Network(stored), *(near or middle_of(islice(roads, _SAMPLED_ROADS))), seed=seed, mode=mode)


def way_of_trip(
    database: Database, trip_id: str, closed_m: tuple[float, float] | None, seed: int
) -> tuple[Trip, list[Waypoint]]:
    """The trip on an ordinary day. `closed_m` is a stretch to drive round, in metres from its first stop."""
    timetable = current_timetable(database)
    if timetable is None:
        raise RoadfixError(f"{database.name} holds no feed. Load one with: roadfix load-gtfs FEED --db {database.name}")
    trip = timetable.trip(trip_id)
    if trip is None:
        raise RoadfixError(f"{database.name} has no trip {trip_id!r}. Give a trip_id from the feed's trips.txt.")
    way = pattern_way(trip.pattern, trip.id, points=timetable.points(), habits=EVERYDAY, seed=seed)
    stored = require_map(database) if closed_m else current_map(database)
    if stored is None:
        return trip, way
    network = Network(stored)
    way = on_roads(way, network)
    return trip, detoured(way, network, *closed_m) if closed_m else way
