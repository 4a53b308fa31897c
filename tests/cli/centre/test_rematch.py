import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice

import pytest
from sqlalchemy import text
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.fleet.rematch import cluster as rematch_cluster
from roadfix.fleet.rematch import task as tasks
from roadfix.fleet.rematch.task import Rematcher, RematchPlan
from roadfix.matching.settings import Settings
from roadfix.model import Position
from roadfix.positioner import Positioner
from roadfix.reckoning.calibration import Calibration
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS, Gps
from roadfix.simulation.town.roads import line_way, town_network, town_roads
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.tracks import tracks_within
from roadfix.store.sync.syncer import Sync
from roadfix.store.tracks.matches import begin_match, settle
from roadfix.store.tracks.raw import append_raw, begin_track
from tests.support.cluster import Cluster, free_port
from tests.support.drawing import draw
from tests.support.recording import LiveTrack, count, login, rows, store_track, streets
from tests.support.vehicle import wait_until

TOWN = draw(
    """
    A---------B---------C
              |
              D
    """,
    metres_per_character=30,
)
ANSWER = "seq, lat, lon, final_lat, final_lon, heading_deg, speed_m_s, confidence, error_m, road_id, status, stop_id"


def rematch(db, *flags):
    return CliRunner().invoke(app, ["rematch", "--db", str(db), *flags], catch_exceptions=False)


def unmatched(seed=1, later_s=0.0):
    fixes = TOWN.drive("ABC", noise_m=3, seed=seed)
    for fix in fixes:
        fix.time += later_s
    return [Position(fix) for fix in fixes]


def record_fleet(database, vehicles):
    save_map(database, TOWN.roads)
    for number in range(vehicles):
        store_track(database, f"bus {number}", unmatched(seed=number))


def answers_by_track(database):
    """For each track, the answers of each of its matches."""
    found = {}
    for match_id, track_id in rows(database, "SELECT id, track_id FROM matches ORDER BY id"):
        answers = rows(database, f"SELECT {ANSWER} FROM corrected_fixes WHERE match_id = {match_id} ORDER BY seq")
        found.setdefault(track_id, []).append(answers)
    return list(found.values())


def assert_two_equal_rematches(database):
    for recorded, first, second in answers_by_track(database):
        assert first == second != recorded
        assert len(first) == len(recorded)


@pytest.fixture
def a_task_per_track(monkeypatch):
    monkeypatch.setattr(tasks, "_TRACKS_PER_TASK", 1)


def test_a_new_map_corrects_the_chosen_tracks_and_earlier_matches_stay(db, database):
    old_map = save_map(database, streets()).id
    for vehicle, later_s in [("bus", 0), ("bus", 3600), ("bus", 7200), ("tram", 3600)]:
        store_track(database, vehicle, unmatched(later_s=later_s), old_map)
    save_map(database, TOWN.roads)
    done = rematch(db, "--vehicle", "bus", "--since", "2026-03-02T09:00:30", "--until", "2026-03-02T10:00")
    assert (done.stdout, done.stderr) == ("Matched 61 epochs of 1 track again; see the view track_audit.\n", "")
    on_roads = "SELECT track_id, count(*) FROM track_audit WHERE final_road_id IS NOT NULL GROUP BY track_id"
    assert rows(database, on_roads) == [(2, 61)]
    assert [count(database, name) for name in ("track_audit", "raw_fixes", "corrected_fixes")] == [244, 244, 305]


def test_at_a_centre_that_has_loaded_no_map_each_track_keeps_its_own(local, postgis_db, centre):
    for name in ("Old Street", "New Street"):
        map_id = save_map(local, [replace(road, name=name) for road in TOWN.roads]).id
        store_track(local, f"bus on {name}", unmatched(), map_id)
    Sync(local, centre).run()
    rematch(postgis_db, "--jobs", "1")
    streets_driven = rows(centre, "SELECT vehicle, road_name, count(*) FROM track_audit GROUP BY 1, 2 ORDER BY 1")
    assert streets_driven == [("bus on New Street", "New Street", 61), ("bus on Old Street", "Old Street", 61)]


