"""KML: timed tracks, placemarks' points, or lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC
from enum import IntEnum
from itertools import zip_longest

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.sheet import LARGEST_FEATURE, LINE_NUMBER, MOST_COLUMNS, Row, Sheet
from roadfix.formats.tracks.sheets.xml import Element, elements

# A track lists all its times before its places, so it is held whole.
MOST_TRACK_POINTS = 2_000_000
_HEADINGS = ("vehicle", LINE_NUMBER, "lon", "lat", "time")
_SPACED_COMMA = re.compile(r"\s?,\s*")


class _Kind(IntEnum):
    """Programs write one drive in several ways at once. Only the kind that says most is read."""

    POINTS = 0
    LINE = 1
    TIMED_POINTS = 2
    TRACK = 3


@dataclass
class _Placemark:
    line: int = 0
    name: str = ""
    kind: _Kind = _Kind.POINTS
    times: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    stamp: str = ""
    data: dict[str, str] = field(default_factory=dict)
    _last_time: str = ""

    def add(self, element: Element) -> None:
        tag, parent, attributes, text, self.line = element
        if tag == "name" and parent == "Placemark":
            self.name = text
        elif tag == "when" and parent == "Track":
            self.times.append(text)
        elif tag in ("when", "begin"):
            self._last_time = text
        elif tag in ("TimeStamp", "TimeSpan") and parent == "Placemark":  # not a folder's or a camera's
            self.stamp = self._last_time
        elif tag == "coord":
            self._add_places(_Kind.TRACK, [",".join(text.split())])
        elif tag == "coordinates" and parent in ("Point", "LineString"):
            self._add_places(_Kind.POINTS if parent == "Point" else _Kind.LINE, _SPACED_COMMA.sub(",", text).split())
        elif tag in ("value", "SimpleData") and parent != "SimpleArrayData" and len(self.data) < MOST_COLUMNS:
            self.data[attributes.get("name", "")] = text
        elif tag == "Data" and len(self.data) < MOST_COLUMNS:
            self.data[attributes.get("name", "")] = self.data.pop("", "")

    def _add_places(self, kind: _Kind, places: list[str]) -> None:
        if kind > self.kind:
            self.kind, self.places = kind, []
        if kind is self.kind:
            self.places += places

    def finished(self) -> "_Placemark":
        if self.kind is _Kind.POINTS and self.stamp:
            self.kind = _Kind.TIMED_POINTS
        self.data.pop("", None)
        return self

    def rows(self) -> Iterator[tuple[str, str, str]]:
        """Longitude, latitude and time. The placemark's own time says nothing of a line's vertices."""
        times = [self.stamp] if self.kind is _Kind.TIMED_POINTS else self.times
        for place, time in zip_longest(self.places, times, fillvalue=""):
            lon, lat, *_ = f"{place},".split(",")
            yield lon, lat, time


def kml_sheets(file: TrackFile) -> list[Sheet]:
    kind, names, keys = _Kind.POINTS, set[str](), dict[str, str]()
    for mark in _placemarks(file):
        if mark.kind > kind:
            kind, names, keys = mark.kind, set(), {}
        if mark.kind is kind:
            names |= {mark.name} if len(names) < 2 else set()
            keys |= mark.data if len(keys) < MOST_COLUMNS else {}
    are_lines = kind in (_Kind.LINE, _Kind.TRACK)
    # A vehicle in the placemarks' data counts, unless the lines' own names tell them apart.
    skipped = 0 if are_lines and len(names) > 1 else 1 if are_lines else 2

    def rows() -> Iterator[Row]:
        for number, mark in enumerate((each for each in _placemarks(file) if each.kind is kind), 1):
            data = [mark.data.get(key, "") for key in keys]
            for place in mark.rows():
                yield mark.line, [mark.name, str(number), *place, *data][skipped:]

    headings = [*_HEADINGS, *keys][skipped:]
    return [Sheet(headings, rows, "line", zone=UTC, line=headings.index(LINE_NUMBER) if are_lines else None)]


def _placemarks(file: TrackFile) -> Iterator[_Placemark]:
    mark = _Placemark()
    for element in elements(file, "kml", LARGEST_FEATURE):
        if element.tag == "Placemark":
            yield from [mark.finished()] if mark.places else []
            mark = _Placemark()
            continue
        mark.add(element)
        if max(len(mark.times), len(mark.places)) > MOST_TRACK_POINTS:
            raise RoadfixError(f"{file.name} has a placemark of over {MOST_TRACK_POINTS:,} points. Split it by day.")
