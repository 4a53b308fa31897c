"""Positions as CSV: the columns of `roadfix match -o`."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from types import NoneType

from roadfix.formats.documents import Document
from roadfix.model import Position, RoutePart, State, Status, StopStatus

# The numeric columns and their decimals. Seven are a centimetre; raw fixes get one more, for RTK receivers.
DECIMALS = {
    "raw_lat": 8, "raw_lon": 8, "lat": 7, "lon": 7, "final_lat": 7, "final_lon": 7, "heading": 1, "speed": 2,
    "confidence": 3, "error_m": 1, "distance_since_stop": 1,
}  # fmt: skip
COLUMNS = (
    "vehicle", "time", "raw_lat", "raw_lon", "lat", "lon", "final_lat", "final_lon", "heading", "speed", "status",
    "state", "confidence", "error_m", "road_id", "road_name", "trip_id", "stop_id", "stop_status",
    "distance_since_stop",
)  # fmt: skip

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Looking these up is faster than formatting them.
_SECONDS = tuple(f"{second:02}." for second in range(60))
_MILLISECONDS = tuple(f"{millisecond:03}Z" for millisecond in range(1000))
_WORDS: dict[str | None, str] = {word: word.value for words in (Status, State, StopStatus) for word in words}
_FORMATS = tuple(f"%.{DECIMALS[column]}f" if column in DECIMALS else "%s" for column in COLUMNS)
# Any larger would be printed as 360.0.
_LARGEST_HEADING_DEG = 359.95


def iso_time(seconds: float) -> str:
    """ISO 8601 in UTC, to the millisecond."""
    minute, milliseconds = divmod(round(seconds * 1000), 60_000)
    return _iso_minute(minute) + _SECONDS[milliseconds // 1000] + _MILLISECONDS[milliseconds % 1000]


@lru_cache(maxsize=64)
def _iso_minute(minute: int) -> str:
    return f"{_UNIX_EPOCH + timedelta(minutes=minute):%Y-%m-%dT%H:%M:}"


def spreadsheet_text(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


@lru_cache(maxsize=4096)
def csv_cell(text: str | None) -> str:
    """A user's text as a cell. Semicolons and tabs are quoted too, since some spreadsheets split on them."""
    text = spreadsheet_text(text or "")
    return '"{}"'.format(text.replace('"', '""')) if any(mark in text for mark in ',";\t\r\n') else text


def column_values(vehicle: str, position: Position, text: Callable[[str | None], str | None]) -> tuple[object, ...]:
    """A position in the order of `COLUMNS`, with users' names and ids passed through `text`."""
    raw, heading_deg = position.observation, position.heading_deg
    return (
        text(vehicle), iso_time(raw.time), raw.lat, raw.lon, position.lat, position.lon, position.final_lat,
        position.final_lon, 0.0 if heading_deg and heading_deg >= _LARGEST_HEADING_DEG else heading_deg,
        position.speed_m_s, _WORDS[position.status], _WORDS[position.state], position.confidence, position.error_m,
        position.road_id, text(position.road_name), text(position.trip_id), text(position.stop_id),
        _WORDS.get(position.stop_status), position.distance_since_stop_m,
    )  # fmt: skip


def csv_lines(vehicle: str, positions: Sequence[Position]) -> str:
    rows = [column_values(vehicle, position, csv_cell) for position in positions]
    return "".join([_row_format(tuple(map(type, row))) % row for row in rows])


@lru_cache(maxsize=256)
def _row_format(kinds: tuple[type, ...]) -> str:
    """One format for the whole row is twice as fast as one for each cell. "%.0s" prints nothing of a None."""
    return ",".join("%.0s" if kind is NoneType else cell for kind, cell in zip(kinds, _FORMATS, strict=True)) + "\n"


class _CsvTrack:
    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle

    def add(self, positions: Sequence[Position], route: Sequence[RoutePart]) -> str:
        return csv_lines(self._vehicle, positions)

    def end(self) -> str:
        return ""


CSV = Document(",".join(COLUMNS) + "\n", _CsvTrack)
