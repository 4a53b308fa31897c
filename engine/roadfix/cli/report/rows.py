"""Prints a report's rows as a table, as CSV or as JSON."""

import json
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple

_Cell = str | int | float | None


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class Column(NamedTuple):
    name: str  # of the rows' attribute, of the CSV column and of the JSON key
    heading: str | None = None  # in the table; None leaves the column to CSV and JSON
    decimals: int | None = None  # of a number


def print_rows(columns: Sequence[Column], rows: Iterable[Any], form: Format, if_empty: str) -> None:
    """CSV and JSON stream. Without rows they are still whole documents, and `if_empty` goes to standard error."""
    if form is Format.TABLE:
        columns = [column for column in columns if column.heading is not None]
    count = 0

    def cells() -> Iterator[list[_Cell]]:
        nonlocal count
        for row in rows:
            count += 1
            yield [_cell(getattr(row, column.name), column.decimals) for column in columns]

    sys.stdout.writelines(_LINES[form](columns, cells()))
    if not count:
        print(if_empty, file=sys.stderr)


def _cell(value: object, decimals: int | None) -> _Cell:
    """The same value from either database."""
    from roadfix.store.queries.scope import iso_text

    if isinstance(value, datetime):
        return iso_text(value)
    if not isinstance(value, int | float | Decimal):
        return None if value is None else str(value)
    if decimals is None:
        return value if isinstance(value, int) else float(value)
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), decimals) + 0.0 if decimals else round(value)


def _text(cell: _Cell, column: Column) -> str:
    if isinstance(cell, float) and column.decimals is not None:
        return f"{cell:.{column.decimals}f}"
    return "" if cell is None else str(cell)


def _csv_lines(columns: Sequence[Column], rows: Iterable[list[_Cell]]) -> Iterator[str]:
    from roadfix.formats.answers.csv import csv_cell

    yield ",".join(column.name for column in columns) + "\n"
    for row in rows:
        pairs = zip(row, columns, strict=True)
        yield ",".join(csv_cell(cell) if isinstance(cell, str) else _text(cell, of) for cell, of in pairs) + "\n"


def _json_lines(columns: Sequence[Column], rows: Iterable[list[_Cell]]) -> Iterator[str]:
    names = [column.name for column in columns]
    yield "["
    for index, row in enumerate(rows):
        yield (",\n" if index else "\n") + json.dumps(dict(zip(names, row, strict=True)))
    yield "\n]\n"


def _table_lines(columns: Sequence[Column], rows: Iterable[list[_Cell]]) -> Iterator[str]:
    """Never wrapped or cut, so that a row stays one line for grep."""
    from rich.cells import cell_len

    texts = [[_printable(_text(cell, of)) or "-" for cell, of in zip(row, columns, strict=True)] for row in rows]
    if not texts:
        return
    texts.insert(0, [column.heading or "" for column in columns])
    widths = [max(map(cell_len, cells)) for cells in zip(*texts, strict=True)]
    for line in texts:
        padded = []
        for text, width, column in zip(line, widths, columns, strict=True):
            padding = " " * (width - cell_len(text))
            padded.append(text + padding if column.decimals is None else padding + text)
        yield "  ".join(padded).rstrip() + "\n"


def _printable(text: str) -> str:
    """A name must not break the line, or command the terminal."""
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in text)


_LINES: dict[Format, Callable[[Sequence[Column], Iterable[list[_Cell]]], Iterator[str]]] = {
    Format.TABLE: _table_lines,
    Format.CSV: _csv_lines,
    Format.JSON: _json_lines,
}
