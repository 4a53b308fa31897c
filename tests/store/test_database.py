import os
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from roadfix.store.database import Database, open_database
from roadfix.store.engines import spatialite
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import save_map
from roadfix.store.schema import revisions
from tests.support.recording import answers, count, rows, store_track, streets
from tests.support.releases import released_file


def names_in(folder):
    return [path.name for path in folder.iterdir()]


def test_a_new_file_logs_ahead_and_syncs_fully(tmp_path):
    with open_database(tmp_path / "a town?#%20.db") as database:
        assert rows(database, "SELECT * FROM pragma_journal_mode, pragma_synchronous") == [("wal", 2)]
    assert names_in(tmp_path) == ["a town?#%20.db"]


def test_opening_an_up_to_date_file_needs_none_of_the_slow_imports(spatialite_db):
    program = (
        "import sys; sys.modules['alembic'] = sys.modules['geoalchemy2'] = sys.modules['psycopg'] = None\n"
        "from roadfix.store.database import open_database; open_database(sys.argv[1])"
    )
    subprocess.run([sys.executable, "-c", program, spatialite_db], check=True)


def test_spatialite_works_and_geometry_libraries_can_be_imported_after_it(spatialite_db):
    program = (
        "import sys; from roadfix.store.database import open_database\n"
        "connection = open_database(sys.argv[1]).engine.connect()\n"
        "assert connection.exec_driver_sql('SELECT ST_X(MakePoint(8, 49))').scalar() == 8\n"
        "import pyogrio, pyproj; pyproj.Transformer.from_crs(4326, 3857).transform(49, 8)"
    )
    subprocess.run([sys.executable, "-c", program, spatialite_db], check=True, timeout=120)


def test_a_failure_leaves_no_new_empty_file_but_keeps_one_that_holds_something(tmp_path):
    for name, work in (
        ("empty.db", lambda database: None),
        ("kept.db", lambda database: save_map(database, streets())),
    ):
        with pytest.raises(KeyboardInterrupt), open_database(tmp_path / name) as database:
            work(database)
            raise KeyboardInterrupt
    assert names_in(tmp_path) == ["kept.db"]


def test_a_new_file_that_another_program_has_opened_is_not_removed(tmp_path):
    first = open_database(tmp_path / "new.db")
    with open_database(tmp_path / "new.db") as second:
        first.close(failed=True)
        save_map(second, streets())
    assert names_in(tmp_path) == ["new.db"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("typo.db", "typo.db does not exist"), ("no/such.db", "the folder .*no does not exist"), (".", "is a folder")],
)
def test_a_wrong_path_is_explained_and_nothing_is_created(tmp_path, name, message):
    with pytest.raises(StoreError, match=message):
        open_database(tmp_path / name, create=False)
    assert names_in(tmp_path) == []


@pytest.mark.parametrize("target", ["mysql://me:secret@host/x", "host=centre password=secret", "sqlite:///x.db", ""])
def test_an_address_of_another_kind_is_not_taken_for_a_file(target):
    with pytest.raises(StoreError, match="path of a file, or a URL") as raised:
        open_database(target)
    assert "secret" not in str(raised.value)


