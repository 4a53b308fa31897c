"""The columns beside time, place and vehicle: which of an observation's attributes each fills, and in what unit."""

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading import cells
from roadfix.formats.tracks.reading.columns import speed_factor, unit_factor
from roadfix.formats.tracks.reading.roles import Roles, given_role
from roadfix.formats.tracks.sheet import Sheet
from roadfix.wording import quoted

# An attribute, where its column lies, and the reader of its cells.
Measure = tuple[str, int, cells.CellReader]


def find_measures(file: TrackFile, sheet: Sheet, roles: Roles) -> list[Measure]:
    factors = {role: unit_factor(role, sheet.headings[at]) for role, at in roles.items()}
    if file.hints.speed_unit is not None:
        given = speed_factor(file.hints.speed_unit)
        if "speed" not in roles:
            file.warn(f"{file.name} has no column of speeds for --speed-unit. Name it, as in --column speed=V.")
        elif factors["speed"] not in (None, given):
            file.warn(f"{file.name} states the unit of its speeds, so --speed-unit was not used.")
        else:
            factors["speed"] = given
    elif "speed" in roles and factors["speed"] is None and given_role(file, "speed"):
        raise RoadfixError(f"{file.name} does not say in what unit its speeds are. Add one, as in --speed-unit km/h.")
    if factors.get("speed") is None:
        factors["course"] = None  # it means nothing at a standstill, which only the speed shows
    for role in ("odometer", "yaw_rate", "accuracy"):
        if factors.get(role, 1.0) is None:
            heading = quoted(sheet.headings[roles[role]])
            file.warn(f"{file.name}: the column {heading} has an unknown unit and was left out.")
    return [
        (attribute, roles[role], read)
        for role, factor in factors.items()
        if factor is not None
        for attribute, read in _extra(role, factor, sheet.decimal_mark)
    ]


def _extra(column: str, factor: float, decimal_mark: str | None) -> list[tuple[str, cells.CellReader]]:
    """The observation's attribute that a column fills, if any, and the reader of its cells."""
    signed, unsigned = cells.measure_reader(factor, decimal_mark), cells.measure_reader(factor, decimal_mark, 0.0)
    extras: dict[str, tuple[str, cells.CellReader]] = {
        "odometer": ("odometer_m", signed),
        "yaw_rate": ("yaw_rate_deg_s", signed),
        "door": ("door", cells.read_flag),
        "beacon": ("beacon", cells.read_id),
        "trip_id": ("trip_id", cells.read_id),
        "route_id": ("route_id", cells.read_id),
        "block_id": ("block_id", cells.read_id),
        "speed": ("speed_m_s", unsigned),
        "course": ("course_deg", cells.read_course),
        "altitude": ("altitude_m", signed),
        "satellites": ("satellites", cells.read_count),
        "hdop": ("hdop", unsigned),
        "estimated": ("estimated", lambda cell: bool(cells.read_flag(cell))),
        "accuracy": ("accuracy_m", cells.accuracy_reader(factor, decimal_mark)),
    }
    return [extras[column]] if column in extras else []
