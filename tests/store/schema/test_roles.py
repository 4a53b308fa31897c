import pytest
from sqlalchemy import text

from roadfix.model import Event, EventKind
from roadfix.store.database import open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import current_map, save_map
from roadfix.store.schema.whole import all_tables
from roadfix.store.sync.syncer import Sync
from tests.support.recording import LiveTrack, answers, contents, count, login, rows, store_track, streets

_OUR_VIEWS = "SELECT viewname FROM pg_views WHERE schemaname = 'public' AND viewname NOT LIKE 'geo%_columns'"


@pytest.fixture
def fleet(centre):
    """A centre where track 1 and match 1 are the tram's, not all settled."""
    positions = answers(3)
    LiveTrack(centre, "tram", save_map(centre, streets()).id).record(live=positions, settled=positions[:1])
    return centre


@pytest.fixture
def bus(postgres, fleet):
    with open_database(login(postgres, fleet, "bus")) as database:
        yield database


def changed_rows(database, statement):
    try:
        with database.writing() as connection:
            return connection.execute(text(statement)).rowcount
    except StoreError as error:
        assert "permission denied" in str(error) or "row-level security" in str(error)
        return 0


def test_a_vehicle_uploads_its_map_fixes_and_late_answers_and_sees_only_those(local, fleet, bus):
    positions, track = answers(5), LiveTrack(local, "bus", save_map(local, streets("Bus Lane")).id)
    positions[0].events = (Event(EventKind.TRIGGER, positions[0].time),)
    for step in ({"live": positions}, {"settled": positions}):
        track.record(**step)
        assert Sync(local, bus).run().refusals == {}
        assert contents(bus) == contents(local)
    assert (count(bus, "vehicles"), count(bus, "raw_fixes"), count(fleet, "raw_fixes")) == (1, 5, 8)
    assert current_map(fleet).id == 1


def test_a_vehicle_has_no_way_round_through_a_view_or_a_partition(fleet, bus):
    for (name,) in [*rows(fleet, _OUR_VIEWS), ("raw_fixes_2026_06",), ("corrected_fixes_early",)]:
        with pytest.raises(StoreError, match="permission denied"):
            count(bus, name)


def test_a_vehicle_changes_nothing_of_others_and_nothing_settled_of_its_own(local, fleet, bus):
    store_track(local, "bus", answers(2))
    Sync(local, bus).run()
    before = contents(fleet)
    new_track = "INSERT INTO tracks (uuid, vehicle_id, source, epochs, pruned, finished) VALUES"
    for statement in (
        "INSERT INTO vehicles (name) VALUES ('ferry')",
        "UPDATE vehicles SET login = 'bus'",
        "UPDATE vehicles SET calibration = '{}' WHERE name = 'tram'",
        f"{new_track} (gen_random_uuid(), 1, '', 0, 0, false)",
        "UPDATE tracks SET epochs = 0 WHERE id = 1",
        "UPDATE tracks SET vehicle_id = 1",
        "UPDATE matches SET settled = 0 WHERE id = 1",
        "INSERT INTO raw_fixes (track_id, seq, time, estimated) VALUES (1, 9, '2026-06-02', false)",
        "INSERT INTO corrected_fixes (match_id, seq, time, confidence, status, state) "
        "VALUES (1, 9, '2026-06-02', 0, '', '')",
        "UPDATE raw_fixes SET lat = 0",
        "INSERT INTO tile_segments VALUES (1, 0, 0, 1)",
        "UPDATE maps SET load_order = 9",
        "INSERT INTO maps (checksum, tile_minutes, sources, roads, loaded_at, load_order) "
        "VALUES ('', 1, '[]', 0, now(), 9)",
        *(f"DELETE FROM {table.name}" for table in all_tables()),
    ):
        assert changed_rows(bus, statement) == 0, statement
    assert contents(fleet) == before


