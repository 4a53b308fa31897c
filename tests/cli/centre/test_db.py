import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.model import Event, EventKind
from roadfix.store.database import Database, open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import save_map
from roadfix.store.schema.revisions import known_revisions, migrate
from tests.support.recording import START, answers, count, login, rows, store_track, streets

NEWEST = known_revisions()[-1]


def run(command, target):
    return CliRunner().invoke(app, ["db", *command.split(), "--db", str(target)], catch_exceptions=False).output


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


def test_remove_lists_first_and_then_leaves_nothing_of_the_track(db, database):
    mistaken = answers(3)
    mistaken[0].events = (Event(EventKind.TRIGGER, START),)
    for vehicle, positions in (("bus", answers(5)), ("bus", mistaken), ("bus", mistaken), ("tram", answers(2))):
        store_track(database, vehicle, positions)
    tables = ("tracks", "matches", "raw_fixes", "corrected_fixes", "events", "track_overlaps")
    command = "remove --vehicle bus --until 2026-06-01T08:00:03"

    listed = run(command, db)
    assert "2  bus      2026-06-01T08:00:00.000Z  2026-06-01T08:00:02.000Z      3        2  drive.csv" in listed
    assert "only partly within the period: 1 track" in listed
    assert "With --yes, 1 track with 3 fixes would go." in listed
    assert [count(database, table) for table in tables] == [3, 4, 10, 13, 2, 2]

    assert "Removed 1 track with 3 fixes." in run(f"{command} --yes", db)
    assert [count(database, table) for table in tables] == [2, 2, 7, 7, 0, 0]
    assert rows(database, "SELECT track_id FROM track_audit WHERE vehicle = 'bus'") == [(1,)] * 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "would remove every track"),
        ("--track 1 --track 99999999999999999999", "has no track 9999"),
        ("--vehicle typo", "has no vehicle typo"),
        ("--track 1 --source other.csv", "has no such track"),
    ],
)
def test_remove_refuses_a_doubtful_choice(spatialite_db, local, options, message):
    store_track(local, "bus", answers(2))
    with pytest.raises(RoadfixError, match=message):
        run(f"remove --yes {options}", spatialite_db)
    assert count(local, "raw_fixes") == 2


def test_a_vehicle_may_not_remove_its_tracks_from_the_centre(postgres, centre):
    store_track(centre, "bus", answers(2))
    with pytest.raises(StoreError, match="permission denied"):
        run("remove --vehicle bus --yes", login(postgres, centre, "bus"))
    assert count(centre, "raw_fixes") == 2
