"""Tracks as GPX 1.0 and 1.1."""

import re
from collections.abc import Iterator
from datetime import UTC
from typing import NoReturn
from xml.parsers import expat

from roadfix.errors import RoadfixError
from roadfix.formats.text.encodings import LONGEST_LINE
from roadfix.formats.text.times import TimeReader
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.rows import Epoch, Layout, RowReader

DEEPEST_NESTING = 64
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
_DECLARATION_BYTES = 200
_HEADINGS = ("vehicle", "lat", "lon", "time", "valid", "altitude", "speed_m_s", "course", "satellites", "hdop")
_CHILDREN = ("time", "fix", "ele", "speed", "course", "sat", "hdop")
_POINTS = {"trkpt", "rtept", "wpt"}

# A point's line, its tag, the name of its track, and its attributes and children.
_Point = tuple[int, str, str, dict[str, str]]


def read_gpx(file: TrackFile) -> Iterator[Epoch]:
    """A track's name is its vehicle only among several tracks, since a lone one is mostly "ACTIVE LOG" or a date."""
    names = _first_track_names(file)
    line = 0

    def rows() -> Iterator[list[str]]:
        nonlocal line
        for line, tag, track, values in _points(file):  # noqa: B007 - read by the row reader's `place`
            # Converters turn a table's rows into waypoints, which are a track only where there is no other.
            if tag == "trkpt" or not names:
                values["fix"] = "no" if values.get("fix") == "none" else ""
                yield [track if len(names) > 1 else "", *(values.get(key, "") for key in ("lat", "lon", *_CHILDREN))]

    def survey() -> Iterator[str]:
        return (values.get("time", "") for *_, values in _points(file))

    reader = RowReader(file, TimeReader(file, survey, file.hints.zone or UTC), lambda: f"line {line}")
    yield from reader.epochs(Layout(_HEADINGS), rows())
    reader.finish()


def _first_track_names(file: TrackFile) -> set[str]:
    names: set[str] = set()
    for _, tag, track, _ in _points(file):
        if tag == "trkpt":
            names.add(track)
        if len(names) > 1:
            break
    return names


def _points(file: TrackFile) -> Iterator[_Point]:
    with file.open() as stream:
        declared = _DECLARED_ENCODING.search(stream.read(_DECLARATION_BYTES))
    encoding = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    document = _Document(file.name)
    try:
        for chunk in file.chunks(encoding):
            yield from document.feed(chunk)
    except expat.ExpatError as error:
        raise RoadfixError(f"{file.name} is damaged XML ({error}). Mend it there, or export it again.") from None
    if document.is_open:
        file.warn(f"{file.name} is cut off. Its points up to there were read.")


class _Document:
    """Keeps the open elements and one point; nothing else of the document."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = lambda *_: self._refuse("declares XML entities, which GPX has no use for")
        self._open: list[str] = []
        self._text = self._track = ""
        self._values: dict[str, str] = {}
        self._points: list[_Point] = []
        self._has_begun = False
        self._characters_since_tag = 0

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    def feed(self, chunk: str) -> list[_Point]:
        chunk = chunk if self._has_begun else chunk.lstrip()
        self._has_begun |= bool(chunk)
        self._characters_since_tag += len(chunk)
        self._parser.Parse(chunk)
        if self._characters_since_tag > LONGEST_LINE:
            self._refuse(f"has a tag or text of over {LONGEST_LINE:,} characters")
        points, self._points = self._points, []
        return points

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if not self._open and tag != "gpx":
            self._refuse(f"is XML, but <{tag[:20]}> and not GPX")
        if len(self._open) == DEEPEST_NESTING:
            self._refuse(f"nests XML elements over {DEEPEST_NESTING} deep")
        self._open.append(tag)
        self._text, self._characters_since_tag = "", 0
        if tag in _POINTS:
            self._values = attributes
        elif tag == "trk":
            self._track = ""

    def _characters(self, text: str) -> None:
        self._text += text

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        if tag in _POINTS:
            self._points.append((self._parser.CurrentLineNumber, tag, self._track, self._values))
            self._values = {}
        elif tag in _CHILDREN:
            self._values.setdefault(tag, self._text.strip())
        elif tag == "name" and self._open[-1:] == ["trk"]:
            self._track = self._text
        self._text = ""

    def _refuse(self, cause: str) -> NoReturn:
        raise RoadfixError(f"{self._name} {cause}. Export the track again as plain GPX.")
