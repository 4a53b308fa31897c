import subprocess

import pytest

from roadfix.matching.settings import Settings
from roadfix.model import Event, EventKind, Observation, Position
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from roadfix.store.tracks.matches import append_live, begin_match, settle
from roadfix.store.tracks.raw import append_raw, begin_track
from tests.support.recording import START, LiveTrack, answers, count, rows, store_track, streets
from tests.support.surroundings import program


def test_final_answers_join_the_live_ones_as_they_settle(database):
    positions = answers(4)
    with database.writing() as connection:
        track_id = begin_track(connection, "bus", "test")
        match_id = begin_match(connection, track_id, Settings(), None)
        append_raw(connection, track_id, [position.observation for position in positions])
        append_live(connection, match_id, positions[:3])
        settle(connection, match_id, positions[:1])
    query = "SELECT final_lon, ST_X(geom) FROM track_audit ORDER BY seq"
    assert rows(database, query) == [(positions[0].final_lon,) * 2, (None, positions[1].lon), (None, positions[2].lon)]
    with database.writing() as connection:
        settle(connection, match_id, positions[1:])
    assert rows(database, query) == [(position.final_lon,) * 2 for position in positions]
    assert rows(database, "SELECT epochs, settled FROM matches") == [(4, 4)]


def test_an_event_is_stored_once_whether_its_epoch_came_live_or_settled(database):
    positions = answers(3)
    for position in positions:
        position.events = (Event(EventKind.TRIGGER, position.time, point_id=str(position.time - START)),)
    LiveTrack(database).record(live=positions[:2], settled=positions)
    assert rows(database, "SELECT point_id FROM events ORDER BY seq") == [("0.0",), ("1.0",), ("2.0",)]


def test_the_audit_has_a_row_for_every_epoch(database):
    map_id = save_map(database, streets("Stored Street")).id
    store_track(database, "bus", [*answers(1), Position(Observation(START))], map_id)
    assert rows(database, "SELECT vehicle, raw_lat, status, road_name, correction_m FROM track_audit ORDER BY seq") == [
        ("bus", 49.0001, "on_road", "Stored Street", pytest.approx(11.12, abs=0.01)),
        ("bus", None, "no_fix", None, None),
    ]


def test_without_a_stored_map_the_audit_still_names_the_way(database):
    store_track(database, "bus", answers(1))
    assert rows(database, "SELECT road_name FROM track_audit") == [("Main Street",)]


def test_the_same_track_again_adds_a_match_and_no_raw_fixes(database):
    first = store_track(database, "bus", answers(10), batch_size=3)
    second = store_track(database, "bus", answers(10), settings=Settings(method="nearest"), batch_size=7)
    assert first.track_id == second.track_id
    assert [count(database, table) for table in ("tracks", "raw_fixes", "corrected_fixes")] == [1, 10, 20]
    assert rows(database, "SELECT match_id, count(raw_lat) FROM track_audit GROUP BY 1") == [(second.match_id, 10)]


def test_a_track_stored_without_the_receivers_quality_is_recognised_with_it(database):
    stated = answers(3)
    for position in stated:
        position.observation.fix_quality, position.observation.accuracy_m = 4, 0.02
    assert store_track(database, "bus", answers(3)).track_id == store_track(database, "bus", stated).track_id


def test_another_vehicle_or_one_other_value_is_another_track(database):
    changed = answers(10)
    changed[9].observation.hdop = 1.0
    for vehicle, positions in (("bus", answers(10)), ("tram", answers(10)), ("bus", changed)):
        store_track(database, vehicle, positions)
    assert [count(database, table) for table in ("tracks", "raw_fixes", "track_audit")] == [3, 30, 20]


def test_a_value_that_was_not_read_before_joins_its_track_and_one_that_differs_makes_another(database):
    positions = answers(2)
    for accuracy_m in (None, 3.0, None, 4.0, 4.0):
        positions[1].observation.accuracy_m = accuracy_m
        store_track(database, "bus", positions)
    assert rows(database, "SELECT accuracy_m FROM raw_fixes WHERE seq = 1 ORDER BY track_id") == [(3.0,), (4.0,)]


def test_epochs_beyond_the_newest_match_come_from_the_one_before(database):
    live = store_track(database, "bus", answers(5))
    with database.writing() as connection:
        again = begin_match(connection, live.track_id, Settings(), None)
        settle(connection, again, answers(3))
    assert rows(database, "SELECT match_id FROM track_audit ORDER BY seq") == [(again,)] * 3 + [(live.match_id,)] * 2


def test_the_plain_sqlite_shell_reads_the_audit_with_iso_times(spatialite_db):
    with open_database(spatialite_db) as database:
        store_track(database, "bus", answers(3, step_s=0.1))
    query = "SELECT * FROM track_audit WHERE vehicle = 'bus' AND time > '2026-06-01T08:00:00.15'"
    shell = [program("sqlite3"), "-header", "-csv", spatialite_db]
    header, row = subprocess.check_output([*shell, query], text=True).splitlines()
    assert header.startswith(
        "vehicle,time,raw_lat,raw_lon,lat,lon,final_lat,final_lon,heading,speed,status,state,confidence,error_m,"
        "road_id,road_name,trip_id,stop_id,stop_status,distance_since_stop,correction_m,"
    )
    assert row.startswith("bus,2026-06-01T08:00:00.200Z,49.0001,8.400002,49.0,8.400002,")
    assert "corrected_fixes_by_iso_time" in subprocess.check_output([*shell, f"EXPLAIN QUERY PLAN {query}"], text=True)


def test_the_audit_opens_as_a_layer_of_points(db, database):
    store_track(database, "bus", answers(3))
    layer = subprocess.check_output([program("ogrinfo"), "-ro", db, "track_audit"], text=True)
    for fact in ("Geometry: Point", "Feature Count: 3", "WGS 84", "POINT (8.40001 49"):
        assert fact in layer
