"""Files written by the libraries that users write them with."""

import gzip
import io
import zipfile
from datetime import UTC, date, datetime, time

import geopandas as gpd
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.recording import read_track
from tests.support.track_files import CLEAN, START, fixes, near, read, rmc

MOMENTS = [datetime.fromtimestamp(seconds, UTC) for seconds, _, _ in CLEAN]
_, LATS, LONS = zip(*CLEAN, strict=True)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return content.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), content := io.BytesIO(), compression="zstd")
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def kml(*placemarks):
    marks = "".join(f"<Placemark>{mark}</Placemark>" for mark in placemarks)
    return f'<kml xmlns:gx="x"><Folder><TimeSpan><begin>2001</begin></TimeSpan>{marks}</Folder></kml>'


WHENS = [f"<when>{moment.isoformat()}</when>" for moment in MOMENTS]
TRACK = (
    f"<gx:Track>{''.join(WHENS)}{''.join(f'<gx:coord>{lon} {lat} 5</gx:coord>' for _, lat, lon in CLEAN)}</gx:Track>"
)
LINE = f"<LineString><coordinates>{' '.join(f'{lon}, {lat},0' for _, lat, lon in CLEAN)}</coordinates></LineString>"
POINTS = [
    f"<name>{n}</name><TimeStamp>{WHENS[n]}</TimeStamp><Point><coordinates>{LONS[n]},{LATS[n]}</coordinates></Point>"
    for n in (0, 1)
]
SHEET = [["Export"], [], [None, "Time (UTC)", "lat", "lon"]]
SHEET += [[None, moment.replace(tzinfo=None), lat, lon] for moment, lat, lon in zip(MOMENTS, LATS, LONS, strict=True)]
FILES = {
    "parquet": lambda: parquet(time=pa.array(MOMENTS, pa.timestamp("ns", "Asia/Tokyo")), lat=LATS, lon=LONS),
    "nested parquet": lambda: parquet(timestamp=MOMENTS, position=[{"lat": lat, "lon": lon} for _, lat, lon in CLEAN]),
    "xlsx": lambda: workbook(track=SHEET),
    "kml track": lambda: kml(LINE, POINTS[0], TRACK),
    "kml points": lambda: kml(LINE, *POINTS),
    "kmz": lambda: zipped(doc_kml=kml(TRACK), icon_png="…"),
    "zipped csv": lambda: zipped(a_csv="time,lat,lon\n" + "".join(f"{t},{y},{x}\n" for t, y, x in CLEAN)),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_format_is_recognised_by_its_content(tmp_path, kind):
    assert fixes(tmp_path, FILES[kind]()) == near(CLEAN)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.shp.zip", "a.parquet", "native.parquet", "a.geojson"])
def test_points_in_their_own_reference_system(tmp_path, name):
    columns = {"time": [moment.isoformat() for moment in MOMENTS], "bus": [7, None]}
    points = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(LONS, LATS), crs=4326).to_crs(32629)
    if name.endswith("parquet"):
        points.to_parquet(tmp_path / name, geometry_encoding="geoarrow" if "native" in name else "WKB")
    else:
        points.to_file(tmp_path / name)
    epochs = list(read_track(tmp_path / name))
    assert [(each.time, each.lat, each.lon) for _, each in epochs] == near(CLEAN)
    assert [vehicle for vehicle, _ in epochs] == ["7", ""]


def test_every_sheet_with_a_track_is_a_vehicle_and_the_others_are_named(tmp_path):
    midnight = [
        ["date", "time", "lat", "lon"],
        [date(2026, 3, 14), time(8), 48, 8],
        [date(2026, 3, 15), time(0), 48, 8],
    ]
    content = workbook(Notes=[["Made by", "us"]], Stops=[["lat", "lon"], [48, 8]], Bus1=SHEET, Bus2=midnight)
    epochs = read(tmp_path, content, warnings := [], zone=UTC)
    assert [(name, epoch.time - START) for name, epoch in epochs] == [
        ("Bus1", 0), ("Bus1", 1.5), ("Bus2", 0), ("Bus2", 16 * 3600),
    ]  # fmt: skip
    assert "in 'Notes', 'Stops'" in warnings[0]


