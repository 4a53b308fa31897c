"""A file and a centre that release 0.1.0 wrote go through every migration that there is."""

import pytest
from sqlalchemy import inspect

from roadfix.store.database import Database, open_database
from roadfix.store.maps.roads import checksum_of, current_map
from roadfix.store.schema.revisions import known_revisions, migrate
from roadfix.store.schema.tables import corrected_fixes, maps, matches, raw_fixes, tracks, vehicles
from roadfix.store.schema.whole import VIEWS, all_tables, logs_of_matches, parts_of_maps
from roadfix.store.sync.syncer import Sync
from roadfix.store.timetables.trips import current_timetable
from tests.support.recording import count, login, rows
from tests.support.releases import released_file

EPOCHS, VISITS = 162, 3


@pytest.fixture(params=["file", "centre"])
def released(request, tmp_path):
    is_file = request.param == "file"
    target = released_file(tmp_path / "bus.db") if is_file else request.getfixturevalue("released_centre")
    with Database(target) as database:
        yield database


def columns_of(database, names):
    with database.reading() as connection:
        found = inspect(connection)
        present = [name for name in names if name in found.get_table_names() + found.get_view_names()]
        return {name: [column["name"] for column in found.get_columns(name)] for name in present}


def rows_of(database, columns):
    listed = {table: ", ".join(f'"{name}"' for name in names) for table, names in columns.items()}
    return {table: sorted(map(repr, rows(database, f"SELECT {listed[table]} FROM {table}"))) for table in columns}


def test_every_migration_keeps_all_rows_and_all_columns_of_the_views(released):
    tables, views = columns_of(released, [table.name for table in all_tables()]), columns_of(released, VIEWS)
    before = rows_of(released, tables)
    assert (len(before["raw_fixes"]), count(released, "track_audit")) == (2 * EPOCHS, 2 * EPOCHS)

    for revision in known_revisions()[known_revisions().index(released.revision()) + 1 :]:
        with released.writing() as connection:
            assert migrate(connection, revision)
        assert rows_of(released, tables) == before, revision

    now = columns_of(released, VIEWS)
    assert {view: now[view][: len(names)] for view, names in views.items()} == views
    assert [count(released, view) for view in ("track_audit", "track_steps", "stop_visits")] == [EPOCHS, EPOCHS, VISITS]
    assert rows(released, "SELECT recorded_s FROM sensor_health") == [(EPOCHS - 1,)]
    stored_map = current_map(released)
    assert checksum_of(list(stored_map.all_roads())) == stored_map.checksum
    assert current_timetable(released).trip("1-0800")


def test_after_both_are_upgraded_nothing_is_sent_twice_and_the_roles_work(tmp_path, postgres, released_centre):
    with Database(released_centre) as centre, open_database(released_file(tmp_path / "bus.db")) as local:
        centre.upgrade()
        with open_database(login(postgres, centre, "bus")) as as_vehicle:
            outcome = Sync(local, as_vehicle).run()
        assert (outcome.rows.total(), outcome.refusals) == (0, {})
        with open_database(login(postgres, centre, "auditor", "roadfix_reader")) as reader:
            assert [count(reader, view) for view in VIEWS] == [count(local, view) for view in VIEWS]


def test_a_column_that_is_added_to_what_sync_sends_may_be_left_out(tmp_path):
    """An older vehicle does not send it, and NULL is how sync tells that a value has yet to arrive."""
    sent = [vehicles, tracks, raw_fixes, matches, corrected_fixes, *logs_of_matches(), maps, *parts_of_maps()]
    with Database(released_file(tmp_path / "bus.db")) as database:
        released = columns_of(database, [table.name for table in sent])
    for table in (table for table in sent if table.name in released):
        for column in table.columns[len(released[table.name]) :]:
            assert column.nullable and column.server_default is None, column
