"""Final answers: once all hypotheses share an ancestor, the epochs up to it are settled and their history is freed."""

from typing import Final, final

from roadfix.geo import clamped, moved
from roadfix.matching.matcher import keep_live_answer
from roadfix.matching.tracker.answers.refit import refit
from roadfix.matching.tracker.answers.revision import Revision
from roadfix.matching.tracker.answers.waiting import Waiting
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.trail import Trail
from roadfix.model import Observation, Position, Status

# A gap in the fixes of up to this long gets final answers, spread by time along the way.
LONGEST_BRIDGED_S: Final = 300.0
_PLAUSIBLE_SHARE: Final = 1.1
# A revised place is looked for on this much of the way to either side.
_REVISION_REACH_M: Final = 20.0
# A run of this many fixes that were passed over is no wild fix: they are placed on the way, if it comes this close.
_RUN_EPOCHS: Final = 4
_NEAR_THE_WAY_M: Final = 50.0


@final
class Smoother:
    def __init__(self) -> None:
        self.waiting: list[Waiting] = []
        self._first_epoch = 0
        self._last_rough_epoch = -1
        self._outage_end: Hypothesis | None = None
        self._revision = Revision()

    def wait_for(self, position: Position, epoch: Epoch, keeps_fix: bool) -> None:
        self.waiting.append(Waiting(position, epoch, keeps_fix))
        if epoch.is_rough and not epoch.has_turn:
            self._last_rough_epoch = epoch.number

    def give_up(self) -> list[Position]:
        """Hands over all positions with their live answers, when there is no way to judge them by."""
        for waiting in self.waiting:
            keep_live_answer(waiting.position)
        return self._hand_over(len(self.waiting))

    def settle(self, best: Hypothesis, last_epoch: int) -> list[Position]:
        """Fills in and hands over the positions up to `last_epoch`, by the history of `best`."""
        revision = self._revision
        if self._last_rough_epoch >= self._first_epoch:
            refit(best, self.waiting, self._first_epoch)
        revision.begin(best)
        later, trail = best, best.trail
        way_m = self._final_m(best, trail)
        self._outage_end = None
        if later.epoch <= last_epoch:
            self._answer(later, trail, way_m)
        while True:
            h = later.parent
            if h is None:
                break
            if later.reckoned_m == 0.0 or later.ends_outage:
                self._outage_end = later if later.reckoned_m > 0.0 else None
            joined = h.motion != OFF_ROAD and later.motion != OFF_ROAD and h.trail.line == later.trail.line
            revision.step_back(h, later, joined)
            later_trail, trail = trail, _trail_of(trail if joined else h.trail, self._revised_m(h), best.trail)
            earlier_m = self._final_m(h, trail)
            if later.epoch - h.epoch > 1 and h.epoch < last_epoch:
                self._bridge(h, earlier_m, later, way_m, later_trail, joined)
            if self._first_epoch <= h.epoch <= last_epoch:
                self._answer(h, trail, earlier_m)
            later, way_m = h, earlier_m
        return self._hand_over(max(0, last_epoch + 1 - self._first_epoch))

    def _hand_over(self, count: int) -> list[Position]:
        settled, self.waiting = self.waiting[:count], self.waiting[count:]
        self._first_epoch += count
        return [waiting.position for waiting in settled]

    def _revised_m(self, h: Hypothesis) -> float:
        way_m = self._revision.way_m
        if h.epoch < self._first_epoch:
            return way_m
        waiting = self.waiting[h.epoch - self._first_epoch]
        return way_m + waiting.refit_share * (waiting.refit_m - way_m)

    def _final_m(self, h: Hypothesis, trail: Trail) -> float:
        """The place on the way, by the revision at hand. `trail` holds it, or comes after the one that does."""
        revision, way_m = self._revision, self._revised_m(h)
        if h.epoch < self._first_epoch or h.motion == OFF_ROAD:
            return way_m
        if h.pose is not None:
            from_m, to_m = way_m - _REVISION_REACH_M, way_m + _REVISION_REACH_M
            return _closest_m(revision.lat, revision.lon, trail, from_m, to_m, way_m)
        waiting, held = self.waiting[h.epoch - self._first_epoch], trail.holding(way_m)
        if waiting.quiet == 0.0:
            return way_m
        return way_m + waiting.quiet * (held.origin_m + held.piece.foot_m(waiting.lat, waiting.lon) - way_m)

    def _answer(self, h: Hypothesis, trail: Trail, way_m: float) -> None:
        if h.epoch < self._first_epoch:
            return
        waiting = self.waiting[h.epoch - self._first_epoch]
        position = waiting.position
        if h.motion == OFF_ROAD:
            self._answer_off_road(h, waiting)
            return
        _place(position, trail.holding(way_m), way_m)
        if waiting.keeps_fix:
            position.final_lat, position.final_lon = waiting.lat, waiting.lon

    def _answer_off_road(self, h: Hypothesis, waiting: Waiting) -> None:
        position, pose = waiting.position, h.pose
        measured = position.observation.valid_fix()
        if pose is not None and ((waiting.is_steered and pose.has_heading) or not measured):
            position.final_lat, position.final_lon = self._revision.lat, self._revision.lon
            return
        if position.status is Status.ON_ROAD:  # the row says so for good, and a raw fix would belie it
            keep_live_answer(position)
            return
        lat, lon = (position.observation.lat, position.observation.lon) if measured else (position.lat, position.lon)
        end = self._outage_end
        if end is not None and h.reckoned_m > 0.0 and not h.ends_outage and lat is not None and lon is not None:
            # The drift of the receiver's reckoning grew with the distance.
            share = h.reckoned_m / end.reckoned_m
            lat, lon = moved(lat, lon, -share * end.bias_east_m, -share * end.bias_north_m)
        position.final_lat, position.final_lon = lat, lon

    def _bridge(self, h: Hypothesis, from_m: float, later: Hypothesis, to_m: float, trail: Trail, joined: bool) -> None:
        """Answers the epochs between two hypotheses: those without a fix, or with a wild one."""
        seconds = later.clock_s - h.clock_s
        for epoch in range(max(h.epoch + 1, self._first_epoch), later.epoch):
            waiting = self.waiting[epoch - self._first_epoch]
            position = waiting.position
            if joined and 0.0 < seconds <= LONGEST_BRIDGED_S:
                end = self.waiting[later.epoch - self._first_epoch].position.observation
                way_m = to_m - (to_m - from_m) * _share_left(position.observation, end, seconds, to_m - from_m)
                if later.epoch - h.epoch > _RUN_EPOCHS and waiting.is_calm:
                    way_m = _closest_m(waiting.lat, waiting.lon, trail, from_m, to_m, way_m)
                way_m += waiting.refit_share * (waiting.refit_m - way_m)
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


