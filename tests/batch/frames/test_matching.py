import csv
import random
from datetime import UTC

import geopandas as gpd
import pandas as pd
import polars as pl
import pytest
import shapely
from typer.testing import CliRunner

import roadfix
from roadfix.cli.match import app
from roadfix.formats.answers.csv import COLUMNS
from tests.support.drawing import draw
from tests.support.map_files import write_town

TOWN = draw("""
    A-----B-----C
          |
          |
          D
""", metres_per_character=50)  # fmt: skip
DRIVES = {"turning": TOWN.drive("ABD", noise_m=3, interval_s=2), "straight": TOWN.drive("CBA", noise_m=3, interval_s=2)}


@pytest.fixture(scope="module")
def map_file(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("map") / "roads.geojson", TOWN)


@pytest.fixture(scope="module")
def network(map_file):
    return roadfix.load_map(map_file, mode="road")


@pytest.fixture
def fleet():
    """Interleaved, and under an index that is not the rows' order."""
    rows = sorted((fix.time, name, fix.lat, fix.lon) for name, fixes in DRIVES.items() for fix in fixes)
    frame = pd.DataFrame(rows, columns=["time", "bus", "lat", "lon"], index=range(900, 900 - len(rows), -1))
    return frame.assign(time=pd.to_datetime(frame.time, unit="s", utc=True), speed=range(len(rows)))


def test_the_rows_route_and_segments_are_the_commands(fleet, network, map_file, tmp_path):
    fleet.to_csv(tmp_path / "fleet.csv", index=False)
    files = ["--map", map_file, "-o", tmp_path / "out.csv", "--segments", tmp_path / "segments.csv"]
    CliRunner().invoke(app, list(map(str, [tmp_path / "fleet.csv", *files])), catch_exceptions=False)
    before = fleet.copy()

    rows, route, segments = roadfix.match(fleet, network, route=True, segments=True)

    assert fleet.equals(before)
    assert (tuple(rows.columns), list(rows.index)) == (COLUMNS, list(fleet.index))
    assert (list(rows.time), list(rows.vehicle)) == (list(fleet.time), list(fleet.bus))
    written = pd.read_csv(tmp_path / "out.csv", parse_dates=["time"]).sort_values(["time", "vehicle"])
    for column in ("final_lat", "lon", "confidence", "road_id", "road_name", "state"):
        assert list(rows[column]) == list(written[column])
    assert list(zip(route.vehicle, route.length_m, strict=True)) == [
        ("straight", pytest.approx(600, abs=15)), ("turning", pytest.approx(440, abs=15)),
    ]  # fmt: skip
    with (tmp_path / "segments.csv").open() as file:
        assert [(row["road_name"], float(row["length_m"])) for row in csv.DictReader(file)] == list(
            zip(segments.road_name, segments.length_m, strict=True)
        )


def test_polars_in_polars_out(fleet, network):
    rows = roadfix.match(pl.from_pandas(fleet), network, keep_columns=True)
    assert isinstance(rows, pl.DataFrame)
    assert rows["final_lon"].to_list() == list(roadfix.match(fleet, network).final_lon)
    assert rows["input_speed"].to_list() == list(fleet.speed)


def test_geopandas_in_its_own_system_with_times_in_the_index(fleet, network):
    points = gpd.GeoDataFrame(fleet[["bus"]], geometry=gpd.points_from_xy(fleet.lon, fleet.lat), crs=4326)
    points = points.set_index(pd.DatetimeIndex(fleet.time.to_numpy())).to_crs(25832)

    rows, segments = roadfix.match(points, network, segments=True)

    assert (rows.crs, segments.crs) == (points.crs, points.crs)
    assert list(rows.road_name) == list(roadfix.match(fleet, network).road_name)
    assert rows.geometry.distance(points.geometry, align=False).max() < 15
    assert list(segments.length) == pytest.approx(list(segments.length_m), rel=0.002)


def test_shuffled_and_broken_rows_keep_their_places(fleet, network):
    fleet = fleet.iloc[random.Random(1).sample(range(len(fleet)), len(fleet))].copy()
    fleet.iloc[3, 0], fleet.iloc[5, 2:4] = pd.NaT, None

    with pytest.warns(UserWarning) as heard:
        rows = roadfix.match(fleet, network, keep_columns=True)

    assert "without a readable time" in str(heard[0].message)
    assert rows.iloc[3].drop("input_speed").isna().all()
    assert rows.raw_lat.isna().to_numpy().nonzero()[0].tolist() == [3, 5]
    assert list(rows.time.dropna()) == list(fleet.time.dropna())
    assert (list(rows.input_speed), str(rows.road_id.dtype)) == (list(fleet.speed), "Int64")


def test_a_refusal_shows_the_keywords_that_read_the_frame(fleet, network):
    odd = fleet.rename(columns={"lat": "POS_Y", "lon": "POS_X"}).assign(time=fleet.time.dt.tz_localize(None))
    with pytest.raises(roadfix.RoadfixError, match=r"add: columns=\{'lat': 'POS_Y', 'lon': 'POS_X'\}$"):
        roadfix.match(odd, network)
    rows = roadfix.match(odd, network, columns={"lat": "POS_Y", "lon": 4}, timezone=UTC, method="nearest")
    assert (list(rows.time), set(rows.state)) == (list(fleet.time), {"POINT"})


def test_a_line_gives_a_row_for_each_vertex(network):
    line = shapely.LineString([(fix.lon, fix.lat) for fix in DRIVES["turning"][::4]])
    rows = roadfix.match(pd.DataFrame({"shape": [line]}, index=[7]), network, columns={"time": None})
    assert (set(rows.index), len(rows), rows.time.isna().all()) == ({7}, len(line.coords), True)
    assert list(dict.fromkeys(rows.road_name)) == ["AB", "BD"]


def test_an_empty_frame_gives_empty_ones(fleet, network):
    rows, route = roadfix.match(fleet[:0], network, route=True)
    assert (tuple(rows.columns), len(rows), len(route)) == (COLUMNS, 0, 0)


def test_what_is_no_frame_network_or_choice_is_named(fleet, network, map_file):
    for cause, call in {
        "this is a LazyFrame": lambda: roadfix.match(pl.from_pandas(fleet).lazy(), network),
        "needs a network": lambda: roadfix.match(fleet, map_file),
        "must map our names": lambda: roadfix.match(fleet, network, columns=["lat"]),
        "no trip": lambda: roadfix.match(fleet, network, trip="7"),
        "no choice layers": lambda: roadfix.load_map(map_file, layers="roads"),
        "no such file": lambda: roadfix.load_map("gone.shp"),
    }.items():
        with pytest.raises(roadfix.RoadfixError, match=cause):
            call()