def test_a_file_of_something_else_is_refused_and_untouched(tmp_path):
    (tmp_path / "track.csv").write_text("vehicle,time,lat,lon\n" * 20)
    with closing(sqlite3.connect(tmp_path / "notes.db")) as notes:
        notes.execute("CREATE TABLE notes (body)")
    for name, message in (("track.csv", "is not a roadfix database"), ("notes.db", "another program's tables")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(StoreError, match=f"{name} .*{message}"):
            open_database(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_a_cut_off_file_is_called_damaged(spatialite_db):
    os.truncate(spatialite_db, 20_000)
    with pytest.raises(StoreError, match="is damaged"):
        open_database(spatialite_db)


def test_a_locked_file_can_be_read_and_is_a_passing_fault_for_a_writer(spatialite_db, local):
    with local.writing(), open_database(spatialite_db, lock_wait_s=0.01) as second:
        assert count(second, "tracks") == 0
        with pytest.raises(StoreError, match=r"test\.db is locked by another program") as raised:
            store_track(second, "bus", answers(1))
    assert raised.value.transient


def test_a_full_disk_is_explained_and_stores_nothing(local):
    with local.reading() as connection:
        connection.connection.cursor().execute("PRAGMA max_page_count = 1")
    with pytest.raises(StoreError, match="the disk is full"):
        store_track(local, "bus", answers(2000))
    assert count(local, "tracks") == 0


def test_a_file_in_a_read_only_folder_can_be_read_and_refuses_writing(spatialite_db, monkeypatch):
    # No permission stops root, so the question about the folder is answered here.
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    with open_database(spatialite_db) as database:
        assert count(database, "track_audit") == 0
        assert names_in(Path(spatialite_db).parent) == ["test.db"]
        with pytest.raises(StoreError, match="is read-only"):
            save_map(database, streets())


def test_a_read_only_file_shows_later_tracks_and_takes_more_once_it_is_writable(spatialite_db, monkeypatch):
    def read_only(patch):
        patch.setattr(os, "access", lambda path, mode: False)

    with monkeypatch.context() as patch:
        read_only(patch)
        reader = open_database(spatialite_db)
    with reader:
        with open_database(spatialite_db) as writer:
            store_track(writer, "bus", answers(1))
        with monkeypatch.context() as patch:
            read_only(patch)
            assert count(reader, "tracks") == 1
        store_track(reader, "tram", answers(1))
        assert count(reader, "tracks") == 2


def test_a_file_that_is_moved_keeps_its_rows_and_its_successor_is_unharmed(spatialite_db, tmp_path):
    successor = shutil.copy(spatialite_db, tmp_path / "successor")
    with open_database(spatialite_db) as database, Database(spatialite_db, follows_path=True) as follower:
        store_track(database, "bus", answers(1))
        assert count(follower, "tracks") == 1
        Path(spatialite_db).rename(tmp_path / "moved")
        for opened in (database, follower):
            with pytest.raises(StoreError, match="was removed or replaced"):
                count(opened, "tracks")
        Path(successor).rename(spatialite_db)
        assert count(follower, "tracks") == 0
        with pytest.raises(StoreError, match="was removed or replaced"):
            store_track(database, "tram", answers(1))
    with open_database(tmp_path / "moved") as moved:
        assert count(moved, "tracks") == 1


def test_a_transaction_does_not_succeed_in_a_file_that_was_removed_meanwhile(local, spatialite_db):
    with pytest.raises(StoreError, match="was removed or replaced"), local.writing():
        Path(spatialite_db).unlink()


def test_a_missing_spatialite_library_is_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("SPATIALITE_LIBRARY_PATH", str(tmp_path / "absent"))
    with pytest.raises(StoreError, match="Install libsqlite3-mod-spatialite"):
        open_database(tmp_path / "new.db")
    assert names_in(tmp_path) == []


def test_spatialite_is_started_only_by_a_statement_that_needs_it(spatialite_db, tmp_path, monkeypatch):
    monkeypatch.setenv("SPATIALITE_LIBRARY_PATH", str(tmp_path / "absent"))
    with open_database(spatialite_db) as database:
        store_track(database, "bus", answers(2))
        with database.writing() as connection:
            with pytest.raises(StoreError, match="Install libsqlite3-mod-spatialite"):
                connection.exec_driver_sql("SELECT X(MakePoint(1, 2))")
            monkeypatch.undo()
            assert connection.exec_driver_sql("SELECT X(MakePoint(1, 2))").scalar() == 1
        with pytest.raises(StoreError, match="no such function: absent"), database.reading() as connection:
            connection.exec_driver_sql("SELECT absent()")


def test_an_sqlite_that_is_too_old_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    monkeypatch.setitem(sys.modules, "pysqlite3", None)
    with pytest.raises(StoreError, match=r"too old .*pip install pysqlite3-binary"):
        open_database(tmp_path / "new.db")


def test_a_database_of_a_newer_release_is_refused(db, database):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE roadfix_schema SET version_num = '9999'")
    with pytest.raises(StoreError, match=r"newer release of roadfix.*Upgrade roadfix"):
        open_database(db)


def test_an_older_file_is_migrated_with_its_rows(tmp_path):
    with Database(tmp_path / "old.db") as old:
        with old.writing() as connection:
            revisions.migrate(connection, "0001")
        store_track(old, "bus", answers(2))
    with open_database(tmp_path / "old.db") as database:
        assert (database.revision(), count(database, "track_audit")) == (revisions.known_revisions()[-1], 2)


def test_programs_that_start_together_set_a_database_up_once(tmp_path, new_postgis_db, caplog):
    for target in (tmp_path / "new.db", new_postgis_db("template0")):
        with ThreadPoolExecutor() as pool:
            for database in list(pool.map(open_database, [target] * 3)):
                with database:
                    assert count(database, "roadfix_schema") == 1
    assert caplog.text.count("had no roadfix tables; they are now set up") == 1


def test_a_lock_is_waited_for_as_long_as_was_asked(spatialite_db):
    with open_database(spatialite_db, lock_wait_s=12.5) as database, database.reading() as connection:
        assert connection.exec_driver_sql("PRAGMA busy_timeout").scalar() == 12_500
        connection.exec_driver_sql("SELECT MakePoint(1, 2)")
        assert connection.exec_driver_sql("PRAGMA busy_timeout").scalar() == 12_500


def test_a_writer_waits_for_as_long_as_another_is_writing(spatialite_db, local):
    with ThreadPoolExecutor() as pool, open_database(spatialite_db, lock_wait_s=0.2) as second:
        with local.writing() as connection:
            connection.exec_driver_sql("PRAGMA cache_size = 1")
            waiting, until = pool.submit(store_track, second, "tram", answers(1)), time.monotonic() + 0.6
            while time.monotonic() < until:
                connection.exec_driver_sql("INSERT INTO vehicles (name) VALUES (hex(randomblob(2000)))")
        waiting.result()
    assert count(local, "track_audit") == 1


def test_a_read_only_file_of_an_older_release_is_read_from_a_copy_and_never_written(tmp_path, monkeypatch):
    path = Path(released_file(tmp_path / "old.db"))
    before = path.read_bytes()
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    with open_database(path, create=False) as database:
        copy = database.copy
        assert count(database, "track_audit") == 162
        with pytest.raises(StoreError, match=r"old\.db is read-only"):
            store_track(database, "bus", answers(1))
    assert (names_in(tmp_path), path.read_bytes(), copy.exists()) == (["old.db"], before, False)


def test_such_a_copy_gives_way_to_the_file_once_that_is_writable(tmp_path, monkeypatch):
    path = released_file(tmp_path / "old.db")
    monkeypatch.setattr(spatialite, "_COPY_KEPT_S", 0.0)
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
        writer, reader = open_database(path), Database(path, follows_path=True)
        reader.prepare(create=False)
    with writer, reader:
        store_track(writer, "tram", answers(1))
        assert count(reader, "track_audit") == 163
