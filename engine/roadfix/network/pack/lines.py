"""Roads as streams of bytes, one for each kind of value, since like values compress best side by side.

Numbers are differences from the road before. A road's end that an earlier road has reached is a reference to that
junction, which is how the pack holds the topology.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import Final

from roadfix.geo import STEPS_PER_DEGREE
from roadfix.model import Direction, Mode, Road
from roadfix.network.pack.numbers import LARGEST_FIELD, numbers_in, put_number, signed, unsigned


class _Stream(IntEnum):
    ID_STEPS = 0
    TRAITS = 1
    INNER_VERTICES = 2
    JUNCTIONS = 3
    JUMPS = 4  # to the start of a road that begins at a new junction
    STEPS = 5
    NAME_CODES = 6
    NAMES = 7
    CLASS_CODES = 8
    CLASSES = 9
    SOURCE_STEPS = 10
    SOURCE_CODES = 11
    SOURCES = 12


STREAM_COUNT: Final = len(_Stream)
_WAYS: Final = [
    (mode, way) for mode in (Mode.ROAD, Mode.RAIL) for way in (Direction.BOTH, Direction.FORWARD, Direction.REVERSE)
]
_TEXT_END: Final = b"\xff"  # never part of UTF-8
# A text or junction is new, that of the road before, or the one first met so many new ones ago.
# For texts, none ago means no text.
_NEW, _SAME, _EARLIER = range(3)
_LONGEST_SOURCE_NUMBER: Final = 18  # digits

_Point = tuple[int, int]


class LineWriter:
    def __init__(self) -> None:
        self.streams = [bytearray() for _ in _Stream]
        self.road_count = self.vertex_count = 0
        self._last_id = self._last_source_number = 0
        self._here: _Point = (0, 0)
        self._junctions: dict[_Point, int] = {}
        self._texts: dict[_Stream, dict[str, int]] = {stream: {} for stream in _Stream}
        self._last_texts = dict.fromkeys(_Stream, "")

    def add(self, road: Road) -> None:
        steps = [round(degrees * STEPS_PER_DEGREE) for degrees in road.coordinates]
        points = list(zip(steps[::2], steps[1::2], strict=True))
        self._put(_Stream.ID_STEPS, unsigned(road.id - self._last_id))
        self._put(_Stream.TRAITS, unsigned(road.level) * len(_WAYS) + _WAYS.index((road.mode, road.direction)))
        self._put(_Stream.INNER_VERTICES, len(points) - 2)
        self._put_junction(points[0], _Stream.JUMPS)
        for point in points[1:-1]:
            self._put_step(point, _Stream.STEPS)
        self._put_junction(points[-1], _Stream.STEPS)
        self._put_text(road.name, _Stream.NAME_CODES, _Stream.NAMES)
        self._put_text(road.road_class, _Stream.CLASS_CODES, _Stream.CLASSES)
        self._put_source(road.source_id or "")
        self._last_id = road.id
        self.road_count += 1
        self.vertex_count += len(points)

    def _put(self, stream: _Stream, number: int) -> None:
        put_number(self.streams[stream], number)

    def _put_step(self, point: _Point, stream: _Stream) -> None:
        self._put(stream, unsigned(point[0] - self._here[0]))
        self._put(stream, unsigned(point[1] - self._here[1]))
        self._here = point

    def _put_junction(self, point: _Point, stream: _Stream) -> None:
        if point not in self._junctions:
            self._junctions[point] = len(self._junctions)
            self._put(_Stream.JUNCTIONS, _NEW)
            self._put_step(point, stream)
            return
        age = len(self._junctions) - 1 - self._junctions[point]
        self._put(_Stream.JUNCTIONS, _SAME if point == self._here else _EARLIER + age)
        self._here = point

    def _put_text(self, text: str | None, codes: _Stream, texts: _Stream) -> None:
        known, text = self._texts[texts], text or ""
        if text == self._last_texts[texts]:
            self._put(codes, _SAME)
        elif text in known and text:
            self._put(codes, _EARLIER + len(known) - known[text])
        elif text:
            known[text] = len(known)
            self._put(codes, _NEW)
            self.streams[texts] += text.encode() + _TEXT_END
        else:
            self._put(codes, _EARLIER)
        self._last_texts[texts] = text

    def _put_source(self, text: str) -> None:
        """Most vendors number their lines, and neighbours have close numbers. 0 announces any other text."""
        if text.isascii() and text.isdigit() and len(text) <= _LONGEST_SOURCE_NUMBER and str(int(text)) == text:
            self._put(_Stream.SOURCE_STEPS, 1 + unsigned(int(text) - self._last_source_number))
            self._last_source_number = int(text)
        else:
            self._put(_Stream.SOURCE_STEPS, 0)
            self._put_text(text, _Stream.SOURCE_CODES, _Stream.SOURCES)


class LineReader:
    """Raises ValueError, IndexError or StopIteration at whatever a writer cannot have written."""

    def __init__(self, streams: list[bytes], vertex_count: int) -> None:
        self.vertices_left = vertex_count
        self._numbers = [numbers_in(stream) for stream in streams]
        self._new_texts = [_texts_in(stream) for stream in streams]
        self._texts: list[list[str]] = [[] for _ in streams]
        self._last_texts: list[str | None] = [None for _ in streams]
        self._last_id = self._last_source_number = 0
        self._here: _Point = (0, 0)
        self._junctions: list[_Point] = []

    def road(self) -> Road:
        id_step = signed(next(self._numbers[_Stream.ID_STEPS]))
        self._last_id += id_step
        level, ways = divmod(next(self._numbers[_Stream.TRAITS]), len(_WAYS))
        if (id_step <= 0 and self._junctions) or not 0 <= self._last_id <= LARGEST_FIELD or level > LARGEST_FIELD:
            raise ValueError("an id or a level is out of range")
        coordinates = self._coordinates()
        name = self._text(_Stream.NAME_CODES, _Stream.NAMES)
        road_class = self._text(_Stream.CLASS_CODES, _Stream.CLASSES)
        return Road(self._last_id, coordinates, name, road_class, *_WAYS[ways], signed(level), self._source())

    def _coordinates(self) -> list[float]:
        inner = next(self._numbers[_Stream.INNER_VERTICES])
        self.vertices_left -= inner + 2
        if self.vertices_left < 0:
            raise ValueError("there are more vertices than declared")
        points = [self._junction(_Stream.JUMPS), *[self._step(_Stream.STEPS) for _ in range(inner)]]
        points.append(self._junction(_Stream.STEPS))
        return [steps / STEPS_PER_DEGREE for point in points for steps in point]

    def _step(self, stream: _Stream) -> _Point:
        numbers = self._numbers[stream]
        lon, lat = self._here = self._here[0] + signed(next(numbers)), self._here[1] + signed(next(numbers))
        if abs(lon) > 180 * STEPS_PER_DEGREE or abs(lat) > 90 * STEPS_PER_DEGREE:
            raise ValueError("a vertex is nowhere on Earth")
        return self._here

    def _junction(self, stream: _Stream) -> _Point:
        code = next(self._numbers[_Stream.JUNCTIONS])
        if code == _NEW:
            self._junctions.append(self._step(stream))
        elif code != _SAME or not self._junctions:
            self._here = self._junctions[_EARLIER - 1 - code]
        return self._here

    def _text(self, codes: _Stream, texts: _Stream) -> str | None:
        code, known = next(self._numbers[codes]), self._texts[texts]
        if code == _NEW:
            known.append(next(self._new_texts[texts]))
            self._last_texts[texts] = known[-1]
        elif code != _SAME:
            self._last_texts[texts] = known[_EARLIER - code] if code > _EARLIER else None
        return self._last_texts[texts]

    def _source(self) -> str | None:
        step = next(self._numbers[_Stream.SOURCE_STEPS])
        if not step:
            return self._text(_Stream.SOURCE_CODES, _Stream.SOURCES)
        self._last_source_number += signed(step - 1)
        return str(self._last_source_number)


def _texts_in(stream: bytes) -> Iterator[str]:
    start = 0
    while (end := stream.find(_TEXT_END, start)) > start:
        yield stream[start:end].decode()
        start = end + 1
