import itertools
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.store.database import open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import save_map
from roadfix.store.sync.follower import Follower
from roadfix.store.sync.upload import STEP_EPOCHS
from tests.support.command_fixtures import ROADFIX
from tests.support.recording import PASSWORD, LiveTrack, answers, contents, count, login, store_track, streets


def sync(*arguments):
    return CliRunner().invoke(app, ["sync", *arguments], catch_exceptions=False).output


@contextmanager
def following(spatialite_db, url):
    command = [*ROADFIX, "sync", "--db", spatialite_db, "--to", url, "--follow", "--interval", "0.05"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_sync_says_what_it_sent_and_what_it_deleted(spatialite_db, local, postgres, centre):
    store_track(local, "bus", answers(3, start=1e9), save_map(local, streets()).id)
    url = login(postgres, centre, "bus")
    first, second = (
        sync("--db", spatialite_db, "--to", url),
        sync("--db", spatialite_db, "--to", url, "--keep-days", "30"),
    )
    assert first.endswith(": 1 track, 3 fixes, 3 answers, 0 events, 1 map.\n")
    assert "has everything already" in second
    assert second.endswith(": 3 fixes.\n")
    assert PASSWORD not in first + second
    assert (count(local, "raw_fixes"), count(centre, "raw_fixes")) == (0, 3)


def test_refused_tracks_are_an_error_after_the_others_have_gone(spatialite_db, local, postgres, centre):
    for vehicle in ("tram", "bus"):
        store_track(local, vehicle, answers(3, start=1e9))
    with pytest.raises(RoadfixError, match="Tracks of tram could not be sent, and stay here"):
        sync("--db", spatialite_db, "--to", login(postgres, centre, "bus"), "--keep-days", "0")
    assert (count(local, "raw_fixes"), count(centre, "raw_fixes")) == (3, 3)


def test_the_wrong_way_round_is_explained(spatialite_db):
    with pytest.raises(RoadfixError, match="uploads a file to a server"):
        sync("--db", spatialite_db, "--to", "other.db")


def test_following_ends_at_once_on_a_wrong_password(spatialite_db, postgres):
    with pytest.raises(StoreError, match="password authentication failed"):
        sync("--db", spatialite_db, "--to", postgres.url("postgres", "nobody:wrong"), "--follow")


def test_a_killed_sync_is_completed_by_the_next(spatialite_db, local, postgis_db, centre):
    store_track(local, "bus", answers(2 * STEP_EPOCHS + 1))
    with centre.writing() as connection:
        connection.exec_driver_sql("SELECT roadfix_add_month('2026-06-01')")
    with centre.writing() as obstacle:
        obstacle.exec_driver_sql("LOCK TABLE corrected_fixes IN SHARE MODE")
        with following(spatialite_db, postgis_db):
            wait_until(lambda: count(centre, "raw_fixes") > 0)
    assert count(centre, "corrected_fixes") == 0
    sync("--db", spatialite_db, "--to", postgis_db)
    assert contents(centre) == contents(local)


def test_following_outlasts_a_crash_of_the_server(spatialite_db, local, postgres, postgis_db):
    positions, track = answers(10), LiveTrack(local)
    track.record(live=positions[:5])
    with open_database(postgis_db) as centre, following(spatialite_db, postgis_db) as process:
        wait_until(lambda: count(centre, "track_audit") == 5)
        postgres.crash()
        try:
            track.record(live=positions[5:], settled=positions)
            assert any("Trying again" in line for line in process.stdout)
        finally:
            postgres.start()
        assert any("up to date again" in line for line in process.stdout)
        assert contents(centre) == contents(local)
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 0


def test_following_takes_up_a_new_file_in_the_place_of_the_old(spatialite_db, spatialite_template, centre, monkeypatch):
    def record(vehicle):
        with open_database(spatialite_db) as local:
            store_track(local, vehicle, answers(2))

    def replace_the_file_once(seconds):
        if count(centre, "tracks") == 2:
            raise KeyboardInterrupt
        if not Path(f"{spatialite_db}.old").exists():
            for suffix in ("", "-wal", "-shm"):
                Path(spatialite_db + suffix).rename(f"{spatialite_db}.old{suffix}")
            shutil.copy(spatialite_template, spatialite_db)
            record("tram")
        assert next(rounds) < 5

    rounds = itertools.count()
    record("bus")
    monkeypatch.setattr(time, "sleep", replace_the_file_once)
    with pytest.raises(KeyboardInterrupt):
        Follower(spatialite_db, centre.name, 1.0, None, print, pytest.fail).run()
    assert count(centre, "track_audit") == 4
