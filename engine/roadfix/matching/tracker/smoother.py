"""Final answers: once all hypotheses share an ancestor, the epochs up to it are settled and their history is freed."""

from typing import Final, final

from roadfix.geo import clamped, moved
from roadfix.matching.matcher import keep_live_answer
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.trail import Trail
from roadfix.model import Observation, Position

# A gap in the fixes of up to this long gets final answers, spread by time along the way.
LONGEST_BRIDGED_S: Final = 300.0
_PLAUSIBLE_SHARE: Final = 1.1
# A place that rests on a fix is not moved further than this along the way.
_MOST_REVISION_M: Final = 5.0
# A run of this many fixes that were passed over is no wild fix: they are placed on the way, if it comes this close.
_RUN_EPOCHS: Final = 4
_NEAR_THE_WAY_M: Final = 50.0


@final
class Smoother:
    """The positions that wait for their final answer."""

    def __init__(self) -> None:
        self.waiting: list[Position] = []
        self._first_epoch = 0
        self._outage_end: Hypothesis | None = None

    def give_up(self) -> list[Position]:
        """Hands over all positions with their live answers, when there is no way to judge them by."""
        for position in self.waiting:
            keep_live_answer(position)
        return self._hand_over(len(self.waiting))

    def settle(self, best: Hypothesis, last_epoch: int) -> list[Position]:
        """Fills in and hands over the positions up to `last_epoch`, by the history of `best`.

        Walking back, each place on the way takes its share of what its successor turned out to miss
        (a Rauch-Tung-Striebel smoother of the distance alone).
        """
        later, trail, way_m = best, best.trail, best.way_m()
        self._outage_end = None
        if later.epoch <= last_epoch:
            self._answer(later, trail, way_m)
        while True:
            h = later.parent
            if h is None:
                break
            if later.reckoned_m == 0.0 or later.ends_outage:
                self._outage_end = later if later.reckoned_m > 0.0 else None
            earlier_m = h.way_m()
            joined = h.motion != OFF_ROAD and later.motion != OFF_ROAD and h.trail.line == later.trail.line
            if joined:
                earlier_m += clamped(later.parent_share, 0.0, 1.0) * (way_m - later.forecast_m)
                if later.speed_m_s >= 0.0:
                    earlier_m = min(earlier_m, way_m)
                if h.fixed:
                    earlier_m = clamped(earlier_m, h.way_m() - _MOST_REVISION_M, h.way_m() + _MOST_REVISION_M)
            if later.epoch - h.epoch > 1 and h.epoch < last_epoch:
                self._bridge(h, earlier_m, later, way_m, trail, joined)
            trail = _trail_of(trail if joined else h.trail, earlier_m, best.trail)
            if self._first_epoch <= h.epoch <= last_epoch:
                self._answer(h, trail, earlier_m)
            later, way_m = h, earlier_m
        return self._hand_over(max(0, last_epoch + 1 - self._first_epoch))

    def _hand_over(self, count: int) -> list[Position]:
        settled, self.waiting = self.waiting[:count], self.waiting[count:]
        self._first_epoch += count
        return settled

    def _answer(self, h: Hypothesis, trail: Trail, way_m: float) -> None:
        if h.epoch < self._first_epoch:
            return
        position = self.waiting[h.epoch - self._first_epoch]
        if h.motion != OFF_ROAD:
            _place(position, trail, way_m)
            return
        measured = position.observation.valid_fix()
        lat, lon = (position.observation.lat, position.observation.lon) if measured else (position.lat, position.lon)
        end = self._outage_end
        if end is not None and h.reckoned_m > 0.0 and not h.ends_outage and lat is not None and lon is not None:
            # The drift grew with the distance.
            share = h.reckoned_m / end.reckoned_m if measured or position.road_id is None else 0.0
            lat, lon = moved(lat, lon, -share * end.bias_east_m, -share * end.bias_north_m)
        position.final_lat, position.final_lon = lat, lon

    def _bridge(self, h: Hypothesis, from_m: float, later: Hypothesis, to_m: float, trail: Trail, joined: bool) -> None:
        """Answers the epochs between two hypotheses: those without a fix, or with a wild one."""
        seconds = later.clock_s - h.clock_s
        for epoch in range(max(h.epoch + 1, self._first_epoch), later.epoch):
            position = self.waiting[epoch - self._first_epoch]
            if joined and 0.0 < seconds <= LONGEST_BRIDGED_S:
                end = self.waiting[later.epoch - self._first_epoch].observation
                way_m = to_m - (to_m - from_m) * _share_left(position.observation, end, seconds, to_m - from_m)
                if later.epoch - h.epoch > _RUN_EPOCHS:
                    way_m = _closest_m(position.observation, trail, from_m, to_m, way_m)
                _place(position, trail.holding(way_m), way_m)
            else:
                keep_live_answer(position)


def _share_left(now: Observation, end: Observation, seconds: float, length_m: float) -> float:
    """How much of a gap was still to be driven: by the odometer where it is plausible, else by the clock."""
    if now.odometer_m is not None and end.odometer_m is not None and length_m > 0.0:
        share = (end.odometer_m - now.odometer_m) / length_m
        if 0.0 <= share <= _PLAUSIBLE_SHARE:
            return min(share, 1.0)
    return clamped((end.time - now.time) / seconds, 0.0, 1.0)


def _closest_m(observation: Observation, newest: Trail, from_m: float, to_m: float, fallback_m: float) -> float:
    """The place between two others that comes closest to a true fix."""
    lat, lon = observation.lat, observation.lon
    if lat is None or lon is None or observation.estimated:
        return fallback_m
    best_m, least_m = fallback_m, _NEAR_THE_WAY_M
    trail: Trail | None = newest
    while trail is not None and trail.line == newest.line and trail.origin_m + trail.piece.length_m >= from_m:
        way_m = clamped(trail.origin_m + trail.piece.foot_m(lat, lon), from_m, to_m)
        distance_m = trail.piece.distance_from_m(way_m - trail.origin_m, lat, lon)
        if distance_m < least_m:
            best_m, least_m = way_m, distance_m
        trail = trail.previous
    return best_m


def _trail_of(trail: Trail, way_m: float, newest: Trail) -> Trail:
    """The trail on which a place lies. It is `trail` or an earlier one, unless the vehicle has reversed."""
    if way_m > trail.origin_m + trail.piece.length_m and newest.line == trail.line:
        trail = newest
    return trail.holding(way_m)


def _place(position: Position, trail: Trail, way_m: float) -> None:
    piece = trail.piece
    along_m = clamped(way_m - trail.origin_m, 0.0, piece.length_m)
    position.final_lat, position.final_lon = piece.lat_at(along_m), piece.lon_at(along_m)
    position.final_road_id, position.final_source_id = piece.road.id, piece.road.source_id
    trail.note_answer(position.time, along_m)


def ancestor_at(h: Hypothesis, epoch: int) -> Hypothesis:
    """The newest of the hypothesis and its ancestors that is no later than `epoch`, or else the oldest."""
    while h.epoch > epoch:
        parent = h.parent
        if parent is None:
            break
        h = parent
    return h


def ancestor_before(h: Hypothesis, clock_s: float) -> Hypothesis:
    while h.clock_s > clock_s:
        parent = h.parent
        if parent is None:
            break
        h = parent
    return h


def common_ancestor(first: Hypothesis, second: Hypothesis) -> Hypothesis:
    while first is not second:
        if first.epoch < second.epoch:
            first, second = second, first
        parent = first.parent
        if parent is None:
            break
        first = parent
    return first
