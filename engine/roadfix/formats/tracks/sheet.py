"""A table of text cells: what every format of tracks is turned into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from itertools import islice

# A row's number in its file, and its cells: at least as many as there are headings.
Row = tuple[int, Sequence[str]]

ROWS_SAMPLED = 10_000
MOST_COLUMNS = 2_000
# A line of about 300,000 timed vertices.
LARGEST_FEATURE = 16_000_000
# The heading of a column that a reader adds to number the file's own lines.
LINE_NUMBER = "line number"


@dataclass(frozen=True)
class Sheet:
    """`rows` starts afresh at each call, since some doubts are settled only by a later row."""

    headings: Sequence[str]
    rows: Callable[[], Iterator[Row]]
    row_word: str = "row"  # what the rows' numbers count
    title: str = ""  # among a file's several
    has_header: bool = True
    decimal_mark: str | None = None
    zone: tzinfo | None = None  # of times that name none, by the format's rules
    crs: str | None = None  # of the coordinates, as the file states it
    geometry: int | None = None  # the column that the format declares to hold it
    has_titles: bool = False  # a lone "name" or "id" is then the drive's, and not the vehicle's
    line: int | None = None  # the column that numbers the file's own lines or tracks

    @cached_property
    def sample(self) -> list[Sequence[str]]:
        """The first rows."""
        return [cells for _, cells in islice(self.rows(), ROWS_SAMPLED)]

    def values(self, position: int, most: int = ROWS_SAMPLED) -> list[str]:
        """A column's first cells that hold anything."""
        return list(islice(filter(None, (cells[position].strip() for cells in self.sample)), most))


def numbered_headings(width: int) -> list[str]:
    """For a table that has none."""
    return [f"column {number}" for number in range(1, width + 1)]


def as_cell(value: object) -> str:
    """A typed value as a table would spell it."""
    if isinstance(value, float):
        # Whole numbers turn into floats wherever one of their column is missing.
        return "" if value != value else repr(value).removesuffix(".0")
    if isinstance(value, str):
        return value.replace("\0", "")
    if value is None:
        return ""
    return value.hex() if isinstance(value, bytes) else str(value)