def _closest_m(lat: float, lon: float, newest: Trail, from_m: float, to_m: float, fallback_m: float) -> float:
    """The place between two others that comes closest to a point."""
    best_m, least_m = fallback_m, _NEAR_THE_WAY_M
    trail: Trail | None = newest
    while trail is not None and trail.line == newest.line and trail.origin_m + trail.piece.length_m >= from_m:
        way_m = clamped(trail.origin_m + trail.piece.foot_m(lat, lon), from_m, to_m)
        distance_m = trail.piece.distance_from_m(way_m - trail.origin_m, lat, lon)
        if distance_m < least_m and trail.origin_m + trail.entry_m <= to_m:
            best_m, least_m = way_m, distance_m
        trail = trail.previous
    return best_m


def _trail_of(trail: Trail, way_m: float, newest: Trail) -> Trail:
    """A trail that reaches a little beyond a place: `trail` or an earlier one, unless the vehicle has reversed."""
    if way_m > trail.origin_m + trail.piece.length_m and newest.line == trail.line:
        trail = newest
    return trail.holding(way_m + _REVISION_REACH_M)


def _place(position: Position, trail: Trail, way_m: float) -> None:
    piece = trail.piece
    along_m = clamped(way_m - trail.origin_m, 0.0, piece.length_m)
    position.final_lat, position.final_lon = piece.lat_at(along_m), piece.lon_at(along_m)
    position.final_road_id, position.final_source_id = piece.road.id, piece.road.source_id
    position.final_line = trail.line
    trail.note_answer(position.time, along_m)
