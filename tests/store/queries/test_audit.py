"""The views for auditors, and every query of docs/sql.md."""

import re
import subprocess
from datetime import UTC, date, datetime

import pytest

from roadfix.matching.settings import Settings
from roadfix.model import Observation, Position, State, Status
from roadfix.store.database import open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import save_map
from roadfix.store.queries import audit
from roadfix.store.queries.scope import Scope, iso_text
from tests.support.audited_fleet import TOWN, drive, record_fleet
from tests.support.drawing import draw
from tests.support.recording import START, LiveTrack, login, rows, store_track
from tests.support.surroundings import ROOT, program

PAGE = (ROOT / "docs/sql.md").read_text()
QUERIES = dict(re.findall(r"^### ([^\n]+\?)\n.*?```sql\n(.*?)```", PAGE, re.MULTILINE | re.DOTALL))
LAYERS = re.findall(r"^\| `(\w+)` \|.*\| `(\w+)` \| (Point|LineString) \|$", PAGE, re.MULTILINE)


def place(east_m, within_m=0.1):
    return [pytest.approx(degrees, abs=within_m / 75_000) for degrees in TOWN.place((east_m, 0))]


def at(time):
    return f"2026-03-02T{time}.000Z"


# Cells are 37.3 m wide here, and those that lie wholly in the Underpass have their middles at these distances.
UNDERPASS_CELLS_M = (429, 466, 504, 541, 578)
ANSWERS = {
    "Where was bus 12 at 08:14?": [(at("08:14:00"), *place(300), "Main Street", "on_road")],
    "Which vehicles passed this street?": [
        ("bus 7", at("08:13:41"), at("08:14:10")),
        ("van", at("12:00:00"), at("12:00:15")),
    ],
    "Who was in this area then?": [("bus 12", at("08:13:38"), at("08:13:44"))],
    "How far did each vehicle drive each day?": [
        ("bus 12", "2026-03-02", 800 + 290),
        ("bus 12", "2026-03-03", 410),
        ("bus 7", "2026-03-02", 700),
        ("van", "2026-03-02", 700),
    ],
    "How long was each vehicle off the road?": [("bus 12", 40, 150), ("bus 7", 20, 70), ("van", 0, 35)],
    "Where is GPS always poor?": [(*place(east_m, 5), "Underpass", 3) for east_m in UNDERPASS_CELLS_M],
    "Where do vehicles keep leaving the map?": [(*place(east_m, 8), 3) for east_m in (615, 653, 690, 727, 765, 795)],
    "Which one-way roads do vehicles keep driving against?": [("Mill Lane", "way/7", 2, 2)],
    "Who drove faster than 50 km/h, and where?": {("van", "Main Street", 72, 20), ("van", "Mill Lane", 72, 16)},
    "Who left a stop more than a minute early?": [("bus 7", "7-0815", "Works", at("08:13:02"), 118)],
    "What did matching again change?": [("bus 12", "nearest", 1, 81, 51), ("bus 12", "tracker", 1, 81, 61)],
}


def as_text(value):
    return iso_text(value) if isinstance(value, datetime) else str(value) if isinstance(value, date) else value


def test_each_query_of_the_page_has_its_answer_here():
    assert list(QUERIES) == list(ANSWERS)
    assert PAGE.count("```sql") == len(QUERIES)


@pytest.mark.parametrize("question", ANSWERS)
def test_the_answers(audited, question):
    found = [tuple(map(as_text, row)) for row in rows(audited, QUERIES[question].replace(":", r"\:"))]
    assert type(ANSWERS[question])(found) == ANSWERS[question]


def test_the_views_open_as_layers(audited_db, audited):
    source = f"PG:{audited_db}" if audited.is_postgres else audited_db
    features = {"track_audit": 259, "track_steps": 259, "wrong_way_fixes": 60, "cell_audit": 27, "track_lines": 4}
    said = subprocess.run([program("ogrinfo"), "-ro", source, *features], capture_output=True, text=True, check=True)
    assert said.stderr == ""
    layers = {part.partition("\n")[0]: part for part in said.stdout.split("Layer name: ")}
    for view, key, kind in LAYERS:
        count, layer = features.pop(view), layers[view]
        assert f"Geometry: {kind.replace('LineS', 'Line S')}\nFeature Count: {count}\n" in layer
        assert 'ID["EPSG",4326]' in layer
        assert layer.count(f"  {kind.upper()} (") == count
        assert audited.is_postgres or f"FID Column = {key}\n" in layer
        assert rows(audited, f"SELECT count(DISTINCT {key}) FROM {view}") == [(count,)]
    assert not features


