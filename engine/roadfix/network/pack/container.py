"""A pack is a header, an LZMA body and the SHA-256 of both.

The body holds the streams of `lines`, and then any named sections, which the header lists. Version 1 had no sections.
A pack that needs none is still written in it, so that vehicles that have not been updated can read it.
"""

import hashlib
import lzma
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Final

from roadfix.errors import RoadfixError
from roadfix.model import Road
from roadfix.network.pack.lines import STREAM_COUNT, LineReader, LineWriter
from roadfix.network.pack.rules import RULE_SECTIONS, RuleWriter, read_rules

MAGIC: Final = b"ROADFIX\x1a"
MAX_ROADS: Final = 5_000_000
MAX_VERTICES: Final = 50_000_000
MAX_BYTES: Final = 512 * 2**20  # packed or not

_PLAIN_VERSION, _NEWEST_VERSION = 1, 2
# Magic, version, tile size in minutes, roads, vertices, and the bytes in each stream.
_HEADER: Final = struct.Struct(f"<8sHdII{STREAM_COUNT}I")
_VERSION_FIELD: Final = slice(len(MAGIC), len(MAGIC) + 2)
# From version 2, a byte counts the sections. Each has an entry: its name, of up to 16 ASCII characters, and its bytes.
_SECTION: Final = struct.Struct("<16sI")
_DIGEST_BYTES: Final = 32
# The streams have no alignment, and little to learn from the byte before.
_FILTERS: Final = [{"id": lzma.FILTER_LZMA2, "preset": 6, "dict_size": 2**22, "lc": 1, "lp": 0, "pb": 0}]


@dataclass(frozen=True)
class Pack:
    roads: list[Road]
    tile_minutes: float
    sections: dict[str, bytes] = field(default_factory=dict)  # what it carries besides the map, by name


def encode(roads: Iterable[Road], tile_minutes: float, sections: Mapping[str, bytes] | None = None) -> bytes:
    """The pack of these roads, which come in the order of their ids."""
    lines, rules = LineWriter(), RuleWriter()
    for road in roads:
        lines.add(road)
        rules.add(road)
    named = {**rules.sections(), **(sections or {})}
    body = b"".join([*lines.streams, *named.values()])
    _check_limits(lines.road_count, lines.vertex_count, len(body), "The map")
    version = _NEWEST_VERSION if named else _PLAIN_VERSION
    content = _HEADER.pack(MAGIC, version, tile_minutes, lines.road_count, lines.vertex_count, *map(len, lines.streams))
    if named:
        content += bytes([len(named)])
        content += b"".join(_SECTION.pack(name.encode("ascii"), len(section)) for name, section in named.items())
    content += lzma.compress(body, lzma.FORMAT_RAW, filters=_FILTERS)
    return content + hashlib.sha256(content).digest()


def decode(data: bytes, name: str) -> Pack:
    """The map in a pack. `name` is for messages."""
    damaged = RoadfixError(f"{name}: the pack is damaged or cut short. Transfer it again.")
    content = data[:-_DIGEST_BYTES]
    if not content.startswith(MAGIC) or hashlib.sha256(content).digest() != data[-_DIGEST_BYTES:]:
        raise damaged
    version = int.from_bytes(content[_VERSION_FIELD], "little")
    if not _PLAIN_VERSION <= version <= _NEWEST_VERSION:
        raise RoadfixError(
            f"{name}: the pack has version {version}, and this roadfix reads up to {_NEWEST_VERSION}. Update roadfix."
        )
    try:
        return _contents(content, version, name)
    except (struct.error, lzma.LZMAError, ValueError, IndexError, StopIteration) as error:
        raise damaged from error


def _contents(content: bytes, version: int, name: str) -> Pack:
    _, _, tile_minutes, road_count, vertex_count, *sizes = _HEADER.unpack_from(content)
    body_at, section_sizes = _HEADER.size, {}
    if version > _PLAIN_VERSION:
        body_at += 1 + content[_HEADER.size] * _SECTION.size
        entries = _SECTION.iter_unpack(content[_HEADER.size + 1 : body_at])
        section_sizes = {padded.rstrip(b"\0").decode("ascii"): size for padded, size in entries}
    sizes += section_sizes.values()
    _check_limits(road_count, vertex_count, sum(sizes), f"{name}: the pack")
    streams = _unpacked_streams(content[body_at:], sizes)
    reader = LineReader(streams[:STREAM_COUNT], vertex_count)
    roads = [reader.road() for _ in range(road_count)]
    if reader.vertices_left:
        raise ValueError("vertices are missing")
    sections = dict(zip(section_sizes, streams[STREAM_COUNT:], strict=True))
    read_rules(roads, sections)
    return Pack(roads, tile_minutes, {key: section for key, section in sections.items() if key not in RULE_SECTIONS})


def _check_limits(roads: int, vertices: int, size: int, subject: str) -> None:
    if roads > MAX_ROADS or vertices > MAX_VERTICES or size > MAX_BYTES:
        raise RoadfixError(
            f"{subject} is too large: a pack holds {MAX_ROADS:,} segments, {MAX_VERTICES:,} vertices and "
            f"{MAX_BYTES >> 20} MB at most. Pack a smaller area."
        )


def _unpacked_streams(body: bytes, sizes: list[int]) -> list[bytes]:
    unpacked = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_FILTERS).decompress(body, sum(sizes))
    if len(unpacked) < sum(sizes):
        raise ValueError("streams are cut short")
    return [unpacked[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True)]
