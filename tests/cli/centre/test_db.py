import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.store.database import Database, open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps import save_map
from roadfix.store.schema.revisions import known_revisions, migrate
from tests.support.recording import answers, count, store_track, streets

NEWEST = known_revisions()[-1]


def run(command, target):
    return CliRunner().invoke(app, ["db", command, "--db", str(target)], catch_exceptions=False).output


def test_status_counts_what_is_stored(db, database):
    store_track(database, "bus", answers(1200), save_map(database, streets(), sources=["town.shp"]).id)
    report = run("status", db)
    for line in (f"Schema      {NEWEST}, up to date", "Maps        1; the current one is 1, from town.shp", "1,200"):
        assert line in report
    assert ("Months      1, from 2026-06 to 2026-06" in report) == database.is_postgres


def test_status_creates_no_file_and_upgrade_does(tmp_path):
    with pytest.raises(StoreError, match="does not exist"):
        run("status", tmp_path / "new.db")
    assert list(tmp_path.iterdir()) == []
    assert run("upgrade", tmp_path / "new.db").startswith("Set up")
    assert "newest schema already" in run("upgrade", tmp_path / "new.db")


def test_an_older_centre_is_migrated_only_when_asked(new_postgis_db):
    url = new_postgis_db("template0")
    assert "Schema      none; run: roadfix db upgrade" in run("status", url)
    with Database(url) as old:
        with old.writing() as connection:
            migrate(connection, "0001")
        store_track(old, "bus", answers(2))
        with pytest.raises(StoreError, match="run as its owner: roadfix db upgrade"):
            open_database(url)
        assert f"0001, and this release needs {NEWEST}" in run("status", url)
        assert old.revision() == "0001"
    assert f"from schema 0001 to {NEWEST}" in run("upgrade", url)
    with open_database(url) as database:
        assert count(database, "track_audit") == 2


def test_an_owner_who_is_no_superuser_can_set_the_centre_up(postgres, new_postgis_db):
    name = new_postgis_db("template0").rpartition("/")[2]
    postgres.execute(f"CREATE ROLE {name} LOGIN PASSWORD 'pw'; ALTER DATABASE {name} OWNER TO {name}")
    url = postgres.url(name, f"{name}:pw")
    with pytest.raises(StoreError, match="CREATE EXTENSION postgis"):
        run("upgrade", url)
    postgres.execute("CREATE EXTENSION postgis", name)
    run("upgrade", url)
    with open_database(url) as database:
        store_track(database, "bus", answers(2))
    assert "Roles       roadfix_reader, roadfix_vehicle" in run("status", url)


def test_upgrade_refuses_a_newer_release(spatialite_db, local):
    with local.writing() as connection:
        connection.exec_driver_sql("UPDATE roadfix_schema SET version_num = '9999'")
    for command in ("upgrade", "status"):
        with pytest.raises(StoreError, match="newer release"):
            run(command, spatialite_db)
