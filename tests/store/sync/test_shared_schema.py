"""A vehicle and a centre of different releases."""

from dataclasses import replace

import pytest
from sqlalchemy import Boolean, Double, Integer, Text, update

from roadfix.model import Event, EventKind
from roadfix.store.columns import Instant
from roadfix.store.database import Database, open_database
from roadfix.store.maps.roads import checksum_of, current_map, save_map
from roadfix.store.schema.revisions import FIRST_RELEASED, known_revisions, migrate
from roadfix.store.schema.whole import later_columns, parts_of_tracks
from roadfix.store.sync import upload
from roadfix.store.sync.retention import Pruned, prune
from roadfix.store.sync.shared_schema import open_centre
from roadfix.store.sync.syncer import Sync
from tests.support.recording import answers, contents, count, login, rows, store_track, streets
from tests.support.releases import released_file

LONG_AGO = 1e9
_VALUES = {Boolean: True, Integer: 4, Double: 2.5, Instant: LONG_AGO, Text: "later"}


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(upload, "STEP_EPOCHS", 4)


@pytest.fixture
def old_centre(released_centre):
    with Database(released_centre) as centre:
        yield centre


def record(local, map_id=None):
    """A track with a value in every column that any migration has added since."""
    positions = answers(6, LONG_AGO)
    positions[1].events = (Event(EventKind.TRIGGER, positions[1].time),)
    store_track(local, "van", positions, map_id)
    with local.writing() as connection:
        for table in parts_of_tracks():
            for column in (table.c[name] for name in later_columns(table)):
                value = next(value for kind, value in _VALUES.items() if isinstance(column.type, kind))
                connection.execute(update(table).values({column: value}))


def test_an_older_centre_gets_what_it_can_hold_and_the_rest_after_its_upgrade(local, postgres, old_centre):
    record(local)
    recorded = contents(local)
    with open_centre(login(postgres, old_centre, "van")) as as_vehicle:
        uploads = Sync(local, as_vehicle)
        outcome = uploads.run()
        assert (outcome.rows["raw_fixes"], outcome.rows["events"], outcome.centre_is_behind) == (6, 1, True)
        assert rows(old_centre, "SELECT count(*) FROM track_audit WHERE vehicle = 'van'") == [(6,)]
        assert prune(local, as_vehicle, keep_days=0) == Pruned(0, withheld_tracks=1)

        old_centre.upgrade()
        assert prune(local, as_vehicle, keep_days=0) == Pruned(0, withheld_tracks=1)
        outcome = uploads.run()
        assert (outcome.refusals, outcome.centre_is_behind) == ({}, False)
        assert contents(as_vehicle) == recorded
        assert uploads.run().rows.total() == 0
        assert prune(local, as_vehicle, keep_days=0) == Pruned(6)
    assert count(local, "tracks") == 0


def test_a_centre_of_any_revision_takes_uploads(local, old_centre):
    record(local, save_map(local, streets()).id)
    revisions = known_revisions()
    for revision in revisions[revisions.index(FIRST_RELEASED) :]:
        with old_centre.writing() as connection:
            migrate(connection, revision)
        store_track(local, revision, answers(2))
        assert Sync(local, old_centre).run().refusals == {}
        assert rows(old_centre, f"SELECT count(*) FROM track_audit WHERE vehicle = '{revision}'") == [(2,)]
    assert prune(local, old_centre, keep_days=0).withheld_tracks == 0


def test_what_an_older_centre_holds_whole_is_pruned(local, old_centre):
    store_track(local, "van", answers(3, LONG_AGO))
    Sync(local, old_centre).run()
    assert prune(local, old_centre, keep_days=0) == Pruned(3)


def test_a_map_that_arrived_without_its_rules_does_not_stand_in_for_the_whole_one(local, old_centre):
    roads = streets()
    roads[0] = replace(roads[0], speed_limit_kmh=30)
    record(local, save_map(local, roads).id)
    Sync(local, old_centre).run()
    old_centre.upgrade()
    assert rows(old_centre, "SELECT DISTINCT road_name FROM track_audit WHERE vehicle = 'van'") == [("Main Street",)]
    assert checksum_of(list(save_map(old_centre, roads).all_roads())) == checksum_of(roads)


def test_a_map_that_an_older_centre_has_loaded_itself_is_not_sent(local, old_centre, tmp_path):
    with open_database(released_file(tmp_path / "bus.db")) as released:
        roads = list(current_map(released).all_roads())
    record(local, save_map(local, roads).id)
    assert (Sync(local, old_centre).run().rows["maps"], count(old_centre, "maps")) == (0, 1)


def test_a_newer_centre_takes_everything(local, postgres, centre):
    record(local, save_map(local, streets()).id)
    recorded = contents(local)
    with centre.writing() as connection:
        connection.exec_driver_sql("UPDATE roadfix_schema SET version_num = '9999'")
        for table in ("vehicles", "maps", "road_segments", *(table.name for table in parts_of_tracks())):
            connection.exec_driver_sql(f"ALTER TABLE {table} ADD COLUMN novelty text")
    with open_centre(login(postgres, centre, "van")) as as_vehicle:
        outcome = Sync(local, as_vehicle).run()
        assert (outcome.refusals, outcome.centre_is_behind) == ({}, False)
        assert prune(local, as_vehicle, keep_days=0) == Pruned(6)
    assert contents(centre) == recorded
