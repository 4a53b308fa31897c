"""The centre: the rate of sync, the bytes of a stored fix, and questions to ten million fixes.

It starts a PostgreSQL server with its default, durable settings. Sync and questions are timed by the wall clock.
"""

import argparse
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import text

from roadfix.matching.settings import Settings
from roadfix.model import Observation, Position, Road, State, Status, StopStatus
from roadfix.store.database import Database, open_database
from roadfix.store.maps.roads import save_map
from roadfix.store.schema.roles import VEHICLE
from roadfix.store.schema.tables import corrected_fixes, raw_fixes
from roadfix.store.sync.syncer import Sync
from roadfix.store.tracks.fixes import fix_batch
from roadfix.store.tracks.imports import TrackImport
from tests.support.postgres import PostgresServer

START = datetime(2026, 5, 31, 10, tzinfo=UTC).timestamp()
HOUR_S = 3_600
TRACK_EPOCHS = 50_000
ROADS = 2_000
QUESTIONS = 15
SIZED_VEHICLES = 10_000
SIZED_HOURS_A_DAY = 18

HOUR = "SELECT * FROM track_audit WHERE vehicle = :vehicle AND time >= :since AND time < :until"
AREA = """
SELECT DISTINCT vehicle FROM track_audit
WHERE time >= :since AND time < :until
  AND final_lat BETWEEN :lat - 0.002 AND :lat + 0.002 AND final_lon BETWEEN :lon - 0.003 AND :lon + 0.003
"""
POSTGRES_BYTES = """
SELECT sum(pg_total_relation_size(inhrelid)) FROM pg_inherits
WHERE inhparent IN ('raw_fixes'::regclass, 'corrected_fixes'::regclass)
"""
# Each further vehicle repeats the first track, further north. Their rows interleave second by second, as when all sync
# live, which puts every fix of one vehicle's hour on a page of its own.
FLEET = """
INSERT INTO vehicles (name) SELECT 'fleet ' || n FROM generate_series(1, {vehicles}) n;
INSERT INTO tracks (uuid, vehicle_id, source, started_at, ended_at, epochs, pruned, finished)
SELECT gen_random_uuid(), v.id, 'fleet', started_at, ended_at, epochs, 0, true FROM tracks t, vehicles v
WHERE t.id = 1 AND v.name <> 'bus';
INSERT INTO matches (uuid, track_id, map_id, method, settings, version, matched_at, epochs, settled)
SELECT gen_random_uuid(), t.id, map_id, method, settings, version, matched_at, m.epochs, settled
FROM matches m, tracks t WHERE m.id = 1 AND t.source = 'fleet'
"""
REPEAT = """
INSERT INTO {table} SELECT owner, {columns} FROM (
    SELECT unnest(ARRAY(SELECT id FROM {owners} WHERE id > {tracks})) AS owner, *
    FROM (SELECT * FROM {table} WHERE {key} = 1 ORDER BY seq) first_track
) repeated
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--synced", type=int, default=500_000, help="fixes in the vehicle's file")
    parser.add_argument("--stored", type=int, default=10_000_000, help="fixes at the centre for the questions")
    sizes = parser.parse_args()
    print("| Measure | Result |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder, PostgresServer(settings=()) as server:
        for measure, result in figures(Path(folder) / "bus.db", server, sizes.synced, sizes.stored):
            print(f"| {measure} | {result} |", flush=True)


def figures(path: Path, server: PostgresServer, synced: int, stored: int) -> Iterator[tuple[str, str]]:
    tracks = max(1, synced // TRACK_EPOCHS)
    synced = tracks * TRACK_EPOCHS
    on_vehicle = record(path, tracks) / synced
    with open_database(path) as local, new_centre(server, "by_owner") as other, new_centre(server, "fleet") as centre:
        server.execute(f"CREATE ROLE bus LOGIN PASSWORD 'bus' IN ROLE {VEHICLE}")
        with open_database(server.url("fleet", "bus:bus")) as as_vehicle:
            yield "Sync with a vehicle's login", sync_rate(local, as_vehicle, synced)
        yield "Sync with the owner's login", sync_rate(local, other, synced)
        yield "A fix with its answer and indexes, SpatiaLite", f"{on_vehicle:.0f} bytes"
        yield f"One vehicle's hour among {synced:,} fixes, SpatiaLite", question_time(local, HOUR, ["bus"])
        names = add_fleet(centre, max(1, (stored - synced) // TRACK_EPOCHS), tracks)
        stored = synced + len(names) * TRACK_EPOCHS
        server.execute("VACUUM ANALYZE", "fleet")
        with centre.reading() as connection:
            at_centre = float(connection.execute(text(POSTGRES_BYTES)).scalar_one()) / stored
        yield "A fix with its answer and indexes, PostGIS", f"{at_centre:.0f} bytes"
        yield f"One vehicle's hour among {stored:,} fixes, PostGIS", question_time(centre, HOUR, names)
        yield "Who was in an area in one hour, among the same", question_time(centre, AREA, names)
    yield from sizing(on_vehicle, at_centre)


def record(path: Path, tracks: int) -> int:
    """Fills a vehicle's file, and returns the bytes that the fixes take."""
    roads = [Road(n + 1, [8.4 + n / 1e4, 49.0, 8.4 + n / 1e4, 49.001], f"Street {n}") for n in range(ROADS)]
    with open_database(path) as local:
        map_id = save_map(local, roads).id
    before, chance = path.stat().st_size, random.Random(1)
    with open_database(path) as local, local.writing() as connection:
        for number in range(tracks):
            track = TrackImport(connection, "bus", "generated", Settings(), map_id)
            track.add(fix_batch([epoch(number * TRACK_EPOCHS + second, chance) for second in range(TRACK_EPOCHS)]))
            track.finish()
    return path.stat().st_size - before


