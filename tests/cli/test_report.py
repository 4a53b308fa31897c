import csv
import io
import json

import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.model import Event, EventKind
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from roadfix.store.tracks.events import append_events
from tests.support.recording import START, answers, rows, store_track, streets
from tests.support.surroundings import shared

AWKWARD_NAME = '=1+1, "[bold]"\n\x1b東'


def report(*arguments):
    return CliRunner().invoke(app, ["report", *arguments], catch_exceptions=False)


def test_the_two_ublox_receivers_are_told_apart(spatialite_db):
    with open_database(spatialite_db) as database:
        save_map(database, streets(), tile_minutes=1.0, sources=["test"])
    logs = [shared(f"data/sensors/ublox/{name}.ubx") for name in ("calibrating-drive", "neo-m8u-uncalibrated")]
    CliRunner().invoke(app, ["match", *map(str, logs), "--db", spatialite_db], catch_exceptions=False)
    _, *lines = report("sensors", "--db", spatialite_db).stdout.splitlines()
    ends = [(line.split()[0], line.split()[-1]) for line in lines]
    assert ends == [("calibrating-drive", "calibrated"), ("neo-m8u-uncalibrated", "uncalibrated")]


def test_a_name_stays_text_in_every_format(db, database):
    store_track(database, AWKWARD_NAME, answers(3))
    table, as_csv, as_json = (report("sensors", "--db", db, "--format", f).stdout for f in ("table", "csv", "json"))
    assert table.splitlines()[1].startswith('=1+1, "[bold]"  東')
    (row,) = csv.DictReader(io.StringIO(as_csv))
    assert (row["vehicle"], row["recorded_s"], row["gps_m"]) == (f"'{AWKWARD_NAME}", "2", "")
    (row,) = json.loads(as_json)
    assert (row["vehicle"], row["recorded_s"], row["gps_m"]) == (AWKWARD_NAME, 2, None)


def test_stops_within_a_period(db, database):
    track = store_track(database, "bus", answers(100))
    events = [
        Event(kind, START + time_s, "t", stop, sequence, stop_name=stop.title(), scheduled_time=START + 40)
        for kind, time_s, stop, sequence in [
            (EventKind.STOP_REACHED, 5, "depot", 1),
            (EventKind.STOP_PASSED, 9, "depot", 1),
            (EventKind.STOP_REACHED, 60, "market", 2),
            (EventKind.STOP_PASSED, 75, "market", 2),
        ]
    ]
    with database.writing() as connection:
        append_events(connection, track.match_id, events)
    (visit,) = json.loads(report("stops", "--db", db, "--since", "2026-06-01T10:01+02:00", "--format", "json").stdout)
    assert (visit["stop_name"], visit["arrival"]) == ("Market", "2026-06-01T08:01:00.000Z")
    assert (visit["dwell_s"], visit["arrival_delay_s"], visit["departure_delay_s"]) == (15, 20, 35)


@pytest.mark.parametrize(("form", "printed"), [("table", ""), ("json", "[\n]\n")])
def test_an_empty_report_says_why(spatialite_db, form, printed):
    done = report("stops", "--db", spatialite_db, "--format", form)
    assert done.stdout == printed
    assert "load-gtfs" in done.stderr


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (["--vehicle", "bus 99"], "has no vehicle bus 99"),
        (["--since", "Monday"], "--since Monday is not a time"),
        (["--since", "2026-06-01", "--until", "2026-06-01"], "give the next day"),
    ],
)
def test_bad_flags_are_named(spatialite_db, flags, fault):
    with pytest.raises(RoadfixError, match=fault):
        report("sensors", "--db", spatialite_db, *flags)


def reported(db, *arguments):
    return [tuple(row.values()) for row in json.loads(report(*arguments, "--db", db, "--format", "json").stdout)]


def test_the_position_nearest_to_a_local_time(audited_db):
    found = reported(audited_db, "position", "2026-03-02T09:14:20.4", "--timezone", "Europe/Berlin")
    assert [(vehicle, time[11:19], road, status) for vehicle, time, _, _, road, status in found] == [
        ("bus 12", "08:14:20", "Underpass", "estimated"),
        ("bus 7", "08:14:10", "Mill Lane", "on_road"),
    ]
    assert reported(audited_db, "position", "2026-03-02T08:20") == []


def test_each_pass_of_a_street_is_a_row(audited_db):
    found = reported(audited_db, "street", "Underpass", "--vehicle", "bus 12")
    assert [(entered[11:19], left[11:19]) for _, _, entered, left in found] == [
        ("08:14:11", "08:14:30"),
        ("23:59:51", "00:00:10"),
    ]
    assert reported(audited_db, "street", "' OR ''='") == []


def test_days_end_at_midnight_of_the_chosen_zone(audited_db):
    assert reported(audited_db, "distance", "--vehicle", "bus 12") == [
        ("bus 12", "2026-03-02", 1.09, 109, 40, 29),
        ("bus 12", "2026-03-03", 0.41, 41, 0, 11),
    ]
    local = reported(audited_db, "distance", "--timezone", "Asia/Kathmandu", "--since", "2026-03-03")
    assert local == [("bus 12", "2026-03-03", 0.7, 70, 20, 20)]


@pytest.mark.parametrize("name", ["off_road", "poor_gps"])
def test_places_are_those_of_the_view(audited_db, audited, name):
    in_view = f"SELECT lon, {name}_tracks, tracks, round({name}_percent) FROM cell_audit WHERE {name}_tracks >= 2"
    expected = sorted((round(lon, 6), *counts) for lon, *counts in rows(audited, in_view))
    assert len(expected) >= 6
    assert sorted((lon, *counts) for _, lon, _, *counts in reported(audited_db, name.replace("_", "-"))) == expected
    assert reported(audited_db, name.replace("_", "-"), "--vehicle", "bus 7") == []


def test_roads_driven_the_wrong_way(audited_db):
    ((_, _, *road),) = reported(audited_db, "wrong-way")
    assert road == ["Mill Lane", "way/7", 1, 3, 2, 2, 60, "2026-03-03T00:00:40.000Z"]
    assert reported(audited_db, "wrong-way", "--until", "2026-03-03") == []
    assert reported(audited_db, "wrong-way", "--vehicle", "van", "--min-tracks", "1") == []
