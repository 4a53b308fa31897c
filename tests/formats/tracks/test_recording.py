"""Recognising a file, GPX and GeoJSON, the limits, and agreement with gpsbabel."""

import gzip
import json
import subprocess
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.recording import read_track
from roadfix.formats.tracks.sheets import json as track_json
from tests.support.surroundings import program, shared
from tests.support.track_files import CLEAN, START, fixes, gga, read, rmc

TIMES = ["2026-03-14T08:00:00Z", "2026-03-14T08:00:01.5Z"]
VERTICES = [[lon, lat] for _, lat, lon in CLEAN]
RECORDS = [{"time": time, "lat": lat, "lon": lon} for time, (lon, lat) in zip(TIMES, VERTICES, strict=True)]
CSV = "time,lat,lon\n" + "".join("{time},{lat},{lon}\n".format(**record) for record in RECORDS)
POINTS = "".join('<trkpt lat="{lat}" lon="{lon}"><time>{time}</time></trkpt>\n'.format(**each) for each in RECORDS)
NMEA = rmc("080000", lat="4807.407402,N", lon="00815.0,W") + rmc("080001.5", lat="4807.41,N", lon="00815.006,W")


def gpx(body):
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def track(name="ACTIVE LOG"):
    return f"<trk><name>{name}</name><trkseg>{POINTS}</trkseg></trk>"


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


POINT_FEATURES = [feature("Point", vertex, time=time) for vertex, time in zip(VERTICES, TIMES, strict=True)]
SAMPLES = {
    "csv": CSV,
    "nmea": NMEA.decode(),
    "nmea after gpsd's greeting": '{"class":"VERSION"}\n' + NMEA.decode(),
    "gpx": gpx(f'<metadata><time>2001-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="1"/>{track()}'),
    "gpx waypoints": gpx(POINTS.replace("trkpt", "wpt")),
    "geojson points": collection(*POINT_FEATURES),
    "geojson line": json.dumps(feature("LineString", VERTICES, coordTimes=TIMES)),
    "geojson lines": collection(feature("MultiLineString", [VERTICES], coordinateProperties={"times": [TIMES]})),
    "geojson with times as the fourth coordinate": collection(
        feature("LineString", [[x, y, 0, t] for t, y, x in CLEAN])
    ),
    "geojson sequence": "".join(f"\x1e{json.dumps(each)}\n" for each in POINT_FEATURES),
    "json records": f"// an export\n{json.dumps(RECORDS)}",
}
SAVINGS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf-16": lambda text: text.encode("utf-16"),
    "bom and blank line": lambda text: f"\ufeff\r\n{text}".encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_every_format_is_recognised_by_its_content(tmp_path, sample, saving):
    assert fixes(tmp_path, SAVINGS[saving](SAMPLES[sample])) == [pytest.approx(fix, abs=1e-9) for fix in CLEAN]


def test_a_ubx_log_is_recognised():
    epochs = [epoch for _, epoch in read_track(shared("data/sensors/ublox/neo-m8l.ubx"))]
    assert any(epoch.lat for epoch in epochs)
    assert any(epoch.receiver_calibration for epoch in epochs)


def test_a_table_with_sentences_in_a_cell_is_a_table(tmp_path):
    assert fixes(tmp_path, f'time,lat,lon,raw\n{TIMES[0]},1,2,"{rmc().decode().strip()}"\n') == [(START, 1, 2)]


def test_a_log_without_dates_needs_one(tmp_path):
    with pytest.raises(RoadfixError, match="--date"):
        read(tmp_path, gga())
    assert fixes(tmp_path, gga(), day=date(2026, 3, 14))[0][0] == START


def test_damage_and_an_unused_date_are_reported(tmp_path):
    warnings = []
    read(tmp_path, NMEA + rmc()[:20], warnings, day=date(2020, 1, 1))
    assert [text.partition("track")[2][-26:] for text in warnings] == [
        "n, so --date was not used.",
        " damaged sentence skipped.",
    ]


def test_sentences_are_heard_before_the_epoch_that_they_complete(tmp_path):
    (tmp_path / "log").write_bytes(rmc() + gga() + rmc("080001") + gga("080001"))
    heard = []
    assert [len(heard) for _ in read_track(tmp_path / "log", on_sentence=heard.append)] == [3, 4]


def test_gpx_tracks_name_vehicles_only_when_there_are_several(tmp_path):
    assert [vehicle for vehicle, _ in read(tmp_path, gpx(track()))] == ["", ""]
    latin = gpx(track("Töölö") + track("b")).replace("?>", ' encoding="ISO-8859-1"?>').encode("latin-1")
    assert [vehicle for vehicle, _ in read(tmp_path, latin)] == ["Töölö", "Töölö", "b", "b"]


