"""What a sheet's columns seem to hold, by their first cells alone."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise, permutations
from statistics import median

from roadfix.formats.text.hints import TrackHints
from roadfix.formats.text.numbers import is_blank, number
from roadfix.formats.text.table import heading_key
from roadfix.formats.tracks.reading.cells import read_degrees
from roadfix.formats.tracks.sheet import Sheet

_CELLS_EXAMINED = 50
_MOST_COORDINATE_COLUMNS = 12
_DAY = r"(?:\d{1,4}[-/. ]+\w{1,9}[-/., ]+\d{2,4}|(?:19|20)\d\d[01]\d[0-3]\d)"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?"
# A spreadsheet's day number, with its time.
_SERIAL = r"4\d{4}[.,]\d{5,}"
# From 2001 to 2039, in seconds or finer.
_SINCE_1970 = r"(?:1\d|2[01])\d{8}(?:\d{3})*(?:\.\d+)?"
_INSTANT = re.compile(rf".{{0,9}}{_DAY}\W*T?{_CLOCK}.*|(?:19|20)\d{{6}}T?\d{{6}}Z?|{_SINCE_1970}|{_SERIAL}")
_ONLY_DAY, _ONLY_CLOCK = re.compile(_DAY), re.compile(_CLOCK)
# Three decimals of a degree are 100 m.
_FINE_DEGREES = re.compile(r"[-NSEW]?\d{1,3}[.,]\d{3,}(?:E[-+]0?[0-2])?°? ?[NSEW]?")
_GRID_RANGE = (1e4, 2e9)
_LONGEST_USUAL_STEP = 0.01  # as a share of a grid coordinate
_NORTHWARD, _EASTWARD = re.compile(r"lat|nor|breit|hoch|^y|y$"), re.compile(r"lon|lng|east|ost|rechts|^x|x$")


class Content:
    """Looks at the columns that are not `taken`."""

    def __init__(self, sheet: Sheet, hints: TrackHints, taken: Iterable[int]) -> None:
        self._sheet, self._hints = sheet, hints
        free = sorted(set(range(len(sheet.headings))) - set(taken))
        columns = {at: [cell for cell in sheet.values(at, _CELLS_EXAMINED) if not is_blank(cell)] for at in free}
        self._columns = {at: cells for at, cells in columns.items() if cells}

    def holding(self, test: Callable[[str], object]) -> list[int]:
        """The columns most of whose cells pass."""
        return [at for at, cells in self._columns.items() if sum(map(bool, map(test, cells))) * 2 > len(cells)]

    def times(self) -> list[dict[str, int]]:
        """Each way in which the sheet may tell the time."""
        days, clocks = self.holding(_ONLY_DAY.fullmatch), self.holding(_ONLY_CLOCK.fullmatch)
        # A day number beside a day and a clock says the same again.
        repeats = self.holding(re.compile(_SERIAL).fullmatch) if days and clocks else []
        ways = [{"time": at} for at in self.holding(_INSTANT.fullmatch) if at not in repeats]
        dates = [{"date": at} for at in days] or ([] if ways else [{}])
        return ways + [{"time": clock, **date} for clock in clocks for date in dates]

    def places(self) -> list[dict[str, int]]:
        """Each pair of columns that may be latitude and longitude, the likeliest first."""
        degrees = self.holding(_FINE_DEGREES.fullmatch)[:_MOST_COORDINATE_COLUMNS]
        pairs = [pair for pair in permutations(degrees, 2) if self._fixes(*pair)]
        if len(pairs) > 1 and (area := self._hints.map_area()):
            pairs = [pair for pair in pairs if any(area.has_roads_near(*fix) for fix in self._fixes(*pair))] or pairs
        if not pairs:
            grid = [at for at in self._columns if self._is_on_a_grid(at)][:_MOST_COORDINATE_COLUMNS]
            pairs = [(north, east) for east, north in permutations(grid, 2)]
        return [{"lat": lat, "lon": lon} for lat, lon in sorted(pairs, key=self._unlikeliness)]

    def _fixes(self, lat_at: int, lon_at: int) -> list[tuple[float, float]]:
        fixes = []
        for cells in self._sheet.sample[:_CELLS_EXAMINED]:
            with suppress(ValueError):
                lat, lon = read_degrees(cells[lat_at], "NS"), read_degrees(cells[lon_at], "EW")
                if lat and lon and abs(lat) <= 90.0 and abs(lon) <= 180.0:
                    fixes.append((lat, lon))
        return fixes

    def _is_on_a_grid(self, at: int) -> bool:
        """Projected coordinates are large and change little. So do times, which are told by their range."""
        try:
            values = [abs(number(cell, self._sheet.decimal_mark) or 0.0) for cell in self._columns[at]]
        except ValueError:
            return False
        usual, step = median(values), median([abs(a - b) for a, b in pairwise(values)] or [0.0])
        is_time = _INSTANT.fullmatch(self._columns[at][0]) or _ONLY_DAY.fullmatch(self._columns[at][0])
        return _GRID_RANGE[0] < usual < _GRID_RANGE[1] and step < _LONGEST_USUAL_STEP * usual and not is_time

    def _unlikeliness(self, pair: tuple[int, int]) -> tuple[int, int]:
        north, east = (heading_key(self._sheet.headings[at]) for at in pair)
        return (not _NORTHWARD.search(north)) + (not _EASTWARD.search(east)), abs(pair[0] - pair[1])
