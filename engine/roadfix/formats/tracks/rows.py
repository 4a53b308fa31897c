"""Rows of named cells to observations. CSV, GPX and GeoJSON all come this way, and so are read alike."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from roadfix.errors import RoadfixError
from roadfix.formats.text.table import ColumnNames
from roadfix.formats.text.times import TimeReader
from roadfix.formats.tracks import columns as cells
from roadfix.formats.tracks.file import Flaw, TrackFile
from roadfix.model import Observation
from roadfix.wording import quoted

# The vehicle, which is "" where the file names none, and what it observed.
Epoch = tuple[str, Observation]

# Databases and spreadsheets pad a day with midnight, and a clock with their calendar's first day.
_ONLY_CLOCK = re.compile(r"\s*(?:(?:1899-12-3[01]|1900-01-01)[ T])?(\d{1,2}:[^/]{0,24}|\d{6}(?:\.\d+)?)\s*")
_MIDNIGHT = re.compile(r"[ T:](?:0?0:00(?::00)?(?:\.0+)?|12:00:00 AM)\s*$")
# More than this share of unreadable rows is no damage, but a spelling that we do not know.
_MOST_UNREADABLE = 0.25
_ROWS_ALWAYS_FORGIVEN = 3
_ROWS_BETWEEN_CHECKS = 10_000

_NAMES = ColumnNames(cells.COLUMNS)


class Layout:
    """Where the cells lie in rows under these headings."""

    def __init__(self, headings: Sequence[str], decimal_mark: str | None = None) -> None:
        self.index = index = _NAMES.located(headings)
        self.time, self.date = index.get("time"), index.get("date")
        self.lat, self.lon = index.get("raw_lat", index.get("lat")), index.get("raw_lon", index.get("lon"))
        self.vehicle = index.get("vehicle")
        self.is_plain = not index.keys() & {"north_south", "east_west", "valid"}
        factors = {column: cells.unit_factor(column, headings[position]) for column, position in index.items()}
        if factors.get("speed") is None:
            factors["course"] = None  # it means nothing at a standstill, which only the speed shows
        self.extras = [
            (attribute, index[column], read)
            for column, factor in factors.items()
            if factor is not None
            for attribute, read in _extra(column, factor, decimal_mark)
        ]
        self.unknown_units = [
            headings[index[column]]
            for column in ("odometer", "yaw_rate", "accuracy")
            if factors.get(column, 1.0) is None
        ]

    def time_text(self, row: Sequence[str]) -> str:
        text = "" if self.time is None else row[self.time]
        if self.date is not None and (only_clock := _ONLY_CLOCK.fullmatch(text)):
            clock = only_clock[1]
            clock = clock if ":" in clock else f"{clock[:2]}:{clock[2:4]}:{clock[4:]}"
            text = f"{_MIDNIGHT.sub('', row[self.date])} {clock}"
        return text


def _extra(column: str, factor: float, decimal_mark: str | None) -> list[tuple[str, cells.CellReader]]:
    """The observation's attribute that a column fills, if any, and the reader of its cells."""
    signed, unsigned = cells.measure_reader(factor, decimal_mark), cells.measure_reader(factor, decimal_mark, 0.0)
    extras: dict[str, tuple[str, cells.CellReader]] = {
        "odometer": ("odometer_m", signed),
        "yaw_rate": ("yaw_rate_deg_s", signed),
        "door": ("door", cells.read_flag),
        "beacon": ("beacon", cells.read_id),
        "trip_id": ("trip_id", cells.read_id),
        "route_id": ("route_id", cells.read_id),
        "block_id": ("block_id", cells.read_id),
        "speed": ("speed_m_s", unsigned),
        "course": ("course_deg", cells.read_course),
        "altitude": ("altitude_m", signed),
        "satellites": ("satellites", cells.read_count),
        "hdop": ("hdop", unsigned),
        "estimated": ("estimated", lambda cell: bool(cells.read_flag(cell))),
        "accuracy": ("accuracy_m", cells.accuracy_reader(factor, decimal_mark)),
    }
    return [extras[column]] if column in extras else []


