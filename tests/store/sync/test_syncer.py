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
from roadfix.store.maps.roads import current_map, map_by_id, map_to_show, save_map
from roadfix.store.schema.whole import parts_of_maps
from roadfix.store.sync import syncer, upload
from roadfix.store.sync.retention import prune
from roadfix.store.sync.shared_schema import open_centre
from roadfix.store.sync.syncer import Sync
from roadfix.store.tracks.matches import begin_match, settle
from roadfix.store.tracks.raw import end_track, load_calibration, remove_tracks, save_calibration
from tests.support.pooler import pooler
from tests.support.recording import (
    PASSWORD,
    START,
    LiveTrack,
    answers,
    contents,
    count,
    login,
    rows,
    store_track,
    streets,
)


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


def test_a_map_brings_its_speed_limits_and_banned_turns_along(local, centre):
    roads = streets()
    roads[1].speed_limit_kmh, roads[1].turn_bans, roads[1].joins_levels = 30, ((1, -2),), True
    store_track(local, "bus", answers(2), save_map(local, roads).id)
    Sync(local, centre).run()
    assert list(map_to_show(centre).all_roads()) == roads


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


def test_a_map_arrives_with_every_row_of_every_table(local, postgres, centre):
    store_track(local, "bus", answers(1), save_map(local, streets()).id)
    with open_database(login(postgres, centre, "bus")) as as_vehicle:
        Sync(local, as_vehicle).run()
    assert list(map_by_id(centre, 1).all_roads()) == streets()
    assert all(count(centre, table.name) == count(local, table.name) for table in parts_of_maps())


def test_what_a_restored_centre_has_lost_is_sent_again_though_nothing_changed_here(local, postgres, centre):
    uploads = Sync(local, centre)
    store_track(local, "bus", answers(3))
    uploads.run()
    with postgres.backup_of(centre.name) as restore:
        store_track(local, "tram", answers(5), save_map(local, streets("Tram Lane")).id)
        uploads.run()
        restore()
    save_map(centre, streets("Takes the id of the lost map"))
    assert uploads.run().tracks == 1
    assert contents(centre) == contents(local)


def test_an_old_track_that_the_centre_has_lost_is_found_when_all_are_compared(local, centre, monkeypatch):
    uploads = Sync(local, centre)
    for vehicle in ("bus", "tram"):
        store_track(local, vehicle, answers(3))
        uploads.run()
    with centre.writing() as connection:
        remove_tracks(connection, [1])
    assert uploads.run().tracks == 0
    monkeypatch.setattr(syncer, "COMPARE_ALL_EVERY_S", 0.0)
    assert uploads.run().tracks == 1
    assert contents(centre) == contents(local)


def test_a_track_that_is_removed_during_a_round_is_passed_over(local, centre):
    for vehicle in ("bus", "tram"):
        store_track(local, vehicle, answers(9))

    def remove_the_tram(*progress):
        with local.writing() as connection:
            remove_tracks(connection, [2])

    outcome = Sync(local, centre, remove_the_tram).run()
    assert (outcome.tracks, outcome.refusals, count(centre, "tracks")) == (1, {}, 1)


def test_a_vehicle_syncs_through_a_pooler_and_without_temporary_tables(local, postgres, centre):
    store_track(local, "bus", answers(40, start=1e9), save_map(local, streets()).id)
    recorded, url, name = contents(local), login(postgres, centre, "bus"), centre.name.rpartition("/")[2]
    postgres.execute(f"REVOKE TEMP ON DATABASE {name} FROM PUBLIC; ALTER DATABASE {name} SET synchronous_commit = off")
    with pooler(postgres, "bus", PASSWORD) as port, open_centre(url.replace(f":{postgres.port}/", f":{port}/")) as far:
        assert Sync(local, far).run().refusals == {}
        assert prune(local, far, keep_days=0).epochs == 40
        assert rows(far, "SHOW synchronous_commit") == [("local",)]
    assert contents(centre) == recorded
