"""`roadfix watch` on a generated city: CPU time for each poll of its fleet, and memory as the day goes on.

Ten buses serve each route, which is 12 km long and has a stop every 400 m. Each reports every 10 s, with its speed and
4 m of noise, and runs up to four minutes late. There is no road map. Time passes as fast as the polls are taken in.
"""

import argparse
import math
import random
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.batch.garbage import rare_collections
from roadfix.fleet.watch.poller import Issue
from roadfix.fleet.watch.service import Watch
from roadfix.formats.answers.gtfs_realtime import header
from roadfix.geo import moved
from roadfix.matching.settings import Settings
from roadfix.store.database import Database, open_database
from roadfix.store.timetables.feeds import save_feed
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.timetable.feed import Feed, FeedPattern, FeedRoute, FeedShape, FeedStop, FeedTrip
from roadfix.web.live.feeds import Feeds
from roadfix.web.live.positions import LivePositions
from tests.support.postgres import PostgresServer

_MIDNIGHT, _START_S = 1_780_272_000, 4 * 3600
_POLL_S = 10
_BUSES_PER_ROUTE = 10
_STEP_M, _STEPS, _STEPS_PER_STOP = 50.0, 240, 8
_LEG_S, _DWELL_S, _LAYOVER_S = 80, 20, 300
_STOPS = _STEPS // _STEPS_PER_STOP + 1
_TURN_S = (_STOPS - 1) * _LEG_S + _LAYOVER_S
_NOISE_M, _LATEST_S = 4.0, 240.0
_M2_PER_ROUTE = 4e6
_ROWS = 6

_Way = list[tuple[float, float]]  # lat, lon


@dataclass
class Bus:
    name: str
    route: int
    ways: tuple[_Way, _Way]
    first_s: int  # when its first trip leaves
    late_s: float

    def report(self, feed: realtime.FeedMessage, now_s: int, names_trip: bool, chance: random.Random) -> None:
        turn, since_s = divmod(now_s - self.first_s - self.late_s, _TURN_S)
        leg, leg_s = divmod(min(since_s, (_STOPS - 1) * _LEG_S), _LEG_S)
        share = min(leg_s / (_LEG_S - _DWELL_S), 1.0)
        step, rest = divmod(min((leg + share) * _STEPS_PER_STOP, _STEPS - 1e-6), 1.0)
        (lat, lon), (to_lat, to_lon) = self.ways[int(turn) % 2][int(step) : int(step) + 2]
        noise_m = chance.gauss(0.0, _NOISE_M), chance.gauss(0.0, _NOISE_M)
        report = feed.entity.add(id=self.name).vehicle
        report.timestamp, place = _MIDNIGHT + now_s, report.position
        place.latitude, place.longitude = moved(lat + rest * (to_lat - lat), lon + rest * (to_lon - lon), *noise_m)
        place.speed = _STEP_M * _STEPS_PER_STOP / (_LEG_S - _DWELL_S) if 0.0 < share < 1.0 else 0.0
        if names_trip:
            report.trip.trip_id = f"{self.name}/{int(turn)}"


def wandering_way(chance: random.Random, city_m: float) -> _Way:
    way, course = [moved(49.0, 8.4, chance.uniform(0, city_m), chance.uniform(0, city_m))], chance.uniform(0, math.tau)
    for _ in range(_STEPS):
        course += chance.gauss(0.0, 0.1)
        way.append(moved(*way[-1], _STEP_M * math.sin(course), _STEP_M * math.cos(course)))
    return way


