"""`roadfix match` as a user runs it; in this process, where another would prove nothing more."""

import csv
import gzip
import json
import os
import random
import shlex
import signal
import subprocess
import time
from contextlib import chdir
from itertools import groupby
from pathlib import Path

import pytest
from typer.testing import CliRunner

from roadfix.cli.match import app
from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import iso_time
from roadfix.formats.nmea.output import sentences
from roadfix.formats.sensors import json_lines
from roadfix.model import Observation
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS
from roadfix.simulation.town import files as town_files
from roadfix.simulation.town import plan as town_plan
from roadfix.simulation.town import roads as town
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from roadfix.store.tracks.imports import TrackImport
from tests.support.command_fixtures import ROADFIX
from tests.support.drawing import draw
from tests.support.recording import count, login, rows
from tests.support.track_files import gga

TOWN = draw("""
    A-----B-----C
          |
          |
          D
""", metres_per_character=50)  # fmt: skip
TURNING, STRAIGHT = TOWN.drive("ABD", noise_m=3), TOWN.drive("CBA", noise_m=3)


def track_lines(vehicle, fixes):
    return [f"{vehicle},{iso_time(fix.time)},{fix.lat or ''},{fix.lon or ''}\n" for fix in fixes]


def write_track(lines, name="fleet.csv"):
    Path(name).write_text("vehicle,time,lat,lon\n" + "".join(lines))


def load_town(target):
    with open_database(target) as database:
        save_map(database, TOWN.roads, tile_minutes=1.0, sources=["town"], progress=lambda *_: None)


