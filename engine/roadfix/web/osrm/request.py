"""A match request, read from its address."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from roadfix.formats.tracks.reading.geometries import decoded_polyline
from roadfix.wording import quoted

MOST_COORDINATES = 5_000
# As many coordinates, times and radiuses, with every comma escaped and every digit of a double.
LONGEST_ADDRESS = 500_000

_Value = TypeVar("_Value")
_PATH = re.compile(r"([A-Za-z0-9]+)/(v\d+)/([\w-]+)/(.+?)(?:\.json)?", re.DOTALL)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?"
_LONGEST_NUMBER = 40
_POLYLINE = re.compile(r"polyline(6?)\((.*)\)", re.DOTALL)
# OSRM counts them in 32 bits, and so refuses milliseconds too.
_LATEST_S = 2**32
_YES_OR_NO = ("false", "true")
ANNOTATIONS = ("distance", "duration", "speed", "weight")
# Each option's values, the default first.
_CHOICES = {
    "geometries": ("polyline", "polyline6", "geojson"), "overview": ("simplified", "full", "false"),
    "gaps": ("split", "ignore"), "steps": _YES_OR_NO, "skip_waypoints": _YES_OR_NO, "tidy": _YES_OR_NO,
    "generate_hints": _YES_OR_NO, "snapping": ("default", "any"),
}  # fmt: skip
# They would change the result, so they are not passed over in silence.
_NOT_OFFERED = ("bearings", "approaches", "exclude")
_KNOWN = {*_CHOICES, *_NOT_OFFERED, "timestamps", "radiuses", "waypoints", "annotations", "hints", "token"}


class OsrmError(Exception):
    """Given OSRM's code for the fault, and a sentence."""


@dataclass(frozen=True, kw_only=True)
class MatchRequest:
    profile: str
    coordinates: list[tuple[float, float]]  # lon, lat
    timestamps: list[float] | None
    radiuses_m: list[float | None]
    waypoints: frozenset[int] | None
    annotations: tuple[str, ...]
    geometries: str
    overview: str
    splits_at_gaps: bool
    has_steps: bool
    has_tracepoints: bool


def read_request(path: str, options: Mapping[str, str]) -> MatchRequest:
    """`path` lacks its leading slash. Raises OsrmError."""
    if len(path) + sum(map(len, options.values())) > LONGEST_ADDRESS:
        raise OsrmError("TooBig", f"The address has over {LONGEST_ADDRESS:,} characters.")
    parts = _PATH.fullmatch(path)
    if parts is None:
        raise OsrmError("InvalidUrl", "The address must read /match/v1/{profile}/{coordinates}.")
    if parts[1] != "match":
        raise OsrmError("InvalidService", "Of OSRM's services, this server offers match alone.")
    if parts[2] != "v1":
        raise OsrmError("InvalidVersion", "The only version is v1.")
    coordinates, chosen = _coordinates(parts[4]), _choices(options)
    timestamps = _for_each(options, "timestamps", _timestamp, len(coordinates))
    if timestamps and any(later < earlier for earlier, later in pairwise(timestamps)):
        raise OsrmError("InvalidValue", "The timestamps must not go back.")
    return MatchRequest(
        profile=parts[3],
        coordinates=coordinates,
        timestamps=timestamps,
        radiuses_m=_for_each(options, "radiuses", _radius_m, len(coordinates)) or [None] * len(coordinates),
        waypoints=_waypoints(options, len(coordinates)),
        annotations=_annotations(options.get("annotations", "false")),
        geometries=chosen["geometries"],
        overview=chosen["overview"],
        splits_at_gaps=chosen["gaps"] == "split",
        has_steps=chosen["steps"] == "true",
        has_tracepoints=chosen["skip_waypoints"] == "false",
    )