def epoch(second: int, chance: random.Random) -> Position:
    """A bus on a trip, with a full receiver, an odometer, a gyro and a door contact."""
    lat, lon, value = 49.0 + second % 4_000 / 1e5, 8.4 + second % 5_000 / 1e5, chance.random() * 10
    measured = Observation(START + second, lat + value / 1e6, lon, value, value, False, value, 11, value, value, value)
    measured.door = False
    position = Position(measured, lat, lon, Status.ON_ROAD, State.DIRFIX, value, value, value / 10, value)
    position.road_id = position.final_road_id = 1 + second // 20 % ROADS
    position.final_lat, position.final_lon = lat, lon
    position.trip_id, position.stop_id, position.stop_sequence = "510-weekday-0815", "2222212", 7
    position.stop_status, position.distance_since_stop_m = StopStatus.PASSED, value
    return position


def new_centre(server: PostgresServer, name: str) -> Database:
    server.execute(f"CREATE DATABASE {name}")
    centre = Database(server.url(name))
    centre.upgrade()
    return centre


def sync_rate(local: Database, centre: Database, fixes: int) -> str:
    began, began_cpu = time.perf_counter(), time.process_time()
    outcome = Sync(local, centre).run()
    wall_s, cpu_s = time.perf_counter() - began, time.process_time() - began_cpu
    assert outcome.rows[raw_fixes.name] == outcome.rows[corrected_fixes.name] == fixes
    return f"{fixes / wall_s:,.0f} fixes a second; {cpu_s / fixes * 1e6:.1f} µs of the vehicle's CPU each"


def add_fleet(centre: Database, vehicles: int, tracks: int) -> list[str]:
    with centre.writing() as connection:
        connection.exec_driver_sql(FLEET.format(vehicles=vehicles))
        for table, owners in ((raw_fixes, "tracks"), (corrected_fixes, "matches")):
            key, *columns = table.columns.keys()
            columns = [f"{name} + mod(owner, 20) * 0.005" if name.endswith("lat") else name for name in columns]
            names = {"table": table.name, "key": key, "columns": ", ".join(columns), "owners": owners}
            connection.exec_driver_sql(REPEAT.format(**names, tracks=tracks))
    return [f"fleet {number + 1}" for number in range(vehicles)]


def question_time(database: Database, query: str, vehicles: list[str]) -> str:
    """Asks about another vehicle and hour each time, and fetches every row."""
    chance, times_ms = random.Random(2), []
    with database.reading() as connection:
        for _ in range(QUESTIONS):
            since = START + chance.randrange(TRACK_EPOCHS - HOUR_S)
            asked = {"vehicle": chance.choice(vehicles), "since": iso(since), "until": iso(since + HOUR_S)}
            there = epoch(int(since - START), chance)
            began = time.perf_counter()
            found = connection.execute(text(query), asked | {"lat": there.lat, "lon": there.lon}).all()
            times_ms.append((time.perf_counter() - began) * 1e3)
            assert len(found) == HOUR_S if query == HOUR else found
    return f"{statistics.median(times_ms):.0f} ms, at worst {max(times_ms):.0f} ms"


def iso(time_s: float) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%M:%S}.000Z"


def sizing(on_vehicle: float, at_centre: float) -> Iterator[tuple[str, str]]:
    fixes_a_day = SIZED_HOURS_A_DAY * HOUR_S
    fleet_day = SIZED_VEHICLES * fixes_a_day * at_centre
    yield f"One vehicle at 1 Hz, {SIZED_HOURS_A_DAY} hours a day", f"{fixes_a_day * on_vehicle / 1e6:.0f} MB a day"
    yield (
        f"A centre for {SIZED_VEHICLES:,} of them",
        f"{fleet_day / 1e9:.0f} GB a day, {fleet_day * 365 / 1e12:.0f} TB a year",
    )


if __name__ == "__main__":
    main()
