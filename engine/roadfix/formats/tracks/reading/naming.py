"""What each row's vehicle is called."""

from collections.abc import Callable

from roadfix.formats.text.table import heading_key
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading.cells import read_vehicle
from roadfix.formats.tracks.reading.roles import Roles, given_role
from roadfix.formats.tracks.reading.vehicles import Cells, FixOf, hidden_column, named_column
from roadfix.formats.tracks.sheet import Sheet
from roadfix.wording import quoted

# "" where the sheet names none.
Namer = Callable[[Cells], str]

# Columns with these roles may yet be the vehicle's.
_OPEN_ROLES = ("traveller", "id", "name", "track")
_DUTIES = ("block_id", "trip_id", "route_id")


def vehicle_names(file: TrackFile, sheet: Sheet, roles: Roles, fix_of: FixOf) -> tuple[int | None, Namer]:
    """The column, and what reads it."""
    at = roles.get("vehicle") if given_role(file, "vehicle") else _vehicle_column(file, sheet, roles, fix_of)
    cell = name = ""

    def name_of(cells: Cells) -> str:
        nonlocal cell, name
        if at is not None and cells[at] != cell:
            cell = cells[at]
            name = read_vehicle(cell)
        return name

    return at, name_of


def line_names(file: TrackFile, sheet: Sheet, roles: Roles, line_at: int) -> tuple[int | None, Namer]:
    """The same for lines without times. Each is a track of its own, so each needs a name of its own."""
    choices = ("vehicle",) if given_role(file, "vehicle") else ("vehicle", *_OPEN_ROLES, "trip_id")
    at = next((roles[role] for role in choices if role in roles), None)
    is_alone = all(cells[line_at] == sheet.sample[0][line_at] for _, cells in sheet.rows())
    uses: dict[str, int] = {}
    line: str | None = None
    name = ""

    def name_of(cells: Cells) -> str:
        nonlocal line, name
        if cells[line_at] != line:
            line = cells[line_at]
            own = ("" if at is None else read_vehicle(cells[at])) or ("" if is_alone else f"line {line}")
            uses[own] = uses.get(own, 0) + 1
            name = own if uses[own] == 1 else f"{own} ({uses[own]})"
        return name

    return at, name_of


def _vehicle_column(file: TrackFile, sheet: Sheet, roles: Roles, fix_of: FixOf) -> int | None:
    """A heading such as "fleet" or "device" over one name alone may mean something else than a vehicle."""
    named = named_column(sheet, roles, fix_of)
    names = set() if named is None else set(sheet.values(named))
    is_explicit = named is not None and bool(names) and "vehicle" in heading_key(sheet.headings[named])
    if len(names) > 1 or is_explicit or "lat" not in roles or file.hints.is_one_vehicle:
        return named
    taken = {named, *(at for role, at in roles.items() if role not in _OPEN_ROLES)}
    others = [at for at in range(len(sheet.headings)) if at not in taken]
    # Where something is named, or the file draws its own lines, a vehicle that turns up elsewhere is no proof.
    unknown = [] if names else [at for at in others if at != sheet.line]
    known = [at for at in others if at not in unknown] + [roles[role] for role in _DUTIES if role in roles]
    hidden = hidden_column(sheet, unknown, known, roles["lat"], fix_of)
    is_title = sheet.has_titles and named in (roles.get("name"), roles.get("id"), roles.get("track"))
    if named is not None and (hidden is not None or is_title) and _has_other_names(sheet, named, names):
        return named
    if hidden is None:
        return None if is_title else named
    file.warn(
        f"{file.name}: {quoted(sheet.headings[hidden])} was taken to name the vehicles, since time or place starts "
        "again where it changes. If they are one, add --column vehicle=none."
    )
    return hidden


def _has_other_names(sheet: Sheet, at: int, names: set[str]) -> bool:
    return any(cells[at].strip() not in names and cells[at].strip() for _, cells in sheet.rows())
