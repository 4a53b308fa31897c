import pytest
from typer.testing import CliRunner

from roadfix.batch.sinks import DatabaseSink
from roadfix.cli.match import app
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from tests.support.recording import answers, count, rows, store_track, streets


@pytest.fixture
def match(db, database, tmp_path):
    save_map(database, streets())

    def run(seconds):
        lines = [f"bus,2026-06-01T08:00:{second:02}Z,49.0,{8.4 + second / 1e4}\n" for second in range(seconds)]
        (tmp_path / "bus.csv").write_text("vehicle,time,lat,lon\n" + "".join(lines))
        return CliRunner().invoke(app, [str(tmp_path / "bus.csv"), "--db", db], catch_exceptions=False).output

    return run


def test_others_write_while_a_file_is_matched_and_see_nothing_of_it(db, database, match, monkeypatch):
    set_aside = DatabaseSink.__call__

    def and_another_program_writes(sink, stretch):
        set_aside(sink, stretch)
        with open_database(db, lock_wait_s=0.01) as other:
            store_track(other, "tram", answers(2))
            assert count(other, "raw_fixes") == 2

    monkeypatch.setattr(DatabaseSink, "__call__", and_another_program_writes)
    match(5)
    assert rows(database, "SELECT vehicle, count(*) FROM track_audit GROUP BY 1 ORDER BY 1") == [
        ("bus", 5),
        ("tram", 2),
    ]


def test_a_file_that_has_grown_adds_only_its_new_epochs_to_the_audit_and_says_so(database, match):
    assert "overlaps" not in match(20)
    assert "Each epoch counts once where another track of the vehicle overlaps: 1 track." in match(30)
    assert count(database, "track_audit") == 30
