"""Whole numbers of any size, in seven bits a byte."""

from collections.abc import Iterator
from typing import Final

LARGEST_FIELD: Final = 2**31 - 1  # a database holds a road's numbers in 32 bits
_LONGEST_NUMBER_BITS: Final = 70


def put_number(stream: bytearray, number: int) -> None:
    while number > 0x7F:
        stream.append(number & 0x7F | 0x80)
        number >>= 7
    stream.append(number)


def numbers_in(stream: bytes) -> Iterator[int]:
    number = shift = 0
    for byte in stream:
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            yield number
            number = shift = 0
        elif (shift := shift + 7) >= _LONGEST_NUMBER_BITS:
            raise ValueError("a number has no end")


def unsigned(number: int) -> int:
    """0, -1, 1, -2 … become 0, 1, 2, 3 …"""
    return 2 * number if number >= 0 else -2 * number - 1


def signed(number: int) -> int:
    return -(number + 1 >> 1) if number & 1 else number >> 1
