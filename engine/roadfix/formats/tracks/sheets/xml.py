"""The elements of an XML document, one at a time and within limits."""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.file import TrackFile

DEEPEST_NESTING = 64
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
_DECLARATION_BYTES = 200


class Element(NamedTuple):
    """One that has just closed. Tags lack their prefix."""

    tag: str
    parent: str
    attributes: dict[str, str]
    text: str
    line: int


def elements(file: TrackFile, root: str, longest_text: int) -> Iterator[Element]:
    """Inner ones come before the one around them."""
    with file.open() as stream:
        declared = _DECLARED_ENCODING.search(stream.read(_DECLARATION_BYTES))
    encoding = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    document = _Document(file.name, root, longest_text)
    try:
        for chunk in file.chunks(encoding):
            yield from document.feed(chunk)
    except expat.ExpatError as error:
        raise RoadfixError(f"{file.name} is damaged XML ({error}). Mend it there, or export it again.") from None
    if document.is_open and not file.is_cut_off:
        file.warn(f"{file.name} is cut off. Its points up to there were read.")


class _Document:
    """Keeps the open elements, and nothing else of the document."""

    def __init__(self, name: str, root: str, longest_text: int) -> None:
        self._name, self._root, self._longest_text = name, root, longest_text
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        self._text: list[str] = []
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = lambda *_: self._refuse("declares XML entities, which a track has no use for")
        self._open: list[tuple[str, dict[str, str]]] = []
        self._closed: list[Element] = []
        self._has_begun = False
        self._characters_since_tag = 0

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    def feed(self, chunk: str) -> list[Element]:
        chunk = chunk if self._has_begun else chunk.lstrip()
        self._has_begun |= bool(chunk)
        self._characters_since_tag += len(chunk)
        self._parser.Parse(chunk)
        if self._characters_since_tag > self._longest_text:
            self._refuse(f"has a tag or text of over {self._longest_text:,} characters")
        closed, self._closed = self._closed, []
        return closed

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if not self._open and tag != self._root:
            self._refuse(f"is XML, but <{tag[:20]}> and neither GPX nor KML")
        if len(self._open) == DEEPEST_NESTING:
            self._refuse(f"nests XML elements over {DEEPEST_NESTING} deep")
        self._open.append((tag, attributes))
        self._text.clear()
        self._characters_since_tag = 0

    def _end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        parent = self._open[-1][0] if self._open else ""
        text = "".join(self._text).strip()
        self._closed.append(Element(tag, parent, attributes, text, self._parser.CurrentLineNumber))
        self._text.clear()

    def _refuse(self, cause: str) -> NoReturn:
        raise RoadfixError(f"{self._name} {cause}. Export the track again as plain {self._root.upper()}.")
