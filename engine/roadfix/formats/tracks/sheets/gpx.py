"""GPX 1.0 and 1.1."""

from collections.abc import Iterator
from datetime import UTC

from roadfix.formats.text.encodings import LONGEST_LINE
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.sheet import LINE_NUMBER, Row, Sheet
from roadfix.formats.tracks.sheets.xml import elements

_CHILDREN = {
    "time": "time", "fix": "valid", "ele": "altitude", "speed": "speed_m_s", "course": "course", "sat": "satellites",
    "hdop": "hdop",
}  # fmt: skip
_HEADINGS = ("vehicle", LINE_NUMBER, "lat", "lon", *_CHILDREN.values())
# Converters turn a table's rows into waypoints, which are a track only where there is no other.
_POINTS_BY_RANK = ("trkpt", "rtept", "wpt")
_LINES = ("trk", "rte")

# A point's line in the file, its tag, the name and number of its track, and its attributes and children.
_Point = tuple[int, str, str, int, dict[str, str]]


def gpx_sheets(file: TrackFile) -> list[Sheet]:
    """A track's name is its vehicle only among several tracks, since a lone one is mostly "ACTIVE LOG" or a date."""
    names = _first_names(file)
    chosen = next((tag for tag in _POINTS_BY_RANK if names[tag]), "")
    is_named = len(names.get(chosen, ())) > 1

    def rows() -> Iterator[Row]:
        for line, tag, name, number, values in _points(file):
            if tag == chosen:
                cells = (values.get(key, "") for key in ("lat", "lon", *_CHILDREN))
                yield line, [name if is_named else "", str(number), *cells]

    return [Sheet(_HEADINGS, rows, "line", zone=UTC, line=_HEADINGS.index(LINE_NUMBER))]


def _first_names(file: TrackFile) -> dict[str, set[str]]:
    """Two of each kind of point's tracks, at most."""
    names: dict[str, set[str]] = {tag: set() for tag in _POINTS_BY_RANK}
    for _, tag, name, _, _ in _points(file):
        if len(names[tag]) < 2:
            names[tag].add(name)
        elif tag == _POINTS_BY_RANK[0]:
            break
    return names


def _points(file: TrackFile) -> Iterator[_Point]:
    name, number, values = "", 1, dict[str, str]()
    for tag, parent, attributes, text, line in elements(file, "gpx", LONGEST_LINE):
        if tag in _POINTS_BY_RANK:
            yield line, tag, name, number, values | attributes
            values = {}
        elif tag in _CHILDREN and parent not in ("gpx", "metadata", *_LINES):
            values.setdefault(tag, text)
        elif tag == "name" and parent in _LINES:
            name = text
        elif tag in _LINES:
            name, number, values = "", number + 1, {}
