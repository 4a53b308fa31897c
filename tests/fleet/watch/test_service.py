"""Issues of a feed in, the record out."""

import random
from itertools import product

import pytest

from roadfix.fleet.watch import fleet
from roadfix.fleet.watch.poller import Issue
from roadfix.fleet.watch.service import Watch
from roadfix.matching.settings import Settings
from roadfix.simulation.drive import DEFAULT_START
from roadfix.store.database import open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import save_map
from roadfix.store.timetables.feeds import save_feed
from roadfix.store.timetables.trips import StoredTimetable
from tests.support import line_fixtures, village
from tests.support.realtime import feed_bytes, report
from tests.support.recording import START, login, rows
from tests.support.service import bus

# Along the village's high street, with a halt at each stop.
EAST_M = [0, 0, 60, 140, 220, 300, 300, 300, 370, 450, 530, 600, 600]
STEP_S = 10
FAR_FUTURE = START + 1e8
VISITS = "SELECT vehicle, stop_id, arrival, departure FROM stop_visits ORDER BY vehicle, arrival"
ANSWERS = "SELECT vehicle, time, lat, lon, stop_id, final_lat FROM track_audit ORDER BY vehicle, time"


def at(step, vehicle="bus", later_s=0):
    return report(vehicle, START + step * STEP_S + later_s, *village.place(EAST_M[step], 4), village.TRIP)


def issue(step, *reports, later_s=0):
    both = at(step, "bus", later_s), at(step, "tram", later_s)
    return Issue(feed_bytes(START + step * STEP_S + later_s, *(reports or both)), FAR_FUTURE)


ISSUES = [issue(step) for step in range(len(EAST_M))]


def watched(database, issues, crashes=False, shown=None, **settings):
    show = None if shown is None else lambda now, news: shown.extend(news)
    watch = Watch(database, StoredTimetable(database), "example.org", Settings(**settings), show)
    for each in issues:
        watch.take(each)
    if not crashes:
        watch.finish()
    return watch


def with_village(database):
    save_map(database, village.roads())
    save_feed(database, village.feed())
    return database


def record_of(database):
    return rows(database, ANSWERS), rows(database, VISITS), rows(database, "SELECT epochs, finished FROM tracks")


def emptied(database):
    with database.writing() as connection:
        for table in ("events", "corrected_fixes", "raw_fixes", "matches", "tracks"):
            connection.exec_driver_sql(f"DELETE FROM {table}")
    return database


def epochs_by_track(database):
    return [epochs for (epochs,) in rows(database, "SELECT epochs FROM tracks ORDER BY started_at, id")]


def test_a_restart_at_any_moment_leaves_the_record_of_an_unbroken_run(database):
    watched(with_village(database), ISSUES)
    answers, visits, tracks = unbroken = record_of(database)
    assert len(answers) == 2 * len(EAST_M) and None not in [answer[-1] for answer in answers]
    assert [visit[:2] for visit in visits] == [(vehicle, stop) for vehicle in ("bus", "tram") for stop in "ABC"]
    assert tracks == [(len(EAST_M), True)] * 2
    for step, crashes in ((1, True), (6, False), (6, True)):
        watched(emptied(database), ISSUES[: step + 1], crashes)
        watched(database, ISSUES[step:])
        assert record_of(database) == unbroken, step


def test_a_restart_neither_loses_nor_doubles_the_visits_of_an_inferred_trip(local):
    line_fixtures.store_morning(local)
    fixes = [fix for fix, _ in bus(line_fixtures.TOWN, "abcd", start=DEFAULT_START - 10, every=10)]
    issues = [Issue(feed_bytes(f.time, report("bus", f.time, f.lat, f.lon)), FAR_FUTURE) for f in fixes]
    for step, crashes in product(range(4, len(issues), 7), (False, True)):
        watched(emptied(local), issues[: step + 1], crashes, infer_trips=True)
        watched(local, issues[step:], infer_trips=True)
        visits = rows(local, "SELECT trip_id, stop_id, departure IS NULL FROM stop_visits ORDER BY arrival")
        assert visits == [("t0", stop, stop == "d") for stop in "abcd"], (step, crashes)


@pytest.mark.parametrize("seed", range(3))
def test_repeated_and_shuffled_issues_and_restarts_store_each_position_once(local, seed):
    chance = random.Random(seed)
    sent = sorted(list(enumerate(ISSUES)) * 2, key=lambda numbered: numbered[0] + chance.uniform(0, 5))
    issues, shown = [each for _, each in sent], []
    with_village(local)
    for first in range(0, len(issues), 9):
        watched(local, issues[first : first + 9], crashes=chance.random() < 0.5, shown=shown)
    assert sorted(rows(local, "SELECT time FROM raw_fixes")) == sorted([(START + 10 * n,) for n in range(13)] * 2)
    times = [position.time for vehicle, position in shown if vehicle == "bus"]
    assert times == sorted(set(times)), "a late position is stored, but never shown"
    stops = [stop for vehicle, stop, *_ in rows(local, VISITS) if vehicle == "bus"]
    assert stops == sorted(set(stops)) and "B" in stops


