"""What was learned from the fleet, and the pattern that it makes of the feed's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

from roadfix.geo import clamped, distance_m
from roadfix.timetable.legs import SURE_LEG, Certainty, Leg, slack_between_m
from roadfix.timetable.shape import Shape
from roadfix.timetable.trips import Pattern, Stop

# A stop that a new feed moves further than this is another stop.
SAME_STOP_M: Final = 10.0
# Lines this close are one street, by GPS from another lane or as a feed draws it.
SAME_WAY_M: Final = 30.0
# How many runs it takes to overrule what the pattern has.
RUNS_TO_OVERRULE: Final = {Certainty.STRAIGHT: 1, Certainty.LIKELY: 2, Certainty.SURE: 3}
_SURE_RUNS: Final = 2
_COMPARED_EVERY_M: Final = 20.0
_STRETCH_LIMITS: Final = (0.8, 1.25)

_Place = tuple[float, float]  # lat, lon


class LearnedStop(NamedTuple):
    id: str
    lat: float  # in the feed that it was learned under
    lon: float
    door_lat: float | None = None  # only where the feed misplaces it
    door_lon: float | None = None
    runs: int | None = None


class LearnedWay(NamedTuple):
    from_stop: str
    to_stop: str
    route_id: str
    runs: int
    odometer_m: float | None
    coordinates: Sequence[float]  # lon, lat, lon, lat, …


class LearnedTime(NamedTuple):
    """From arrival to arrival, or from the departure at a trip's first stop."""

    from_stop: str
    to_stop: str
    day_kind: str
    hour: int
    runs: int
    seconds: float


class Lesson(NamedTuple):
    runs: int
    stops: Sequence[LearnedStop]  # all that the ways and times name
    ways: Sequence[LearnedWay]
    times: Sequence[LearnedTime]


def is_same_stop(lat: float, lon: float, learned: LearnedStop | None) -> bool:
    return learned is not None and distance_m(lat, lon, learned.lat, learned.lon) <= SAME_STOP_M


def taught(
    pattern: Pattern, route_id: str, stops: Mapping[str, LearnedStop], ways: Sequence[LearnedWay], checksum: str
) -> Pattern:
    """The pattern itself, if the lesson says nothing of it."""
    known = {stop.id: stops[stop.id] for stop in pattern.stops if is_same_stop(stop.lat, stop.lon, stops.get(stop.id))}
    by_stops: dict[tuple[str, str], list[LearnedWay]] = {}
    for way in ways:
        if way.from_stop in known and way.to_stop in known:
            by_stops.setdefault((way.from_stop, way.to_stop), []).append(way)
    calls = pattern.stops
    chosen = [
        _way_of(pattern, index, route_id, by_stops.get((calls[index].id, calls[index + 1].id), []))
        for index in range(len(calls) - 1)
    ]
    moved = [_at_its_doors(stop, known.get(stop.id)) for stop in calls]
    if not any(chosen) and tuple(moved) == calls:
        return pattern
    shape, joints_m = _spliced(pattern, moved, chosen)
    legs = [_leg(pattern, index, way, shape, joints_m) for index, way in enumerate(chosen)]
    slack_m = max([leg.slack_m for leg in legs if leg.certainty is Certainty.STRAIGHT], default=0.0)
    return Pattern(shape, _placed(calls, moved, shape, joints_m), slack_m, tuple(legs), checksum)


def follows_leg(pattern: Pattern, index: int, way: Shape) -> bool:
    """Whether a way and the leg of a pattern's shape keep close to each other throughout."""
    from_m, to_m = pattern.stops[index].along_m, pattern.stops[index + 1].along_m
    return _is_beside(way, 0.0, way.length_m, pattern.shape, from_m, to_m) and _is_beside(
        pattern.shape, from_m, to_m, way, 0.0, way.length_m
    )


def _is_beside(one: Shape, from_m: float, to_m: float, other: Shape, other_from_m: float, other_to_m: float) -> bool:
    parts = max(math.ceil((to_m - from_m) / _COMPARED_EVERY_M), 1)
    for part in range(parts + 1):
        lat, lon = one.point_at(from_m + (to_m - from_m) * part / parts)
        if not other.feet(lat, lon, SAME_WAY_M, other_from_m, other_to_m):
            return False
    return True


class _Choice(NamedTuple):
    way: LearnedWay
    replaces: bool  # else it bears out the shape, which is drawn more exactly than GPS can


