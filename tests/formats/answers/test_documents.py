import csv
import io
import json
import subprocess
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.formats.answers.csv import CSV, iso_time
from roadfix.formats.answers.documents import Joiner
from roadfix.formats.answers.geojson import GEOJSON, ROUTE
from roadfix.formats.answers.gpx import GPX
from roadfix.model import Observation, Position, Road, RoutePart, RouteStep, State, Status, StopStatus
from tests.support.surroundings import program
from tests.support.track_files import START, fixes

NAMES = st.text(st.characters(codec="utf-8", exclude_characters="\0"))


def answer(second=0.0, lat=48.0, lon=8.0, **fields):
    return Position(
        Observation(START + second, lat, lon), lat, lon, Status.ON_ROAD, final_lat=lat, final_lon=lon, **fields
    )


def written(document, *positions, vehicle="bus"):
    return "".join(document.text([(vehicle, positions)]))


def route_lines(*batches):
    writer, joiner = ROUTE.track_writer("bus"), Joiner(ROUTE)
    pieces = [writer.add((), parts) for parts in batches] + [writer.end()]
    features = json.loads(ROUTE.head + "".join(map(joiner.joined, pieces)) + ROUTE.tail)["features"]
    assert all(each["properties"]["vehicle"] == "bus" for each in features)
    return [(each["geometry"]["coordinates"], each["properties"]["length_m"]) for each in features]


def part(starts, *points):
    """Each step is 100 m long."""
    steps = [RouteStep(Road(1, []), True, a, b, 100.0, START, START + 10) for a, b in pairwise(points)]
    return RoutePart(starts, list(points[not starts :]), steps)


def test_every_column_of_a_full_and_of_an_empty_row():
    full = Position(
        Observation(START + 0.25, 48.123456789, 8.0), 48.1, 8.1, Status.ON_ROAD, State.DIRFIX, 359.99, 12.345, 0.98765,
        4.26, 17, "Main St, North", 48.2, 8.2, 17, "t1", "s1", 3, StopStatus.PASSED, 140.04,
        source_id="w7", final_source_id="w8",
    )  # fmt: skip
    assert written(CSV, full, Position(Observation(START + 1))).splitlines() == [
        "vehicle,time,raw_lat,raw_lon,lat,lon,final_lat,final_lon,heading,speed,status,state,confidence,error_m,"
        "road_id,road_name,trip_id,stop_id,stop_status,distance_since_stop,source_id,final_source_id",
        "bus,2026-03-14T08:00:00.250Z,48.12345679,8.00000000,48.1000000,8.1000000,48.2000000,8.2000000,0.0,12.35,"
        'on_road,DIRFIX,0.988,4.3,17,"Main St, North",t1,s1,passed,140.0,w7,w8',
        "bus,2026-03-14T08:00:01.000Z,,,,,,,,,no_fix,NOPOINT,0.000,,,,,,,,,",
    ]


def test_rounding_a_time_carries_into_the_minute():
    assert iso_time(START - 0.0004) == "2026-03-14T08:00:00.000Z"


@pytest.mark.parametrize("name", ["=1+1", "+49", "-x", "@SUM(A1)", " =1", "\t=1"])
def test_a_name_is_never_a_formula(name):
    (row,) = csv.DictReader(
        io.StringIO(written(CSV, answer(lon=-8, road_name=name, trip_id=name, stop_id=name), vehicle=name))
    )
    assert {row[column] for column in ("vehicle", "road_name", "trip_id", "stop_id")} == {f"'{name}"}
    assert row["lon"] == "-8.0000000"


@given(NAMES)
def test_any_name_stays_one_value(name):
    position = answer(road_name=name)
    (row,) = csv.DictReader(io.StringIO(written(CSV, position), newline=""))
    assert row["road_name"] in (name, f"'{name}")
    assert json.loads(written(GEOJSON, position))["features"][0]["properties"]["road_name"] == name


@given(
    st.sampled_from([CSV, GEOJSON, GPX]), NAMES, st.lists(st.tuples(st.floats(1, 90), st.floats(-180, 180)), max_size=5)
)
def test_what_we_write_we_read(tmp_path, document, vehicle, places):
    expected = [(START + second, *place) for second, place in enumerate([(48.0, 8.0), *places])]
    text = written(document, *(answer(time - START, lat, lon) for time, lat, lon in expected), vehicle=vehicle)
    assert fixes(tmp_path, text) == [pytest.approx(fix, abs=1e-7) for fix in expected]


def test_gpsbabel_reads_our_gpx_with_its_gap():
    text = written(GPX, answer(0), Position(Observation(START + 1)), answer(2, 48.5, -8.5), vehicle="<A & B>")
    command = [program("gpsbabel"), "-t", "-i", "gpx", "-f", "-", "-o", "unicsv,utc=0", "-F", "-"]
    rows = csv.DictReader(
        subprocess.run(command, input=text, text=True, check=True, capture_output=True).stdout.splitlines()
    )
    assert [(row["Time"], row["Latitude"], row["Longitude"]) for row in rows] == [
        ("08:00:00", "48.000000", "8.000000"), ("08:00:02", "48.500000", "-8.500000"),
    ]  # fmt: skip
    assert text.count("<trkseg>") == 2


def test_a_route_continues_across_batches_and_drops_lone_points():
    lines = route_lines(
        [part(True, (9, 9), (9, 9)), part(True, (0, 0), (1, 1))],
        [],
        [part(False, (1, 1), (2, 2)), part(True, (3, 3), (4, 4))],
    )
    assert lines == [([[0, 0], [1, 1], [2, 2]], 200), ([[3, 3], [4, 4]], 100)]
    assert route_lines() == []


def test_a_route_is_cut_at_the_180th_meridian():
    assert route_lines([part(True, (179.0, 10.0), (-177.0, 14.0))]) == [
        ([[179, 10], [180, 11]], 25), ([[-180, 11], [-177, 14]], 75),
    ]  # fmt: skip
