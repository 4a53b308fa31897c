"""Positions as CSV: the columns of `roadfix match -o`."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from operator import attrgetter
from typing import Any

from roadfix.formats.answers.documents import Document, KeptColumns
from roadfix.model import Position, RoutePart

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
DECIMALS = {
    "raw_lat": 8, "raw_lon": 8, "lat": 7, "lon": 7, "final_lat": 7, "final_lon": 7, "heading": 1, "speed": 2,
    "confidence": 3, "error_m": 1, "distance_since_stop": 1,
}  # fmt: skip
_PLAIN_COLUMNS = {"time", "road_id", *DECIMALS}  # which can hold no user's text
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Looking these up is faster than formatting them.
_SECONDS = tuple(f"{second:02}." for second in range(60))
_MILLISECONDS = tuple(f"{millisecond:03}Z" for millisecond in range(1000))
# Any larger would be printed as 360.0.
_LARGEST_HEADING_DEG = 359.95

_values_of = attrgetter(*_ATTRIBUTES.values())


def iso_time(seconds: float) -> str:
    """ISO 8601 in UTC, to the millisecond."""
    minute, milliseconds = divmod(round(seconds * 1000), 60_000)
    return _iso_minute(minute) + _SECONDS[milliseconds // 1000] + _MILLISECONDS[milliseconds % 1000]


def optional_time(seconds: float) -> str | None:
    """A track without times has NaN for each."""
    return iso_time(seconds) if seconds == seconds else None


@lru_cache(maxsize=64)
def _iso_minute(minute: int) -> str:
    return f"{_UNIX_EPOCH + timedelta(minutes=minute):%Y-%m-%dT%H:%M:}"


def spreadsheet_text(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


@lru_cache(maxsize=4096)
def csv_cell(text: str | None) -> str:
    """A user's text as a cell. Semicolons and tabs are quoted too, since some spreadsheets split on them."""
    text = spreadsheet_text(str(text or ""))
    return '"{}"'.format(text.replace('"', '""')) if any(mark in text for mark in ',";\t\r\n') else text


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
    """Chooses a format for each column, so that a whole row is then formatted in one step."""
    formats, cells = [], []
    for column, values in position_columns(vehicle, positions).items():
        cell_format = f"%.{DECIMALS[column]}f" if column in DECIMALS else "%s"
        if not values or (values[0] is None and values.count(None) == len(values)):
            formats.append("")
        elif column not in _PLAIN_COLUMNS:
            formats.append("%s")
            cells.append(list(map(csv_cell, values)))
        elif None in values:
            formats.append("%s")
            cells.append(["" if value is None else cell_format % value for value in values])
        else:
            formats.append(cell_format)
            cells.append(list(values))
    for values in (kept or {}).values():
        formats.append("%s")
        cells.append([cell if _NEGATIVE_NUMBER.fullmatch(cell) else csv_cell(cell) for cell in values])
    row_format = ",".join(formats) + "\n"
    return "".join([row_format % row for row in zip(*cells, strict=True)])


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