def test_flags_change_only_the_settings_that_they_name(spatialite_db, local):
    save_map(local, TOWN.roads)
    store_track(local, "bus", unmatched(), settings=Settings(mode="road", gps_error_m=9, coast_s=1))
    with local.writing() as connection:
        connection.execute(text("UPDATE matches SET settings = json_set(settings, '$.of_another_release', 1)"))
    rematch(spatialite_db, "--method", "nearest", "--set", "coast_s=5")
    ((stored,),) = rows(local, "SELECT settings FROM matches WHERE id = 2")
    assert json.loads(stored) == Settings(method="nearest", mode="road", gps_error_m=9, coast_s=5).as_mapping()


def test_the_vehicles_own_answers_come_back_from_its_calibration(db, database):
    calibration = Calibration(odometer_scale=1.05, odometer_scale_sigma=0.001)
    fixes = [
        observation for observation, _ in islice(simulate(line_way(), replace(BUS, gps=Gps(outages=[(40, 80)]))), 80)
    ]
    positioner = Positioner(town_network(), calibration=calibration)
    for fix in fixes:
        positioner.update(fix)
    map_id = save_map(database, town_roads()).id
    with database.writing() as connection:
        track_id = begin_track(connection, "bus", "/dev/ttyACM0", calibration.as_mapping())
        append_raw(connection, track_id, fixes)
        settle(connection, begin_match(connection, track_id, Settings(), map_id), positioner.finish())
    rematch(db)
    with database.writing() as connection:
        connection.execute(text("UPDATE tracks SET calibration = NULL"))
    rematch(db)
    ((own, again, uncalibrated),) = answers_by_track(database)
    assert own == again != uncalibrated


def test_a_trip_that_was_given_by_flag_keeps_its_stops(demo_folder):
    db, log = demo_folder / "town.db", demo_folder / "bus.nmea"
    CliRunner().invoke(app, ["match", str(log), "--db", str(db), "--vehicle", "x", "--trip", "1-0800"])
    visits = "SELECT stop_id, arrival, departure FROM stop_visits WHERE vehicle = 'x' ORDER BY seq"
    with open_database(db) as database:
        before = rows(database, visits)
        assert rematch(db, "--vehicle", "x").stdout.startswith("Matched")
        assert rows(database, visits) == before != []


def test_a_growing_track_shows_the_vehicles_answers_beyond_the_rematch(db, database):
    track, fixes = LiveTrack(database, map_id=save_map(database, TOWN.roads).id), unmatched()
    track.record(fixes[:40])
    rematch(db)
    track.record(fixes[40:])
    assert rows(database, "SELECT match_id, count(*) FROM track_audit GROUP BY 1 ORDER BY 1") == [(1, 21), (2, 40)]


def test_doubtful_tracks_are_named_and_a_faulty_one_holds_up_no_other(spatialite_db, local, capsys):
    save_map(local, streets())
    on_a_trip = unmatched()
    on_a_trip[0].observation.trip_id = "7-0815"
    for vehicle, fixes in [("pruned", unmatched()), ("faulty", unmatched()), ("elsewhere", on_a_trip)]:
        store_track(local, vehicle, fixes)
    with local.writing() as connection:
        connection.execute(text("UPDATE tracks SET pruned = 5 WHERE id = 1"))
        connection.execute(text("UPDATE tracks SET calibration = json_object('odometer_scale', 0) WHERE id = 2"))
    with pytest.raises(RoadfixError, match=r"Not matched: .*faulty.* from 2026-03-02T08:00:00.000Z. .*odometer_scale"):
        app(["rematch", "--db", spatialite_db])
    assert [len(matches) for matches in answers_by_track(local)] == [1, 1, 2]
    pruned, off_the_map, without_feed = capsys.readouterr().err.splitlines()
    assert "retention" in pruned and "pruned" in pruned
    assert "another area" in off_the_map and "elsewhere" in off_the_map
    assert "load-gtfs" in without_feed and "elsewhere" in without_feed


