"""Tracks as tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from roadfix.errors import RoadfixError
from roadfix.formats.table import Table
from roadfix.formats.times import TimeReader
from roadfix.formats.track_columns import COLUMNS
from roadfix.formats.track_file import TrackFile
from roadfix.formats.track_rows import Epoch, Layout, RowReader

# Along a route, an odometer can do without GPS.
_SUFFICIENT_COLUMNS = (("time", "lat", "lon"), ("time", "raw_lat", "raw_lon"), ("time", "odometer"))
_ROWS_SAMPLED = 10_000


def read_csv(file: TrackFile) -> Iterator[Epoch]:
    required = sufficient_columns(file)

    def survey() -> Iterator[str]:
        with _table(file, required) as again:
            yield from map(layout.time_text, again.rows())

    with _table(file, required) as table:
        layout = Layout(table.headings, table.decimal_mark)
        if table.decimal_mark is None:
            _refuse_split_numbers(file, required)
        if layout.vehicle is None and "id" in layout.index and _repeats(file, required, layout.index["id"]):
            layout.vehicle = layout.index["id"]
        heading = table.headings[table.index["time"]].lower()
        times = TimeReader(file, survey, in_utc="utc" in heading or "gmt" in heading)
        reader = RowReader(file, times, lambda: f"line {table.line}")
        yield from reader.epochs(layout, table.rows())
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


def _refuse_split_numbers(file: TrackFile, required: tuple[str, ...]) -> None:
    """Decimal commas between commas would read 48,12,8,25 as 48° N, 12° E."""
    with _table(file, required) as table:
        for row in islice(table.rows(), _ROWS_SAMPLED):
            if any(cell.strip().isdecimal() for cell in row[len(table.headings) :]):
                raise table.fault(
                    "there are more cells than columns. Write decimal points, or part cells by semicolons."
                )


def _repeats(file: TrackFile, required: tuple[str, ...], position: int) -> bool:
    """A column called "id" or "name" names vehicles if its values repeat, and otherwise rows."""
    with _table(file, required) as table:
        values = [row[position] for row in islice(table.rows(), _ROWS_SAMPLED)]
    return all(values) and len(set(values)) * 2 <= len(values)
