"""How roadfix speaks to its user: counts, quotations, warnings and progress."""

import re
from collections.abc import Callable

Warn = Callable[[str], None]
# Called with the step's name, the amount done, and the whole amount where it is known.
Progress = Callable[[str, float, float | None], None]

_LONGEST_QUOTE = 40


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts route 9 before route 10."""
    return [(len(part), part) if part.isdecimal() else (0, part.casefold()) for part in re.split(r"(\d+)", name)]


def quoted(text: str) -> str:
    """A user's text, fit for one line of a message."""
    text = text.strip()
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…")
