import csv
import json
import subprocess
import sys

import pytest

from benchmarks.routes import is_reported_rightly, one_trip_per_pattern
from roadfix.cli.maps.load_gtfs import load_feed
from roadfix.cli.maps.load_points import load_point_list
from roadfix.simulation.instruments.equipment import Equipment
from roadfix.store.database import open_database
from roadfix.store.timetables.trips import current_timetable
from tests.support.drawing import draw
from tests.support.feeds import feed_tables, write_feed
from tests.support.recording import rows
from tests.support.surroundings import shared


@pytest.mark.parametrize(("name", "trips", "patterns"), [("addison", 330, 50), ("brooklyn-b63", 735, 6)])
def test_published_feeds_load_whole(database, capsys, name, trips, patterns):
    summary = load_feed(database, shared(f"data/transit/feeds/{name}.zip"))
    assert f"{trips} trips, {patterns} patterns" in summary
    assert capsys.readouterr().err == ""


def test_the_loops_of_a_published_feed_report_each_stop_once_and_in_order(local):
    load_feed(local, shared("data/transit/feeds/addison.zip"))
    timetable = current_timetable(local)
    patterns = [(trip, trip.pattern) for trip in one_trip_per_pattern(local)]
    loops = [trip for trip, p in patterns if p.stops[0].id == p.stops[-1].id and p.shape.length_m < 30_000]
    assert len(loops) >= 5
    assert [trip.id for trip in loops if not is_reported_rightly(timetable, trip, Equipment(), 20, seed=1)] == []


def test_real_buses_are_followed_for_11_km_without_gps(roadfix, tmp_path):
    folder = shared("data/transit/helsinki-510")
    roadfix("match", folder / "no-gps.csv", "--gtfs", folder / "gtfs.zip", "-o", "out.csv")
    scorer = [sys.executable, shared("score_blind.py"), folder, "no-gps.csv", tmp_path / "out.csv"]
    score = json.loads(subprocess.run(scorer, capture_output=True, check=True).stdout)
    assert (score["median_m"] <= 7.5, score["p95_m"] <= 20, score["stops"] >= 99) == (True, True, True), score


def test_a_detour_on_a_vehicle_is_audited_at_a_centre_without_the_feed(roadfix, demo_folder, postgis_db):
    db = ("--db", demo_folder / "town.db")
    roadfix("simulate", *db, "--trip", "1-0815", "--detour", "2480,2560", "-o", "diverted.csv")
    roadfix("match", "diverted.csv", *db)
    roadfix("sync", *db, "--to", postgis_db)
    reports = [roadfix("report", "stops", "--format", "csv", "--db", at).stdout for at in (db[1], postgis_db)]
    assert reports[0] == reports[1]
    visits = [row for row in csv.DictReader(reports[1].splitlines()) if row["vehicle"] == "diverted"]
    assert len(visits) == 8 and all(abs(float(row["delay_s"])) < 180 for row in visits)
    query = "SELECT kind, skipped_stops FROM event_audit WHERE vehicle = 'diverted' AND stop_id IS NULL ORDER BY seq"
    with open_database(postgis_db) as centre:
        assert rows(centre, query) == [("trigger", None), ("detour_begun", None), ("route_rejoined", '["st-annes"]')]


@pytest.mark.parametrize("command", ["load-gtfs", "load-points"])
def test_a_wrong_file_is_one_line_and_leaves_no_database(roadfix, tmp_path, command):
    (tmp_path / "notes.txt").write_text("Call the depot.\n")
    assert roadfix(command, "notes.txt", fails=True).stderr.count("\n") == 1
    assert not (tmp_path / "roadfix.db").exists()


def test_a_code_page_can_be_named_and_swapped_coordinates_are_noticed(local, tmp_path, capsys):
    tables = feed_tables(draw("a-----b"), {"рейс": "ab"})
    load_feed(local, write_feed(tmp_path / "feed.zip", tables, encoding="cp1251"), "cp1251")
    for place, warned in (("48,8", False), ("8,48", True)):
        (tmp_path / "points.csv").write_bytes(f"id,lat,lon\nмаяк,{place}\n".encode("cp1251"))
        load_point_list(local, tmp_path / "points.csv", "cp1251")
        assert ("swapped" in capsys.readouterr().err) == warned
    timetable = current_timetable(local)
    assert (timetable.trip_ids(), timetable.points()[0].id) == (["рейс"], "маяк")
