"""Excel workbooks."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import partial, reduce
from itertools import islice
from typing import IO, Any

from roadfix.errors import RoadfixError, needing
from roadfix.formats.text.table import LINES_SEARCHED_FOR_HEADER
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading.columns import NAMES, SUFFICIENT_COLUMNS
from roadfix.formats.tracks.sheet import Row, Sheet, as_cell, numbered_headings
from roadfix.formats.tracks.sheets.archives import opened_zip
from roadfix.formats.tracks.sheets.header import table_start

with needing("An Excel workbook", "python-calamine"):
    import python_calamine as calamine

# The reader takes 32 bytes for every cell up to the last row and column, the empty ones too.
MOST_CELLS = 50_000_000
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]+)(\d{1,12})["'][^<>]*(?<!/)>""")
_CHUNK_BYTES = 1 << 20
_LONGEST_TAG = 1_000


def xlsx_sheets(file: TrackFile) -> list[Sheet]:
    with opened_zip(file) as archive:
        if sum(_cells_spanned(archive.open(name)) for name in archive.namelist()) > MOST_CELLS:
            raise RoadfixError(f"{file.name} spans over {MOST_CELLS:,} cells, which is the limit. Save it as CSV.")
    try:
        with file.path.open("rb") as stream:
            workbook = calamine.load_workbook(stream)
        grids = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
    except calamine.CalamineError as error:
        raise RoadfixError(f"{file.name} is a damaged workbook ({error}). Save it again, or as CSV.") from None
    return [sheet for grid in grids if grid.start and (sheet := _sheet(grid))]


def _cells_spanned(member: IO[bytes]) -> int:
    rows, letters, text = 0, {b"A"}, b""
    with member:
        while chunk := member.read(_CHUNK_BYTES):
            text = text[-_LONGEST_TAG:] + chunk
            cells = _FILLED_CELL.findall(text)
            letters |= {column for column, _ in cells}
            rows = max([rows, *(int(row) for _, row in cells)])
    # Columns count in base 26, from A.
    return rows * max(reduce(lambda number, letter: number * 26 + letter % 32, each[:8], 0) for each in letters)


def _sheet(grid: Any) -> Sheet | None:
    top = list(islice(_rows(grid, 0), LINES_SEARCHED_FOR_HEADER))
    if not top:
        return None
    rows = [cells for _, cells in top]
    found = [NAMES.located(cells).keys() for cells in rows]
    known = (at for required in SUFFICIENT_COLUMNS for at, names in enumerate(found) if names >= set(required))
    start = next(known, None)
    start, has_header = table_start(rows) if start is None else (start, True)
    headings = rows[start] if has_header else numbered_headings(len(rows[start]))
    return Sheet(headings, partial(_rows, grid, top[start][0] + has_header), title=grid.name, has_header=has_header)


def _rows(grid: Any, first: int) -> Iterator[Row]:
    margin = [""] * grid.start[1]  # so that columns keep their numbers
    for number, values in enumerate(grid.iter_rows(), 1):
        if number >= first and any(cells := list(map(_cell, values))):
            yield number, margin + cells


def _cell(value: object) -> str:
    if isinstance(value, timedelta):  # a clock past 24:00
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, date) and not isinstance(value, datetime):  # as the reader gives an instant at midnight too
        return f"{value} 00:00:00"
    return as_cell(value)