class RowReader:
    """Reads one file's rows. A few bad ones are noted on the file; many are an error."""

    def __init__(self, file: TrackFile, times: TimeReader, place: Callable[[], str]) -> None:
        self._file = file
        self._times = times
        self._place = place
        self._rows = 0
        self._fixes = 0
        self._swapped = 0

    def epochs(self, layout: Layout, rows: Iterable[Sequence[str]]) -> Iterator[Epoch]:
        for heading in layout.unknown_units:
            self._file.warn(f"{self._file.name}: the column {quoted(heading)} has an unknown unit and was left out.")
        for row in rows:
            self._rows += 1
            if self._rows % _ROWS_BETWEEN_CHECKS == 0:
                self.check()
            vehicle = "" if layout.vehicle is None else cells.read_id(row[layout.vehicle]) or ""
            time_text = layout.time_text(row)
            try:
                observation = Observation(self._times.seconds(time_text, vehicle))
            except ValueError:
                if not self._is_header_again(layout, row):
                    self._file.note(Flaw.TIME, self._place(), time_text)
                continue
            if layout.lat is not None and layout.lon is not None:
                self._add_fix(observation, layout, row, row[layout.lat], row[layout.lon])
            for attribute, position, read in layout.extras:
                if row[position]:
                    try:
                        setattr(observation, attribute, read(row[position]))
                    except ValueError:
                        self._file.note(Flaw.VALUE, self._place(), row[position])
            yield vehicle, observation

    def check(self) -> None:
        """Refuses a file whose times or positions are wrong as a rule."""
        name, flaws, first = self._file.name, self._file.flaws, self._file.first
        if flaws[Flaw.TIME] > max(_MOST_UNREADABLE * self._rows, min(_ROWS_ALWAYS_FORGIVEN, self._rows - 1), 0):
            cause = "is not a time" if self._file.first_flaws[Flaw.TIME][1] else "has no time"
            raise RoadfixError(f"{name}, {first(Flaw.TIME)} {cause}. Each fix needs one, such as 2026-03-02T08:00:00Z.")
        if self._swapped > self._fixes:
            raise RoadfixError(
                f"{name}, {first(Flaw.POSITION)} has a latitude beyond 90°, so latitude and longitude seem swapped. "
                "Exchange the two."
            )

    def finish(self) -> None:
        self.check()
        if self._file.flaws[Flaw.POSITION] and not self._fixes:
            raise RoadfixError(
                f"{self._file.name}, {self._file.first(Flaw.POSITION)} is not a position. "
                "Give latitude and longitude in degrees (WGS 84)."
            )
        self._file.report_flaws()

    def _is_header_again(self, layout: Layout, row: Sequence[str]) -> bool:
        """As where several exports were joined."""
        index = _NAMES.located(row)
        if not index.keys() >= {"time", "lat", "lon"}:
            return False
        if index != layout.index:
            raise RoadfixError(
                f"{self._file.name}, {self._place()} is a header with other columns. Split the file there."
            )
        return True

    def _add_fix(self, epoch: Observation, layout: Layout, row: Sequence[str], lat_text: str, lon_text: str) -> None:
        try:
            lat, lon = float(lat_text), float(lon_text)
        except ValueError:
            lat = lon = 0.0
        if not (layout.is_plain and -90.0 <= lat <= 90.0 and -180.0 <= lon <= 180.0 and (lat or lon)):
            try:
                fix = self._unusual_fix(layout, row, lat_text, lon_text) if lat_text or lon_text else None
            except ValueError:
                self._file.note(Flaw.POSITION, self._place(), f"{lat_text}, {lon_text}")
                return
            if fix is None:
                return
            lat, lon = fix
        epoch.lat, epoch.lon = lat, lon
        self._fixes += 1

    def _unusual_fix(
        self, layout: Layout, row: Sequence[str], lat_text: str, lon_text: str
    ) -> tuple[float, float] | None:
        def cell(column: str) -> str:
            return row[layout.index[column]].strip().upper() if column in layout.index else ""

        lat, lon = cells.read_degrees(lat_text, "NS"), cells.read_degrees(lon_text, "EW")
        if not (lat or lon) or (cell("valid") and _is_denial(cell("valid"))):
            return None
        if lat is None or lon is None:
            raise ValueError
        if abs(lat) > 90.0 or abs(lon) > 180.0:
            self._swapped += abs(lat) <= 180.0 and abs(lon) <= 90.0
            raise ValueError
        return -abs(lat) if cell("north_south") == "S" else lat, -abs(lon) if cell("east_west") == "W" else lon


def _is_denial(text: str) -> bool:
    try:
        return cells.read_flag(text) is False
    except ValueError:
        return False  # some loggers write the kind of fix here, such as SPS
