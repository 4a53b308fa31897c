"""The hour that local clocks show twice when summer time ends, and whether a file tells its two passes apart."""

from dataclasses import dataclass
from datetime import date, datetime


@dataclass
class Passage:
    """One vehicle's rows within that hour."""

    clock: datetime  # the first row's
    earliest_s: float
    latest_s: float
    is_second_pass: bool
    changes: int = 0


class RepeatedHours:
    def __init__(self) -> None:
        self._passages: dict[tuple[str, date], Passage] = {}

    def note(self, vehicle: str, clock: datetime, first_s: float, second_s: float, is_second_pass: bool) -> None:
        """A row whose clock means either of two instants."""
        passage = self._passages.setdefault((vehicle, clock.date()), Passage(clock, first_s, second_s, is_second_pass))
        passage.earliest_s, passage.latest_s = min(passage.earliest_s, first_s), max(passage.latest_s, second_s)
        passage.changes += passage.is_second_pass != is_second_pass
        passage.is_second_pass = is_second_pass

    def in_doubt(self) -> list[Passage]:
        """In the order of recording a clock steps back once. In rows sorted by it, it never does."""
        return [passage for passage in self._passages.values() if passage.changes != 1]
