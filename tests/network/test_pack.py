import hashlib
import lzma
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.model import Direction, Mode, Road
from roadfix.network import pack

VERSION_AT, COUNTS_AT, BODY_AT, DIGEST_BYTES = 8, 18, 78, 32
TOWN = [
    Road(1, [8.4, 49.0, 8.401, 49.0005, 8.402, 49.0], "Kriegsstraße", "primary", source_id="17"),
    Road(2, [8.402, 49.0, 8.402, 49.001], None, "tram", Mode.RAIL, Direction.REVERSE, -2, "way/5"),
    Road(3, [8.402, 49.001, 8.4, 49.0], "Kriegsstraße", "primary", source_id="12"),
]
PACKED = pack.encode(TOWN, 0.5)

ANY_POINT = st.tuples(st.integers(-180_000_000, 180_000_000), st.integers(-90_000_000, 90_000_000))
POINTS = st.sampled_from([(0, 0), (180_000_000, 1), (-180_000_000, 1), (5, 5)]) | ANY_POINT
TEXTS = st.none() | st.sampled_from(["A", "B", "7", "007", "-3", "²", "9" * 30]) | st.text(min_size=1, max_size=8)
DIRECTED_IDS = st.integers(1 - 2**31, 2**31 - 1).filter(bool)
FIELDS = st.tuples(
    st.lists(POINTS, min_size=2, max_size=5).map(lambda points: [steps / 1e6 for point in points for steps in point]),
    TEXTS,
    TEXTS,
    st.sampled_from(Mode),
    st.sampled_from(Direction),
    st.integers(-99, 99),
    TEXTS,
    st.none() | st.integers(1, 400),
    st.lists(st.lists(DIRECTED_IDS, min_size=2, max_size=4).map(tuple), max_size=2).map(tuple),
    st.booleans(),
)


def sealed(content):
    return bytes(content) + hashlib.sha256(content).digest()


@given(st.dictionaries(st.integers(0, 2**31 - 1), FIELDS, max_size=12), st.floats(0.01, 600))
def test_a_pack_loses_nothing(fields_by_id, tile_minutes):
    roads = [Road(number, *fields) for number, fields in sorted(fields_by_id.items())]
    assert pack.decode(pack.encode(roads, tile_minutes), "city.pack") == pack.Pack(roads, tile_minutes)


def test_a_pack_of_version_1_stays_readable():
    written_then = bytes.fromhex(
        "524f41444649581a0100000000000000e03f030000000700000003000000030000000300000006000000080000000b0000000300"
        "00000e000000030000000d00000003000000010000000600000001004c02020200170001000000000100010480b2810880b9dd2e"
        "d00fe807d00fe70700d00f0002034b726965677373747261c39f65ff0000047072696d617279ff7472616dff23000a007761792f"
        "35ff00ff42f058da03d6d65ef07bf5103d98783a92b6ed7134013971e02849d9b0070c"
    )
    assert pack.decode(written_then, "city.pack") == pack.Pack(TOWN, 0.5)
    assert PACKED[:BODY_AT] == written_then[:BODY_AT], "a map without rules must suit a vehicle that reads only 1"


def test_further_sections_travel_beside_the_map():
    roads = [Road(1, [8.4, 49.0, 8.5, 49.0], speed_limit_kmh=30)]
    sections = {"timetable": b"\0trips", "empty": b""}
    assert pack.decode(pack.encode(roads, 1.0, sections), "city.pack") == pack.Pack(roads, 1.0, sections)


@pytest.mark.parametrize(
    "section",
    [{"speed limits": b"\1"}, {"turn bans": b"\0\0"}, {"turn bans": b"\0\0\1\1\0"}, {"turn bans": b"\1\2\2\0\0\0"}],
    ids=["too few limits", "too few bans", "a ban of one road", "a road without an id"],
)
def test_rules_that_no_writer_gives_are_refused(section):
    with pytest.raises(RoadfixError, match="damaged"):
        pack.decode(pack.encode(TOWN, 1.0, section), "city.pack")


def test_any_changed_byte_and_any_cut_is_refused():
    for index in range(len(PACKED)):
        for damaged in (PACKED[:index], PACKED[:index] + bytes([PACKED[index] ^ 1]) + PACKED[index + 1 :]):
            with pytest.raises(RoadfixError, match=r"city\.pack: the pack is damaged"):
                pack.decode(damaged, "city.pack")


def test_a_newer_version_asks_for_an_update():
    content = bytearray(PACKED[:-DIGEST_BYTES])
    content[VERSION_AT] = 3
    with pytest.raises(RoadfixError, match=r"version 3.*Update roadfix"):
        pack.decode(sealed(content), "city.pack")


@pytest.mark.parametrize("field", range(3), ids=["roads", "vertices", "bytes"])
def test_a_pack_past_a_limit_is_refused(field):
    content = bytearray(PACKED[:-DIGEST_BYTES])
    struct.pack_into("<I", content, COUNTS_AT + 4 * field, 2**32 - 1)
    with pytest.raises(RoadfixError, match="too large"):
        pack.decode(sealed(content), "city.pack")


def compressed(streams):
    return lzma.compress(streams, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0}])


def test_a_body_is_unpacked_no_further_than_the_header_declares():
    swollen = sealed(PACKED[:BODY_AT] + compressed(bytes(20_000_000)))
    tracemalloc.start()
    try:
        with pytest.raises(RoadfixError, match="damaged"):
            pack.decode(swollen, "city.pack")
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@settings(max_examples=400)
@given(st.randoms(use_true_random=True))
def test_nonsense_under_a_right_checksum_gives_sound_roads_or_a_refusal(chance):
    header = bytearray(PACKED[:BODY_AT])
    streams = bytearray(
        lzma.decompress(
            PACKED[BODY_AT:-DIGEST_BYTES], lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0}]
        )
    )
    for _ in range(chance.randint(1, 3)):
        part = header if chance.random() < 0.15 else streams
        part[chance.randrange(len(part))] = chance.choice([0, 1, 2, 0x80, 0xFF, chance.randrange(256)])
    try:
        roads = pack.decode(sealed(header + compressed(streams)), "city.pack").roads
    except RoadfixError:
        return
    assert pack.decode(pack.encode(roads, 1.0), "again").roads == roads
    assert len({road.id for road in roads}) == len(roads)
    assert all(len(road.coordinates) >= 4 and max(map(abs, road.coordinates[1::2])) <= 90 for road in roads)