def store_city(database: Database, vehicles: int, seconds: int, chance: random.Random) -> list[Bus]:
    feed, routes = Feed("city", "city"), math.ceil(vehicles / _BUSES_PER_ROUTE)
    buses: list[Bus] = []
    times_s = [_LEG_S * stop for stop in range(_STOPS)]
    for route in range(routes):
        out = wandering_way(chance, math.sqrt(routes * _M2_PER_ROUTE))
        ways = out, [moved(lat, lon, 6.0, 6.0) for lat, lon in reversed(out)]
        feed.routes.append(FeedRoute(str(route), None, "UTC"))
        for way in ways:
            number = len(feed.shapes)
            stops = [FeedStop(f"{number}/{n}", None, *place) for n, place in enumerate(way[::_STEPS_PER_STOP])]
            feed.stops += stops
            feed.shapes.append(FeedShape(str(number), [degrees for lat, lon in way for degrees in (lon, lat)]))
            places_m = [_STEP_M * _STEPS_PER_STOP * stop for stop in range(_STOPS)]
            feed.patterns.append(FeedPattern(number, [stop.id for stop in stops], places_m))
        for slot in range(min(_BUSES_PER_ROUTE, vehicles - len(buses))):
            first_s = _START_S - 2 * _TURN_S * slot // _BUSES_PER_ROUTE - _LAYOVER_S - chance.randrange(_LEG_S * 5)
            buses.append(Bus(f"bus {len(buses)}", route, ways, first_s, chance.uniform(0.0, _LATEST_S)))
    for bus in buses:
        for turn in range((_START_S + seconds - bus.first_s) // _TURN_S + 2):
            times = range(_STOPS), times_s, times_s, [bus.first_s + turn * _TURN_S]
            trip = FeedTrip(f"{bus.name}/{turn}", str(bus.route), 2 * bus.route + turn % 2, None, *times)
            feed.trips.append(trip._replace(block_id=bus.name))
    save_feed(database, feed)
    return buses


def measure(database: Database, vehicles: int, polls: int, infer_trips: bool) -> None:
    chance = random.Random(1)
    buses = store_city(database, vehicles, polls * _POLL_S, chance)
    timetable = StoredTimetable(database)
    live = LivePositions(database, timetable=timetable)
    feeds, watch = (
        Feeds(live),
        Watch(database, timetable, "city", Settings(infer_trips=infer_trips), live.publish_fleet),
    )
    print("| Polls | Mean, s | Slowest, s | Both feeds, s | Memory, MB |\n|---|--:|--:|--:|--:|")
    ends, costs_s = {1, *(math.ceil(polls * row / _ROWS) for row in range(1, _ROWS + 1))}, []
    for poll in range(1, polls + 1):
        issue, now_s = realtime.FeedMessage(), _START_S + poll * _POLL_S
        for bus in buses:
            bus.report(issue, now_s, not infer_trips, chance)
        data = header(_MIDNIGHT + now_s) + issue.SerializePartialToString()
        started = time.process_time()
        watch.take(Issue(data, time.time()))
        costs_s.append(time.process_time() - started)
        if poll in ends:
            started = time.process_time()
            feeds.vehicle_positions()
            feeds.trip_updates()
            figures = sum(costs_s) / len(costs_s), max(costs_s), time.process_time() - started
            cells = " | ".join(f"{seconds:.3g}" for seconds in figures)
            memory_mb = psutil.Process().memory_info().rss / 2**20
            print(f"| {poll - len(costs_s) + 1}–{poll} | {cells} | {memory_mb:.0f} |", flush=True)
            costs_s = []
    watch.finish()
    with database.reading() as connection:
        counts = [
            connection.exec_driver_sql(f"SELECT count(*) FROM {t}").scalar() for t in ("raw_fixes", "stop_visits")
        ]
    print(f"\n{counts[0]:,} of {vehicles * polls:,} positions and {counts[1]:,} visits are stored.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=5000, help="(default: 5000)")
    parser.add_argument("--polls", type=int, default=30, help="8640 are a day (default: 30)")
    parser.add_argument("--infer-trips", action="store_true", help="let the feed name no trips")
    parser.add_argument("--postgis", action="store_true", help="store there; the server's time is not counted")
    chosen = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        db = stack.enter_context(PostgresServer(settings=())).url("postgres") if chosen.postgis else folder / "city.db"
        with open_database(db) as database, rare_collections():
            measure(database, chosen.vehicles, chosen.polls, chosen.infer_trips)


if __name__ == "__main__":
    main()