def test_a_late_position_adds_no_distance(database):
    watched(with_village(database), [ISSUES[step] for step in (0, 1, 2, 4, 5, 3, 6)])
    assert epochs_by_track(database) == [6, 6, 1, 1]
    assert rows(database, "SELECT sum(step_m) FROM track_steps WHERE vehicle = 'bus'")[0][0] == pytest.approx(
        300, abs=15
    )


def test_null_island_is_no_place_and_the_future_no_time(local, service_log):
    nowhere, ahead = report("bus", START + 20, 0.0, 0.0), at(3, later_s=900)
    watched(
        with_village(local), [issue(1, at(1)), issue(2, nowhere), issue(2, at(2)), issue(3, ahead), issue(4, at(4))]
    )
    assert rows(local, f"SELECT time - {START}, lat IS NULL FROM raw_fixes") == [(10, 0), (20, 0), (40, 0)]
    assert "dated in the future are left out (first of 'bus')" in service_log.text


def test_silence_ends_a_track_and_a_stale_position_does_not_begin_one(local):
    stale = [issue(0, at(2), at(0, "tram", later_s), later_s=later_s) for later_s in (1500, 3000, 4500)]
    watch = watched(with_village(local), [issue(1, at(1)), issue(2, at(2)), *stale], crashes=True)
    assert rows(local, "SELECT epochs, finished FROM tracks ORDER BY id") == [(2, True), (3, False)]
    watch.take(issue(3, at(3, later_s=4500), later_s=4500))
    assert epochs_by_track(local) == [2, 3, 1]


def test_what_a_crash_left_open_is_settled_though_its_vehicles_never_return(local):
    watched(with_village(local), ISSUES[:4], crashes=True)
    assert rows(local, "SELECT count(*) FROM matches WHERE settled < epochs") == [(2,)]
    watched(local, [issue(0, at(0, "other", 7200), later_s=7200)])
    assert rows(local, "SELECT count(*) FROM track_audit WHERE final_lat IS NULL") == [(0,)]
    assert rows(local, "SELECT DISTINCT finished FROM tracks") == [(True,)]


def test_a_vehicle_that_never_rests_gets_a_new_track_each_day(local):
    parked = [report("bus", START + second) for second in range(0, 30 * 3600, 1800)]
    watched(local, [Issue(feed_bytes(each["timestamp"], each), FAR_FUTURE) for each in parked])
    assert epochs_by_track(local) == [49, 11]


def test_an_old_issue_leaves_the_track_alone_and_an_earlier_day_begins_another(local):
    times = [START + second for second in (0, 1500, 3000, 4500, 700, 4510, -86_400, -86_390)]
    watched(local, [Issue(feed_bytes(time, report("bus", time)), FAR_FUTURE) for time in times])
    assert epochs_by_track(local) == [2, 5, 1]


def test_positions_are_shown_while_the_database_is_locked_and_stored_afterwards(local, spatialite_db, service_log):
    shown = []
    with_village(local)
    with open_database(spatialite_db, lock_wait_s=0.01) as impatient:
        with local.writing() as connection:
            connection.exec_driver_sql("DELETE FROM fixed_points")
            watch = watched(impatient, ISSUES[:4] + ISSUES[:1], crashes=True, shown=shown)
        assert (len(shown), epochs_by_track(local)) == (8, [])
        watch.finish()
    assert epochs_by_track(local) == [4, 4]
    assert "is locked" in service_log.text and "works again" in service_log.text


def test_a_login_that_may_not_write_ends_the_watch_at_once(postgres, centre):
    with open_database(login(postgres, centre, "onlooker", "roadfix_reader")) as database, pytest.raises(StoreError):
        watched(database, ISSUES[:1], crashes=True)


def test_a_second_watch_of_the_same_feed_doubles_nothing(database, service_log):
    first = watched(with_village(database), ISSUES[:3], crashes=True)
    second = watched(database, [], crashes=True)
    for each in ISSUES[3:]:
        second.take(each)
        first.take(each)
    second.finish()
    first.finish()
    assert epochs_by_track(database) == [len(EAST_M)] * 2 and len(rows(database, VISITS)) == 6
    assert "running twice" in service_log.text


def test_limits_and_a_repeated_recording_are_told(local, service_log, monkeypatch):
    monkeypatch.setattr(fleet, "MOST_VEHICLES", 1)
    watched(local, ISSUES[:3])
    watched(local, [issue(step, at(step)) for step in range(3)])
    assert epochs_by_track(local) == [3]
    for words in ("holds no timetable or map", "more than 1 vehicles", "has these positions already"):
        assert words in service_log.text
