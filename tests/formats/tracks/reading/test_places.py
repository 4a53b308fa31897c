import json

import polyline
import pytest
import shapely

from roadfix.errors import RoadfixError
from tests.support.track_files import CLEAN, START, fixes, near, read, town_area

PLACES = [(lat, lon) for _, lat, lon in CLEAN]
LINE = shapely.LineString([(lon, lat) for lat, lon in PLACES])


def table(heading, spell):
    return f"time;{heading}\n" + "".join(f"{time};{spell(lat, lon)}\n" for time, lat, lon in CLEAN)


def minutes(degrees):
    return f"{int(degrees) * 100 + (degrees - int(degrees)) * 60:.6f}"


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("latitudeE7;longitudeE7", lambda lat, lon: f"{lat * 1e7:.0f};{lon * 1e7:.0f}"),
        ("lat;lon", lambda lat, lon: f"{lat * 1e7:.0f};{lon * 1e7:.0f}"),
        ("lat;lon", lambda lat, lon: f"{lat * 2**31 / 180:.0f};{lon * 2**31 / 180:.0f}"),
        ("lat;N/S;lon;E/W", lambda lat, lon: f"{minutes(lat)};N;{minutes(-lon)};W"),
        ("LATITUDE N/S;LONGITUDE E/W", lambda lat, lon: f"{lat}N;00{-lon}W"),
        ("anything", lambda lat, lon: f"POINT ({lon} {lat})"),
        ("geom", lambda lat, lon: f"Point Z ({lon} {lat} 12)"),
        (
            "geom",
            lambda lat, lon: shapely.to_wkb(shapely.set_srid(shapely.Point(lon, lat), 4326), True, include_srid=True),
        ),
        ("location", lambda lat, lon: f"({lat}, {lon})"),
        ("location", lambda lat, lon: f"{lon},{lat}"),
        ("position", lambda lat, lon: f"[{lon}, {lat}]"),
    ],
)
def test_a_place_in_any_spelling(tmp_path, heading, spell):
    assert fixes(tmp_path, table(heading, spell), [], map_area=town_area) == near(CLEAN)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("geom", LINE.wkt),
        ("geom", shapely.MultiLineString([LINE]).wkb_hex),
        ("geom", shapely.to_wkb(shapely.force_3d(shapely.MultiPoint(LINE.coords)), True, byte_order=0, flavor="iso")),
        ("POLYLINE", json.dumps(list(LINE.coords))),
        ("path", json.dumps(PLACES)),
        ("polyline", polyline.encode(PLACES)),
        ("shape", polyline.encode(PLACES, 6)),
    ],
)
def test_each_line_in_a_cell_is_a_track_without_times(tmp_path, heading, cell):
    content = f"taxi\ttimestamp\t{heading}\n" + f"7\t{START}\t{cell}\n" * 2
    epochs = read(tmp_path, content, warnings := [], map_area=town_area, needs_times=False)
    assert [name for name, _ in epochs] == ["7", "7", "7 (2)", "7 (2)"]
    assert [(epoch.lat, epoch.lon) for _, epoch in epochs] == near(PLACES * 2, 1e-5)
    assert "matched in their order" in warnings[0]


def test_a_line_may_have_a_time_for_each_vertex(tmp_path):
    measured = ", ".join(f"{lon} {lat} {time}" for time, lat, lon in CLEAN)
    assert fixes(tmp_path, f"geom;time\n{LINE.wkt};{START},{START + 1.5}\n") == CLEAN
    assert fixes(tmp_path, f"wkt\nLINESTRING M ({measured})\n") == CLEAN


def test_a_broken_cell_is_no_fix_and_is_named(tmp_path):
    content = table("geom", lambda lat, lon: f"POINT ({lon} {lat})") + f"{START + 2};POINT (8\n{START + 3};\n"
    assert fixes(tmp_path, content, warnings := []) == [*CLEAN, (START + 2, None, None), (START + 3, None, None)]
    assert "(1; the first at line 4: 'POINT (8" in warnings[0]


def test_a_reference_system_is_for_the_coordinates_that_are_not_degrees(tmp_path):
    expected = near([(START, 48.1234567, -8.25)], 1e-6)
    assert fixes(tmp_path, f"time,easting,northing\n{START},555812.84,5330294.07\n", crs="EPSG:32629") == expected
    assert fixes(tmp_path, f"time,geom\n{START},SRID=32629;POINT(555812.84 5330294.07)\n") == expected
    assert fixes(tmp_path, f"time,lat,lon\n{START},48.1234567,-8.25\n", crs="EPSG:32629") == expected
    with pytest.raises(RoadfixError, match="--crs EPSG:CODE"):
        read(tmp_path, f"time,x,y\n{START},555812.84,5330294.07\n")


def test_a_loggers_word_for_no_fix(tmp_path):
    rows = "".join(f"{START},{word},48,8\n" for word in ("SPS", "No fix", "DGPS", "INVALID"))
    assert [lat for _, lat, _ in fixes(tmp_path, f"time,valid,lat,lon\n{rows}")] == [48, None, 48, None]
