"""Where a table begins whose headings, if it has any, are not known."""

import re
from collections.abc import Sequence

# Numbers, dates and clocks; points, lines and lists of them.
_DATUM = re.compile(r"\s*(?:[-+(\[]*\.?\d[\d\s.,:/+\-eETZNSW°()\[\]]*$|(?:SRID=|(?:MULTI)?(?:POINT|LINESTRING)\W))")


def table_start(rows: Sequence[Sequence[str]]) -> tuple[int, bool]:
    """The index of the header, or else of the first row of data; and whether it is a header."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    width = len(rows[-1])
    is_data = [len(row) >= width and any(map(_DATUM.match, row)) for row in rows]
    first_data = is_data.index(True) if any(is_data) else len(rows)
    # A title fills a cell or two, and a header as many as the rows below it.
    wide = [at for at in range(first_data) if len(rows[at]) >= width - 1]  # rows may end in a separator
    fullest = max(wide, key=filled.__getitem__, default=None)
    if fullest is not None and (first_data == len(rows) or filled[fullest] * 2 > filled[first_data]):
        return fullest, True
    return first_data, False
