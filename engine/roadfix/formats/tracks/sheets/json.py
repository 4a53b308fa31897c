"""GeoJSON points and lines, or plain JSON records."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.sheet import LARGEST_FEATURE, LINE_NUMBER, Row, Sheet, as_cell

# A comment or a code fence may stand above.
JSON_START = re.compile(r'\A(?:\s*+(?://|#|```)[^\n]*+){0,20}\s*+(?=(?:\[\s*+)?\{\s*+"|\[\s*+\[)')
_FEATURES = re.compile(r'"features"\s*:\s*\[')
# A web service's answer: a few plain members, then the list of records.
_ENVELOPE = re.compile(
    r'\{(?:"(?:[^"\\]|\\.)*+"|[^"\[{}])*?"(?:data|results|records|items|rows|positions|points|locations|entity)"\s*:\s*\['
)
_STATED_CRS = re.compile(r'"crs"\s*:\s*\{[^{}]*\{[^{}]*"name"\s*:\s*"([\w:./]+)"')
_BARE_LINE = re.compile(r"\[\s*\[\s*[-\d]")
_BETWEEN_VALUES = re.compile(r"[\s,`]*")
# Where GPX converters and trajectory libraries keep a line's times.
_TIME_LISTS = ("coordTimes", "times", "timestamps", "datetimes", "time")
_LINES = ("LineString", "MultiLineString", "MultiPoint")
_LONGEST_KEY = 1000
_MOST_KEYS = 200
_DEEPEST_MEMBER = 2

_Record = dict[str, str]


def json_sheets(file: TrackFile) -> list[Sheet]:
    """The columns are the keys of all records together."""
    keys: dict[str, str] = {}
    for _, record in _numbered_records(file):
        if len(keys) < _MOST_KEYS and not record.keys() <= keys.keys():
            keys |= record
    headings = list(keys)

    def rows() -> Iterator[Row]:
        return ((number, [record.get(key, "") for key in headings]) for number, record in _numbered_records(file))

    crs = _STATED_CRS.search(next(file.chunks()))
    line = headings.index(LINE_NUMBER) if LINE_NUMBER in keys else None
    return [Sheet(headings, rows, "feature", crs=crs[1] if crs else None, has_titles=True, line=line)]


def _numbered_records(file: TrackFile) -> Iterator[tuple[int, _Record]]:
    for number, value in enumerate(_values(file), 1):
        try:
            for record in _records(value, number):
                yield number, record
        except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
            raise RoadfixError(
                f"{file.name}, feature {number} is neither a point nor a line with one time for each vertex, or none. "
                "Give each point a `time` property, or each line a `coordTimes` list."
            ) from None


def _cells(properties: Any, has_lists: bool) -> _Record:
    members = (member for member in _members(properties) if has_lists or not isinstance(member[1], list))
    return {_cell(key[:_LONGEST_KEY]): _cell(value) for key, value in islice(members, _MOST_KEYS)}


def _members(record: Any, path: str = "") -> Iterator[tuple[str, object]]:
    """Inner ones go by their path, as position.latitude."""
    for key, value in record.items():
        if not isinstance(value, dict):
            yield path + key, value
        elif path.count(".") < _DEEPEST_MEMBER:
            yield from _members(value, f"{path}{key}.")


def _cell(value: object) -> str:
    if isinstance(value, str) and not value.isascii():
        value = value.encode(errors="replace").decode()  # JSON can spell half a character
    return json.dumps(value) if isinstance(value, list) else as_cell(value)


def _records(value: Any, number: int) -> Iterator[_Record]:
    if isinstance(value, list):
        yield {"coordinates": _cell(value)}
        return
    if value.get("type") in ("Point", *_LINES) and "coordinates" in value:
        value = {"geometry": value}
    if isinstance(value.get("geometry", ""), str):
        yield _cells(value, has_lists=True)
        return
    properties = value.get("properties") or {}
    cells = _cells(properties, has_lists=False)
    geometry = value["geometry"] or {"type": "Point", "coordinates": []}
    if geometry["type"] == "Point":
        yield _record(geometry["coordinates"], cells)
        return
    for vertex, time in _timed_vertices(geometry, properties.get("coordinateProperties") or properties):
        yield _record(vertex, {**cells, "time": _cell(time), LINE_NUMBER: str(number)})


def _timed_vertices(geometry: Any, lists: Any) -> Iterator[tuple[Any, object]]:
    if geometry["type"] not in _LINES:
        raise ValueError
    vertices = geometry["coordinates"]
    times = next((lists[key] for key in _TIME_LISTS if isinstance(lists.get(key), list)), None)
    if geometry["type"] == "MultiLineString":
        vertices = [vertex for line in vertices for vertex in line]
        times = [time for line in times for time in line] if times and isinstance(times[0], list) else times
    return zip(vertices, times or [vertex[3] if len(vertex) > 3 else None for vertex in vertices], strict=True)


def _record(coordinates: list[Any], cells: _Record) -> _Record:
    lon, lat, *above = map(_cell, coordinates or ("", ""))
    # The place comes first, since of two columns with like names the first is taken.
    place = {"lat": lat, "lon": lon, **({"altitude": above[0]} if above else {})}
    return {**place, **cells, **place}


def _values(file: TrackFile) -> Iterator[Any]:
    """One at a time: the features of a collection, the items of an array, or the values of a sequence."""
    chunks = file.chunks()
    text = JSON_START.sub("", next(chunks), count=1)
    features = _FEATURES.search(text) or _ENVELOPE.match(text)
    position = features.end() if features else int(text.startswith("[") and not _BARE_LINE.match(text))
    is_list = position > 0
    decoder = json.JSONDecoder()
    while True:
        between = _BETWEEN_VALUES.match(text, position)
        position = between.end() if between else position
        if is_list and text.startswith("]", position):
            return
        try:
            value, position = decoder.raw_decode(text, position)
        except (ValueError, RecursionError) as error:
            rest, position = text[position:], 0
            text = _extended(rest, chunks, file.name)
            if text == rest:
                if (rest or is_list) and not file.is_cut_off:
                    cause = error.msg if isinstance(error, json.JSONDecodeError) else "Nesting or number too large"
                    raise RoadfixError(f"{file.name} is damaged or cut-off JSON: {cause}. Export it again.") from None
                return
        else:
            yield value


def _extended(text: str, chunks: Iterator[str], name: str) -> str:
    """Doubles the text, so that a long feature is parsed a few times only."""
    if len(text) > LARGEST_FEATURE:
        raise RoadfixError(
            f"{name} is damaged, or has a feature of over {LARGEST_FEATURE:,} characters. Export the track as points."
        )
    parts, length = [text], len(text)
    for chunk in chunks:
        parts.append(chunk)
        length += len(chunk)
        if length > min(2 * len(text), LARGEST_FEATURE):
            break
    return "".join(parts)