def test_kml_names_its_vehicles_by_several_tracks_or_in_its_data(tmp_path):
    data = '<ExtendedData><Data name="vehicle"><value>7</value></Data></ExtendedData>'
    assert [name for name, _ in read(tmp_path, kml(f"<name>a</name>{TRACK}", f"<name>b</name>{TRACK}"))] == [*"aabb"]
    assert [name for name, _ in read(tmp_path, kml(*(data + point for point in POINTS)))] == ["7", "7"]


ROUTE = "".join(f'<rtept lat="{lat}" lon="{lon}"/>' for _, lat, lon in CLEAN)
GEOMETRY = shapely.to_geojson(shapely.LineString(zip(LONS, LATS, strict=True)))


@pytest.mark.parametrize(
    ("content", "vehicles"),
    [
        (kml(LINE), ["", ""]),
        (f'<gpx><wpt lat="1" lon="1"/><rte>{ROUTE}</rte><rte>{ROUTE}</rte></gpx>', ["line 1"] * 2 + ["line 2"] * 2),
        (GEOMETRY, ["", ""]),
        (GEOMETRY[GEOMETRY.index("[") : -1], ["", ""]),
    ],
)
def test_lines_without_times(tmp_path, content, vehicles):
    epochs = read(tmp_path, content, [], needs_times=False)
    assert [name for name, _ in epochs] == vehicles
    assert [(each.lat, each.lon) for _, each in epochs[:2]] == near(zip(LATS, LONS, strict=True))


WHOLE = {
    "csv": "time,lat,lon\n" + "".join(f"{START + n},48.{n:07},8.1234567\n" for n in range(400)),
    "nmea": b"".join(rmc(f"08{n // 60:02}{n % 60:02}") for n in range(400)).decode(),
    "json": "[" + ",".join(f'{{"time": {START + n}, "lat": 48.{n:07}, "lon": 8}}' for n in range(400)) + "]",
}


@pytest.mark.parametrize("kind", WHOLE)
def test_a_gzip_that_was_cut_off_gives_what_it_holds(tmp_path, kind):
    data, whole = gzip.compress(WHOLE[kind].encode()), fixes(tmp_path, WHOLE[kind])
    for length in range(len(data) // 2, len(data) // 2 + 8):
        held = fixes(tmp_path, data[:length], warnings := [])
        assert 100 < len(held) < 400
        assert held == whole[: len(held)]
        assert "cut-off gzip" in warnings[0]


def far_corner():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content := io.BytesIO())
    return content.getvalue()


REFUSED = {
    "FIT file. Convert it with: gpsbabel -i garmin_fit": lambda: b"\x0e\x10\x98\0\0\0\0\0.FIT" + bytes(20),
    "TCX file. Convert it with: gpsbabel -i gtrnctr": lambda: '<?xml version="1.0"?>\n<TrainingCenterDatabase/>',
    "OpenStreetMap file": lambda: '<?xml version="1.0"?>\n<osm version="0.6"/>',
    "archive of 2 files": lambda: zipped(a_csv="", b_csv=""),
    "unzips to over 200 times": lambda: zipped(doc_kml=" " * 30_000_000),
    "200 times its size, which is the limit. If it is a track, write": lambda: parquet(
        lat=pa.nulls(20_000_000, pa.int8())
    ),
    "has no column lat or lon": lambda: parquet(time=MOMENTS[:1], geom=[b"\1\5\0\0\0\1\0\0\0" * 200_000]),
    "over 2,000 columns": lambda: "1.2345," * 2001 + "\n",
    "spans over 50,000,000 cells": far_corner,
    "damaged or cut-off Parquet": lambda: FILES["parquet"]()[:-20],
    "damaged or locked zip": lambda: FILES["xlsx"]()[:-200],
    "cannot be read while zipped": lambda: gzip.compress(FILES["parquet"]()),
    "cannot be read: ": lambda: b"SQLite format 3\0" + bytes(52) + b"GPKG" + bytes(999),
    "nests XML elements over 64 deep": lambda: "<kml>" + "<Folder>" * 1000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(tmp_path, cause):
    with pytest.raises(RoadfixError, match=cause):
        read(tmp_path, REFUSED[cause]())
