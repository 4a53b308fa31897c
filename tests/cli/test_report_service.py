"""`report punctuality` and `report trips`."""

import json

import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.simulation.drive import DEFAULT_START
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.timekeeping.trip_tally import trip_tally
from roadfix.store.timetables.trips import StoredTimetable
from tests.support.line_fixtures import store_morning


def report(name, db, *options):
    done = CliRunner().invoke(app, ["report", name, "--db", db, "--format", "json", *options], catch_exceptions=False)
    return json.loads(done.stdout)


def told(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def test_punctuality_counts_visits_within_the_leeway_that_is_asked(morning, db):
    columns = "route", "visits", "early", "on_time", "late", "late_percent"
    assert told(report("punctuality", db), *columns) == [("7", 6, 0, 4, 2, 33.3)]
    assert told(report("punctuality", db, "--late", "900"), *columns) == [("7", 6, 0, 6, 0, 0.0)]
    (slow,) = report("punctuality", db, "--vehicle", "slow")
    assert slow["mean_delay_s"] == pytest.approx(610, abs=15)
    assert report("punctuality", db, "--since", "2025-03-04") == []


def test_trips_says_what_ran_and_what_was_never_seen(morning, db, database):
    expected = [
        ("7", "t0", "ran", "prompt", 4, 1),
        ("7", "t1", "partial", "slow", 2, 0),
        ("7", "t2", "never_seen", None, 0, 1),
        ("7", "short", "never_seen", None, 0, 0),
        ("7", "back", "never_seen", None, 0, 0),
        ("10", "other", "never_seen", None, 0, 0),
    ]
    columns = "route", "trip_id", "status", "vehicle", "stops_seen", "tracks_recording"
    assert told(report("trips", db), *columns) == expected
    with database.writing() as connection:  # as release 0.1.0 stored them
        connection.exec_driver_sql("UPDATE events SET service_day = NULL, start_s = NULL")
    assert told(report("trips", db), *columns) == expected


def test_trips_keeps_to_a_route_and_a_period_and_blames_no_run_before_its_end(local, spatialite_db):
    with pytest.raises(RoadfixError, match="holds no timetable"):
        report("trips", spatialite_db)
    store_morning(local)
    period = "--since", "2025-03-03T10:05", "--until", "2025-03-05", "--timezone", "Europe/Berlin"
    assert told(report("trips", spatialite_db, "--route", "10", *period), "start") == [("2025-03-04T09:00:00.000Z",)]
    for wrong, cause in ((["--route", "8"], "no route '8'"), (["--since", "2020-01-01", *period[2:]], "400 days")):
        with pytest.raises(RoadfixError, match=cause):
            report("trips", spatialite_db, *wrong)
    with local.reading() as connection:
        so_far = trip_tally(connection, StoredTimetable(local), Scope(), (), DEFAULT_START + 31 * 60)
    assert [run.trip_id for run in so_far] == ["t0", "t1", "t2"]