def test_two_processes_give_the_answers_of_one(db, database, a_task_per_track):
    record_fleet(database, 4)
    rematch(db, "--jobs", "1")
    rematch(db, "--jobs", "2")
    assert_two_equal_rematches(database)


def test_a_task_that_is_repeated_or_run_twice_at_once_is_stored_once(db, database):
    record_fleet(database, 3)
    plan = RematchPlan(db=db, map_id=1, changes={})
    with database.reading() as connection:
        task = tracks_within(connection, Scope())
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda _: Rematcher(plan, database).run(task), range(3)))
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert (count(database, "matches"), count(database, "corrected_fixes")) == (6, 6 * 61)


def test_a_cluster_loses_and_doubles_nothing_when_a_worker_is_killed(postgis_db, centre, a_task_per_track):
    record_fleet(centre, 8)
    rematch(postgis_db, "--jobs", "1")
    writing = "SELECT pid FROM pg_locks WHERE relation = 'corrected_fixes'::regclass AND NOT granted"
    with ThreadPoolExecutor(1) as pool, Cluster() as cluster:
        cluster.add_workers(2)
        with centre.writing() as connection:
            # Each worker gets as far as having added a match, and then waits to add its fixes.
            connection.execute(text("LOCK TABLE corrected_fixes IN SHARE MODE"))
            run = pool.submit(rematch, postgis_db, "--scheduler", cluster.address)
            wait_until(lambda: len(rows(centre, writing)) == 2 or run.done(), "both workers to write")
            assert not run.done(), run.result()
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            cluster.workers[0].wait()
        assert run.result(timeout=300).stdout.startswith("Matched 488 epochs of 8 tracks")
        assert_two_equal_rematches(centre)
        assert count(centre, "corrected_fixes") == 3 * 488

        with centre.writing() as connection:
            connection.execute(text("LOCK TABLE corrected_fixes IN SHARE MODE"))
            run = pool.submit(rematch, postgis_db, "--scheduler", cluster.address)
            wait_until(lambda: rows(centre, writing), "the other worker to write")
            cluster.scheduler.kill()
            with pytest.raises(RoadfixError, match="went away"):
                run.result(timeout=300)


def test_a_worker_of_another_release_refuses(spatialite_db, local):
    with pytest.raises(RoadfixError, match="Install one release"):
        Rematcher(RematchPlan(db=spatialite_db, map_id=None, changes={}, version="0.0.0"), local)


def test_a_reader_may_not_rematch_and_its_password_does_not_show(postgres, centre):
    record_fleet(centre, 1)
    url = login(postgres, centre, "auditor", "roadfix_reader")
    with pytest.raises(RoadfixError, match="permission denied") as refusal:
        rematch(url)
    assert "hush" not in f"{refusal.value} {RematchPlan(db=url, map_id=1, changes={})}"


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (["--set", "search_radius=80"], "Did you mean search_radius_m"),
        (["--vehicle", "bus 99"], "has no vehicle bus 99"),
        (["--jobs", "2", "--scheduler", "tcp://127.0.0.1:{port}"], "either --jobs or --scheduler"),
        (["--scheduler", "tcp://127.0.0.1:{port}"], "No Dask scheduler answers"),
        (["--scheduler", "http://127.0.0.1:{port}"], "no usable address"),
    ],
)
def test_bad_flags_are_named_and_change_nothing(spatialite_db, local, monkeypatch, flags, fault):
    record_fleet(local, 1)
    monkeypatch.setattr(rematch_cluster, "_CONNECT_WAIT_S", 0.2)
    with pytest.raises(RoadfixError, match=fault):
        rematch(spatialite_db, *(flag.format(port=free_port()) for flag in flags))
    assert count(local, "matches") == 1


def test_without_a_map_or_a_track_it_says_so(spatialite_db, local):
    with pytest.raises(RoadfixError, match="holds no map"):
        rematch(spatialite_db)
    save_map(local, TOWN.roads)
    assert "no such tracks" in rematch(spatialite_db).stdout
