"""Matched lines in OSRM's words."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import fmean
from typing import Any

from roadfix.errors import needing
from roadfix.geo import course_deg, wrapped
from roadfix.model import Mode, RouteStep
from roadfix.web.osrm.request import MatchRequest, OsrmError
from roadfix.web.osrm.traces import Line, Tracepoint, correction_m

Json = dict[str, Any]

_DEGREE_DECIMALS = 6
# Clients cut a long trace where a tracepoint has no alternative.
_SURE = 0.9
# A simplified line looks the same as the full one when it fills a screen of so many pixels.
_PIXELS = 1_000
# By the largest angle that each stands for.
_MODIFIERS = ((20.0, "straight"), (60.0, "slight {}"), (140.0, "{}"), (175.0, "sharp {}"), (180.0, "uturn"))


def reply(request: MatchRequest, lines: Sequence[Line]) -> Json:
    tracepoints: list[Json | None] = [None] * len(request.coordinates)
    matchings = []
    for number, line in enumerate(lines):
        waypoints = [point for point in line.points if request.waypoints is None or point.index in request.waypoints]
        if request.waypoints is not None and (len(lines) > 1 or len(waypoints) < len(request.waypoints)):
            raise OsrmError("NoMatch", "The waypoints do not all lie on one matching. Leave out waypoints.")
        order = {point.index: at for at, point in enumerate(waypoints)}
        for point in line.points:
            tracepoints[point.index] = _tracepoint(point, number, order.get(point.index))
        matchings.append(_matching(request, line, waypoints))
    return {"code": "Ok", "matchings": matchings} | ({"tracepoints": tracepoints} if request.has_tracepoints else {})


def _tracepoint(point: Tracepoint, matchings_index: int, waypoint_index: int | None) -> Json:
    position = point.position
    return {
        "location": _rounded((position.final_lon or 0.0, position.final_lat or 0.0)),
        "name": point.road.name or "",
        "distance": round(correction_m(position), 2),
        "matchings_index": matchings_index,
        "waypoint_index": waypoint_index,
        "alternatives_count": int(position.confidence < _SURE),
        "hint": "",
        "source_id": position.final_source_id,
    }


def _matching(request: MatchRequest, line: Line, waypoints: Sequence[Tracepoint]) -> Json:
    legs = [_leg(request, line.between(a, b), b.position.time - a.position.time) for a, b in pairwise(waypoints)]
    matching = _amounts(sum(leg["distance"] for leg in legs), sum(leg["duration"] for leg in legs))
    confidence = fmean(point.position.confidence for point in line.points)
    matching |= {"confidence": round(confidence, 3), "weight_name": "duration", "legs": legs}
    if request.overview != "false":
        points = _points(line.between(waypoints[0], waypoints[-1]))
        matching["geometry"] = _geometry(request, _simplified(points) if request.overview == "simplified" else points)
    return matching


def _leg(request: MatchRequest, steps: list[RouteStep], duration_s: float) -> Json:
    """Its duration is the one measured, and within it the speed is taken to be even."""
    distance_m = sum(step.length_m for step in steps)
    seconds_per_m = duration_s / distance_m if distance_m else 0.0
    leg: Json = _amounts(distance_m, duration_s) | {"summary": "", "steps": []}
    if request.has_steps:
        streets = [list(run) for _, run in groupby(steps, lambda step: step.road.name)]
        leg["steps"] = [
            _instruction(request, before, street, seconds_per_m)
            for before, street in zip([[], *streets], [*streets, []], strict=True)
        ]
        longest = sorted(leg["steps"][:-1], key=lambda step: -step["distance"])
        names = list(dict.fromkeys(step["name"] for step in longest if step["name"]))[:2]
        leg["summary"] = ", ".join(dict.fromkeys(step["name"] for step in leg["steps"] if step["name"] in names))
    if request.annotations:
        durations_s = [round(step.length_m * seconds_per_m, 1) for step in steps]
        speeds = [round(distance_m / duration_s, 1) if duration_s else 0.0] * len(steps)
        distances_m = [round(step.length_m, 2) for step in steps]
        lists = {"distance": distances_m, "duration": durations_s, "weight": durations_s, "speed": speeds}
        leg["annotation"] = {name: lists[name] for name in request.annotations}
    return leg


def _instruction(request: MatchRequest, before: list[RouteStep], street: list[RouteStep], seconds_per_m: float) -> Json:
    """From one street onto the next. A leg departs from none, and arrives on none."""
    points = _points(street) if street else [before[-1].end] * 2
    came, goes = _course_deg(before[-1]) if before else 0, _course_deg(street[0]) if street else 0
    maneuver: Json = {"location": _rounded(points[0]), "bearing_before": came, "bearing_after": goes}
    if before and street:
        turn_deg = wrapped(goes - came)
        modifier = next(word for most_deg, word in _MODIFIERS if abs(turn_deg) <= most_deg)
        maneuver["modifier"] = modifier.format("right" if turn_deg > 0.0 else "left")
        maneuver["type"] = "new name" if modifier == "straight" else "turn"
    else:
        maneuver["type"] = "depart" if street else "arrive"
    bearings = ({"in": (came + 180) % 360} if before else {}) | ({"out": goes} if street else {})
    ways = {"bearings": list(bearings.values()), "entry": [True] * len(bearings)}
    intersection = {"location": maneuver["location"], **ways, **{name: at for at, name in enumerate(bearings)}}
    road, distance_m = (street or before)[0].road, sum(step.length_m for step in street)
    return _amounts(distance_m, distance_m * seconds_per_m) | {
        "name": road.name or "",
        "mode": "train" if road.mode is Mode.RAIL else "driving",
        "geometry": _geometry(request, points),
        "maneuver": maneuver,
        "intersections": [intersection],
    }


def _amounts(distance_m: float, duration_s: float) -> Json:
    return {"distance": round(distance_m, 1), "duration": round(duration_s, 1), "weight": round(duration_s, 1)}


def _course_deg(step: RouteStep) -> int:
    return round(course_deg(step.start[1], step.start[0], step.end[1], step.end[0])) % 360


def _points(steps: Sequence[RouteStep]) -> list[tuple[float, float]]:
    return [steps[0].start, *(step.end for step in steps)]


def _rounded(point: tuple[float, float]) -> list[float]:
    return [round(degrees, _DEGREE_DECIMALS) for degrees in point]


def _simplified(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    with needing("A simplified overview", "shapely"):
        import shapely
    line = shapely.LineString(points)
    west, south, east, north = line.bounds
    simpler = line.simplify(max(east - west, north - south) / _PIXELS, preserve_topology=False)
    return [(lon, lat) for lon, lat in simpler.coords] or [points[0], points[-1]]


def _geometry(request: MatchRequest, points: list[tuple[float, float]]) -> Json | str:
    if request.geometries == "geojson":
        return {"type": "LineString", "coordinates": list(map(_rounded, points))}
    with needing("An encoded polyline", "polyline"):
        import polyline
    return polyline.encode(points, 6 if request.geometries == "polyline6" else 5, geojson=True)
