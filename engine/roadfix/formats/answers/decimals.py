"""Numbers with a fixed count of decimals, put together from ready-made digits.

Compiled, this is faster than Python's formatting. It rounds alike, but never writes a negative zero.
"""

from typing import Final, final

# Digits are looked up three at a time, since a larger table would not stay in the processor's cache.
_GROUP: Final = 3
_GROUP_SIZE: Final = 1_000
_GROUPS: Final = [f"{number:03}" for number in range(_GROUP_SIZE)]
# With so many decimals, the last two groups are looked up and the rest of the number changes seldom.
_LONG: Final = 2 * _GROUP
_LONG_SIZE: Final = 1_000_000
_READY_WHOLES: Final = 400
# Up to so many units of the last decimal, scaling errs by less than the distance of this from a half.
_MOST_UNITS: Final = 1e12
_CLEAR_OF_HALF: Final = 0.499


@final
class Decimals:
    """Writes one column's numbers, each after the text `lead`. It is quick with up to 3 decimals, or over 6."""

    def __init__(self, decimals: int, lead: str) -> None:
        self._decimals = decimals
        self._scale = 10.0**decimals
        self._lead = lead
        self._wholes = [f"{lead}{whole}." for whole in range(_READY_WHOLES)] if decimals <= _GROUP else []
        self._fractions = [group[-decimals:] for group in _GROUPS[: 10**decimals]] if decimals <= _GROUP else []
        self._head = (0, "")  # of the last long number: a key, and its text but for two groups

    def put(self, pieces: list[str], value: float | None) -> None:
        if value is None:
            pieces.append(self._lead)
        elif abs(value) * self._scale < _MOST_UNITS:
            self.put_units(pieces, self.units_of(value))
        else:
            pieces.append(self._lead + self._formatted(value))

    def units_of(self, value: float) -> int:
        """The number, rounded to a count of its last decimal."""
        scaled = abs(value) * self._scale
        units = int(scaled + 0.5)
        if abs(units - scaled) > _CLEAR_OF_HALF:
            return int(self._formatted(value).replace(".", ""))
        return -units if value < 0.0 else units

    def put_units(self, pieces: list[str], units: int) -> None:
        if self._decimals > _LONG:
            size = abs(units)
            key = (size // _LONG_SIZE + 1) * (-1 if units < 0 else 1)
            head = self._head
            if head[0] != key:
                head = self._head = key, self._text(units)[:-_LONG]
            pieces.append(head[1])
            pieces.append(_GROUPS[size // _GROUP_SIZE % _GROUP_SIZE])
            pieces.append(_GROUPS[size % _GROUP_SIZE])
        elif 0 <= units < len(self._wholes) * len(self._fractions):
            pieces.append(self._wholes[units // len(self._fractions)])
            pieces.append(self._fractions[units % len(self._fractions)])
        else:
            pieces.append(self._text(units))

    def _text(self, units: int) -> str:
        digits = str(abs(units)).zfill(self._decimals + 1)
        return f"{self._lead}{'-' if units < 0 else ''}{digits[: -self._decimals]}.{digits[-self._decimals :]}"

    def _formatted(self, value: float) -> str:
        return format(value, f".{self._decimals}f")
