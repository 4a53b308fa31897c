"""Tracks as GeoJSON points, as GeoJSON lines with a time for each vertex, or as plain JSON records."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

from roadfix.errors import RoadfixError
from roadfix.formats.text.times import TimeReader
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.rows import Epoch, Layout, RowReader

# A line of about 300,000 timed vertices.
LARGEST_FEATURE = 16_000_000
# A comment or a code fence may stand above.
JSON_START = re.compile(r'\A(?:\s*+(?://|#|```)[^\n]*+){0,20}\s*+(?=(?:\[\s*+)?\{\s*+")')
_FEATURES = re.compile(r'"features"\s*:\s*\[')
# A web service's answer: a few plain members, then the list of records.
_ENVELOPE = re.compile(
    r'\{(?:"(?:[^"\\]|\\.)*+"|[^"\[{}])*?"(?:data|results|records|items|rows|positions|points|locations|entity)"\s*:\s*\['
)
_BETWEEN_VALUES = re.compile(r"[\s,`]*")
# Where GPX converters and trajectory libraries keep a line's times.
_TIME_LISTS = ("coordTimes", "times", "timestamps", "datetimes", "time")
_LONGEST_TEXT = 1000
_MOST_KEYS = 200
_DEEPEST_MEMBER = 2

_Record = dict[str, str]


def read_json(file: TrackFile) -> Iterator[Epoch]:
    feature_number = 0

    def survey() -> Iterator[str]:
        return (layout.time_text(row) for _, layout, row in _rows(file))

    reader = RowReader(file, TimeReader(file, survey), lambda: f"feature {feature_number}")
    for feature_number, layout, row in _rows(file):  # noqa: B007 - read by the row reader's `place`
        yield from reader.epochs(layout, [row])
    reader.finish()


def _rows(file: TrackFile) -> Iterator[tuple[int, Layout, list[str]]]:
    for number, value in enumerate(_values(file), 1):
        try:
            for record in _records(value):
                yield number, _layout(tuple(record)), list(record.values())
        except (AttributeError, LookupError, TypeError, ValueError):
            raise RoadfixError(
                f"{file.name}, feature {number} is neither a point nor a line with one time for each vertex. "
                "Give each point a `time` property, or each line a `coordTimes` list."
            ) from None


_layout = lru_cache(maxsize=64)(Layout)


def _cells(properties: Any) -> _Record:
    return {key[:_LONGEST_TEXT]: _cell(value) for key, value in islice(_members(properties), _MOST_KEYS)}


def _members(record: Any, path: str = "") -> Iterator[tuple[str, object]]:
    """Inner ones go by their path, as position.latitude."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _members(value, f"{path}{key}.") if path.count(".") < _DEEPEST_MEMBER else ()
        elif not isinstance(value, list):
            yield path + key, value


def _cell(value: object) -> str:
    if isinstance(value, str):
        return (
            value[:_LONGEST_TEXT].encode(errors="replace").decode().replace("\0", "")
        )  # JSON can spell half a character
    return str(value) if isinstance(value, int | float) else ""


def _records(value: Any) -> Iterator[_Record]:
    if "geometry" not in value:
        yield _cells(value)
        return
    properties = value.get("properties") or {}
    cells = _cells(properties)
    geometry = value["geometry"] or {"type": "Point", "coordinates": []}
    kind, coordinates = geometry["type"], geometry["coordinates"]
    if kind == "Point":
        yield _record(coordinates, cells)
        return
    lists = properties.get("coordinateProperties") or properties
    times = next((lists[key] for key in _TIME_LISTS if isinstance(lists.get(key), list)), None)
    if kind == "MultiLineString":
        coordinates = [vertex for line in coordinates for vertex in line]
        times = [time for line in times for time in line] if times and isinstance(times[0], list) else times
    for vertex, time in zip(coordinates, times or [vertex[3] for vertex in coordinates], strict=True):
        yield _record(vertex, {**cells, "time": _cell(time)})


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
    position = features.end() if features else int(text.startswith("["))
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
                if rest or is_list:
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