def test_a_lone_geojson_lines_name_is_no_vehicle(tmp_path):
    lines = [feature("LineString", VERTICES, coordTimes=TIMES, name=name) for name in ("Morning ride", "b")]
    assert [vehicle for vehicle, _ in read(tmp_path, collection(lines[0]))] == ["", ""]
    assert [vehicle for vehicle, _ in read(tmp_path, collection(*lines))] == ["Morning ride"] * 2 + ["b"] * 2


def test_gpx_cut_off_by_a_power_failure_is_read_that_far(tmp_path):
    warnings = []
    assert fixes(tmp_path, gpx(track())[:-30], warnings) == CLEAN[:1]
    assert "cut off" in warnings[0]


def test_geojson_properties_are_read_as_columns_across_many_chunks(tmp_path):
    features = [feature("Point", [8, 48], Timestamp=START + n, vehicle_id=7, odometer=n, door=True) for n in range(900)]
    epochs = read(tmp_path, collection(*features, {**features[0], "geometry": None}))
    assert [(name, epoch.odometer_m, epoch.door) for name, epoch in epochs[:-1]] == [("7", n, True) for n in range(900)]
    assert epochs[-1][1].lat is None


REFUSED = {
    "damaged or locked zip": b"PK\x03\x04 and so on",
    "is not a track": bytes(range(256)),
    "damaged gzip": gzip.compress(CSV.encode())[:-8] + bytes(8),
    "unzips to over 200 times": gzip.compress(NMEA) + gzip.compress(bytes(10_000_000)) * 20,
    "<svg> and neither GPX nor KML": "<?xml version='1.0'?><svg/>",
    "nests XML elements over 64 deep": "<gpx>" + "<a>" * 100_000,
    "declares XML entities": '<!DOCTYPE gpx [<!ENTITY a "aaaa">]><gpx>&a;</gpx>',
    "tag or text of over 1,000,000": '<gpx><trkpt lat="' + "1" * 2_000_000,
    r"damaged XML \(mismatched tag: line 2": gpx("<trk></trkseg>"),
    "no times in it": gpx('<trk><trkpt lat="1" lon="1"/></trk>'),
    "feature 1 is neither a point nor a line with one time": collection(
        feature("LineString", VERTICES, coordTimes=TIMES[:1])
    ),
    "cut-off JSON": collection(*POINT_FEATURES)[:-20],
    "Nesting": '{"a":' * 100_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(tmp_path, cause):
    with pytest.raises(RoadfixError, match=cause):
        read(tmp_path, REFUSED[cause])


def test_a_feature_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(track_json, "LARGEST_FEATURE", 100_000)
    with pytest.raises(RoadfixError, match="feature of over 100,000"):
        read(tmp_path, collection(feature("LineString", VERTICES * 9000, coordTimes=TIMES * 9000)))


SPLINTERS = st.sampled_from(
    [b"", b'"', b",", b"\n", b"\0", b"\xff", b"-", b"9" * 30, b"e999", b"[", b"null", b"<", b":"]
)


@settings(max_examples=150)
@given(st.sampled_from(list(SAMPLES)), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), SPLINTERS), max_size=4))
def test_a_damaged_file_gives_sane_epochs_or_a_message(tmp_path, sample, wounds):
    data = SAMPLES[sample].encode()
    for share, length, splinter in wounds:
        start = int(share * len(data))
        data = data[:start] + splinter + data[start + length :]
    with suppress(RoadfixError):
        assert all(
            0 <= each.time < 1e10 and (each.lat is None or each.valid_fix()) for _, each in read(tmp_path, data, [])
        )


@pytest.mark.parametrize("log", ["bt-q818", "bu353s4", "gpsdf"])
@pytest.mark.parametrize("written_as", ["gpx,gpxver=1.0", "gpx,gpxver=1.1", "nmea", "unicsv,utc=0"])
def test_what_gpsbabel_reads_from_a_log_and_writes_is_what_we_read_from_both(tmp_path, log, written_as):
    path = shared(f"data/receivers/{log}.nmea")
    command = [program("gpsbabel"), "-t", "-i", "nmea", "-f", path, "-o", written_as, "-F", "-"]
    converted = subprocess.run(command, check=True, capture_output=True).stdout

    ours = [fix for fix in fixes(tmp_path, path.read_bytes(), []) if fix[1]]

    # gpsbabel writes NMEA to a thousandth of a minute, and CSV to a millionth of a degree.
    tolerance = 1e-5 if written_as == "nmea" else 1e-6
    assert fixes(tmp_path, converted, []) == [pytest.approx(fix, abs=tolerance) for fix in ours]


def test_a_web_services_answer_with_nested_records(tmp_path):
    records = [
        {"vehicle": {"id": 7}, "timestamp": time, "position": {"latitude": lat, "longitude": lon}}
        for time, lat, lon in CLEAN
    ]
    content = json.dumps({"status": "ok [2]", "count": 2, "data": records})
    assert [(name, fix.time, fix.lat, fix.lon) for name, fix in read(tmp_path, content)] == [
        ("7", *fix) for fix in CLEAN
    ]
