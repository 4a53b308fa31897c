"""Positions as CSV: the columns of `roadfix match -o`."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from operator import attrgetter
from typing import Any, Final

from roadfix.formats.answers.decimals import Decimals
from roadfix.formats.answers.documents import Document, KeptColumns
from roadfix.model import Position, RoutePart, State, Status

# Each column after `vehicle`, and the attribute of a position that fills it.
_ATTRIBUTES = {
    "time": "observation.time", "raw_lat": "observation.lat", "raw_lon": "observation.lon", "lat": "lat", "lon": "lon",
    "final_lat": "final_lat", "final_lon": "final_lon", "heading": "heading_deg", "speed": "speed_m_s",
    "status": "status", "state": "state", "confidence": "confidence", "error_m": "error_m", "road_id": "road_id",
    "road_name": "road_name", "trip_id": "trip_id", "stop_id": "stop_id", "stop_status": "stop_status",
    "distance_since_stop": "distance_since_stop_m", "source_id": "source_id", "final_source_id": "final_source_id",
}  # fmt: skip
COLUMNS = ("vehicle", *_ATTRIBUTES)
# Seven decimals of a degree are a centimetre; raw fixes get one more, for RTK receivers.
DEGREE_DECIMALS: Final = 7
_RAW_DECIMALS: Final = 8
DECIMALS = {
    **dict.fromkeys(("raw_lat", "raw_lon"), _RAW_DECIMALS),
    **dict.fromkeys(("lat", "lon", "final_lat", "final_lon"), DEGREE_DECIMALS),
    "heading": 1, "speed": 2, "confidence": 3, "error_m": 1, "distance_since_stop": 1,
}  # fmt: skip
_RAW_LAT: Final = Decimals(DECIMALS["raw_lat"], ",")
_RAW_LON: Final = Decimals(DECIMALS["raw_lon"], ",")
_LAT: Final = Decimals(DECIMALS["lat"], ",")
_LON: Final = Decimals(DECIMALS["lon"], ",")
_HEADING: Final = Decimals(DECIMALS["heading"], ",")
_SPEED: Final = Decimals(DECIMALS["speed"], ",")
_CONFIDENCE: Final = Decimals(DECIMALS["confidence"], ",")
_ERROR: Final = Decimals(DECIMALS["error_m"], ",")
_SINCE_STOP: Final = Decimals(DECIMALS["distance_since_stop"], ",")
_WORDS: Final[dict[str, str]] = {word: f",{word}" for word in (*Status, *State)}
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile('[,";\t\r\n]')

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Looking these up is faster than formatting them.
_HOURS: Final[dict[int, str]] = {}
_HOURS_KEPT: Final = 1_000
_MINUTES: Final = [f"{minute:02}:" for minute in range(60)]
_SECONDS: Final = [f"{second:02}." for second in range(60)]
_MILLISECONDS: Final = [f"{millisecond:03}Z" for millisecond in range(1000)]
# Any larger would be printed as 360.0.
_LARGEST_HEADING_DEG: Final = 359.95

_values_of = attrgetter(*_ATTRIBUTES.values())


def iso_time(seconds: float) -> str:
    """ISO 8601 in UTC, to the millisecond."""
    pieces: list[str] = []
    _put_time(pieces, seconds)
    return "".join(pieces)


def _put_time(pieces: list[str], seconds: float) -> None:
    milliseconds: int = math.floor(seconds * 1000.0)
    if milliseconds != seconds * 1000.0:
        milliseconds = round(seconds * 1000.0)  # which does not compile
    minutes = milliseconds // 60_000
    pieces.append(_HOURS.get(minutes // 60) or _iso_hour(minutes // 60))
    pieces.append(_MINUTES[minutes % 60])
    pieces.append(_SECONDS[milliseconds // 1000 % 60])
    pieces.append(_MILLISECONDS[milliseconds % 1000])


def optional_time(seconds: float) -> str | None:
    """A track without times has NaN for each."""
    return iso_time(seconds) if seconds == seconds else None


def _iso_hour(hour: int) -> str:
    if len(_HOURS) > _HOURS_KEPT:
        _HOURS.clear()
    text = _HOURS[hour] = f"{_UNIX_EPOCH + timedelta(hours=hour):%Y-%m-%dT%H:}"
    return text


def spreadsheet_text(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


@lru_cache(maxsize=4096)
def csv_cell(value: object) -> str:
    """A user's text as a cell. Semicolons and tabs are quoted too, since some spreadsheets split on them."""
    text = spreadsheet_text(str(value or ""))
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def kept_names(headings: Sequence[str]) -> list[str]:
    """What the input's columns are called beside ours. GIS programs take no two names that differ only in case."""
    taken, names = {*COLUMNS, "geometry"}, []
    for name in headings:
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        names.append(name)
    return names


