"""Files of answers, written a piece at a time so that none is ever held whole."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol

from roadfix.model import Position, RoutePart

# The input's cells that are carried along beside some positions, by heading.
KeptColumns = Mapping[str, Sequence[Any]] | None

_POSITIONS_AT_ONCE = 1000


class TrackWriter(Protocol):
    """Turns one track into its part of a document. Tracks may be written in different processes."""

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart], kept: KeptColumns = None) -> str: ...

    def end(self) -> str: ...


@dataclass(frozen=True)
class Document:
    head: str
    track_writer: Callable[[str], TrackWriter]  # given the vehicle
    tail: str = ""
    separator: str = ""  # writers put it before every item, not knowing which is the first
    needs_route: bool = False

    def text(self, tracks: Iterable[tuple[str, Iterable[Position]]]) -> Iterator[str]:
        """The whole document, from each track's vehicle and settled positions."""
        joiner = Joiner(self)
        yield self.head
        for vehicle, positions in tracks:
            writer, rest = self.track_writer(vehicle), iter(positions)
            while some := list(islice(rest, _POSITIONS_AT_ONCE)):
                yield joiner.joined(writer.add(some, ()))
            yield joiner.joined(writer.end())
        yield self.tail


class Joiner:
    """Takes the separator off a document's first item."""

    def __init__(self, document: Document) -> None:
        self._unwanted = document.separator

    def joined(self, piece: str) -> str:
        if piece:
            piece, self._unwanted = piece.removeprefix(self._unwanted), ""
        return piece