def test_the_sqlite3_shell_runs_every_query_and_needs_spatialite_for_few(spatialite_db):
    record_fleet(spatialite_db)
    for question, query in QUERIES.items():
        load = ["-cmd", ".load mod_spatialite"] if re.search("cell_audit|wrong_way_fixes", query) else []
        command = [program("sqlite3"), "-readonly", *load, spatialite_db, query]
        said = subprocess.run(command, capture_output=True, text=True, check=True)
        assert len(said.stdout.splitlines()) == len(ANSWERS[question])


def test_a_reader_sees_the_views_and_a_vehicle_does_not(postgres, postgis_db, centre):
    record_fleet(postgis_db)
    with open_database(login(postgres, centre, "auditor", "roadfix_reader")) as reader:
        assert all(rows(reader, f"SELECT * FROM {view}") for view, _, _ in LAYERS)
        assert all(rows(reader, query.replace(":", r"\:")) for query in QUERIES.values())
    with open_database(login(postgres, centre, "van")) as vehicle:
        for view, _, _ in LAYERS:
            with pytest.raises(StoreError, match="permission denied"):
                rows(vehicle, f"SELECT * FROM {view}")


def fix(second, east_m=None, speed_m_s=10.0):
    if east_m is None:
        return Position(Observation(START + second))
    lat, lon = TOWN.place((east_m, 0))
    return Position(Observation(START + second, lat, lon), lat, lon, Status.OFF_ROAD, State.DIR, 90.0, speed_m_s)


@pytest.mark.parametrize(
    ("fixes", "steps"),
    [
        pytest.param([fix(0, 0), fix(1), fix(2), fix(3, 30)], [(1, None), (1, None), (1, 30)], id="a gap is bridged"),
        pytest.param([fix(0, 0), fix(601, 50), fix(602, 60)], [(None, None), (1, 10)], id="a pause is not"),
        pytest.param(
            [fix(5, 0), fix(6, 10), fix(5, 20), fix(6, 30)], [(1, 10), (None, None), (1, 10)], id="the clock steps back"
        ),
        pytest.param([fix(0, 0, 0.1), fix(1, 2, 0.2), fix(60, 300, 0.0)], [(1, 0), (59, 298)], id="jitter at a stop"),
    ],
)
def test_steps(database, fixes, steps):
    store_track(database, "bus", fixes)
    assert rows(database, "SELECT elapsed_s, round(step_m) FROM track_steps ORDER BY seq") == [(None, None), *steps]


def test_a_step_across_the_180th_meridian_is_short(database):
    ends = [Position(Observation(START + second), 0.0, lon) for second, lon in enumerate((179.99995, -179.99995))]
    store_track(database, "ferry", ends)
    assert rows(database, "SELECT round(sum(step_m)) FROM track_steps") == [(11,)]


def test_a_track_that_is_being_recorded_shows_its_live_answers(database):
    track = LiveTrack(database, map_id=save_map(database, TOWN.roads).id)
    first, *rest = drive("AB", "02T08:00:00")
    track.record([first])
    assert rows(database, "SELECT epochs, geom FROM track_lines") == [(1, None)]
    track.record(rest)
    assert rows(database, "SELECT road_name, round(sum(step_m)) FROM track_steps GROUP BY 1") == [("Main Street", 400)]


def test_the_trackers_own_answers_show_the_errors_of_a_map(database):
    town = draw("A------B<<<<<<<<<<C------D>>>>>>>>>>E------F", metres_per_character=20)
    positions, _ = town.match(town.drive(["A", "F", (860, 500)], noise_m=2))
    store_track(database, "bus", positions, save_map(database, town.roads).id, Settings())
    assert rows(database, "SELECT DISTINCT road_name FROM wrong_way_fixes") == [("BC",)]
    ((off_road_s, distance_m),) = rows(database, "SELECT sum(off_road * elapsed_s), sum(step_m) FROM track_steps")
    assert off_road_s == pytest.approx(50, abs=6)
    assert distance_m == pytest.approx(860 + 500, rel=0.03)


def test_reports_are_the_same_however_a_track_is_cut_into_pieces(spatialite_db, local, monkeypatch):
    def reports():
        with local.reading() as connection:
            days, places = audit.days(connection, Scope(), UTC), audit.poor_gps_places(connection, Scope(), 1)
            return (
                [(day.vehicle, day.day, round(day.distance_km, 6), day.recorded_s, day.poor_gps_s) for day in days],
                [(each.cell, round(each.lon, 9), each.tracks, each.affected_tracks, each.percent) for each in places],
                list(audit.passes(connection, Scope(), "Main Street")),
            )

    record_fleet(spatialite_db)
    whole = reports()
    monkeypatch.setattr(audit, "PIECE_EPOCHS", 3)
    assert all(whole) and reports() == whole