def position_values(vehicle: str, positions: Sequence[Position]) -> dict[str, Sequence[Any]]:
    """Those of `COLUMNS`, unrounded, and with the time in seconds."""
    values = zip(*map(_values_of, positions), strict=True) if positions else [()] * len(_ATTRIBUTES)
    columns: dict[str, Sequence[Any]] = {"vehicle": [vehicle] * len(positions)}
    columns |= zip(_ATTRIBUTES, values, strict=True)
    columns["heading"] = [0.0 if each and each >= _LARGEST_HEADING_DEG else each for each in columns["heading"]]
    return columns


def position_columns(vehicle: str, positions: Sequence[Position]) -> dict[str, Sequence[Any]]:
    """The same with the time as text."""
    columns = position_values(vehicle, positions)
    columns["time"] = list(map(optional_time, columns["time"]))
    return columns


def csv_lines(vehicle: str, positions: Sequence[Position], kept: KeptColumns = None) -> str:
    pieces: list[str] = []
    start, kept_columns = f"{csv_cell(vehicle)},", list(kept.values()) if kept else []
    above: Position | None = None
    whereabouts = ids = ""
    for index, position in enumerate(list(positions)):
        if above is None or not _has_same_texts(position, above):
            whereabouts, ids = _texts(position)
        above = position
        pieces.append(start)
        _put_measures(pieces, position)
        pieces.append(whereabouts)
        _SINCE_STOP.put(pieces, position.distance_since_stop_m)
        pieces.append(ids)
        for cells in kept_columns:
            pieces.append(",")
            pieces.append(cells[index] if _NEGATIVE_NUMBER.fullmatch(cells[index]) else csv_cell(cells[index]))
        pieces.append("\n")
    return "".join(pieces)


def _put_measures(pieces: list[str], position: Position) -> None:
    """The `_ATTRIBUTES` up to `error_m`. Spelled out, they compile to plain C."""
    raw, heading_deg = position.observation, position.heading_deg
    if raw.time == raw.time:
        _put_time(pieces, raw.time)
    _RAW_LAT.put(pieces, raw.lat)
    _RAW_LON.put(pieces, raw.lon)
    _LAT.put(pieces, position.lat)
    _LON.put(pieces, position.lon)
    _LAT.put(pieces, position.final_lat)
    _LON.put(pieces, position.final_lon)
    _HEADING.put(pieces, 0.0 if heading_deg is not None and heading_deg >= _LARGEST_HEADING_DEG else heading_deg)
    _SPEED.put(pieces, position.speed_m_s)
    pieces.append(_WORDS[position.status])
    pieces.append(_WORDS[position.state])
    _CONFIDENCE.put(pieces, position.confidence)
    _ERROR.put(pieces, position.error_m)


def _texts(position: Position) -> tuple[str, str]:
    """The cells before `distance_since_stop`, and after it."""
    road_id, status = "" if position.road_id is None else str(position.road_id), position.stop_status or ""
    names = f"{_cell(position.road_name)},{_cell(position.trip_id)},{_cell(position.stop_id)}"
    return f",{road_id},{names},{status}", f",{_cell(position.source_id)},{_cell(position.final_source_id)}"


def _has_same_texts(one: Position, other: Position) -> bool:
    return (
        one.road_id == other.road_id
        and one.road_name is other.road_name
        and one.trip_id is other.trip_id
        and one.stop_id is other.stop_id
        and one.stop_status is other.stop_status
        and one.source_id is other.source_id
        and one.final_source_id is other.final_source_id
    )


def _cell(text: str | None) -> str:
    return "" if text is None else csv_cell(text)


class _CsvTrack:
    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart], kept: KeptColumns = None) -> str:
        return csv_lines(self._vehicle, positions, kept)

    def end(self) -> str:
        return ""


def csv_document(kept_headings: Sequence[str] = ()) -> Document:
    return Document(",".join(map(csv_cell, (*COLUMNS, *kept_headings))) + "\n", _CsvTrack)


CSV = csv_document()
