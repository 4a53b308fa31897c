from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.formats.nmea.framing import LONGEST_SENTENCE
from roadfix.formats.nmea.parser import NmeaDecoder
from roadfix.formats.receiver import ReceiverDecoder
from roadfix.model import Observation
from tests.support.track_files import START, gga, rmc, sentence

VOID = sentence("GPGGA,,,,,,0,,,,M,,M,,") + sentence("GPRMC,,V,,,,,,,,,,N")


def decoded(*chunks, decoder=None):
    decoder = decoder or NmeaDecoder()
    return [epoch for chunk in chunks for epoch in decoder.feed(chunk)] + decoder.finish()


def answers_per_sentence(cycles):
    """For each cycle, how many epochs each of its sentences completed."""
    decoder = NmeaDecoder()
    return [[len(decoder.feed(each)) for each in cycle] for cycle in cycles]


def clocks(count):
    return [f"0800{second:02}" for second in range(count)]


def test_an_epoch_joins_its_sentences():
    [epoch] = decoded(gga(), rmc(), gga(talker="GA"), rmc(talker="GA"))
    converted = (epoch.lat, epoch.lon, epoch.speed_m_s)
    assert converted == pytest.approx((48.1173, 11.5166667, 5.144444))
    assert epoch == Observation(START, *converted, 84.4, altitude_m=545.4, satellites=8, hdop=0.9, fix_quality=1)


@pytest.mark.parametrize(
    "void",
    [
        rmc(status="V", mode="N"),
        rmc(status="V", mode="A"),
        rmc(lat=",", lon=","),
        rmc(lat="0000.000,N", lon="00000.000,E"),
        rmc(lat="9107.038,N"),
        rmc(lon="72000.000,E"),
        rmc(lat="4877.038,N"),
        rmc(lat="48o7.038,N"),
        rmc(lat="4807.038,E"),
    ],
)
def test_an_invalid_fix_is_an_epoch_without_one(void):
    assert decoded(void) == [Observation(START)]


@pytest.mark.parametrize("reckoned", [rmc(status="A", mode="E"), rmc(status="V", mode="E"), gga(quality="6")])
def test_a_reckoned_fix_is_kept_and_flagged(reckoned):
    (epoch,) = decoded(reckoned, decoder=NmeaDecoder(date(2026, 3, 14)))
    assert (epoch.estimated, epoch.lat) == (True, pytest.approx(48.1173))


@pytest.mark.parametrize(
    ("stated", "quality"),
    [
        (rmc(mode="D") + gga(quality="4"), 4),
        (rmc(mode="F"), 5),
        (rmc(mode="R"), 4),
        (rmc(mode=""), None),
        (rmc(mode="E") + gga(quality="1"), 6),
        (rmc(mode="D") + sentence("GNGNS,080000,4807.038,N,01131.000,E,NAF,08,0.9,545.4,46.9,,"), 5),
    ],
)
def test_the_quality_comes_from_the_sentence_that_tells_most(stated, quality):
    assert [epoch.fix_quality for epoch in decoded(stated)] == [quality]


def gst(clock, north_m, east_m):
    return sentence(f"GPGST,{clock},9.9,9.9,9.9,45.0,{north_m},{east_m},9.9")


@pytest.mark.parametrize("order", [1, -1], ids=["trailing", "leading"])
def test_each_fix_has_the_accuracy_stated_for_its_own_time(order):
    errors = [(3, 4), (0.3, 0.4), (0, 0), ("", ""), (5, 12), (6, 8)]
    cycles = [(rmc(clock), gga(clock), gst(clock, *error)) for clock, error in zip(clocks(6), errors, strict=True)]
    epochs = decoded(*(each for cycle in cycles for each in cycle[::order]), rmc("080006"), gga("080006"))
    assert [epoch.accuracy_m for epoch in epochs] == [5.0, 0.5, None, None, 13.0, 10.0, None]


def test_an_accuracy_stated_once_a_second_serves_a_faster_receiver():
    epochs = decoded(rmc("080000.0"), gst("080000.0", 3, 4), rmc("080000.5"), rmc("080001.0"))
    assert [epoch.accuracy_m for epoch in epochs] == [5.0, 5.0, None]


def test_vtg_gives_the_velocity_where_there_is_no_rmc():
    (epoch,) = decoded(gga(), sentence("GPVTG,54.7,T,,M,,N,36.0,K,A"), decoder=NmeaDecoder(date(2026, 3, 14)))
    assert (epoch.speed_m_s, epoch.course_deg) == (pytest.approx(10.0), 54.7)


def test_garmin_settings_are_not_an_rmc():
    assert decoded(sentence("PGRMC,080000,A,4807.038,N,01131.000,E,10.0,84.4,140326,,,A")) == []


@pytest.mark.parametrize("order", [1, -1], ids=["trailing", "leading"])
def test_odometer_and_turn_belong_to_the_fix_of_their_cycle(order):
    cycles = [
        (rmc(clock), gga(clock), sentence(f"GPVLW,9,N,9,N,{miles},N,0.1,N"), sentence(f"GPROT,{-60 * miles},A"))[
            ::order
        ]
        for miles, clock in enumerate(clocks(4))
    ]
    epochs = decoded(*map(b"".join, cycles))
    assert [(epoch.odometer_m, epoch.yaw_rate_deg_s) for epoch in epochs] == [(1852 * n, -n) for n in range(4)]


def test_turn_rates_between_two_fixes_are_averaged_and_void_ones_ignored():
    rates = sentence("HEROT,60,A") + sentence("HEROT,180,A") + sentence("HEROT,999,V")
    assert decoded(rates, rmc())[0].yaw_rate_deg_s == 2.0