def _coordinates(text: str) -> list[tuple[float, float]]:
    encoded = _POLYLINE.fullmatch(text)
    # In a polyline, each number ends in a character up to "^".
    count = sum(each <= "^" for each in encoded[2]) // 2 if encoded else text.count(";") + 1
    if count > MOST_COORDINATES:
        raise OsrmError("TooBig", f"A request may hold {MOST_COORDINATES:,} coordinates. Split the trace.")
    try:
        if encoded:
            coordinates = [(lon, lat) for lat, lon in decoded_polyline(encoded[2], 6 if encoded[1] else 5)]
        else:
            coordinates = [(_number(lon), _number(lat)) for lon, lat in (pair.split(",") for pair in text.split(";"))]
    except ValueError:
        raise OsrmError("InvalidQuery", "The coordinates must read lon,lat;lon,lat or polyline(…).") from None
    if len(coordinates) < 2:
        raise OsrmError("InvalidOptions", "A trace needs two coordinates or more.")
    if not all(abs(lon) <= 180.0 and abs(lat) <= 90.0 for lon, lat in coordinates):
        raise OsrmError("InvalidValue", "A coordinate lies nowhere on Earth. Each is longitude, then latitude.")
    return coordinates


def _choices(options: Mapping[str, str]) -> dict[str, str]:
    for name, value in options.items():
        if name not in _KNOWN:
            raise OsrmError("InvalidQuery", f"There is no option {quoted(name)}.")
        if name in _NOT_OFFERED and value.replace("unrestricted", "").strip(";"):
            raise OsrmError("InvalidOptions", f"This server does not offer {name}. Leave it out.")
        if value not in _CHOICES.get(name, (value,)):
            raise OsrmError("InvalidQuery", f"{name} must be one of {', '.join(_CHOICES[name])}.")
    return {name: options.get(name, values[0]) for name, values in _CHOICES.items()}


def _listed(options: Mapping[str, str], name: str, read: Callable[[str], _Value]) -> list[_Value]:
    try:
        return [read(element) for element in options[name].split(";", MOST_COORDINATES)]
    except ValueError:
        wanted = {"timestamps": "seconds since 1970", "radiuses": "metres", "waypoints": "indices"}[name]
        raise OsrmError("InvalidQuery", f"{name} must list {wanted}, with semicolons between them.") from None


def _for_each(options: Mapping[str, str], name: str, read: Callable[[str], _Value], count: int) -> list[_Value] | None:
    if not options.get(name):
        return None
    if (given := options[name].count(";") + 1) != count:
        raise OsrmError("InvalidOptions", f"There are {given:,} {name} for {count:,} coordinates.")
    return _listed(options, name, read)


def _waypoints(options: Mapping[str, str], count: int) -> frozenset[int] | None:
    if not options.get("waypoints"):
        return None
    indices = _listed(options, "waypoints", int)
    if not all(0 <= index < count for index in indices):
        raise OsrmError("InvalidOptions", f"waypoints must lie between 0 and {count - 1}.")
    if not {0, count - 1} <= set(indices):
        raise OsrmError("InvalidValue", "waypoints must include the first and the last coordinate.")
    return frozenset(indices)


def _annotations(text: str) -> tuple[str, ...]:
    names = {"false": (), "true": ANNOTATIONS}.get(text, tuple(text.split(",")))
    if others := set(names) - set(ANNOTATIONS):
        code = "InvalidOptions" if others <= {"nodes", "datasources"} else "InvalidQuery"
        raise OsrmError(code, f"Of annotations, this server offers {', '.join(ANNOTATIONS)}.")
    return names


def _number(text: str) -> float:
    if len(text) > _LONGEST_NUMBER or not re.fullmatch(_NUMBER, text):
        raise ValueError(text)
    return float(text)


def _timestamp(text: str) -> float:
    if not 0.0 <= _number(text) < _LATEST_S:
        raise ValueError(text)
    return float(text)


def _radius_m(text: str) -> float | None:
    if text in ("", "unlimited"):
        return None
    if _number(text) < 0.0:
        raise ValueError(text)
    return float(text) or None
