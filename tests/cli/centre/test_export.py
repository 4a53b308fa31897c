import csv
import io
import json
import subprocess

import pytest
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.formats.answers import geopackage
from roadfix.formats.answers.csv import COLUMNS, CSV
from roadfix.model import Observation, Position
from roadfix.store.maps.roads import save_map
from tests.support.audited_fleet import TOWN, drive
from tests.support.recording import START, answers, store_track, streets
from tests.support.surroundings import program


def export(db, *flags):
    return CliRunner().invoke(app, ["export", "--db", *map(str, (db, *flags))], catch_exceptions=False)


def read_with_gdal(path, layer=None):
    command = [program("ogr2ogr"), "-f", "GeoJSON", "/vsistdout/", path, *([layer] if layer else [])]
    said = subprocess.run(command, capture_output=True, text=True, check=True)
    assert said.stderr == ""
    return json.loads(said.stdout)["features"]


def test_csv_is_what_match_writes(db, database):
    positions = [*answers(3, step_s=0.1), Position(Observation(START + 1)), *answers(2, start=START - 5)]
    store_track(database, "=bus", positions, save_map(database, streets()).id)
    for position in positions:
        position.source_id = position.final_source_id = position.road_id and "way/1"
    assert export(db).stdout == "".join(CSV.text([("=bus", positions)]))


def test_vehicle_and_period_choose_epochs_of_the_newest_match(audited_db):
    period = ("--since", "2026-03-02T08:13:31", "--until", "2026-03-02T08:13:33")
    found = csv.DictReader(io.StringIO(export(audited_db, *period, "--vehicle", "bus 7", "--vehicle", "bus 12").stdout))
    assert [(row["vehicle"], row["time"][17:19], row["road_name"]) for row in found] == [
        ("bus 12", "31", "Main Street"),
        ("bus 12", "32", "Main Street"),
        ("bus 7", "31", "Underpass"),
        ("bus 7", "32", "Underpass"),
    ]


@pytest.mark.parametrize(("suffix", "layer"), [("geojson", None), ("GPX", "track_points"), ("gpkg", "positions")])
def test_gdal_reads_every_place_and_time(audited_db, tmp_path, monkeypatch, suffix, layer):
    monkeypatch.setattr(geopackage, "BATCH_ROWS", 76)
    path = tmp_path / f"out.{suffix}"
    assert export(audited_db, "--vehicle", "bus 12", "-o", path).stdout == f"Wrote 152 epochs to {path}.\n"
    features, driven = read_with_gdal(path, layer), drive("ABCE", "02T08:13:30") + drive("ECBD", "02T23:59:30")
    places = [pytest.approx([position.lon, position.lat], abs=1e-7) for position in driven]
    assert [feature["geometry"]["coordinates"] for feature in features] == places
    assert features[30]["properties"]["time"] == "2026-03-02T08:14:00Z"
    assert [each.name for each in tmp_path.iterdir()] == [path.name]


def test_a_geopackage_keeps_names_and_missing_values(spatialite_db, local, tmp_path):
    positions = [*drive("AB", "02T08:00:00.250")[:1], Position(Observation(START))]
    store_track(local, "=東'; --", positions, save_map(local, TOWN.roads).id)
    export(spatialite_db, "-o", tmp_path / "out.gpkg")
    placed, lost = read_with_gdal(tmp_path / "out.gpkg")
    wanted = {"vehicle": "=東'; --", "time": "2026-03-02T08:00:00.250Z", "road_id": 1, "speed": 10.0, "trip_id": None}
    assert tuple(placed["properties"]) == COLUMNS
    assert wanted.items() <= placed["properties"].items()
    assert (lost["geometry"], lost["properties"]["road_id"], lost["properties"]["lat"]) == (None, None, None)


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpx", "gpkg"])
def test_an_export_of_nothing_is_a_whole_file_with_a_warning(spatialite_db, tmp_path, suffix):
    path = tmp_path / f"out.{suffix}"
    assert "the export is empty" in export(spatialite_db, "-o", path).stderr
    assert read_with_gdal(path, "track_points" if suffix == "gpx" else None) == []


def test_only_an_earlier_export_is_replaced(spatialite_db, local, tmp_path):
    path = tmp_path / "out.gpkg"
    export(spatialite_db, "-o", path)
    store_track(local, "bus", answers(3))
    export(spatialite_db, "-o", path)
    assert len(read_with_gdal(path)) == 3
    export(spatialite_db, "-o", tmp_path / "own.geojson")
    subprocess.run([program("ogr2ogr"), "-update", path, tmp_path / "own.geojson"], check=True)
    for taken, kind in [
        (path, "gpkg"),
        (spatialite_db, "gpkg"),
        (spatialite_db, "csv"),
        (f"{spatialite_db}-wal", "csv"),
    ]:
        with pytest.raises(RoadfixError, match="would be overwritten"):
            export(spatialite_db, "-o", taken, "--format", kind)


@pytest.mark.parametrize(
    ("flags", "fault"),
    [(["-o", "out.xlsx"], "export writes .csv"), (["-o", "out.csv", "--vehicle", "bus 99"], "no vehicle bus 99")],
)
def test_a_refused_export_leaves_no_file(spatialite_db, tmp_path, monkeypatch, flags, fault):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RoadfixError, match=fault):
        export(spatialite_db, *flags)
    assert [path.name for path in tmp_path.iterdir()] == ["test.db"]
