"""A sheet's rows as observations. Every format but a receiver's log and a feed comes this way, and so is read alike."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from roadfix.errors import RoadfixError
from roadfix.formats.text.numbers import is_blank
from roadfix.formats.text.table import clean_text, heading_key
from roadfix.formats.tracks.file import Entry, Flaw, Kept, TrackFile
from roadfix.formats.tracks.reading.columns import NAMES
from roadfix.formats.tracks.reading.content import Content
from roadfix.formats.tracks.reading.fixes import FixReader, SwappedError
from roadfix.formats.tracks.reading.measures import Measure, find_measures
from roadfix.formats.tracks.reading.naming import Namer, line_names, vehicle_names
from roadfix.formats.tracks.reading.places import with_places
from roadfix.formats.tracks.reading.roles import find_roles, flags, given_role
from roadfix.formats.tracks.reading.timing.clock import Clock
from roadfix.formats.tracks.reading.timing.pace import Pace
from roadfix.formats.tracks.reading.vehicles import Fix
from roadfix.formats.tracks.sheet import MOST_COLUMNS, Sheet
from roadfix.model import Observation
from roadfix.wording import quoted

# Given a row's number and cells.
Keeper = Callable[[int, Sequence[str]], Kept]

ROW_NUMBER = "row"
# More than this share of unreadable rows is no damage, but a spelling that we do not know.
_MOST_UNREADABLE = 0.25
_ROWS_ALWAYS_FORGIVEN = 3
_ROWS_BETWEEN_CHECKS = 10_000
_PLACE_AND_TIME = ("lat", "lon", "geometry", "time", "line_time")


def read_sheets(file: TrackFile, sheets: Sequence[Sheet], numbers_rows: bool = False) -> Iterator[Entry]:
    """Of several sheets, those that hold tracks. Each is a vehicle, unless it names its own.

    With `numbers_rows`, all that is kept of a row is its `ROW_NUMBER`.
    """
    readers, faults = list[SheetReader](), list[RoadfixError]()
    for sheet in sheets:
        try:
            readers.append(SheetReader(file, sheet))
        except RoadfixError as fault:
            faults.append(fault)
    readers = [reader for reader in readers if reader.is_timed] or readers
    if not readers:
        raise faults[0] if faults else RoadfixError(f"{file.name} is empty.")
    titles = [reader.sheet.title for reader in readers]
    if left_out := [quoted(sheet.title) for sheet in sheets if sheet.title not in titles]:
        file.warn(f"{file.name}: no timed track was found in {', '.join(left_out[:5])}, which was left out.")
    for reader in readers:
        yield from reader.entries(reader.sheet.title if len(readers) > 1 else "", numbers_rows)
    file.report_flaws()


class SheetReader:
    """A few bad rows are noted on the file; many are an error."""

    def __init__(self, file: TrackFile, sheet: Sheet) -> None:
        if len(sheet.headings) > MOST_COLUMNS:
            raise RoadfixError(f"{file.name} has over {MOST_COLUMNS:,} columns, which is the limit. Export fewer.")
        self._file = file
        self.sheet, self._roles, convert = with_places(file, sheet, find_roles(file, sheet))
        sheet, roles = self.sheet, self._roles
        self._fix = FixReader(roles, convert, sheet.decimal_mark) if roles.keys() >= {"lat", "lon"} else None
        has_times = "time" in roles and not all(is_blank(cells[roles["time"]]) for _, cells in sheet.rows())
        self._clock = Clock(file, sheet, roles) if has_times else None
        self.is_timed = self._clock is not None and self._clock.is_dated
        self._rows = self._fixes = self._swapped = 0
        self._flaws_before = file.flaws.copy()

    def entries(self, default_vehicle: str, numbers_rows: bool) -> Iterator[Entry]:
        file, clock, pace = self._file, self._clock, Pace()
        if not self.is_timed and self.sheet.sample:
            self._go_without_times()
        measures = find_measures(file, self.sheet, self._roles)
        # Beside made-up times, a rate would be wrong.
        measures = [each for each in measures if clock or each[0] not in ("speed_m_s", "course_deg", "yaw_rate_deg_s")]
        vehicle_at, vehicle_of = self._vehicles()
        keeper = self._keeper(vehicle_at) if file.hints.keeps_columns else None
        keeper = (lambda number, _: {ROW_NUMBER: number}) if numbers_rows else keeper
        self._flaws_before = file.flaws.copy()
        for number, row in self.sheet.rows():
            self._rows += 1
            if self._rows % _ROWS_BETWEEN_CHECKS == 0:
                self._check()
            vehicle = vehicle_of(row)
            try:
                observation = Observation(clock.seconds(row, vehicle) if clock else 0.0)
            except ValueError:
                if clock and not self._is_header_again(number, row):
                    file.note(Flaw.TIME, self._place(number), clock.shown(row))
                continue
            if not self._add_fix(observation, number, row):
                continue
            if clock is None:
                observation.time = pace.time_of(vehicle, observation)
            if measures:
                self._add_measures(observation, measures, number, row)
            yield vehicle or default_vehicle, observation, keeper(number, row) if keeper else None
        self._finish()

    def _place(self, number: int) -> str:
        return f"{self.sheet.row_word} {number}"

    def _go_without_times(self) -> None:
        file, sheet = self._file, self.sheet
        file.is_timed = False
        if self._clock is not None:
            file.warn(f"{file.name} counts seconds from its start, so `time` is left empty. --date DAY would fill it.")
            return
        guesses = Content(sheet, file.hints, self._roles.values()).times()
        if file.hints.needs_times:
            raise RoadfixError(f"{file.name} has no column time, or no times in it. Only roadfix match does without.")
        if not given_role(file, "time"):
            remedy = f" If it has, add: {flags(sheet, guesses[0])}" if guesses else ""
            file.warn(f"{file.name} has no time for each fix, so its fixes were matched in their order.{remedy}")

    def _vehicles(self) -> tuple[int | None, Namer]:
        if self._clock is None and self.sheet.line is not None:
            return line_names(self._file, self.sheet, self._roles, self.sheet.line)
        at, vehicle_of = vehicle_names(self._file, self.sheet, self._roles, self._timed_fix)
        if self._clock:
            self._clock.survey_days(vehicle_of)
            self._clock.restart()
        return at, vehicle_of

    def _timed_fix(self, row: Sequence[str]) -> Fix | None:
        with suppress(ValueError):
            if self._fix and (place := self._fix(row)):
                return Fix(self._clock.seconds(row, "") if self._clock else None, *place)
        return None

    def _keeper(self, vehicle_at: int | None) -> Keeper:
        """Keeps all that the output would not show otherwise."""
        used = {vehicle_at, self.sheet.line, *map(self._roles.get, _PLACE_AND_TIME)}
        last = len(self.sheet.headings) - 4 * ("geometry" in self._roles)  # less those that the vertices added
        names: dict[str, int] = {}
        for at, heading in enumerate(self.sheet.headings[:last]):
            name = clean_text(heading) or f"column {at + 1}"
            if at not in used:
                names[f"{name} ({at + 1})" if name in names else name] = at
        self._file.kept_headings += [name for name in names if name not in self._file.kept_headings]
        return lambda _, row: {name: row[at] for name, at in names.items()}

    def _add_fix(self, observation: Observation, number: int, row: Sequence[str]) -> bool:
        """False for a row that is no epoch."""
        if self._fix is None:
            return True
        try:
            fix = self._fix(row)
        except ValueError as fault:
            if self._clock is None and self._is_header_again(number, row):
                return False
            self._swapped += isinstance(fault, SwappedError)
            self._file.note(Flaw.POSITION, self._place(number), self._fix.shown(row))
            return True
        if fix is not None:
            observation.lat, observation.lon = fix
            self._fixes += 1
        return True

    def _add_measures(self, observation: Observation, measures: list[Measure], number: int, row: Sequence[str]) -> None:
        for attribute, position, read in measures:
            if row[position]:
                try:
                    setattr(observation, attribute, read(row[position]))
                except ValueError:
                    self._file.note(Flaw.VALUE, self._place(number), row[position])

    def _is_header_again(self, number: int, row: Sequence[str]) -> bool:
        """As where several exports were joined."""
        if list(map(heading_key, row)) == list(map(heading_key, self.sheet.headings)):
            return True
        found = NAMES.located(row)
        if found.keys() >= {"lat", "lon"} and found != NAMES.located(self.sheet.headings):
            place = f"{self._file.name}, {self._place(number)}"
            raise RoadfixError(f"{place} is a header with other columns. Split the file there.")
        return found.keys() >= {"lat", "lon"}

    def _check(self) -> None:
        """Refuses a sheet whose times or positions are wrong as a rule."""
        file, roles = self._file, self._roles
        unreadable = file.flaws[Flaw.TIME] - self._flaws_before[Flaw.TIME]
        if unreadable > max(_MOST_UNREADABLE * self._rows, min(_ROWS_ALWAYS_FORGIVEN, self._rows - 1), 0):
            cause = "is not a time" if file.first_flaws[Flaw.TIME][1] else "has no time"
            guesses = Content(self.sheet, file.hints, roles.values()).times()
            remedy = f"try {flags(self.sheet, guesses[0])}" if guesses else "do without them: --column time=none"
            raise RoadfixError(
                f"{file.name}, {file.first(Flaw.TIME)} {cause}. Write times as 2026-03-02T08:00:00Z, or {remedy}"
            )
        if self._swapped > self._fixes:
            exchanged = {"lat": roles["lon"], "lon": roles["lat"]}
            remedy = "Exchange the two." if "geometry" in roles else f"Add: {flags(self.sheet, exchanged)}"
            raise RoadfixError(
                f"{file.name}, {file.first(Flaw.POSITION)} has a latitude beyond 90°, so latitude and longitude seem "
                f"swapped. {remedy}"
            )

    def _finish(self) -> None:
        self._check()
        file = self._file
        if file.flaws[Flaw.POSITION] > self._flaws_before[Flaw.POSITION] and not self._fixes:
            raise RoadfixError(
                f"{file.name}, {file.first(Flaw.POSITION)} is not a position. Give latitude and longitude in degrees, "
                "or name the right columns, as in --column lat=2 --column lon=3."
            )
        if self._clock:
            self._clock.finish()
