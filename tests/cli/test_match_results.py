"""What `match` and `export` give for joining back: the map's ids, the input's columns, segments and GeoParquet."""

import base64
import csv
import gzip
import json
import re
import shlex
from contextlib import chdir
from pathlib import Path

import geopandas as gpd
import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.formats.answers import geoparquet
from roadfix.formats.answers.csv import COLUMNS, iso_time
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from tests.support.drawing import START_TIME, draw
from tests.support.recording import rows

TOWN = draw("""
    A-----B-C-----D
            |
            |
            |
            E
""", metres_per_character=50)  # fmt: skip
for road in TOWN.roads:
    road.source_id = f"way {road.name}"
# No fix lies on BC.
FIXES = TOWN.drive([(70, 0), "C", "E"], interval_s=22)


def roadfix(arguments):
    done = CliRunner().invoke(app, shlex.split(arguments), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def table(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def write(name, header, row, fixes=FIXES):
    Path(name).write_text("\n".join([header, *(row(index, fix) for index, fix in enumerate(fixes))]) + "\n")


def load_town(target):
    with open_database(target) as database:
        save_map(database, TOWN.roads)


@pytest.fixture(autouse=True)
def folder(tmp_path, spatialite_db):
    with chdir(tmp_path):
        load_town(Path(spatialite_db).rename("roadfix.db"))
        write("bus.csv", "ping,time,lat,lon,Status,=note", lambda n, f: f"p{n},{f.time},{f.lat},{f.lon},-{n},=1+{n}")
        yield


@pytest.mark.parametrize("kind", ["spatialite", "postgis"])
def test_match_export_and_the_view_agree_on_ids_and_segments(request, kind):
    db = request.getfixturevalue("postgis_db") if kind == "postgis" else "roadfix.db"
    load_town(db)
    roadfix(f"match bus.csv --db '{db}' -o out.csv --segments roads.csv --route route.json")
    done = roadfix(f"export --db '{db}' -o again.csv --segments again-roads.csv")

    ids = [("way AB", "way AB"), ("way AB", "way AB"), ("way CE", "way CE")]
    with open_database(db) as database:
        assert rows(database, "SELECT source_id, final_source_id FROM track_audit ORDER BY seq") == ids
    assert [(row["source_id"], row["final_source_id"]) for row in table("out.csv")] == ids
    assert [(row["source_id"], row["direction"], float(row["length_m"])) for row in table("roads.csv")] == [
        (f"way {name}", "forward", pytest.approx(metres, abs=3))
        for name, metres in (("AB", 230), ("BC", 100), ("CE", 110))
    ]
    assert (table("again.csv"), table("again-roads.csv"), done.stderr) == (table("out.csv"), table("roads.csv"), "")
    assert json.loads(Path("route.json").read_text())["features"][0]["properties"] == {
        "vehicle": "bus", "started_at": iso_time(START_TIME), "ended_at": iso_time(START_TIME + 44),
        "length_m": pytest.approx(440, abs=3),
    }  # fmt: skip


def test_exported_segments_add_up_over_periods_and_count_a_grown_file_once():
    def metres(flags=""):
        roadfix(f"export --segments roads.csv {flags}")
        return sum(float(row["length_m"]) for row in table("roads.csv"))

    fixes = TOWN.drive("ACE")
    for count in (25, len(fixes)):
        write("bus.csv", "time,lat,lon", lambda n, f: f"{f.time},{f.lat},{f.lon}", fixes[:count])
        roadfix("match bus.csv")
    middle = iso_time(START_TIME + 33)
    assert metres() == pytest.approx(10 * (len(fixes) - 1), abs=3)
    assert metres(f"--until {middle}") == pytest.approx(330, abs=3)
    assert metres(f"--until {middle}") + metres(f"--since {middle}") == pytest.approx(metres(), abs=0.1)


def test_export_says_when_its_segments_contradict_the_stored_answers():
    roadfix("match bus.csv")
    with open_database("roadfix.db") as database, database.writing() as connection:
        connection.exec_driver_sql("UPDATE corrected_fixes SET final_road_id = 3 WHERE seq = 0")
    assert "1 of 3 epochs on another road" in roadfix("export --segments roads.geojson").stderr
    assert list(gpd.read_file("roads.geojson").road_name) == ["AB", "BC", "CE"]


def test_kept_columns_follow_their_rows_through_sorting_and_stay_text():
    header, *lines = Path("bus.csv").read_text().splitlines()
    Path("bus.csv").write_text("\n".join([header, *lines[::-1]]))
    write("other.csv", "time,lat,lon,load", lambda n, f: f"{f.time},{f.lat},{f.lon},00{n}", FIXES[:1])

    roadfix("match bus.csv other.csv --no-store --keep-columns -o out.csv")

    assert [list(row.items())[len(COLUMNS) :] for row in table("out.csv")[2:]] == [
        [("ping", "p2"), ("input_Status", "-2"), ("'=note", "'=1+2"), ("load", "")],
        [("ping", ""), ("input_Status", ""), ("'=note", ""), ("load", "000")],
    ]


def test_geoparquet_holds_the_rows_of_csv_and_can_be_matched_again(monkeypatch):
    monkeypatch.setattr(geoparquet, "ROWS_PER_GROUP", 1)
    roadfix("match bus.csv -o out.parquet --keep-columns")
    roadfix("export -o stored.parquet")
    roadfix("match bus.csv -o out.csv")
    roadfix("match stored.parquet --no-store -o again.csv")

    points, out = gpd.read_parquet("out.parquet"), table("out.csv")
    assert (points.crs.to_string(), list(points.ping)) == ("OGC:CRS84", ["p0", "p1", "p2"])
    assert list(points.geometry.y) == list(points.final_lat) == [float(row["final_lat"]) for row in out]
    assert gpd.read_parquet("stored.parquet").equals(points[[*COLUMNS, "geometry"]])
    assert [(row["time"], row["road_id"]) for row in table("again.csv")] == [(r["time"], r["road_id"]) for r in out]


def test_a_track_without_times_is_matched_in_its_order_and_cannot_be_stored():
    write("drawn.csv", "lat,lon", lambda n, f: f"{f.lat},{f.lon}")
    with pytest.raises(RoadfixError, match=r"cannot be stored\. Add --no-store"):
        roadfix("match bus.csv drawn.csv")

    roadfix("match drawn.csv --no-store -o out.csv --segments roads.csv")
    roadfix("match drawn.csv --no-store -o out.gpx")
    roadfix("match drawn.csv --no-store -o out.parquet --jobs 2")

    assert [(row["time"], row["speed"], row["road_name"]) for row in table("out.csv")] == [
        ("", "", name) for name in ("AB", "AB", "CE")
    ]
    assert [(row["road_name"], row["entered"]) for row in table("roads.csv")] == [("AB", ""), ("BC", ""), ("CE", "")]
    assert "<time>" not in Path("out.gpx").read_text()
    assert list(gpd.read_parquet("out.parquet").time.isna()) == [True] * 3


def test_made_up_times_get_a_warning_whose_flag_works():
    write("fast.csv", "time,lat,lon", lambda n, f: f"{START_TIME + n},{f.lat},{f.lon}", TOWN.drive("AD", interval_s=12))
    (flag,) = re.findall(r"moves at 43\d km/h.* add (--column \w+=\w+)", roadfix("match fast.csv --no-store").stderr)
    assert "warning" not in roadfix(f"match fast.csv --no-store {flag} --segments roads.csv").stderr
    assert [row["road_name"] for row in table("roads.csv")] == ["AB", "BC", "CD"]


def test_the_map_tells_latitude_from_longitude_in_a_table_without_a_header():
    Path("plain.txt").write_text("".join(f"{iso_time(f.time)} {f.lon:.6f} {f.lat:.6f}\n" for f in FIXES))
    roadfix("match plain.txt --no-store -o out.csv")
    assert [row["road_name"] for row in table("out.csv")] == ["AB", "AB", "CE"]


def test_what_may_be_one_vehicle_or_two_gets_a_warning():
    write("case.csv", "bus,time,lat,lon", lambda n, f: f"{'07' if n else '7'},{f.time},{f.lat},{f.lon}")
    twice = TOWN.drive("AD", interval_s=5) + TOWN.drive("DCE", interval_s=5)
    write("twice.csv", "time,lat,lon", lambda n, f: f"{f.time},{f.lat},{f.lon}", twice)
    warnings = roadfix("match case.csv twice.csv --no-store").stderr
    assert "'7' and '07' count as two vehicles" in warnings
    assert "the time of 'twice' starts again" in warnings


def test_a_page_from_a_database_that_is_only_read():
    roadfix("match bus.csv --no-store --html page.html -o out.csv")

    recorded = json.loads(re.search(r'id="recorded"[^>]*>(.*?)</script>', Path("page.html").read_text())[1])
    answers = {route: gzip.decompress(base64.b64decode(packed)).decode() for route, packed in recorded.items()}
    assert answers["api/download?match=1&format=csv"] == Path("out.csv").read_text()
    assert any("CD" in text for route, text in answers.items() if route.startswith("api/roads"))
    with open_database("roadfix.db") as database:
        assert rows(database, "SELECT count(*) FROM tracks") == [(0,)]
