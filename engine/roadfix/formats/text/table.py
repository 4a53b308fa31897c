"""The rows of any CSV file as people save it: whatever its separator, and whatever stands above its header."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import IO, NamedTuple

from roadfix.errors import RoadfixError
from roadfix.formats.text.encodings import text_lines
from roadfix.formats.text.numbers import number
from roadfix.wording import Warn

_SEPARATORS = ",;\t| "
LINES_SEARCHED_FOR_HEADER = 50
_LONGEST_HEADING = 100
_LONGEST_HEADER = 30_000
_UNIT = re.compile(r"[(\[]([^)\]]*)[)\]]")
_DECIMAL = re.compile(r"\s*[-+]?\d+([.,])(?:\d{1,2}|\d{4,})\s*")
# How exports keep a spreadsheet from reading text as a formula, or 007 as 7.
_GUARDED_TEXT = re.compile(r"""'(?=\s*[-=+@＝＋－＠])(.*)|="([^"]*)\"""", re.DOTALL)
_FENCE = "```"
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")

# By wanted column, its other names, the likeliest first. A pattern is for the key of an unknown heading.
Names = Mapping[str, Sequence[str | re.Pattern[str]]]


class Header(NamedTuple):
    lines: int  # how many stand above the first row
    separator: str
    headings: list[str]


class HeaderNotFoundError(RoadfixError):
    """No line names the required columns."""


@lru_cache(maxsize=4096)
def heading_key(heading: str) -> str:
    """A column's name without case, accents, punctuation or a bracketed unit: "Trip ID" and trip_id are one."""
    name = _UNIT.sub("", heading[:_LONGEST_HEADING])
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def heading_unit(heading: str) -> str:
    """What a column's name says in brackets, as a key."""
    found = _UNIT.search(heading[:_LONGEST_HEADING])
    return heading_key(found[1]) if found else ""


def clean_text(cell: str) -> str:
    """A name or id, spelled one way: trimmed, with composed accents and without terminal colours."""
    return unicodedata.normalize("NFC", _COLOUR_CODE.sub("", cell)).strip()


def unguarded_text(cell: str) -> str:
    """Clean text, without what an export put around it for a spreadsheet's sake."""
    text = clean_text(cell)
    guarded = _GUARDED_TEXT.fullmatch(text)
    return (guarded[1] or guarded[2] or "").strip() if guarded else text


class ColumnNames:
    """Finds the wanted columns by the names that they go by."""

    def __init__(self, columns: Names) -> None:
        self._claims: dict[str, list[tuple[int, str]]] = {}
        self._patterns: list[tuple[int, str, re.Pattern[str]]] = []
        names = ((column, name) for column, other_names in columns.items() for name in (column, *other_names))
        for rank, (column, name) in enumerate(names):
            if isinstance(name, str):
                self._claims.setdefault(heading_key(name), []).append((rank, column))
            else:
                self._patterns.append((rank, column, name))

    def located(self, headings: Sequence[str]) -> dict[str, int]:
        """Where each wanted column lies among the headings."""
        claims = [
            (rank, position, column)
            for position, heading in enumerate(headings)
            for rank, column in self._claims_on(heading_key(heading))
        ]
        index: dict[str, int] = {}
        for _, position, column in sorted(claims):
            if column not in index and position not in index.values():
                index[column] = position
        return index

    def _claims_on(self, key: str) -> list[tuple[int, str]]:
        return self._claims.get(key) or [(rank, column) for rank, column, name in self._patterns if name.fullmatch(key)]


class Table:
    """Reads a binary stream once, in bounded memory.

    `columns` maps each wanted column to its other names, the likeliest first. The header is the first line that has
    all the `required` ones, unless it is given. `index` then says where each column that was found lies in a row.
    """

    def __init__(
        self,
        stream: IO[bytes],
        name: str,
        columns: Names,
        required: Collection[str],
        *,
        header: Header | None = None,
        encoding: str | None = None,
        warn: Warn | None = None,
    ) -> None:
        self.name = name
        lines = text_lines(stream, name, encoding, warn)
        top = list(islice(lines, LINES_SEARCHED_FOR_HEADER))
        names = ColumnNames(columns)
        self.header = header or _header(top, name, names, required)
        self._lines_above, separator, self.headings = self.header
        self.index = names.located(self.headings)
        below = top[self._lines_above :]
        self.decimal_mark = _decimal_mark(below, separator)
        self._reader = csv.reader(self._ended(chain(below, lines)), delimiter=separator, skipinitialspace=True)
        self.is_at_open_end = False  # the line last read is the file's last, and has no line end
        self.short_rows = 0
        self.last_short_line = 0

    @property
    def line(self) -> int:
        """The number of the line last read."""
        return self._lines_above + self._reader.line_num

    def rows(self) -> Iterator[list[str]]:
        """The rows that hold anything, each at least as long as the header. Cells may end in spaces."""
        width = len(self.headings)
        try:
            for row in self._reader:
                if (len(row) == width and row[0] and row[-1][-1:] != "\n") or self._mend(row, width):
                    yield row
        except csv.Error:
            limit = csv.field_size_limit()
            raise self.fault(f"a cell has over {limit:,} characters. Is a quotation mark above left open?") from None

    def records(self) -> Iterator[dict[str, str]]:
        """The rows as cleaned text by wanted column. Slower than `rows`."""
        for row in self.rows():
            yield {column: unguarded_text(row[position]) for column, position in self.index.items()}

    def number(self, cell: str) -> float | None:
        """A cell's value by the table's decimal mark, or None where it is blank. Raises ValueError."""
        return number(cell, self.decimal_mark)

    def fault(self, message: str) -> RoadfixError:
        return RoadfixError(f"{self.name}, line {self.line}: {message}")

    def _ended(self, lines: Iterator[str]) -> Iterator[str]:
        for line in lines:
            if line[-1] == "\n":
                yield line
            else:
                self.is_at_open_end = True
                yield line + "\n"

    def _mend(self, row: list[str], width: int) -> bool:
        """Pads a short row. False for one that holds nothing."""
        if not any(map(str.strip, row)) or row[0].startswith(_FENCE):
            return False
        if row[-1].endswith("\n") and (len(row) < width or row[-1].count("\n") > 1):
            raise self.fault("a quotation mark above is never closed.")
        if len(row) < width:
            self.short_rows, self.last_short_line = self.short_rows + 1, self.line
            row.extend([""] * (width - len(row)))
        return True


def _header(top: list[str], name: str, names: ColumnNames, required: Collection[str]) -> Header:
    nearest_line, nearest = "", dict[str, int]()
    for line_number, line in enumerate(top, 1):
        for separator in _SEPARATORS:
            headings = _cells(line, separator)
            found = names.located(headings)
            if found and all(column in found for column in required):
                return Header(line_number, separator, headings)
            if len(found) > len(nearest) or not nearest_line:
                nearest_line, nearest = line.strip(), found
    if not nearest_line:
        raise RoadfixError(f"{name} is empty.")
    missing = " or ".join(column for column in required if column not in nearest)
    raise HeaderNotFoundError(
        f"{name} has no column {missing}; its header reads {nearest_line[:100]!r}. Name the columns there."
    )


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line[:_LONGEST_HEADER]], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _decimal_mark(lines: list[str], separator: str) -> str | None:
    """The mark that most numbers in the first rows use. One with three decimals tells nothing."""
    marks = [found[1] for line in lines for cell in _cells(line, separator) if (found := _DECIMAL.fullmatch(cell))]
    return max(".,", key=marks.count) if marks else None
