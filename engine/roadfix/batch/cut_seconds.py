"""Spreads rows whose seconds were cut off over their minute. Only the matcher sees the times that this makes up."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, islice
from typing import Final

from roadfix.model import Observation, Position

_MINUTE_S: Final = 60.0
# Twenty fixes a second. More rows with one time are no minute's.
_MOST_IN_A_MINUTE: Final = 1200


class CutSeconds:
    """Rows count as cut where those of one whole minute lie next to those of the next."""

    def __init__(self) -> None:
        self._originals: dict[int, Observation] = {}  # by the id of their spread copy

    def spread(self, observations: Iterable[Observation]) -> Iterator[Observation]:
        held: list[Observation] = []  # of the latest minute, which wait to see what follows
        before = 0  # how many rows the minute before theirs had
        for minute in _minutes(observations):
            follows = bool(held) and minute[0].time == held[0].time + _MINUTE_S
            if held:
                yield from self._spread(held, before, len(minute) if follows else 0)
            before, held = len(held) if follows else 0, []
            if minute[0].time % _MINUTE_S == 0.0:
                held = minute
            else:
                yield from minute
        yield from self._spread(held, before, 0)

    def restore(self, positions: Iterable[Position]) -> None:
        """Gives settled positions their own observations back."""
        for position in positions if self._originals else ():
            position.observation = self._originals.pop(id(position.observation), position.observation)

    def _spread(self, rows: list[Observation], before: int, after: int) -> Iterator[Observation]:
        """A first or last minute is likely a part of one, so it takes its neighbour's rate and lies close to it."""
        if len(rows) < 2 or not (before or after):
            yield from rows
            return
        slots = len(rows) if before and after else max(len(rows), before, after)
        for slot, row in enumerate(rows, 0 if before else slots - len(rows)):
            copy = replace(row, time=row.time + _MINUTE_S * slot / slots)
            self._originals[id(copy)] = row
            yield copy


def _minutes(observations: Iterable[Observation]) -> Iterator[list[Observation]]:
    """The rows of each whole minute, and between them batches of the others."""
    for _, rows in groupby(observations, _whole_minute):
        while some := list(islice(rows, _MOST_IN_A_MINUTE)):
            yield some


def _whole_minute(row: Observation) -> float | None:
    return row.time if row.time % _MINUTE_S == 0.0 else None