def test_after_the_first_cycle_an_epoch_is_answered_once_rmc_and_gga_are_in():
    cycles = [(rmc(clock), gga(clock), sentence(f"GPGLL,4807.038,N,01131.000,E,{clock},A")) for clock in clocks(4)]
    assert answers_per_sentence(cycles) == [[0, 0, 0], [1, 1, 0], [0, 1, 0], [0, 1, 0]]


def test_the_last_sentence_of_another_cycle_is_learnt():
    cycles = [(rmc(clock), sentence("GPROT,0,A"), sentence("GPGSV,1,1,00")) for clock in clocks(4)]
    assert answers_per_sentence(cycles) == [[0, 0, 0], [1, 1, 0], [0, 1, 0], [0, 1, 0]]


def test_a_sentence_that_stops_coming_is_soon_not_waited_for():
    cycles = [(rmc(clock), gga(clock)) for clock in clocks(5)] + [(rmc(clock),) for clock in clocks(10)[5:]]
    assert answers_per_sentence(cycles)[5:] == [[0], [1], [2], [1], [1]]


def test_one_talker_without_a_fix_does_not_hide_the_fix_of_the_next():
    cycles = [rmc(clock, status="V", talker="GL") + rmc(clock) for clock in clocks(4)]
    assert [epoch.lat is not None for epoch in decoded(*cycles)] == [True] * 4


def test_a_late_sentence_of_a_flushed_epoch_makes_no_second_one():
    decoder = NmeaDecoder()
    assert len(decoder.feed(rmc()) + decoder.flush()) == 1
    assert decoded(gga(), decoder=decoder) == []


def test_epochs_without_a_time_are_timed_by_the_receivers_rate():
    timed = [gga(clock) + rmc(clock) for clock in ("080000.0", "080000.2", "080000.4", "080001.0")]
    epochs = decoded(VOID, *timed[:3], VOID, VOID, timed[3])
    assert [round(epoch.time - START, 1) for epoch in epochs] == [-1.0, 0.0, 0.2, 0.4, 0.6, 0.8, 1.0]
    assert [epoch.lat is None for epoch in epochs] == [True, False, False, False, True, True, False]


def test_damaged_sentences_are_counted_and_skipped():
    flipped = rmc("080001").replace(b"4807", b"4907")
    decoder = NmeaDecoder()
    epochs = decoded(
        rmc(), flipped, rmc("080002")[:50] + b"\r\n", b"$GPRMC,0800" + rmc("080003"), b"$GPRMC,08", decoder=decoder
    )
    assert ([epoch.time - START for epoch in epochs], decoder.damaged, decoder.intact) == ([0, 3], 4, 2)


def test_a_receiver_that_sends_no_checksums_is_read():
    assert decoded(rmc().partition(b"*")[0] + b"\r\n") == decoded(rmc())


def test_intact_sentences_are_offered_for_passing_through():
    decoder = NmeaDecoder()
    decoder.feed(b"\x00$\xff" + sentence("GPGSV,1,1,00") + b"!" + sentence("AIVDO,1,1")[1:] + rmc()[:9])
    assert decoder.sentences == [sentence("GPGSV,1,1,00").strip(), b"!" + sentence("AIVDO,1,1")[1:].strip()]


def test_an_endless_sentence_is_dropped_at_the_limit():
    decoder = NmeaDecoder()
    decoder.feed(b"$GPRMC," + b"1" * LONGEST_SENTENCE)
    assert decoder.damaged == 1
    assert len(decoded(rmc(), decoder=decoder)) == 1


FIELDS = st.sampled_from(
    [
        "",
        "A",
        "V",
        "E",
        "N",
        "S",
        "W",
        "0",
        "6",
        "-1",
        "1e999",
        "nan",
        "080000",
        "235960.5",
        "310299",
        "4807.038",
        "9" * 400,
    ]
)
KINDS = st.sampled_from(["RMC", "GGA", "GLL", "GNS", "VTG", "ZDA", "ROT", "VLW", "THS"])
PIECES = st.one_of(
    st.builds(lambda kind, fields: sentence(",".join([f"GP{kind}", *fields])), KINDS, st.lists(FIELDS, max_size=14)),
    st.builds(lambda whole, length: whole[:length], st.sampled_from([rmc(), gga("080001"), VOID]), st.integers(0, 90)),
    st.sampled_from([b"$", b"*", b"\xb5", b"\xb5\x62\x01\x07\x5c\x00", rmc("080002"), gga("080003")]),
    st.binary(max_size=12),
)


@given(st.lists(PIECES, min_size=10, max_size=60), st.integers(1, 40))
def test_any_bytes_give_sane_epochs_however_they_are_chunked(pieces, size):
    data = b"".join(pieces)
    whole = decoded(data, decoder=ReceiverDecoder(date(2026, 3, 14)))
    chunks = (data[start : start + size] for start in range(0, len(data), size))
    assert decoded(*chunks, decoder=ReceiverDecoder(date(2026, 3, 14))) == whole
    assert all(epoch.time > 0 and (epoch.lat is None or epoch.valid_fix()) for epoch in whole)


def test_a_checksum_may_lack_its_leading_zero_but_must_be_right():
    whole = sentence("GPRMC,080000,A,4807.038,N,01131.000,E,10.0,84.4,140326,5,E,A")
    assert b"*0" in whole
    assert decoded(whole.replace(b"*0", b"*")) == decoded(whole) != []
    assert decoded(whole.replace(b"*0", b"*").replace(b"10.0", b"11.0")) == []