def match(arguments):
    done = CliRunner().invoke(app, shlex.split(arguments), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def table(text):
    return list(csv.DictReader(text.splitlines()))


def matched(arguments):
    return table(match(f"{arguments} -o -").stdout)


def stored(query, target="roadfix.db"):
    with open_database(target) as database:
        return rows(database, query)


def folder_content():
    return {path.name: path.read_bytes() for path in Path().iterdir() if ".db" not in path.name}


@pytest.fixture(autouse=True)
def folder(tmp_path, spatialite_db):
    """The current folder, with the town in roadfix.db and two vehicles in fleet.csv."""
    with chdir(tmp_path):
        load_town(Path(spatialite_db).rename("roadfix.db"))
        write_track(track_lines("turning", TURNING) + track_lines("straight", STRAIGHT))
        yield


@pytest.fixture(scope="module")
def bus_run():
    return [observation for observation, _ in simulate(town.line_way(trip_id=None), BUS)][:150]


def test_no_store_gives_the_same_rows_while_another_program_holds_the_write_lock():
    with open_database("roadfix.db") as database, database.writing():
        done = match("fleet.csv --db roadfix.db --no-store")

    assert stored("select count(*) from tracks") == [(0,)]
    assert "Stored" not in done.stderr
    assert table(done.stdout) == matched("fleet.csv")


def test_no_store_serves_a_login_that_may_only_read(postgres, postgis_db, centre):
    load_town(postgis_db)
    reader = login(postgres, centre, "planner", "roadfix_reader")

    assert matched(f"fleet.csv --db {shlex.quote(reader)} --no-store") == matched("fleet.csv")


def test_rows_route_and_summary():
    done = match("fleet.csv -o out.csv --route route.geojson")

    out = table(Path("out.csv").read_text())
    assert [(row["vehicle"], row["time"]) for row in out] == [
        (row["vehicle"], row["time"]) for row in table(Path("fleet.csv").read_text())
    ]
    assert [name for name, _ in groupby(row["road_name"] for row in out)] == ["AB", "BD", "BC", "AB"]
    features = json.loads(Path("route.geojson").read_text())["features"]
    assert [each["properties"]["vehicle"] for each in features] == ["turning", "straight"]
    assert f"Matched {len(out)} epochs of 2 tracks" in done.stdout
    assert Path("out.csv").stat().st_mode == Path("fleet.csv").stat().st_mode


@pytest.mark.parametrize("kind", ["spatialite", "postgis"])
def test_matching_again_adds_a_match_but_no_raw_fixes(request, kind):
    target = request.getfixturevalue("postgis_db") if kind == "postgis" else "other.db"
    load_town(target)
    epochs = len(TURNING) + len(STRAIGHT)

    match(f"fleet.csv --db '{target}'")
    again = match(f"fleet.csv --db '{target}' --method nearest --set search_radius_m=30")

    with open_database(target) as database:
        counts = [count(database, name) for name in ("raw_fixes", "corrected_fixes", "track_audit", "tracks")]
    assert counts == [epochs, 2 * epochs, epochs, 2]
    assert stored("SELECT method FROM matches ORDER BY id", target) == [("tracker",)] * 2 + [("nearest",)] * 2
    assert "of 2 tracks were there already" in again.stdout


def test_every_epoch_gets_a_row_and_cutting_the_track_changes_no_earlier_live_answer():
    start = TURNING[0].time
    odd = [
        Observation(start + 10),
        TURNING[11],
        TURNING[11],
        Observation(start + 9.5, TURNING[12].lat, TURNING[12].lon),
    ]
    lines = track_lines("bus", [*TURNING[:10], *odd, *TURNING[13:]])
    write_track(lines)
    whole = matched("fleet.csv")
    assert [row["time"] for row in whole] == [line.split(",")[1] for line in lines]
    assert whole[10]["raw_lat"] == ""

    for length in (5, 14, 33):
        write_track(lines[:length])
        assert [row | {"final_lat": 0, "final_lon": 0} for row in matched("fleet.csv")] == [
            row | {"final_lat": 0, "final_lon": 0} for row in whole[:length]
        ]


def test_cutting_an_interleaved_file_whose_clock_steps_back_changes_no_earlier_live_answer():
    def live(vehicle, rows):
        return [row | {"final_lat": 0, "final_lon": 0} for row in rows if row["vehicle"] == vehicle]

    stepped = [Observation(fix.time - 3.5 * (index >= 12), fix.lat, fix.lon) for index, fix in enumerate(TURNING)]
    pairs = zip(track_lines("a", stepped), track_lines("b", STRAIGHT), strict=False)
    lines = [line for pair in pairs for line in pair]
    write_track(lines)
    whole = matched("fleet.csv")
    assert [row["time"] for row in whole] == [line.split(",")[1] for line in lines[::2] + lines[1::2]]

    for length in (24, 25, 27, 29, 40):
        write_track(lines[:length])
        cut = matched("fleet.csv")
        assert live("a", cut) == live("a", whole)[: (length + 1) // 2]
        assert live("b", cut) == live("b", whole)[: length // 2]


@pytest.mark.parametrize("output", ["out.csv", "out.geojson"])
def test_an_output_matched_again_gives_the_same_names_and_roads(output):
    def kept(rows):
        return [[row[column] for column in ("vehicle", "time", "raw_lat", "raw_lon", "road_id")] for row in rows]

    write_track(track_lines("=7", TURNING))
    match(f"fleet.csv -o {output}")
    assert kept(matched(output)) == kept(matched("fleet.csv"))
    assert stored("SELECT name FROM vehicles") == [("=7",)]


def test_a_shuffled_file_gives_the_clean_files_rows_and_is_the_same_tracks():
    lines = track_lines("a", TURNING) + track_lines("b", STRAIGHT)
    write_track(lines)
    write_track(random.Random(1).sample(lines, len(lines)), "shuffled.csv")
    assert matched("shuffled.csv") == matched("fleet.csv")
    assert stored("SELECT count(*) FROM tracks") == [(2,)]


def test_the_vehicle_is_the_files_stem_unless_named():
    Path("bus 7.nmea.gz").write_bytes(gzip.compress(b"".join(map(sentences, TURNING))))
    assert {row["vehicle"] for row in matched("'bus 7.nmea.gz' fleet.csv")} == {"bus 7", "turning", "straight"}
    assert {row["vehicle"] for row in matched("'bus 7.nmea.gz' --vehicle =tram")} == {"'=tram"}
    assert ("=tram",) in stored("SELECT name FROM vehicles")


def test_date_and_timezone_complete_a_file():
    Path("gga.nmea").write_bytes(gga("235959") + gga("000000"))
    Path("local.csv").write_text("time,lat,lon\n14.07.2026 11:00:00,48,8\n")
    assert [row["time"][:19] for row in matched("gga.nmea local.csv --date 2026-03-14 --timezone europe/helsinki")] == [
        "2026-03-14T23:59:59", "2026-03-15T00:00:00", "2026-07-14T08:00:00",
    ]  # fmt: skip
    assert matched("local.csv --timezone -03:30")[0]["time"][11:16] == "14:30"


def test_a_track_far_from_the_map_passes_through_and_a_swap_is_noticed():
    write_track(track_lines("far", [Observation(fix.time, fix.lat + 1, fix.lon) for fix in TURNING]))
    write_track(track_lines("swapped", [Observation(fix.time, fix.lon, fix.lat) for fix in TURNING]), "swapped.csv")

    done = match("fleet.csv swapped.csv -o -")

    assert {row["status"] for row in table(done.stdout)} == {"off_road"}
    far, swapped = (line for line in done.stderr.splitlines() if "no road near" in line)
    assert "swapped" not in far
    assert swapped.endswith("latitude and longitude seem swapped.")


def test_the_outputs_suffix_chooses_its_format():
    match("fleet.csv -o out.GPX")
    match("fleet.csv -o out.geojson")
    assert (
        Path("out.GPX").read_text().count("<trkpt") == len(json.loads(Path("out.geojson").read_text())["features"]) > 0
    )


def test_a_feed_alone_with_a_trip_and_merged_sensors_gives_stops(bus_run):
    town_files.write_feed(Path("feed.zip"))
    Path("bus.nmea").write_bytes(b"".join(map(sentences, bus_run[:60])))
    Path("sensors.jsonl").write_bytes(b"".join(map(json_lines.encode, bus_run)))

    out = table(match(f"bus.nmea --gtfs feed.zip --trip {town_plan.FIRST_TRIP} --sensors sensors.jsonl").stdout)

    assert [row["status"] for row in out[60:]] == ["estimated"] * 90
    assert [stop for stop, _ in groupby(row["stop_id"] for row in out) if stop][:2] == [
        stop.stop_id for stop in town.line_stops()[:2]
    ]
    assert stored("SELECT count(*) FROM tracks") == [(0,)]


def test_events_are_stored_once_and_an_unknown_trip_is_reported(bus_run):
    from roadfix.cli.maps.load_gtfs import load_feed

    with open_database("line.db") as database:
        load_feed(database, town_files.write_feed(Path("feed.zip")))
    for name, trip in (("bus.csv", town_plan.FIRST_TRIP), ("lost.csv", "no such")):
        lines = [f"{trip},{fix.time},{fix.lat},{fix.lon}\n" for fix in bus_run]
        Path(name).write_text("trip_id,time,lat,lon\n" + "".join(lines))

    done = match("bus.csv lost.csv --db line.db")

    reached = stored("SELECT stop_id FROM events WHERE kind = 'stop_reached' ORDER BY seq", "line.db")
    assert reached[:2] == [(stop.stop_id,) for stop in town.line_stops()[:2]]
    assert len(reached) == len(set(reached))
    assert "lost.csv: the timetable has no trip 'no such'" in done.stderr
    with pytest.raises(RoadfixError, match="no trip 'nope'"):
        match("bus.csv --db line.db --trip nope")


def test_a_map_file_and_standard_input_give_csv_and_a_page_and_leave_no_database(roadfix, bus_run):
    town_files.write_shapefiles(Path())
    Path("roadfix.db").unlink()

    done = roadfix(
        "match", "-", "--map", "roads.shp", "--html", "a.html", "-o", "-", stdin=b"".join(map(sentences, bus_run))
    )

    out = table(done.stdout)
    assert (len(out), out[0]["vehicle"], out[20]["status"]) == (len(bus_run), "stdin", "on_road")
    assert 'id="recorded"' in Path("a.html").read_text()
    assert not list(Path().glob("*.db"))


def test_jobs_change_nothing(monkeypatch):
    monkeypatch.setattr("roadfix.batch.jobs._TRACKS_PER_TASK", 1)
    write_track(
        [line for n in range(12) for line in track_lines(f"bus-{12 - n}", TOWN.drive("ABD", noise_m=4, seed=n))]
    )
    query = "SELECT vehicle, time, lat, final_lon, state FROM track_audit ORDER BY 1, 2"

    match("fleet.csv -o one.csv --route one.json")
    audit = stored(query)
    match("fleet.csv -o two.csv --route two.json --jobs 2")

    files = folder_content()
    assert (files["two.csv"], files["two.json"], stored(query)) == (files["one.csv"], files["one.json"], audit)
    assert stored("SELECT count(*) FROM matches") == [(24,)]


@pytest.mark.parametrize("surprise", ["none", "a vehicle comes back", "rows are sorted", "no times"])
def test_tracks_that_were_begun_while_reading_may_turn_out_otherwise(monkeypatch, surprise):
    monkeypatch.setattr("roadfix.batch.jobs._TRACKS_PER_TASK", 2)
    monkeypatch.setattr("roadfix.batch.reading.spool._EPOCHS_IN_MEMORY", 10)
    tracks = [track_lines(f"bus-{n}", TOWN.drive("ABD", noise_m=4, seed=n)) for n in range(7)]
    if surprise == "a vehicle comes back":
        tracks[3:] = tracks[3][:-5], *tracks[4:], tracks[3][-5:]
    if surprise == "rows are sorted":
        tracks[1].reverse()
    write_track([line for lines in tracks for line in lines])
    flags = "--no-store --column time=none" if surprise == "no times" else "--no-store"

    match(f"fleet.csv -o one.csv {flags}")
    match(f"fleet.csv -o two.csv {flags} --jobs 2")

    assert Path("two.csv").read_text() == Path("one.csv").read_text()


def test_jobs_of_a_process_of_its_own_which_forks_them():
    write_track([line for n in range(3) for line in track_lines(f"bus-{n}", TURNING)])
    match("fleet.csv -o one.csv --no-store")
    done = subprocess.run([*ROADFIX, "match", "fleet.csv", "-o", "two.csv", "--jobs", "2"], capture_output=True)
    assert (done.stderr, Path("two.csv").read_text()) == (b"", Path("one.csv").read_text())
    assert stored("SELECT count(*) FROM track_audit") == [(3 * len(TURNING),)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fleet.csv void.nmea", "void.nmea holds no valid fix"),
        ("fleet.csv .", "is a folder"),
        ("fleet.csv --route ./fleet.csv", "is an input"),
        ("fleet.csv --route link.csv", "is an input"),
        ("fleet.csv --route roadfix.db", "would be overwritten"),
        ("fleet.csv --route out.csv", "two outputs"),
        ("fleet.csv --route nowhere/route.json", "nowhere/route.json cannot be written"),
        ("fleet.csv --db typo.db", "typo.db does not exist"),
        ("fleet.csv --db roadfix.db --map roads.shp", "either --db or --map"),
        ("fleet.csv --vehicle bus", "several vehicles"),
        ("fleet.csv --sensors void.nmea", "one vehicle's sensors"),
        ("fleet.csv -o out.xlsx", "match writes .csv"),
        ("fleet.csv --trip 1", "--trip needs a timetable"),
        ("fleet.csv --date 14.3.2026", "such as 2026-03-02"),
        ("fleet.csv --timezone Helsinky", "Did you mean Europe/Helsinki"),
    ],
)
def test_a_refusal_changes_nothing(arguments, cause):
    Path("void.nmea").write_bytes(sentences(Observation(TURNING[0].time)))
    Path("out.csv").write_text("yesterday's")
    Path("link.csv").symlink_to("fleet.csv")
    before = folder_content()

    with pytest.raises(RoadfixError, match=cause):
        match(f"-o out.csv {arguments}")

    assert folder_content() == before
    assert stored("SELECT count(*) FROM tracks") == [(0,)]
    assert not Path("typo.db").exists()


def test_a_failure_after_the_first_track_changes_nothing(monkeypatch):
    def finish_one(self):
        monkeypatch.setattr(TrackImport, "add", lambda *_: os.write(-1, b""))

    monkeypatch.setattr(TrackImport, "finish", finish_one)
    before = folder_content()
    with pytest.raises(OSError):
        match("fleet.csv -o out.csv --route route.geojson")
    assert folder_content() == before
    assert stored("SELECT count(*) FROM raw_fixes") == [(0,)]


def test_a_missing_track_is_one_line(roadfix):
    assert roadfix("match", "gone.nmea", fails=True).stderr == "roadfix: gone.nmea: No such file or directory.\n"


def test_termination_leaves_no_draft():
    with subprocess.Popen([*ROADFIX, "match", "-", "-o", "out.csv"], stdin=subprocess.PIPE) as process:
        while not list(Path().glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.02)
        process.terminate()
        assert process.wait(120) == 128 + signal.SIGTERM
    assert list(folder_content()) == ["fleet.csv"]


def test_a_file_that_may_be_misread_gets_a_warning():
    write_track(track_lines("bus", TURNING[:1]) + track_lines("", TURNING[1:]))
    write_track(
        track_lines("bus", [Observation(fix.time // 60 * 60, fix.lat, fix.lon) for fix in TURNING]), "minutes.csv"
    )
    warnings = match("fleet.csv minutes.csv").stderr
    assert f"fleet.csv: {len(TURNING) - 1} rows name no vehicle" in warnings
    assert "minutes.csv: most rows repeat a time" in warnings


def test_vehicles_that_no_column_tells_apart_get_a_warning():
    far = [Observation(fix.time, fix.lat + 0.1, fix.lon) for fix in STRAIGHT]
    pairs = zip(track_lines("a", TURNING), track_lines("b", far), strict=False)
    Path("fleet.csv").write_text("kurs,time,lat,lon\n" + "".join(map("".join, pairs)))
    assert "'fleet' leaps to and fro" in match("fleet.csv --column vehicle=none").stderr
