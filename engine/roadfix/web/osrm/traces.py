"""A request's fixes, matched as any batch is, and laid along the lines of their route."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from statistics import median, median_low

from roadfix.batch.pipeline import match_tracks
from roadfix.batch.reading.spool import Spool
from roadfix.batch.stretches import MatchPlan, Stretch, TrackMatcher
from roadfix.formats.tracks.reading.timing.pace import Pace
from roadfix.geo import clamped, distance_m, offset_m
from roadfix.matching.route_parts import part_of
from roadfix.matching.settings import Settings
from roadfix.model import Mode, Observation, Position, Road, RouteStep
from roadfix.network.network import Network
from roadfix.web.osrm.request import MatchRequest

# Any other profile lets the trace show what it runs on.
_MODES = dict.fromkeys(("driving", "car", "bus"), Mode.ROAD) | dict.fromkeys(("tram", "rail", "train"), Mode.RAIL)
# With gaps=split, a silence of this long and of so many usual intervals ends a matching.
_GAP_S, _GAP_INTERVALS = 60.0, 10.0
# A fix lies within so many of its radiuses of its road, and a larger radius would search a whole district.
_RADIUSES_SEARCHED, _LARGEST_RADIUS_M = 3.0, 100.0
# An answer lies on its line, but for what a standing vehicle's drifts beyond an end.
_ON_THE_LINE_M = 15.0
_SAME_TIME_S = 1e-3


@dataclass(frozen=True)
class Tracepoint:
    index: int  # among the request's coordinates
    position: Position
    way_m: float  # along its line
    road: Road


@dataclass
class Line:
    """A connected stretch of the route, and the fixes on it."""

    steps: list[RouteStep]
    points: list[Tracepoint] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._ends_m = list(accumulate(step.length_m for step in self.steps))
        self._left = [step.left for step in self.steps]

    def add(self, index: int, position: Position, until: float) -> bool:
        """Puts the answer on the nearest of the steps that were driven at its time, if there is one."""
        first = max(bisect_left(self._left, position.time - _SAME_TIME_S) - 1, 0)
        last = min(bisect_right(self._left, until + _SAME_TIME_S) + 1, len(self.steps) - 1)
        if not self.steps[0].entered - _SAME_TIME_S <= position.time <= self._left[-1] + _SAME_TIME_S:
            return False
        (apart_m, share), at = min((_foot(self.steps[at], position), at) for at in range(first, last + 1))
        if apart_m > _ON_THE_LINE_M:
            return False
        way_m = self._ends_m[at] - (1.0 - share) * self.steps[at].length_m
        roads = (step.road for step in self.steps[first : last + 1] if step.road.id == position.final_road_id)
        way_m = max(way_m, self.points[-1].way_m if self.points else 0.0)
        self.points.append(Tracepoint(index, position, way_m, next(roads, self.steps[at].road)))
        return True

    def between(self, start: Tracepoint, end: Tracepoint) -> list[RouteStep]:
        """At least one step, if only of no length."""
        first, last = bisect_right(self._ends_m, start.way_m), bisect_left(self._ends_m, end.way_m)
        first, last = min(first, last, len(self.steps) - 1), min(last, len(self.steps) - 1)
        steps = []
        for step, end_m in zip(self.steps[first : last + 1], self._ends_m[first : last + 1], strict=True):
            shares = (1.0 - (end_m - way_m) / (step.length_m or 1.0) for way_m in (start.way_m, end.way_m))
            steps.append(part_of(step, *(clamped(share, 0.0, 1.0) for share in shares)))
        return steps


def matched_lines(request: MatchRequest, network: Network) -> list[Line]:
    """Those with two fixes or more."""
    settings, epochs, lines = _settings(request), _epochs(request), list[Line]()
    tracks: list[tuple[list[Position], list[list[RouteStep]]]] = [([], [])]

    def gather(stretch: Stretch) -> None:
        assert stretch.answers is not None
        positions, steps = tracks[-1]
        positions += stretch.answers.positions
        for part in stretch.answers.route:
            steps += [[]] * part.starts
            steps[-1] += part.steps
        tracks.extend([([], [])] * stretch.ends_track)

    with closing(Spool()) as spool:
        for piece in _pieces(request, epochs):
            spool.add_file("request", (("", epoch, None) for epoch in piece), "trace", may_sort=False)
        plan = MatchPlan(settings=settings, gives_answers=True, gives_route=True)
        match_tracks(TrackMatcher(plan, network, None, spool), [gather])
    first = 0
    for positions, steps in tracks:
        lines += _laid_out(first, positions, steps or _standstill(positions, network), settings.search_radius_m)
        first += len(positions)
    return [line for line in lines if len(line.points) > 1]


def is_near_a_road(request: MatchRequest, network: Network) -> bool:
    radius_m = _settings(request).search_radius_m
    return any(network.pieces_near(lat, lon, radius_m) for lon, lat in request.coordinates)


def _settings(request: MatchRequest) -> Settings:
    usual, radiuses_m = Settings(), [min(each, _LARGEST_RADIUS_M) for each in request.radiuses_m if each] or [0.0]
    return Settings(
        mode=_MODES.get(request.profile),
        gps_error_m=max(usual.gps_error_m, median(radiuses_m)),
        search_radius_m=max(usual.search_radius_m, _RADIUSES_SEARCHED * max(radiuses_m)),
    )


def _epochs(request: MatchRequest) -> list[Observation]:
    times, pace, epochs = request.timestamps, Pace(), []
    for index, ((lon, lat), radius_m) in enumerate(zip(request.coordinates, request.radiuses_m, strict=True)):
        epoch = Observation(0.0, lat, lon, accuracy_m=radius_m and min(radius_m, _LARGEST_RADIUS_M))
        epoch.time = times[index] if times and times[0] < times[-1] else pace.time_of("", epoch)
        epochs.append(epoch)
    return epochs


def _pieces(request: MatchRequest, epochs: list[Observation]) -> Iterator[list[Observation]]:
    intervals_s = [later - earlier for earlier, later in pairwise(request.timestamps or ())]
    gap_s = max(_GAP_S, _GAP_INTERVALS * median_low(intervals_s or [0.0]))
    cuts = [at for at, interval_s in enumerate(intervals_s, 1) if interval_s > gap_s and request.splits_at_gaps]
    return (epochs[start:end] for start, end in pairwise([0, *cuts, len(epochs)]))


def _standstill(positions: Sequence[Position], network: Network) -> list[list[RouteStep]]:
    """A vehicle that never moved has no route, and OSRM gives it one of no length."""
    for each in positions:
        if each.final_lat is not None and each.final_lon is not None and each.final_road_id is not None:
            near = network.segments_near(each.final_lat, each.final_lon, _ON_THE_LINE_M)
            road, place = (
                next(one.road for one in near if one.road.id == each.final_road_id),
                (each.final_lon, each.final_lat),
            )
            return [[RouteStep(road, True, place, place, 0.0, positions[0].time, positions[-1].time)]]
    return []


def _laid_out(first: int, positions: list[Position], routes: list[list[RouteStep]], reach_m: float) -> list[Line]:
    lines, times, at = [Line(steps) for steps in routes], [each.time for each in positions], 0
    for index, position in enumerate(positions):
        if position.final_road_id is None or correction_m(position) > reach_m:
            continue
        # Fixes that share a timestamp lie anywhere up to the next one.
        after = bisect_right(times, position.time)
        is_shared = after - bisect_left(times, position.time) > 1
        until = times[min(after, len(times) - 1)] if is_shared else position.time
        at = next((each for each in range(at, len(lines)) if lines[each].add(first + index, position, until)), at)
    return lines


def correction_m(position: Position) -> float:
    raw = position.observation
    return distance_m(raw.lat or 0.0, raw.lon or 0.0, position.final_lat or 0.0, position.final_lon or 0.0)


def _foot(step: RouteStep, position: Position) -> tuple[float, float]:
    """How far the final answer lies from a step, and at what share of it."""
    (lon, lat), (end_lon, end_lat) = step.start, step.end
    east, north = offset_m(lat, lon, end_lat, end_lon)
    x, y = offset_m(lat, lon, position.final_lat or 0.0, position.final_lon or 0.0)
    share = clamped((x * east + y * north) / (east * east + north * north or 1.0), 0.0, 1.0)
    return ((x - share * east) ** 2 + (y - share * north) ** 2) ** 0.5, share
