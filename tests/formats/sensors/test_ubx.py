import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyubx2 import calc_checksum

from roadfix.formats.nmea.output import sentences
from roadfix.formats.receiver import ReceiverDecoder
from roadfix.formats.sensors import ubx
from roadfix.model import Observation, ReceiverCalibration
from tests.support.surroundings import shared

START = 1_780_300_800
BACKWARD = 1 << 23


def epochs(data):
    decoder = ReceiverDecoder()
    return decoder.feed(data) + decoder.finish()


def frame(kind, payload):
    body = kind + struct.pack("<H", len(payload)) + payload
    return ubx.SYNC + body + calc_checksum(body)


def measurement(time_s, data_type, field):
    return frame(b"\x10\x02", struct.pack("<IHHI", round(time_s * 1000), 1 << 11, 0, data_type << 24 | field))


def fix(second, **fields):
    return Observation(START + second, 49.0, 8.4, 10.0, 90.0, **fields)


@pytest.mark.parametrize(
    ("name", "count", "first", "calibration"),
    [
        ("calibrating-drive", 527, (51.26, -0.57), ReceiverCalibration.CALIBRATED),
        ("neo-m8l", 19, (48.74, 9.31), ReceiverCalibration.CALIBRATED),
        ("neo-m8u-uncalibrated", 3, (51.59, -0.02), ReceiverCalibration.UNCALIBRATED),
    ],
)
def test_real_receivers(name, count, first, calibration):
    found = epochs(shared(f"data/sensors/ublox/{name}.ubx").read_bytes())
    assert [epoch.time - found[0].time for epoch in found] == list(range(count))
    assert (found[0].lat, found[0].lon) == pytest.approx(first, abs=0.01)
    assert found[-1].receiver_calibration is calibration
    # The M8L reports a wheel input that is not wired.
    assert all(epoch.odometer_m is None and not epoch.estimated for epoch in found)


@given(
    st.builds(
        Observation,
        time=st.integers(0, 10**6).map(lambda tenths: START + tenths / 10),
        lat=st.floats(-90, 90),
        lon=st.floats(-180, 180),
        speed_m_s=st.floats(0, 70),
        course_deg=st.floats(0, 359),
        estimated=st.booleans(),
        yaw_rate_deg_s=st.floats(-90, 90),
        receiver_calibration=st.sampled_from([None, *ReceiverCalibration]),
    )
)
def test_an_epoch_comes_back(sent):
    (found,) = epochs(ubx.encode(sent))
    assert (found.time, found.lat, found.lon) == pytest.approx((sent.time, sent.lat, sent.lon), abs=2e-7, rel=0)
    for name in ("speed_m_s", "course_deg", "yaw_rate_deg_s"):
        assert getattr(found, name) == pytest.approx(getattr(sent, name), abs=0.001)
    assert (found.estimated, found.receiver_calibration) == (sent.estimated, sent.receiver_calibration)


@pytest.mark.parametrize(
    ("fix_type", "flags", "quality"), [(3, 0x01, 1), (3, 0x03, 2), (3, 0x43, 5), (4, 0x83, 4), (1, 0x03, 6)]
)
def test_the_solution_states_its_quality_and_accuracy(fix_type, flags, quality):
    payload = bytearray(ubx.encode(fix(0))[6:-2])
    payload[20:22], payload[40:44] = (fix_type, flags), struct.pack("<I", 1250)
    (found,) = epochs(frame(b"\x01\x07", bytes(payload)))
    assert (found.fix_quality, found.accuracy_m) == (quality, 1.25)


def test_an_epoch_without_a_fix_has_no_place():
    assert [(epoch.time, epoch.lat) for epoch in epochs(ubx.encode(Observation(START)))] == [(START, None)]


def test_a_turn_to_the_left_joins_an_nmea_epoch_as_negative():
    (found,) = epochs(measurement(1, 5, 3 * 4096) + sentences(fix(0)))
    assert found.yaw_rate_deg_s == -3


def test_wheel_speed_becomes_an_odometer():
    found = epochs(b"".join(ubx.encode(fix(second), wheel_speed_m_s=-2.0) for second in range(3)))
    assert [epoch.odometer_m for epoch in found] == [0, -2, -4]


def test_wheel_ticks_are_measured_then_counted_through_a_wrap_and_in_reverse():
    counters = [(BACKWARD - 1000 + 40 * second) % BACKWARD for second in range(31)]
    counters.append(BACKWARD | counters[-1] + 8)
    data = b"".join(measurement(at, 10, counter) + ubx.encode(fix(at)) for at, counter in enumerate(counters))
    odometer = [epoch.odometer_m for epoch in epochs(data)]
    assert odometer[10] is None
    assert odometer[-3:] == [290, 300, 298]


def test_framing():
    whole = ubx.encode(fix(0))
    assert ubx.frame_length(b"xx" + whole + b"yy", 2) == len(whole)
    assert {ubx.frame_length(whole[:cut], 0) for cut in range(1, len(whole))} == {None}
    assert ubx.frame_length(whole[:-1] + bytes([whole[-1] ^ 1]), 0) == 0
    assert ubx.frame_length(ubx.SYNC + b"\x01\x07\xff\xff", 0) == 0


@given(
    st.sampled_from([b"\x01\x07", b"\x01\x17", b"\x10\x02", b"\x10\x10"]),
    st.binary(max_size=24) | st.binary(min_size=92, max_size=120),
)
def test_a_whole_frame_of_nonsense_harms_no_other(kind, payload):
    assert epochs(frame(kind, payload) + ubx.encode(fix(0)))[-1].time == START
