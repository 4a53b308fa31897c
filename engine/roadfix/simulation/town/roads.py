"""The generated town as values: its roads, and the way of its bus line."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from roadfix.geo import moved
from roadfix.model import Direction, Mode, Road
from roadfix.network.network import Network
from roadfix.network.source import RoadsInMemory
from roadfix.simulation.town import plan
from roadfix.simulation.town.plan import Point, Street
from roadfix.simulation.ways.trip import PUNCTUAL, Habits, trip_way
from roadfix.simulation.ways.way import Mark, Waypoint, cut

# Curves get a vertex about this often, as in a surveyed map.
_VERTEX_SPACING_M = 25.0


@cache
def town_roads() -> tuple[Road, ...]:
    """Streets and tramway, split at their junctions and numbered from 1."""
    uses = Counter(point for street in plan.STREETS for point in street.points)
    roads: list[Road] = []
    for street in [*plan.STREETS, plan.TRAMWAY]:
        mode = Mode.RAIL if street is plan.TRAMWAY else Mode.ROAD
        coordinates: list[float] = []
        for point in _curve(street):
            coordinates += _lon_lat(point)
            if len(coordinates) > 2 and (uses[point] > 1 or point == street.points[-1]):
                roads.append(
                    Road(
                        len(roads) + 1,
                        coordinates,
                        street.name,
                        street.road_class,
                        mode,
                        street.direction,
                        street.level,
                    )
                )
                coordinates = coordinates[-2:]
    return tuple(roads)


def town_network() -> Network:
    """The town as a map that needs no database."""
    return Network(RoadsInMemory(town_roads()))


def way_by_streets(names: list[str]) -> list[Waypoint]:
    """The way from the first street's beginning, over the streets in order, to the far end of the last."""
    first = next(road for road in town_roads() if road.name == names[0])
    ways = deque([(0, [_driven(first, forward=True)])])
    longest: list[list[Waypoint]] = []
    while ways:
        index, stretches = ways.popleft()
        if index == len(names) - 1 and (not longest or stretches[: len(longest)] == longest):
            longest = stretches
        for stretch in _stretches_after(stretches):
            name = stretch[0].road.name if stretch[0].road else None
            if name in names[index : index + 2]:
                ways.append((index + (name != names[index]), [*stretches, stretch]))
    if not longest:
        raise ValueError(f"no way leads over {', '.join(names)}")
    return longest[0][:1] + [point for stretch in longest for point in stretch[1:]]


def line_shape() -> list[Waypoint]:
    """The way of the bus line, without its stops."""
    return way_by_streets(plan.LINE_STREETS)


def line_stops() -> list[Mark]:
    return [Mark(distance_m, stop_id=stop_id) for stop_id, _, distance_m in plan.LINE_STOPS]


def line_beacons() -> list[Mark]:
    return [Mark(distance_m, beacon=beacon) for beacon, distance_m in plan.LINE_BEACONS]


def place_on_line(distance_m: float) -> Waypoint:
    return cut(line_shape(), distance_m)[1][0]


def line_way(trip_id: str | None = plan.FIRST_TRIP, habits: Habits = PUNCTUAL, seed: int = 0) -> list[Waypoint]:
    """One trip of the bus line, with its halts and beacons."""
    return trip_way(line_shape(), line_stops(), trip_id, beacons=line_beacons(), habits=habits, seed=seed)


def _stretches_after(stretches: list[list[Waypoint]]) -> Iterator[list[Waypoint]]:
    """The roads not yet driven that lead on from the end of a way."""
    end, driven = stretches[-1][-1], [stretch[0].road for stretch in stretches]
    for road in town_roads():
        if road.coordinates[:2] == [end.lon, end.lat] and road not in driven:
            yield _driven(road, forward=True)
        elif road.coordinates[-2:] == [end.lon, end.lat] and road not in driven and road.direction is Direction.BOTH:
            yield _driven(road, forward=False)


def _driven(road: Road, *, forward: bool) -> list[Waypoint]:
    points = [Waypoint(lat, lon, road) for lon, lat in zip(road.coordinates[::2], road.coordinates[1::2], strict=True)]
    return points if forward else points[::-1]


def _curve(street: Street) -> Iterator[Point]:
    """A Catmull-Rom spline, which passes through each of the street's points."""
    points = [street.points[0], *street.points, street.points[-1]]
    yield points[0]
    for index, (start, end) in enumerate(pairwise(street.points)):
        steps = math.ceil(math.dist(start, end) / _VERTEX_SPACING_M)
        xs, ys = zip(*points[index : index + 4], strict=True)
        yield from ((_spline(xs, step / steps), _spline(ys, step / steps)) for step in range(1, steps))
        yield end


def _spline(values: tuple[float, ...], share: float) -> float:
    before, start, end, after = values
    cubic, square = 3.0 * (start - end) + after - before, 2.0 * before - 5.0 * start + 4.0 * end - after
    return start + 0.5 * share * (end - before + share * (square + share * cubic))


def _lon_lat(point: Point) -> list[float]:
    lat, lon = moved(plan.CENTRE_LAT, plan.CENTRE_LON, *point)
    return [round(lon, 6), round(lat, 6)]
