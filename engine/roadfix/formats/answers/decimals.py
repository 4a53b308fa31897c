"""Numbers with a fixed count of decimals, put together from ready-made digits.

Compiled, this is faster than Python's formatting. It rounds alike, but never writes a negative zero.
"""

from typing import Final

# Digits are looked up three at a time, since a larger table would not stay in the processor's cache.
_GROUP: Final = 3
_GROUP_SIZE: Final = 1_000
_POWERS: Final[list[int]] = [10**decimals for decimals in range(3 * _GROUP + 1)]
# By count of digits, each number with its leading zeros.
_DIGITS: Final = [[str(number).zfill(count) for number in range(_POWERS[count])] for count in range(_GROUP + 1)]
_READY_WHOLES: Final = 400
_WHOLES: Final = [f"{number}." for number in range(_READY_WHOLES)]
# Up to so many units of the last decimal, scaling errs by less than the distance of this from a half.
_MOST_UNITS: Final = 1e12
_CLEAR_OF_HALF: Final = 0.499


def put_fixed(pieces: list[str], value: float, decimals: int) -> None:
    """Appends the text of a number with 1 to 9 decimals."""
    if abs(value) * _POWERS[decimals] < _MOST_UNITS:
        put_units(pieces, units_of(value, decimals), decimals)
    else:
        pieces.append(format(value, f".{decimals}f"))


def units_of(value: float, decimals: int) -> int:
    """The number, rounded to a count of its last decimal."""
    scaled = abs(value) * _POWERS[decimals]
    units = int(scaled + 0.5)
    if abs(units - scaled) > _CLEAR_OF_HALF:
        return int(format(value, f".{decimals}f").replace(".", ""))
    return -units if value < 0.0 else units


def put_units(pieces: list[str], units: int, decimals: int) -> None:
    if units < 0:
        pieces.append("-")
        units = -units
    power = _POWERS[decimals]
    whole = units // power
    fraction = units - whole * power
    pieces.append(_WHOLES[whole] if whole < _READY_WHOLES else f"{whole}.")
    if decimals > 2 * _GROUP:
        pieces.append(_DIGITS[decimals - 2 * _GROUP][fraction // (_GROUP_SIZE * _GROUP_SIZE)])
        decimals, fraction = 2 * _GROUP, fraction % (_GROUP_SIZE * _GROUP_SIZE)
    if decimals > _GROUP:
        pieces.append(_DIGITS[decimals - _GROUP][fraction // _GROUP_SIZE])
        decimals, fraction = _GROUP, fraction % _GROUP_SIZE
    pieces.append(_DIGITS[decimals][fraction])
