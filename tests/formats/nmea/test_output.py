import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.formats.nmea.output import CorrectedStream, sentence, sentences
from roadfix.formats.nmea.parser import NmeaDecoder
from roadfix.geo import distance_m
from roadfix.model import Observation, Position, Status
from tests.support.surroundings import shared

NOON = 1_780_315_200.0  # 2026-06-01T12:00:00Z
RAW = Observation(NOON, 48.1, 11.5, 3.0, 10.0, altitude_m=520.0, satellites=9, hdop=1.1)


def corrected(status=Status.ON_ROAD):
    return Position(RAW, -33.5, -70.25, status, heading_deg=90.0, speed_m_s=10.0)


def bodies(data):
    return [line[1:].partition("*")[0] for line in data.decode().splitlines()]


def test_the_corrected_place_and_course_are_sent_with_the_receivers_height_and_satellites():
    assert bodies(sentences(corrected())) == [
        "GPGGA,120000.00,3330.00000,S,07015.00000,W,1,09,1.1,520.0,M,,M,,",
        "GPRMC,120000.00,A,3330.00000,S,07015.00000,W,19.44,90.0,010626,,,A",
        "GPVTG,90.0,T,,M,19.44,N,36.00,K,A",
    ]


def test_an_estimate_is_flagged_in_every_sentence():
    gga, rmc, vtg = (
        pynmea2.parse(line, check=True) for line in sentences(corrected(Status.ESTIMATED)).decode().split()
    )
    assert (rmc.mode_indicator, gga.gps_qual, vtg.faa_mode) == ("E", 6, "E")


@pytest.mark.parametrize(
    ("lat", "status", "quality", "mode"),
    [
        (48.1, Status.ON_ROAD, 4, "D"),
        (48.1, Status.OFF_ROAD, 4, "D"),
        (48.10001, Status.ON_ROAD, 1, "A"),
        (48.1, Status.ESTIMATED, 6, "E"),
    ],
)
def test_the_receivers_quality_is_passed_on_with_its_own_position_only(lat, status, quality, mode):
    answer = Position(Observation(NOON, 48.1, 11.5, fix_quality=4), lat, 11.5, status)
    gga, rmc, _ = (pynmea2.parse(line, check=True) for line in sentences(answer).decode().split())
    assert (gga.gps_qual, rmc.mode_indicator) == (quality, mode)


def test_without_a_fix_only_the_time_is_sent():
    assert bodies(sentences(Position(Observation(NOON, satellites=2)))) == [
        "GPGGA,120000.00,,,,,0,02,,,M,,M,,",
        "GPRMC,120000.00,V,,,,,,,010626,,,N",
        "GPVTG,,T,,M,,N,,K,N",
    ]


def test_rounding_carries_into_degrees_north_and_the_next_day():
    late = Observation(NOON + 43_199.9996, 48.99999999999, 9.0, 1.0, 359.99)
    assert bodies(sentences(late))[1] == "GPRMC,000000.00,A,4900.00000,N,00900.00000,E,1.94,0.0,020626,,,A"


@given(
    st.floats(-89.9, -0.1) | st.floats(0.1, 89.9), st.floats(-179.9, 179.9), st.integers(0, 10**12), st.floats(0, 99)
)
def test_what_is_written_is_read_back_and_fits_the_standard_length(lat, lon, elapsed_ms, speed_m_s):
    sent = Observation(NOON + elapsed_ms / 1000, lat, lon, speed_m_s, 5.0, False, 8848.0, 12, 12.5)
    data = sentences(sent)
    decoder = NmeaDecoder()
    [read] = decoder.feed(data) + decoder.finish()
    assert read.time == pytest.approx(sent.time, abs=1e-4)
    assert distance_m(lat, lon, read.lat, read.lon) < 0.02
    assert max(map(len, data.splitlines(keepends=True))) <= 82


def test_the_receivers_talker_geoid_and_choice_of_sentences_are_kept():
    stream = CorrectedStream()
    for body in (
        "GNGGA,120000.00,4806.0,N,01130.0,E,1,09,1.1,520.0,M,47.6,M,,",
        "GNGLL,4806.0,N,01130.0,E,120000.00,A,A",
        "GNGNS,120000.00,4806.0,N,01130.0,E,AA,09,1.1,520.0,47.6,,",
    ):
        assert stream.passed_through(sentence(body)) == b""
    assert bodies(stream.answer(corrected())) == [
        "GNGGA,120000.00,3330.00000,S,07015.00000,W,1,09,1.1,520.0,M,47.6,M,,",
        "GNRMC,120000.00,A,3330.00000,S,07015.00000,W,19.44,90.0,010626,,,A",
        "GNVTG,90.0,T,,M,19.44,N,36.00,K,A",
        "GNGLL,3330.00000,S,07015.00000,W,120000.00,A,A",
        "GNGNS,120000.00,3330.00000,S,07015.00000,W,AA,09,1.1,520.0,47.6,,",
    ]


@pytest.mark.parametrize(
    "body",
    [
        "GPGSV,1,1,01,05,40,083,46",
        "GPZDA,120000.00,01,06,2026,00,00",
        "GPGSA,A,1,,,,,,,,,,,,,,,",
        "PGRME,15.0,M,45.0,M",
    ],
)
def test_other_sentences_pass_unchanged(body):
    assert CorrectedStream().passed_through(sentence(body).rstrip()) == sentence(body)


@pytest.mark.parametrize(
    "body",
    [
        "PUBX,00,120000.00,4806.00000,N,01130.00000,E,520.0,G3,2.1,2.0",
        "PQTMPVT,1,31075000,20260601,120000.000,,3,09,18,48.10000000,11.50000000,520.0",
        "PECEF,120000.00,4182000.12,850800.55,4724600.01",
        "GPRMC,,V,4806.0,N,01130.0,E,,,,,,N",
    ],
)
def test_no_other_sentence_gives_the_uncorrected_position_away(body):
    assert CorrectedStream().passed_through(sentence(body)) == b""


def test_no_real_receivers_position_passes_through():
    passed = 0
    for log in shared("data/receivers").glob("*.nmea"):
        decoder, stream = NmeaDecoder(), CorrectedStream()
        fixes = [epoch for epoch in decoder.feed(log.read_bytes()[:30_000]) if epoch.lat is not None]
        latitudes = {text for fix in fixes for text in (f"{abs(fix.lat):.6f}"[:-2], bodies(sentences(fix))[0][16:23])}
        for received in decoder.sentences:
            text = stream.passed_through(received).decode("latin-1")
            passed += bool(text)
            is_about_a_waypoint = text[3:6] in ("RMB", "BWC", "WPL")
            assert is_about_a_waypoint or not any(latitude in text for latitude in latitudes), log.name
    assert passed > 1000


def test_a_cold_receiver_is_heard_until_there_is_an_answer():
    stream, blank = CorrectedStream(), sentence("GPRMC,,V,,,,,,,,,,N")
    assert stream.passed_through(blank) == blank
    stream.answer(corrected())
    assert stream.passed_through(blank) == b""


def test_the_receivers_no_fix_does_not_contradict_an_estimate():
    stream = CorrectedStream()
    stream.answer(corrected(Status.ESTIMATED))
    assert stream.passed_through(sentence("GPGSA,A,1,,,99.9")) == sentence("GPGSA,A,2,,,99.9")