def _way_of(pattern: Pattern, index: int, route_id: str, ways: list[LearnedWay]) -> _Choice | None:
    """Another route's way serves a leg that the feed does not draw."""
    certainty = pattern.leg(index).certainty
    offered = [way for way in ways if way.route_id == route_id or certainty is not Certainty.SURE]
    if not offered or pattern.stops[index].zone_follows:
        return None
    way = max(offered, key=lambda way: (way.route_id == route_id, way.runs, way.route_id))
    if certainty is not Certainty.STRAIGHT and follows_leg(pattern, index, Shape(way.coordinates)):
        return _Choice(way, False) if certainty is Certainty.LIKELY else None
    return _Choice(way, True) if way.runs >= RUNS_TO_OVERRULE[certainty] else None


def _at_its_doors(stop: Stop, learned: LearnedStop | None) -> Stop:
    if learned is None or learned.door_lat is None or learned.door_lon is None:
        return stop
    return replace(stop, lat=learned.door_lat, lon=learned.door_lon)


def _spliced(pattern: Pattern, stops: list[Stop], chosen: list[_Choice | None]) -> tuple[Shape, list[float]]:
    """The new shape, and where on it each leg ends and the next begins."""
    old = pattern.shape
    lines = [_line_of(pattern, index, stops, choice) for index, choice in enumerate(chosen)]
    for before, after, index in zip(lines, lines[1:], range(len(lines)), strict=False):
        if chosen[index] is None and pattern.leg(index).certainty is Certainty.STRAIGHT:
            before[-1] = after[0]
    first_m, last_m = stops[0].along_m, stops[-1].along_m
    head = old.points_between(0.0, first_m) if lines[0][0] == old.point_at(first_m) else lines[0][:1]
    shape = Shape(_flat([*head, *(place for line in lines for place in line[1:]), lines[-1][-1]]))
    joints_m = [_length_m(head)]
    end = head[-1]
    for line in lines:
        joints_m.append(min(joints_m[-1] + _length_m([end, *line[1:]]), shape.length_m))
        end = line[-1]
    if end == old.point_at(last_m):
        shape = Shape([*shape.coordinates, *_flat(old.points_between(last_m, old.length_m))])
    return shape, joints_m


def _line_of(pattern: Pattern, index: int, stops: list[Stop], choice: _Choice | None) -> list[_Place]:
    start, end = stops[index], stops[index + 1]
    if choice is not None and choice.replaces:
        return list(zip(choice.way.coordinates[1::2], choice.way.coordinates[::2], strict=True))
    if pattern.leg(index).certainty is Certainty.STRAIGHT:
        return [(start.lat, start.lon), (end.lat, end.lon)]
    return pattern.shape.points_between(start.along_m, end.along_m)


def _leg(pattern: Pattern, index: int, choice: _Choice | None, shape: Shape, joints_m: list[float]) -> Leg:
    if choice is None:
        return pattern.leg(index)
    start, end, way = pattern.stops[index], pattern.stops[index + 1], choice.way
    from_m, to_m = joints_m[index], joints_m[index + 1]
    rounded_m = to_m - from_m - (shape.corners_cut_m(to_m) - shape.corners_cut_m(from_m))
    stretch = clamped(rounded_m / way.odometer_m, *_STRETCH_LIMITS) if way.odometer_m else 1.0
    if way.runs >= _SURE_RUNS or not choice.replaces:
        return SURE_LEG._replace(stretch=stretch)
    return Leg(Certainty.LIKELY, slack_between_m(distance_m(start.lat, start.lon, end.lat, end.lon)), stretch)


def _placed(feed: Sequence[Stop], moved: list[Stop], shape: Shape, joints_m: list[float]) -> tuple[Stop, ...]:
    """A stop that has moved lies where the shape comes closest to it, between its neighbours."""
    bounds_m = [0.0, *joints_m, shape.length_m]
    placed: list[Stop] = []
    for index, stop in enumerate(moved):
        along_m = joints_m[index]
        if stop != feed[index]:
            from_m = placed[-1].along_m if placed else 0.0
            feet = shape.feet(stop.lat, stop.lon, SAME_WAY_M, from_m, bounds_m[index + 2])
            along_m = min([(abs(foot.along_m - along_m), foot.along_m) for foot in feet], default=(0.0, along_m))[1]
        placed.append(replace(stop, along_m=max(along_m, placed[-1].along_m if placed else 0.0)))
    return tuple(placed)


def _flat(places: list[_Place]) -> list[float]:
    return [degrees for lat, lon in places for degrees in (lon, lat)]


def _length_m(places: list[_Place]) -> float:
    return sum([distance_m(*places[index], *places[index + 1]) for index in range(len(places) - 1)], 0.0)
