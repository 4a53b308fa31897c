from datetime import UTC

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import iso_time
from roadfix.model import Observation
from tests.support.track_files import CLEAN, START, fixes, read

FIRST, SECOND = "2026-03-14T08:00:00Z", "2026-03-14T08:00:01.5Z"
ROWS = f"{FIRST},48.1234567,-8.25\n{SECOND},48.1235,-8.2501\n"


@pytest.mark.parametrize(
    "content",
    [
        f"time,lat,lon\n{ROWS}",
        f"Timestamp,GPS Latitude,Longitude (°)\n{ROWS}",
        f"Fleet export\n\nrecorded_at,y,x\n{ROWS}",
        f"Date,Latitude,Lng\n{ROWS}",
        f"Event Time,vehicle.position.latitude,vehicle.position.longitude\n{ROWS}",
        f"Date,Driving time,lat,lon\n{FIRST},0:10:00,48.1234567,-8.25\n{SECOND},0:10:01,48.1235,-8.2501\n",
        f"time_received,lat,lon\n{ROWS}",
        f"Scheduled time,LoggedAt,lat,lon\n09:00,{FIRST},48.1234567,-8.25\n09:00,{SECOND},48.1235,-8.2501\n",
        "Date,AVL time,lat,lon\n2026-03-14,08:00:00,48.1234567,-8.25\n2026-03-14,08:00:01.5,48.1235,-8.2501\n",
        "date,time,lat,lon\n2026-03-14 00:00:00,1899-12-30 08:00:00,48.1234567,-8.25\n"
        "3/14/2026 12:00:00 AM,08:00:01.5,48.1235,-8.2501\n",
        f"time,lat,lon\n{FIRST},48.1234567,-8.25\ntime,lat,lon\n{SECOND},48.1235,-8.2501",
        f"lon,speed,lat,time\n-8.25,50,48.1234567,{FIRST}\n-8.2501,50,48.1235,{SECOND}\n",
        "Datum;Uhrzeit;Breite;Länge\n14.03.2026;08:00:00;48,1234567;-8,25\n14.03.2026;08:00:01,5;48,1235;-8,2501\n",
        "date,time,lat,lon\n20260314,080000,48.1234567,-8.25\n20260314,080001.5,48.1235,-8.2501\n",
        f"date,time,lat,lon\n2026-03-14,{FIRST},48.1234567,-8.25\n2026-03-14,{SECOND},48.1235,-8.2501\n",
        f"time,lat,N/S,lon,E/W\n{FIRST},48.1234567,N,8.25,W\n{SECOND},48.1235,N,8.2501,W\n",
        f"time;lat;lon\n{FIRST};48.1234567° N;8°15′0″W\n{SECOND};N48 07.41;W 8.2501\n",
        f"time,raw_lat,raw_lon,lat,lon\n{FIRST},48.1234567,-8.25,1,1\n{SECOND},48.1235,-8.2501,1,1\n",
    ],
)
def test_other_layouts_give_the_clean_files_fixes(tmp_path, content):
    assert fixes(tmp_path, content, zone=UTC) == [pytest.approx(fix, abs=1e-9) for fix in CLEAN]


def test_sensor_columns(tmp_path):
    content = (
        "vehicle,trip_id,time,lat,lon,odometer,yaw_rate,door,beacon\n"
        f"007,510-1,{FIRST},48,8,3515,-0.5,1,0042\n007,,{SECOND},,,,,closed,\n"
    )
    assert read(tmp_path, content) == [
        (
            "007",
            Observation(START, 48, 8, odometer_m=3515, yaw_rate_deg_s=-0.5, door=True, beacon="0042", trip_id="510-1"),
        ),
        ("007", Observation(START + 1.5, door=False)),
    ]


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("Odometer (km),Speed (km/h),Heading", (36_000, 10, 36)),
        ("odometer_m,speed_m_s,course", (36, 36, 36)),
        ("odo_miles,speed_knots,bearing", (57_936.384, 18.52, 36)),
        ("Odometer (ft),GPS speed (km/hr),course", (10.9728, 10, 36)),
        ("odometer,speed,heading", (36, None, None)),
    ],
)
def test_a_heading_gives_the_unit_and_a_speed_without_one_is_not_guessed(tmp_path, headings, expected):
    ((_, epoch),) = read(tmp_path, f"time,lat,lon,{headings}\n{FIRST},48,8,36,36,36\n")
    assert (epoch.odometer_m, epoch.speed_m_s, epoch.course_deg) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("row", "metres"), [('48.5,8.5,"3,515"', 3515), ('"48,5","8,5",3.515', 3515), ("48.5,8.5,3.515", 3.515)]
)
def test_the_coordinates_show_which_mark_is_the_decimal_one(tmp_path, row, metres):
    assert read(tmp_path, f"time,lat,lon,odometer\n{FIRST},{row}\n")[0][1].odometer_m == metres


@pytest.mark.parametrize("cells", [",,1", "0,0,1", "0.000,-0.0,1", "NaN,NaN,1", "NULL,NULL,1", "48,8,false"])
def test_ways_to_say_no_fix(tmp_path, cells):
    assert fixes(tmp_path, f"time,lat,lon,valid\n{FIRST},{cells}\n") == [(START, None, None)]


def test_the_equator_and_the_prime_meridian_are_places(tmp_path):
    assert fixes(tmp_path, f"time,lat,lon\n{FIRST},0,8\n{FIRST},51,0\n") == [(START, 0, 8), (START, 51, 0)]