def test_a_vehicle_cannot_take_back_hide_or_retime_what_it_has_sent(local, fleet, bus):
    positions = answers(4)
    positions[0].observation.accuracy_m = 2.0
    positions[0].events = (Event(EventKind.TRIGGER, positions[0].time),)
    store_track(local, "bus", positions)
    Sync(local, bus).run()
    before, audit = contents(fleet), rows(fleet, "SELECT * FROM track_audit ORDER BY id")
    new_match = (
        "INSERT INTO matches (uuid, track_id, method, settings, version, matched_at, epochs, settled) "
        "VALUES (gen_random_uuid(), 2, '', '{{}}', '', now(), {}, 0)"
    )
    for statement in (
        "UPDATE matches SET settled = 0",
        "UPDATE matches SET epochs = 0, settled = 0",
        "UPDATE matches SET epochs = 9",
        "UPDATE tracks SET epochs = 1",
        "UPDATE tracks SET finished = false",
        "UPDATE tracks SET sent_columns = NULL",
        *(f"UPDATE tracks SET {time} = NULL" for time in ("started_at", "ended_at")),
        "UPDATE tracks SET started_at = ended_at",
        "UPDATE tracks SET ended_at = started_at",
        "UPDATE tracks SET started_at = started_at - interval '1 h'",
        "UPDATE tracks SET ended_at = ended_at + interval '1 h', epochs = 5",
        "UPDATE raw_fixes SET accuracy_m = 9",
        "UPDATE events SET gap_s = 9",
        "INSERT INTO raw_fixes (track_id, seq, time, estimated) VALUES (2, 1, '2026-06-02', false)",
        "INSERT INTO corrected_fixes (match_id, seq, time, confidence, status, state) "
        "VALUES (2, 1, '2026-06-02', 0, '', '')",
        new_match.format(4),
        f"{new_match.format(0)}; UPDATE matches SET epochs = 4 WHERE id > 2",
    ):
        assert changed_rows(bus, statement) == 0, statement
    assert (contents(fleet), rows(fleet, "SELECT * FROM track_audit ORDER BY id")) == (before, audit)

    assert changed_rows(fleet, "UPDATE tracks SET sent_columns = NULL WHERE id = 2") == 1
    assert changed_rows(bus, "UPDATE raw_fixes SET accuracy_m = 9 WHERE seq = 0") == 0
    assert changed_rows(bus, "UPDATE raw_fixes SET accuracy_m = 9 WHERE seq = 1") == 1


def test_a_vehicle_deletes_an_unsettled_answer_only_to_replace_it(local, bus):
    LiveTrack(local).record(live=answers(2))
    Sync(local, bus).run()
    assert (changed_rows(bus, "DELETE FROM corrected_fixes"), count(bus, "corrected_fixes")) == (0, 2)


def test_tracks_of_another_name_are_refused_until_the_owner_assigns_the_login(local, fleet, bus):
    for vehicle in ("Line 12", "tram", "bus"):
        store_track(local, vehicle, answers(2))
    outcome = Sync(local, bus).run()
    assert (outcome.tracks, list(outcome.refusals)) == (1, ["Line 12", "tram"])
    assert changed_rows(fleet, "INSERT INTO vehicles (name, login) VALUES ('Line 12', 'bus')") == 1
    assert list(Sync(local, bus).run().refusals) == ["tram"]


def test_the_reader_sees_everything_and_changes_nothing(postgres, fleet):
    with open_database(login(postgres, fleet, "auditor", "roadfix_reader")) as reader:
        for name in [table.name for table in all_tables()] + [view for (view,) in rows(fleet, _OUR_VIEWS)]:
            assert count(reader, name) == count(fleet, name)
        assert count(reader, "track_audit") == 3
        for table in all_tables():
            assert changed_rows(reader, f"DELETE FROM {table.name}") == 0
        with pytest.raises(StoreError, match=r"permission denied.*Connect as a role"):
            save_map(reader, streets("New Street"))
