import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.formats.sensors.j1939 import J1939Decoder, encode
from roadfix.formats.sensors.readings import SensorReading
from roadfix.model import Observation


def readings(*frames):
    decoder = J1939Decoder()
    return [reading for can_id, data in frames if (reading := decoder.feed(can_id, data))]


@pytest.mark.parametrize(
    ("can_id", "data", "expected"),
    [
        (0x18FEF100, "ff0024ffffffffff", [SensorReading(speed_m_s=10.0)]),  # 36 km/h
        (0x18FEC1EE, "40420f00ffffffff", [SensorReading(odometer_m=5_000_000.0)]),
        (0x18FE4E21, "f0ffffffffffffff", [SensorReading(door=True)]),
        (0x18FE4E21, "f2ffffffffffffff", [SensorReading(door=False)]),
        (0x18FEF100, "ffffffffffffffff", []),  # not available
        (0x18FEC1EE, "000000feffffffff", []),  # error
        (0x18FE4E21, "feffffffffffffff", []),
        (0x19FEF100, "ff0024ffffffffff", []),  # another data page
        (0x18FEF100, "ff00", []),
    ],
)
def test_frames(can_id, data, expected):
    assert readings((can_id, bytes.fromhex(data))) == expected


def test_reversing_counts_down():
    moves = [(100, False), (105, False), (110, True), (115, True), (120, False)]
    frames = [frame for m, back in moves for frame in encode(Observation(0, speed_m_s=2.5, odometer_m=m), back)]
    found = readings(*frames)
    assert [reading.odometer_m for reading in found[1::2]] == [100, 105, 100, 95, 100]
    assert [reading.speed_m_s for reading in found[::2]] == [2.5, 2.5, -2.5, -2.5, 2.5]


def test_a_second_sender_of_the_distance_is_passed_over():
    frames = [(0x18FEC100 | sender, bytes([steps]) + bytes(7)) for sender, steps in [(1, 10), (2, 99), (1, 11)]]
    assert [reading.odometer_m for reading in readings(*frames)] == [50, 55]


@given(st.floats(0, 60), st.floats(0, 2e10), st.booleans())
def test_signals_cross_a_virtual_bus_within_their_steps(speed_m_s, odometer_m, door):
    frames = encode(Observation(0, speed_m_s=speed_m_s, odometer_m=odometer_m, door=door))
    with can.Bus("fms", "virtual") as bus, can.Bus("fms", "virtual") as listener:
        for can_id, data in frames:
            bus.send(can.Message(arbitration_id=can_id, data=data, check=True))
        heard = [listener.recv(5) for _ in frames]
    speed, distance, doors = readings(*((message.arbitration_id, message.data) for message in heard))
    assert speed.speed_m_s == pytest.approx(speed_m_s, abs=0.001)
    assert 0 <= odometer_m - distance.odometer_m < 5
    assert doors.door is door
