"""Most rows' times differ from the one above in their seconds alone, and need no parsing."""

import re
from typing import Final, final

# Whole seconds in a stated zone, so that nothing but the text decides the time.
_PLAIN: Final = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.0+)?(?:Z|[-+]\d\d:\d\d)", re.ASCII)
_SECONDS_AT: Final = 17
_ZERO: Final = 48


@final
class LastMinute:
    def __init__(self) -> None:
        self._before = self._after = ""  # the text around the seconds
        self._length = -1
        self._start = 0.0
        self._is_plain = True

    def seconds(self, text: str) -> float | None:
        """None for a time of another minute."""
        if len(text) != self._length or not (text.startswith(self._before) and text.endswith(self._after)):
            return None
        tens, ones = ord(text[_SECONDS_AT]) - _ZERO, ord(text[_SECONDS_AT + 1]) - _ZERO
        return self._start + 10 * tens + ones if 0 <= tens < 6 and 0 <= ones < 10 else None

    def note(self, text: str, seconds: float) -> None:
        """It gives up on a file that spells its times otherwise."""
        self._is_plain = self._is_plain and _PLAIN.fullmatch(text) is not None
        if self._is_plain:
            self._before, self._after, self._length = text[:_SECONDS_AT], text[_SECONDS_AT + 2 :], len(text)
            self._start = seconds - seconds % 60.0
