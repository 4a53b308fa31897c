"""Tracks as tables."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from roadfix.errors import RoadfixError
from roadfix.formats.text.table import Table
from roadfix.formats.text.times import TimeReader, heading_zone
from roadfix.formats.tracks.columns import COLUMNS
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.rows import Epoch, Layout, RowReader
from roadfix.wording import quoted

# Along a route, an odometer can do without GPS.
_SUFFICIENT_COLUMNS = (("time", "lat", "lon"), ("time", "raw_lat", "raw_lon"), ("time", "odometer"))
_ROWS_SAMPLED = 10_000
_ROWS_COMPARED = 20


def read_csv(file: TrackFile) -> Iterator[Epoch]:
    required = sufficient_columns(file)

    def survey() -> Iterator[str]:
        with _table(file, required) as again:
            yield from map(layout.time_text, again.rows())

    with _table(file, required) as table:
        layout = Layout(table.headings, table.decimal_mark)
        if table.decimal_mark is None:
            _refuse_split_numbers(file, required)
        if layout.vehicle is None:
            layout.vehicle = _column_of_names(file, required)
        times = TimeReader(file, survey, heading_zone(table.headings[table.index["time"]]))
        reader = RowReader(file, times, lambda: f"line {table.line}")
        yield from reader.epochs(layout, _whole_rows(file, table, layout))
        reader.finish()


def sufficient_columns(file: TrackFile) -> tuple[str, ...]:
    """Raises RoadfixError unless the file has a track's header."""
    faults = []
    for required in _SUFFICIENT_COLUMNS:
        try:
            with file.open() as stream:
                Table(stream, file.name, COLUMNS, required, encoding=file.hints.encoding)
            return required
        except RoadfixError as fault:
            faults.append(fault)
    raise faults[0]


@contextmanager
def _table(file: TrackFile, required: tuple[str, ...]) -> Iterator[Table]:
    with file.open() as stream:
        yield Table(stream, file.name, COLUMNS, required, encoding=file.hints.encoding, warn=file.warn_of_encoding)


def _whole_rows(file: TrackFile, table: Table, layout: Layout) -> Iterator[list[str]]:
    """A logger that loses power leaves part of a row, in which 18.1234567 may read as 1."""
    above: deque[list[str]] = deque(maxlen=_ROWS_COMPARED)
    for row in table.rows():
        if table.is_at_open_end and len(above) > 1:
            if table.line != table.last_short_line:
                _warn_if_shortened(file, layout, row, above)
            elif table.short_rows == 1:
                file.warn(f"{file.name} is cut off in line {table.line}, which was skipped.")
                return
        above.append(row)
        yield row


def _warn_if_shortened(file: TrackFile, layout: Layout, row: list[str], above: deque[list[str]]) -> None:
    last = len(row) - 1
    is_measure = last in (layout.time, layout.lat, layout.lon, layout.index.get("odometer"))
    if is_measure and row[last] and all(len(row[last]) + 1 < len(other[-1]) for other in above):
        file.warn(f"{file.name} ends in {quoted(row[last])}, which may be cut off. If so, remove its last line.")


def _refuse_split_numbers(file: TrackFile, required: tuple[str, ...]) -> None:
    """Decimal commas between commas would read 48,12,8,25 as 48° N, 12° E."""
    with _table(file, required) as table:
        for row in islice(table.rows(), _ROWS_SAMPLED):
            if any(cell.strip().isdecimal() for cell in row[len(table.headings) :]):
                raise table.fault(
                    "there are more cells than columns. Write decimal points, or part cells by semicolons."
                )


def _column_of_names(file: TrackFile, required: tuple[str, ...]) -> int | None:
    """A column called "id", "name" or "track" names vehicles if its values repeat, and are not a course."""
    with _table(file, required) as table:
        positions = {column: table.index[column] for column in ("track", "id") if column in table.index}
        rows = list(islice(table.rows(), _ROWS_SAMPLED if positions else 0))
    for column, position in positions.items():
        values = [row[position] for row in rows]
        is_course = column == "track" and "speed" in table.index and all(each[:1].isdecimal() for each in values)
        if all(values) and len(set(values)) * 2 <= len(values) and not is_course:
            return position
    return None