def test_an_id_names_vehicles_only_if_it_repeats(tmp_path):
    def vehicles(*ids):
        return [name for name, _ in read(tmp_path, "id,time,lat,lon\n" + "".join(f"{i},{FIRST},48,8\n" for i in ids))]

    assert vehicles("a", "b", "a", "b") == ["a", "b", "a", "b"]
    assert vehicles(1, 2, 3, 4) == [""] * 4


@pytest.mark.parametrize(
    ("headings", "cells", "vehicle"),
    [
        ("Fleet,Vehicle Code", "North,12", "12"),
        ("taxi_id", "12", "12"),
        ("Wagen-Nr.", "12", "12"),
        ("track", "morning", "morning"),
        ("speed,track", "0,270.5", ""),
        ("vehicle", '="007"', "007"),
        ("vehicle", "'=12", "=12"),
        ("vehicle", "'t Zand", "'t Zand"),
    ],
)
def test_which_cell_names_the_vehicle(tmp_path, headings, cells, vehicle):
    content = f"time,lat,lon,{headings}\n" + f"{FIRST},48,8,{cells}\n" * 2
    assert [name for name, _ in read(tmp_path, content)] == [vehicle] * 2


def test_a_databases_null_is_no_name(tmp_path):
    content = f"vehicle,time,lat,lon,trip_id,beacon\n\\N,{FIRST},48,8,NULL,NaN\n"
    assert read(tmp_path, content) == [("", Observation(START, 48, 8))]


def test_a_last_row_that_is_cut_off_is_skipped(tmp_path):
    row = f"bus,{SECOND},48.1235,18.2501,3515"
    for length in range(1, row.rindex(",") + 1):
        warnings = []
        content = f"vehicle,time,lat,lon,odometer\n{row}\n{row}\n{row[:length]}"
        assert fixes(tmp_path, content, warnings) == [(START + 1.5, 48.1235, 18.2501)] * 2
        assert [warning.rpartition(" is ")[2] for warning in warnings] == ["cut off in line 4, which was skipped."]


def test_a_last_number_that_may_be_cut_off_is_named(tmp_path):
    warnings = []
    fixes(tmp_path, f"time,lat,lon\n{ROWS}{SECOND},48.1235,-8", warnings)
    assert "ends in '-8', which may be cut off" in warnings[0]


def test_a_file_may_end_without_a_line_end_and_omit_empty_cells(tmp_path):
    assert fixes(tmp_path, f"time,lat,lon,beacon\n{ROWS}{ROWS.strip()}") == CLEAN * 2


def test_a_few_bad_rows_are_reported_by_line_and_the_rest_is_read(tmp_path):
    warnings = []
    content = f"time,lat,lon,door\n(UTC),(°),(°)\n{ROWS}{SECOND},about 48,8,ajar\nTotal,96,16\n"
    assert fixes(tmp_path, content, warnings) == [*CLEAN, (START + 1.5, None, None)]
    assert [warning.partition("(")[2] for warning in warnings] == [
        "2; the first at line 2: '(UTC)').",
        "1; the first at line 5: 'about 48, 8').",
        "1; the first at line 5: 'ajar').",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"time,lat,lon\n{FIRST},-122.1,47.6\n", "line 2.*latitude and longitude seem swapped"),
        (f"time,x,y\n{FIRST},385000,6672000\n", "not in degrees.\n.*--crs"),
        (f"time,north,east\n{ROWS}", "no column lat or lon"),
        (f"time,lat,lon\n{ROWS}time,lon,lat\n{ROWS}", "line 4 is a header with other columns"),
        ("lat,lon\n48,8\n", "no column time"),
        (f"time,lat,lon\n{FIRST},48,1234,8,25\n", "line 2.*more cells than"),
    ],
)
def test_a_file_that_is_wrong_as_a_rule_is_refused(tmp_path, content, cause):
    with pytest.raises(RoadfixError, match=cause):
        read(tmp_path, content)


@given(
    st.lists(
        st.tuples(st.integers(10**12, 4 * 10**12), st.floats(1, 90), st.floats(-180, 180)), min_size=1, max_size=9
    ),
    st.sampled_from([iso_time, lambda time: round(time * 1000), lambda time: f"{time:.3f}"]),
    st.sampled_from(".,"),
)
def test_any_fixes_survive_a_table(tmp_path, rows, spelling, mark):
    expected = [(milliseconds / 1000, lat, lon) for milliseconds, lat, lon in rows]
    lines = [f"{spelling(time)};{lat:.8f};{lon:.8f}\n".replace(".", mark) for time, lat, lon in expected]
    assert fixes(tmp_path, "time;lat;lon\n" + "".join(lines)) == [pytest.approx(row, abs=1e-6) for row in expected]


@pytest.mark.parametrize(
    ("heading", "cell", "accuracy_m"),
    [
        ("accuracy", "4.5", 4.5),
        ("horizontalAccuracyMeters", "4.5", 4.5),
        ("GPS accuracy (ft)", "10", 3.048),
        ("hAcc_mm", "4500", 4.5),
        ("horizontal_accuracy", "-1", None),
        ("accuracy", "0", None),
        ("ACC", "1", None),
        ("vertical_accuracy", "9", None),
    ],
)
def test_the_stated_accuracy_is_read_in_metres(tmp_path, heading, cell, accuracy_m):
    [(_, epoch)] = read(tmp_path, f"time,lat,lon,{heading}\n{FIRST},48.1,8.2,{cell}\n")
    assert epoch.accuracy_m == pytest.approx(accuracy_m)
