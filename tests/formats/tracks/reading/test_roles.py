import shlex

import pytest

from roadfix.errors import RoadfixError
from roadfix.formats.text.hints import read_columns
from tests.support.track_files import CLEAN, START, fixes, near, read, town_area

FIRST, SECOND = "2026-03-14T08:00:00Z", "2026-03-14T08:00:01.5Z"
ROWS = f"{FIRST},48.1234567,-8.25\n{SECOND},48.1235,-8.2501\n".replace("-8.25\n", "-8.2500\n")
# The same places in UTM zone 29 north.
GRID = f"{FIRST},555812.84,5330294.07\n{SECOND},555805.36,5330298.81\n"


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        ROWS.replace(",", "\t"),
        f"7;{FIRST};-8,2500;48,1234567;12,5\n7;{SECOND};-8,2501;48,1235;13,5\n",
        "48.1234567 -8.2500 0 1773475200\n48.1235 -8.2501 1 1773475201.5\n",
        "Trajectory\nWGS 84\n0,2,255,My Track\n48.1234567,-8.2500,0,46095.3333333333,2026-03-14,08:00:00\n"
        "48.1235,-8.2501,0,46095.3333506944,2026-03-14,08:00:01.5\n",
        f"{FIRST},12.3456,48.1234567,-8.2500\n{SECOND},12.3457,48.1235,-8.2501\n",
    ],
)
def test_a_table_without_a_header_is_read_by_its_content_and_the_map(tmp_path, content):
    assert fixes(tmp_path, content, [], map_area=town_area) == near(CLEAN)


@pytest.mark.parametrize(
    "content",
    [
        f"ZEIT_X,POS_Y,POS_X\n{ROWS}",
        f"Export,,\nwann,erste Zahl,zweite Zahl\n{ROWS}",
        f"time,RW,HW\n{GRID}",
        f"time,x,y\n{GRID}",
        GRID,
        ROWS.replace(",48", ",2026-03-15T00:00:00Z,48"),
        f'time,ort\n{FIRST},"48.1234567, -8.25"\n{SECOND},"48.1235, -8.2501"\n',
        "Tag;Uhr;B;L\n14.03.2026;08:00:00;48,1234567;-8,2500\n14.03.2026;08:00:01,5;48,1235;-8,2501\n",
    ],
)
def test_a_refusal_shows_the_flags_that_read_the_file(tmp_path, content):
    with pytest.raises(RoadfixError) as refusal:
        read(tmp_path, content, map_area=town_area)
    words = shlex.split(str(refusal.value).rpartition(":" + " ")[2])
    flags = {
        name: [value for flag, value in zip(words[::2], words[1::2], strict=True) if flag == name] for name in words
    }
    hints = {"columns": read_columns(flags.get("--column", [])), "crs": flags.get("--crs", [None])[0]}
    assert fixes(tmp_path, content, [], map_area=town_area, **hints) == near(CLEAN, 1e-6)


def test_without_a_map_only_their_range_tells_latitude_from_longitude(tmp_path):
    assert fixes(tmp_path, f"{FIRST},116.5112,39.9212\n") == [(START, 39.9212, 116.5112)]
    with pytest.raises(RoadfixError, match="leaves doubt"):
        read(tmp_path, ROWS)


def test_a_given_column_wins_over_a_known_heading(tmp_path):
    content = f"time,lat,lon,Stamp,Lat 2,v,bus\n2000-01-01T00:00:00Z,1,-8.25,{FIRST},48.5,36,7\n"
    columns = {"time": "stamp", "latitude": "5", "speed": "v", "vehicle": "none"}
    ((vehicle, epoch),) = read(tmp_path, content, columns=columns, speed_unit="km/h")
    assert (vehicle, epoch.time, epoch.lat, epoch.lon, epoch.speed_m_s) == ("", START, 48.5, -8.25, 10)


@pytest.mark.parametrize(
    ("hints", "cause"),
    [
        ({"columns": {"lat": "POS_Z"}}, "no column 'POS_Z'; its header reads 'time,lat,lon,v'.* from 1 to 4"),
        ({"columns": {"lat": "0"}}, "no column '0'"),
        ({"columns": {"colour": "1"}}, "knows no 'colour'"),
        ({"columns": {"lat": "2", "lon": "2"}}, "two meanings"),
        ({"columns": {"speed": "v"}}, "--speed-unit km/h"),
        ({"speed_unit": "furlongs"}, "not known"),
        ({"crs": "EPSG:1"}, "no reference system"),
    ],
)
def test_a_wrong_flag_is_named(tmp_path, hints, cause):
    with pytest.raises(RoadfixError, match=cause):
        read(tmp_path, f"time,lat,lon,v\n{FIRST},48,8,30\n", **hints)
