import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.formats.sensors.json_lines import LONGEST_LINE_BYTES, JsonLinesDecoder, encode, read_readings
from roadfix.formats.sensors.readings import SensorReading
from roadfix.model import Observation

GOOD = b'{"time": 5, "door": 1}\n'
NUMBERS = st.none() | st.floats(-1e9, 1e9)
IDS = st.none() | st.text(st.characters(categories=["L", "N", "P"]), min_size=1, max_size=20)
READINGS = st.builds(
    SensorReading,
    st.none() | st.integers(0, 4 * 10**12).map(lambda milliseconds: milliseconds / 1000),
    st.floats(0, 1e9),
    NUMBERS,
    NUMBERS,
    st.none() | st.booleans(),
    IDS,
    IDS,
)
ANY_JSON = st.recursive(st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=3)


def decoded(data):
    decoder = JsonLinesDecoder()
    return decoder.feed(data) + decoder.flush(), decoder


@given(st.lists(READINGS, max_size=5), st.integers(1, 50))
def test_readings_come_back_however_the_bytes_are_cut(readings, size):
    data, decoder = b"".join(map(encode, readings)), JsonLinesDecoder()
    assert [found for at in range(0, len(data), size) for found in decoder.feed(data[at : at + size])] == readings


def test_an_observation_gives_its_sensors_but_not_the_receivers_speed():
    assert encode(Observation(0.2, 49.0, 8.4, 7.0)) == b""
    line = encode(Observation(0.2, 49.0, 8.4, 7.0, door=True))
    assert json.loads(line) == {"time": "1970-01-01T00:00:00.200Z", "door": 1}


@pytest.mark.parametrize(
    "time", ["2026-06-01T08:00:00Z", "2026-06-01 08:00:00", "2026-06-01T10:00+02:00", 1780300800, "1780300800000"]
)
def test_spellings_of_time(time):
    assert decoded(json.dumps({"time": time, "door": 0}).encode())[0][0].time == 1_780_300_800


def test_what_other_programs_write():
    data = b'\xef\xbb\xbf{"odometer": "12.5", "door": true, "beacon": 17, "yaw_rate": null, "fuel": 3}\r\n\r\n'
    readings, decoder = decoded(data)
    assert (readings, decoder.refused) == ([SensorReading(odometer_m=12.5, door=True, beacon="17")], 0)


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (b'{"odometer": 1', "not a JSON object"),
        (b"[" * 60_000, "not a JSON object"),
        (b"\xff\xfe", "not a JSON object"),
        (b'{"odo": 1}', "has none of odometer"),
        (b'{"odometer": NaN}', "odometer is not a number"),
        (b'{"speed": 1' + b"0" * 400 + b"}", "speed is not a number"),
        (b'{"door": 2}', "door is neither"),
        (b'{"door": 1, "time": "noon"}', "time is neither"),
        (b'{"door": 1, "time": -1}', "time is neither"),
        (b'{"door": 1, "time": "9999-12-31T23:59:59-23:00"}', "time is neither"),
        (b'{"beacon": "a\\u0000"}', "beacon is not printable"),
        (b'{"trip_id": "\\ud800"}', "trip_id is not printable"),
        (b" " * LONGEST_LINE_BYTES + b"{}", "longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_line_is_named_and_costs_no_other(line, fault):
    readings, decoder = decoded(GOOD + line + b"\n" + GOOD)
    assert (len(readings), decoder.refused) == (2, 1)
    assert decoder.last_fault.startswith(f"line 2: {fault}")


def test_an_endless_line_is_not_kept():
    decoder = JsonLinesDecoder()
    for _ in range(50):
        decoder.feed(b"x" * LONGEST_LINE_BYTES)
    assert len(decoder._rest) <= LONGEST_LINE_BYTES + 1
    assert len(decoder.feed(b"\n" + GOOD)) == 1


@given(
    st.lists(
        st.binary()
        | st.dictionaries(st.sampled_from(["time", "odometer", "speed", "door", "beacon", "trip_id"]), ANY_JSON).map(
            lambda values: json.dumps(values).encode()
        )
    )
)
def test_fuzzed_lines_never_crash_and_what_passes_can_be_written(lines):
    readings, _ = decoded(b"\n".join([*lines, GOOD]))
    assert readings[-1] == SensorReading(5, door=True)
    assert decoded(b"".join(map(encode, readings)))[1].refused == 0


def test_a_file_is_sorted_and_may_be_cut_off(tmp_path):
    path = tmp_path / "bus.jsonl"
    path.write_bytes(b'{"time": 9, "door": 0}\n' + GOOD + b'{"time": 10, "do')
    assert [reading.time for reading in read_readings(path)] == [5, 9]


@pytest.mark.parametrize(
    ("content", "fault"),
    [(GOOD + b"oops\n", "line 2: not a JSON"), (b"", "holds no sensor readings"), (b'{"door": 1}', "without a time")],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, content, fault):
    path = tmp_path / "bus.jsonl"
    path.write_bytes(content)
    with pytest.raises(RoadfixError, match=f"bus.jsonl.* {fault}"):
        read_readings(path)
