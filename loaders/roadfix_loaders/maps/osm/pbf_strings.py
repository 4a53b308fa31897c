"""Checks the text of an uncompressed .pbf. libosmium ends a tag at a zero byte, and crashes on one inside a tag.

Compressed blocks need no check, since damage fails their checksum.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

_LONGEST_PART_BYTES: Final = 32 * 2**20  # the format's own limit
_LONGEST_NUMBER_BITS: Final = 70
# Protocol buffers' wire types, and the numbers of the fields that lead to the text.
_NUMBER, _BYTES = 0, 2
_BLOCK_TYPE, _BLOCK_SIZE = 1, 3
_UNCOMPRESSED = _STRING_TABLE = _STRING = 1


def check_strings(path: Path) -> None:
    """Raises ValueError or IndexError for a damaged file."""
    with path.open("rb") as file:
        while length := int.from_bytes(file.read(4), "big"):
            header = dict(_fields(file.read(min(length, _LONGEST_PART_BYTES))))
            size = header.get(_BLOCK_SIZE)
            if not isinstance(size, int) or size > _LONGEST_PART_BYTES:
                raise ValueError("a block has no usable size")
            block = file.read(size)
            if header.get(_BLOCK_TYPE) == b"OSMData":
                tables = (table for raw in _parts(block, _UNCOMPRESSED) for table in _parts(raw, _STRING_TABLE))
                if any(b"\0" in text for table in tables for text in _parts(table, _STRING)):
                    raise ValueError("a tag holds a zero byte")


def _parts(message: bytes, wanted: int) -> Iterator[bytes]:
    return (value for field, value in _fields(message) if field == wanted and isinstance(value, bytes))


def _fields(message: bytes) -> Iterator[tuple[int, int | bytes]]:
    at = 0
    while at < len(message):
        key, at = _number(message, at)
        value, at = _number(message, at)
        field, wire_type = divmod(key, 8)
        if wire_type not in (_NUMBER, _BYTES):
            raise ValueError("a block is damaged")
        yield field, value if wire_type == _NUMBER else message[at : at + value]
        at += value if wire_type == _BYTES else 0


def _number(message: bytes, at: int) -> tuple[int, int]:
    """A number in groups of seven bits, and where the next field begins."""
    value = 0
    for index, shift in enumerate(range(0, _LONGEST_NUMBER_BITS, 7), at):
        value |= (message[index] & 0x7F) << shift
        if message[index] < 0x80:
            return value, index + 1
    raise ValueError("a block is damaged")
