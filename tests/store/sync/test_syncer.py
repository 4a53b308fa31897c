import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from sqlalchemy import event

from roadfix.matching.settings import Settings
from roadfix.model import Event, EventKind, Observation, Position, ReceiverCalibration
from roadfix.store.database import open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps import current_map, save_map
from roadfix.store.matches import begin_match, settle
from roadfix.store.sync import upload
from roadfix.store.sync.syncer import Sync
from roadfix.store.tracks import end_track, load_calibration, save_calibration
from tests.support.recording import START, LiveTrack, answers, contents, count, login, rows, store_track, streets


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(upload, "STEP_EPOCHS", 4)


def test_both_sides_hold_the_same_rows(local, centre):
    odd = Observation(START - 0.25, None, None, 1.5, 2.5, True, 3.5, 4, 0.5, 6.5, -7.5, False, "b", "t\n1")
    odd.receiver_calibration, odd.fix_quality, odd.accuracy_m = ReceiverCalibration.CALIBRATED, 5, 0.25
    positions = [*answers(9), Position(odd), *answers(2, start=0.0), *answers(2, start=START + 31 * 86_400)]
    positions[3].events = (Event(EventKind.STOP_PASSED, START + 3, "t1", "s3", 3, skipped_stops=("s2",)),)
    store_track(local, "bus", positions, save_map(local, streets()).id)
    store_track(local, "bus", positions, settings=Settings(method="nearest"))
    store_track(local, "tram'); --", answers(1))
    with local.writing() as connection:
        save_calibration(connection, "bus", {"scale": 1.02})

    outcome = Sync(local, centre).run()

    assert contents(centre) == contents(local)
    assert (outcome.tracks, outcome.rows["raw_fixes"], outcome.rows["corrected_fixes"]) == (2, 15, 29)
    assert outcome.rows["events"] == 2
    with centre.reading() as connection:
        assert load_calibration(connection, "bus") == {"scale": 1.02}
    assert Sync(local, centre).run().tracks == 0


def test_final_answers_that_settle_later_arrive_and_nothing_else_is_sent_again(local, centre):
    positions, track, uploads = answers(20), LiveTrack(local), Sync(local, centre)
    for position in positions[::5]:
        position.events = (Event(EventKind.TRIGGER, position.time, point_id="p"),)
    track.record(live=positions[:12], settled=positions[:2])
    uploads.run()
    assert rows(centre, "SELECT count(*), count(final_lat) FROM track_audit") == [(12, 2)]

    track.record(live=positions[12:], settled=positions[2:5])
    assert uploads.run().rows["corrected_fixes"] == 8 + 3
    assert contents(centre) == contents(local)

    track.record(settled=positions[5:])
    with local.writing() as connection:
        end_track(connection, track.id)
    uploads.run()
    assert contents(centre) == contents(local)
    assert rows(centre, "SELECT count(*), count(final_lat) FROM track_audit") == [(20, 20)]
    assert count(centre, "events") == 4


def test_a_link_that_breaks_at_any_commit_loses_and_doubles_nothing(local, centre):
    positions = answers(11)
    LiveTrack(local, map_id=save_map(local, streets()).id).record(live=positions, settled=positions[:6])
    commits_left = 0

    @event.listens_for(centre.engine, "commit")
    def break_the_link(connection):
        nonlocal commits_left
        commits_left -= 1
        if commits_left < 0:
            connection.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")

    breaks = 0
    while contents(centre) != contents(local):
        commits_left = breaks // 2
        with suppress(StoreError):
            Sync(local, centre).run()
        breaks += 1
        assert breaks < 30
    assert breaks > 5
    assert count(centre, "maps") == 1


def test_road_ids_keep_their_meaning_on_a_map_that_the_centre_never_loaded(local, centre):
    newer = save_map(centre, streets("New Street"))
    old = save_map(local, streets("Old Street"))
    assert old.id == newer.id
    for vehicle in ("bus", "tram"):
        store_track(local, vehicle, answers(2), old.id)

    assert Sync(local, centre).run().rows["maps"] == 1

    assert rows(centre, "SELECT DISTINCT road_id, road_name FROM track_audit") == [(1, "Old Street")]
    assert current_map(centre).id == newer.id


def test_a_map_that_the_centre_has_in_other_tiles_is_not_sent(local, centre):
    save_map(centre, streets(), tile_minutes=5)
    store_track(local, "bus", answers(2), save_map(local, streets()).id)
    assert Sync(local, centre).run().rows["maps"] == 0
    assert rows(centre, "SELECT DISTINCT road_name FROM track_audit") == [("Main Street",)]


def test_a_match_made_at_the_centre_stays_the_newest_while_the_track_grows(local, centre):
    positions, track = answers(6), LiveTrack(local)
    track.record(live=positions[:4])
    Sync(local, centre).run()
    with centre.writing() as connection:
        again = begin_match(connection, rows(centre, "SELECT id FROM tracks")[0][0], Settings(), None)
        settle(connection, again, positions[:4])
    track.record(live=positions[4:], settled=positions)
    Sync(local, centre).run()
    assert rows(centre, f"SELECT match_id = {again} FROM track_audit ORDER BY seq") == [(True,)] * 4 + [(False,)] * 2


def test_recording_goes_on_during_sync(local, centre):
    positions, track = answers(60), LiveTrack(local)

    def record():
        for index in range(0, 60, 2):
            track.record(live=positions[index : index + 2], settled=positions[max(0, index - 6) : max(0, index - 4)])

    with ThreadPoolExecutor() as pool:
        recording = pool.submit(record)
        while not recording.done():
            Sync(local, centre).run()
        recording.result()
    Sync(local, centre).run()
    assert contents(centre) == contents(local)


def test_twenty_vehicles_bring_one_map_and_one_new_month_at_once(spatialite_template, tmp_path, postgres, centre):
    together = threading.Barrier(20)

    def drive_and_sync(number):
        name = f"{centre.name[-12:]} {number}"
        with open_database(shutil.copy(spatialite_template, tmp_path / f"{number}.db")) as local:
            store_track(local, name, answers(9), save_map(local, streets()).id)
            with open_database(login(postgres, centre, name)) as as_vehicle:
                together.wait(timeout=60)
                return Sync(local, as_vehicle).run()

    with ThreadPoolExecutor(20) as pool:
        outcomes = list(pool.map(drive_and_sync, range(20)))
    assert [outcome.refusals for outcome in outcomes] == [{}] * 20
    assert sum(outcome.rows["maps"] for outcome in outcomes) == count(centre, "maps") == 1
    assert rows(centre, "SELECT count(DISTINCT vehicle), count(road_name) FROM track_audit") == [(20, 180)]


def test_two_programs_may_sync_one_file_at_once(local, centre):
    store_track(local, "bus", answers(50))
    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(lambda _: Sync(local, centre).run(), range(2)))
    assert sum(outcome.rows["raw_fixes"] for outcome in outcomes) == 50
    assert contents(centre) == contents(local)
