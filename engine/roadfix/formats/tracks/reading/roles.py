"""Which column holds what: by the user's word, by its heading, or, in a table without a header, by its content."""

import shlex
from collections.abc import Mapping

from roadfix.errors import RoadfixError
from roadfix.formats.text.table import heading_key
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading.columns import COLUMNS, NAMES
from roadfix.formats.tracks.reading.content import Content
from roadfix.formats.tracks.reading.geometries import is_geometry, is_pair, is_polyline
from roadfix.formats.tracks.reading.reference_systems import crs_flag
from roadfix.formats.tracks.sheet import Sheet
from roadfix.wording import quoted

# By our name for a column, where it lies in a row.
Roles = dict[str, int]

NONE = "none"
_ONLY_RECOGNISED = ("raw_lat", "raw_lon", "traveller", "id", "name", "track")
_LONGEST_SHOWN_HEADING = 40
_LONGEST_SHOWN_HEADER = 100


def find_roles(file: TrackFile, sheet: Sheet) -> Roles:
    """They include `geometry`, or `lat` and `lon`, or else `odometer`."""
    given = _given(file, sheet)
    others = ["" if at in given.values() or at == sheet.geometry else each for at, each in enumerate(sheet.headings)]
    roles = NAMES.located(others)
    if {"raw_lat", "raw_lon"} <= roles.keys():
        roles["lat"], roles["lon"] = roles.pop("raw_lat"), roles.pop("raw_lon")
    elif sheet.geometry is not None:
        roles = _without(roles, "lat", "lon") | {"geometry": sheet.geometry}
    if "time" in given and "time" in roles and "date" not in roles and "dat" in heading_key(others[roles["time"]]):
        roles["date"] = roles["time"]
    roles = _without(roles, *given, *(("lat", "lon") if "geometry" in given else ()))
    roles |= {role: at for role, at in given.items() if at is not None}
    if "lat" in roles and "lon" in roles:
        roles = _without(roles, "geometry")
    elif "geometry" not in given and sheet.geometry is None:
        roles = _without(roles, "geometry") | _geometry_by_content(file, sheet, roles)
    if not sheet.has_header:
        roles |= _by_content(file, sheet, roles, "time" in given)
    if not ("geometry" in roles or roles.keys() >= {"lat", "lon"} or roles.keys() >= {"time", "odometer"}):
        raise _refusal(file, sheet, roles)
    return roles


def given_role(file: TrackFile, role: str) -> bool:
    return role in {_role(name) for name in file.hints.columns}


def flags(sheet: Sheet, roles: Mapping[str, int]) -> str:
    """Those that would name these columns."""
    return " ".join(f"--column {shlex.quote(f'{role}={_shown(sheet, at)}')}" for role, at in roles.items())


def _shown(sheet: Sheet, at: int) -> str:
    heading = sheet.headings[at].strip()
    is_fit = 0 < len(heading) <= _LONGEST_SHOWN_HEADING and heading.isprintable() and sheet.has_header
    return heading if is_fit and _position(sheet, heading) == at else str(at + 1)


def _without(roles: Roles, *unwanted: str) -> Roles:
    return {role: at for role, at in roles.items() if role not in unwanted}


def _role(name: str) -> str:
    role = name if name in COLUMNS else next(iter(NAMES.located([name])), "")
    if not role or role in _ONLY_RECOGNISED:
        known = ", ".join(each for each in COLUMNS if each not in _ONLY_RECOGNISED)
        raise RoadfixError(f"--column knows no {quoted(name)}. Before the equals sign stands one of: {known}.")
    return role


def _given(file: TrackFile, sheet: Sheet) -> dict[str, int | None]:
    given: dict[str, int | None] = {}
    for name, heading in file.hints.columns.items():
        role, at = _role(name), _position(sheet, heading)
        if at is None and heading.lower() != NONE:
            raise RoadfixError(
                f"{file.name} has no column {quoted(heading)}; {_header(sheet)}. "
                f"Give --column {role}= one of those, or a number from 1 to {len(sheet.headings)}."
            )
        if at is not None and at in given.values():
            raise RoadfixError(f"--column gives {quoted(heading)} two meanings. Give each its own column.")
        given[role] = at
    return given


def _position(sheet: Sheet, heading: str) -> int | None:
    headings = [each.strip() for each in sheet.headings]
    if heading in headings:
        return headings.index(heading)
    if heading.isdecimal():
        return int(heading) - 1 if len(heading) < 9 and 1 <= int(heading) <= len(headings) else None
    keys = list(map(heading_key, headings))
    return keys.index(heading_key(heading)) if heading_key(heading) and heading_key(heading) in keys else None


def _geometry_by_content(file: TrackFile, sheet: Sheet, roles: Roles) -> Roles:
    """WKT shows what it is under any heading. A pair of numbers or a polyline needs a fitting one."""
    content, named = Content(sheet, file.hints, _without(roles, "geometry", "track").values()), roles.get("geometry")
    evident = content.holding(is_geometry)
    if named is not None and named in (*evident, *content.holding(is_pair), *content.holding(is_polyline)):
        return {"geometry": named}
    return {"geometry": evident[0]} if len(evident) == 1 else {}


def _by_content(file: TrackFile, sheet: Sheet, roles: Roles, has_time: bool) -> Roles:
    content = Content(sheet, file.hints, roles.values())
    has_place = "geometry" in roles or roles.keys() >= {"lat", "lon"}
    places, times = [{}] if has_place else content.places(), [{}] if has_time else content.times() or [{}]
    if len(places) != 1 or len(times) != 1 or (roles.keys() & {"lat", "lon"} and not has_place):
        raise _refusal(file, sheet, roles)
    return places[0] | times[0]


def _refusal(file: TrackFile, sheet: Sheet, roles: Roles) -> RoadfixError:
    if not sheet.headings:
        return RoadfixError(f"{file.name} holds no points or lines. Is it the right file?")
    content = Content(sheet, file.hints, _without(roles, "lat", "lon", "track").values())
    shapes = [at for test in (is_geometry, is_pair, is_polyline) for at in content.holding(test)]
    places = content.places() or [{"geometry": at} for at in shapes]
    times = [] if "time" in roles else content.times()
    missing = " or ".join(role for role in ("lat", "lon") if role not in roles)
    cause = f"has no column {missing}; {_header(sheet)}" if sheet.has_header else "has no header, and leaves doubt"
    if not places:
        remedy = "Name its columns by heading or by number, as in --column lat=2 --column lon=3 --column time=1"
        return RoadfixError(f"{file.name} {cause}. {remedy}")
    remedy = flags(sheet, places[0] | (times[0] if times else {}))
    if "lat" in places[0] and not file.hints.crs:
        remedy += crs_flag(file, sheet, places[0]["lat"], places[0]["lon"])
    return RoadfixError(f"{file.name} {cause}.\nIf this is what its columns hold, add: {remedy}")


def _header(sheet: Sheet) -> str:
    if not sheet.has_header:
        return f"it has no header, and {len(sheet.headings)} columns"
    return f"its header reads {','.join(sheet.headings)[:_LONGEST_SHOWN_HEADER]!r}"
