"""Tables as text."""

import csv
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice

from roadfix.errors import RoadfixError
from roadfix.formats.text.encodings import text_lines
from roadfix.formats.text.table import LINES_SEARCHED_FOR_HEADER, Header, HeaderNotFoundError, Table
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading.columns import COLUMNS, SUFFICIENT_COLUMNS
from roadfix.formats.tracks.sheet import ROWS_SAMPLED, Row, Sheet, numbered_headings
from roadfix.formats.tracks.sheets.header import table_start
from roadfix.wording import quoted

# Where several would do, the one that is rarest within a cell.
_SEPARATORS = "\t;|, "
_ROWS_COMPARED = 20
_MEASURES = ("time", "lat", "lon", "odometer")


def csv_sheets(file: TrackFile) -> list[Sheet]:
    header, has_header = known_header(file), True
    if header is None:
        header, has_header = _header_by_shape(file)

    with _table(file, header) as table:
        if table.decimal_mark is None:
            _refuse_split_numbers(table)
    return [
        Sheet(
            table.headings,
            partial(_whole_rows, file, header),
            "line",
            has_header=has_header,
            decimal_mark=table.decimal_mark,
        )
    ]


def known_header(file: TrackFile) -> Header | None:
    """The first line that names a track's columns."""
    for required in SUFFICIENT_COLUMNS:
        try:
            with file.open() as stream:
                return Table(stream, file.name, COLUMNS, required, encoding=file.hints.encoding).header
        except HeaderNotFoundError:
            continue
    return None


def _header_by_shape(file: TrackFile) -> tuple[Header, bool]:
    with file.open() as stream:
        top = islice(text_lines(stream, file.name, file.hints.encoding), LINES_SEARCHED_FOR_HEADER)
        lines = {number: line.strip(" \n") for number, line in enumerate(top) if line.strip()}
    if not lines:
        raise RoadfixError(f"{file.name} is empty.")
    splits = {separator: [_cells(line, separator) for line in lines.values()] for separator in _SEPARATORS}
    separator = max(splits, key=lambda each: _evenness(splits[each]))
    rows = splits[separator]
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    while len(rows[-1]) != width:
        rows.pop()
    start, has_header = table_start(rows)
    headings = rows[start] if has_header else numbered_headings(width)
    return Header(list(lines)[start] + has_header, separator, headings), has_header


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _evenness(rows: list[list[str]]) -> float:
    """How many rows a separator cuts into equally many cells, without cutting through brackets."""
    widths = Counter(len(row) for row in rows if all(cell.count("(") == cell.count(")") for cell in row))
    # One column is even too, but any separator that cuts a third of the rows alike is likelier.
    return max((count if width > 1 else count / 3 for width, count in widths.items()), default=-1.0)


@contextmanager
def _table(file: TrackFile, header: Header) -> Iterator[Table]:
    with file.open() as stream:
        yield Table(
            stream, file.name, COLUMNS, (), header=header, encoding=file.hints.encoding, warn=file.warn_of_encoding
        )


def _whole_rows(file: TrackFile, header: Header) -> Iterator[Row]:
    """A logger that loses power leaves part of a row, in which 18.1234567 may read as 1."""
    above: deque[list[str]] = deque(maxlen=_ROWS_COMPARED)
    with _table(file, header) as table:
        for row in table.rows():
            if table.is_at_open_end and not _is_whole(file, table, row, above):
                return
            above.append(row)
            yield table.line, row


def _is_whole(file: TrackFile, table: Table, last_row: list[str], above: deque[list[str]]) -> bool:
    if file.is_cut_off:
        return False
    if len(above) > 1 and table.line != table.last_short_line:
        _warn_if_shortened(file, table, last_row, above)
    elif len(above) > 1 and table.short_rows == 1:
        file.warn(f"{file.name} is cut off in line {table.line}, which was skipped.")
        return False
    return True


def _warn_if_shortened(file: TrackFile, table: Table, row: list[str], above: deque[list[str]]) -> None:
    last = len(row) - 1
    is_measure = not table.index or last in map(table.index.get, _MEASURES)
    if is_measure and row[last] and all(len(row[last]) + 1 < len(other[-1]) for other in above):
        file.warn(f"{file.name} ends in {quoted(row[last])}, which may be cut off. If so, remove its last line.")


def _refuse_split_numbers(table: Table) -> None:
    """Decimal commas between commas would read 48,12,8,25 as 48° N, 12° E."""
    for row in islice(table.rows(), ROWS_SAMPLED):
        if any(cell.strip().isdecimal() for cell in row[len(table.headings) :]):
            raise table.fault("there are more cells than columns. Write decimal points, or part cells by semicolons.")
