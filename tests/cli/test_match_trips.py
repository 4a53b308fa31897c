"""`match` and `rematch` with --infer-trips, and `match --predictions`."""

import csv
from datetime import datetime

import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import iso_time
from roadfix.store.maps.roads import save_map
from tests.support.drawing import START_TIME, draw
from tests.support.feeds import calendar_row, feed_tables, write_feed
from tests.support.recording import rows

TOWN = draw("a-----b-----c-----d", metres_per_character=100)
VISITS = "SELECT trip_id, stop_id, trip_inferred, service_day, start_s FROM stop_visits ORDER BY seq"


def roadfix(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture
def feed(tmp_path):
    """Two routes that run alike, on weekdays at 08:00 in Berlin."""
    tables = feed_tables(TOWN, {"=out": "abcd", "rival": "abcd"})
    tables["routes"].append({"route_id": "2"})
    tables["trips"] = [trip | {"service_id": "week", "route_id": at + 1} for at, trip in enumerate(tables["trips"])]
    return write_feed(tmp_path / "feed.zip", tables | {"calendar": [calendar_row("week", "1111100")]})


@pytest.fixture
def track(tmp_path):
    def track(days_later=0):
        fixes, shift_s = TOWN.drive("abcd", interval_s=10, waits={"a": 60}), 86_400 * days_later - 3_660
        lines = [f"{iso_time(fix.time + shift_s)},{fix.lat},{fix.lon},1\n" for fix in fixes]
        (tmp_path / "bus.csv").write_text("".join(["time,lat,lon,route_id\n", *lines]))
        return tmp_path / "bus.csv"

    return track


def test_the_record_says_which_trips_were_inferred_and_rematch_infers_them_again(database, db, feed, track):
    roadfix("load-gtfs", feed, "--db", db)
    assert "Inferred 1 trip." in roadfix("match", track(), "--db", db, "--infer-trips").stdout
    visits = rows(database, VISITS)
    assert [(*row[:3], str(row[3]), row[4]) for row in visits] == [
        ("=out", s, True, "2026-03-02", 28_800) for s in "abcd"
    ]
    assert set(rows(database, "SELECT trip_id, trip_inferred FROM track_audit")) == {(None, False), ("=out", True)}
    roadfix("rematch", "--db", db, "-j", 1, "--set", "infer_trips=false")
    assert rows(database, VISITS) == []
    roadfix("rematch", "--db", db, "-j", 1, "--infer-trips")
    assert rows(database, VISITS) == visits


def test_predictions_have_a_row_for_each_epoch_and_stop_ahead(feed, track, tmp_path):
    done = roadfix("match", track(), "--gtfs", feed, "--trip", "=out", "--predictions", tmp_path / "due.csv")
    assert done.stderr == ""
    with (tmp_path / "due.csv").open() as file:
        due = list(csv.DictReader(file))
    assert list(due[0].items())[:4] == [
        ("vehicle", "bus"), ("time", "2026-03-02T06:59:00.000Z"), ("trip_id", "'=out"), ("stop_sequence", "10"),
    ]  # fmt: skip
    at_end = [datetime.fromisoformat(row["arrival"]).timestamp() for row in due if row["stop_sequence"] == "40"]
    assert at_end == pytest.approx([START_TIME - 3_600 + 180] * 24, abs=20)


@pytest.mark.parametrize(
    ("days_later", "flags", "said"),
    [
        (400, ["--infer-trips"], "ran out on 2026-12-31"),
        (5, ["--trip", "rival"], "on 2026-03-07, so its delays may be wrong"),
        (0, ["--predictions", "-"], "Nothing was predicted"),
    ],
)
def test_a_track_that_does_not_fit_the_calendar_or_has_no_trip_is_warned_of(
    feed, track, tmp_path, days_later, flags, said
):
    done = roadfix("match", track(days_later), "--gtfs", feed, "-o", tmp_path / "out.csv", *flags)
    assert said in done.stderr and done.stderr.count("warning") == 1


def test_both_need_a_timetable(local, spatialite_db, track, tmp_path):
    save_map(local, TOWN.roads)
    for flags in (["--infer-trips"], ["--predictions", tmp_path / "due.csv"]):
        with pytest.raises(RoadfixError, match=f"{flags[0]} needs a timetable"):
            roadfix("match", track(), "--db", spatialite_db, *flags)
    with pytest.raises(RoadfixError, match="needs a timetable"):
        roadfix("rematch", "--db", spatialite_db, "--infer-trips")
    with pytest.raises(RoadfixError, match="infer_trips must be true or false"):
        roadfix("match", track(), "--db", spatialite_db, "--set", "infer_trips=maybe")
