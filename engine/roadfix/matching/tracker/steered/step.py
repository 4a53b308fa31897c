"""The tracker's step with an odometer and a gyro: they move each hypothesis freely, and fixes and roads weigh it.

A road says that the vehicle keeps its offset from the centre line, and its course. So corners fix the distance along
the road. Roads count by the metre, and so say nothing new to a vehicle that stands.
"""

import math
from typing import Final, final

from roadfix.geo import RADIANS_PER_DEGREE, clamped, wrapped
from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.joining import off_road
from roadfix.matching.tracker.likelihoods import REACH_SIGMAS
from roadfix.matching.tracker.priors import WRONG_WAY_COST_PER_M, Priors
from roadfix.matching.tracker.steered.poses import (
    OFFSET_M2,
    is_too_fast_to_reverse,
    moved_pose,
    pose_offset_fit,
    weigh_pose_by_fix,
)
from roadfix.matching.tracker.trail import Trail
from roadfix.network.graph import Piece
from roadfix.network.network import Network
from roadfix.reckoning.pose import Pose

# A road is one independent measurement in so many metres, with these errors.
_INDEPENDENT_M: Final = 20.0
_LINE_M2: Final = 2.0
_COURSE_DEG: Final = 6.0
# A vehicle rounds what the map draws as a corner. While it turns on this radius or less, these errors are added.
_TURNING_RADIUS_M: Final = 50.0
_TURNING_M2: Final = 12.0
_TURNING_DEG: Final = 20.0
# The offset from the centre line lasts for this distance or this turn. Where the map bends, it is partly new.
_OFFSET_MEMORY_M: Final = 100.0
_OFFSET_MEMORY_DEG: Final = 45.0
_BEND_M2: Final = 50.0

# How far a place and a heading may be from a piece and still be on it, as standard deviations.
_NEAR_M2: Final = 9.0
_NEAR_DEG: Final = 20.0
_CORNER_REACH_M: Final = 12.0
_MOST_BEYOND_VARIANCES: Final = 16.0
# That nearness counts in full, so that the answer turns with the vehicle; but for one epoch only, since it is no news.
_NEAR_FREEDOM: Final = 16.0
_OFF_ROAD_PASSING_FIT: Final = 0.2

# What no road makes of one measurement, against about 0.4 on the right one; and the odds of leaving and rejoining.
_OFF_ROAD_FIT: Final = 0.04
_LEAVING_ODDS: Final = 1e-4
_REJOINING_ODDS: Final = 1e-2
_REJOINING_SHARE: Final = 0.5  # of the nearness to a road, which the road itself will weigh again
_U_TURN_ODDS: Final = 1e-2
_UNJUDGED_FIT: Final = 0.5
# A vehicle changes gear at no more than this speed. It reverses seldom, and then neither far nor fast.
_GEAR_CHANGE_M_S: Final = 1.0
_REVERSING_ODDS: Final = 0.01
_REVERSING_M2_S: Final = 30.0
# For the filter that takes over if the gyro fails.
_NEAR_ZERO_M2: Final = 0.01
_WHEEL_SPEED_M2_S2: Final = 1.0


@final
class _Move:
    """A hypothesis that the sensors have moved and the fix has weighed."""

    def __init__(self, parent: Hypothesis, epoch: Epoch, reverses: bool, odds: float) -> None:
        self.parent = parent
        self.reverses = reverses
        self.weight = odds * parent.weight / parent.passing_fit
        self.pose = moved_pose(parent, epoch, reverses)
        self.was_judged = self.pose.has_heading
        self.fit = weigh_pose_by_fix(self.pose, epoch, reverses)


@final
class SteeredStep:
    def __init__(self, network: Network, epoch: Epoch, priors: Priors, beam: Beam) -> None:
        self._network = network
        self._epoch = epoch
        self._priors = priors
        self._beam = beam
        self._visit = 0
        self._reverses = False  # of the move at hand

    def advance(self, hypotheses: list[Hypothesis]) -> None:
        """Adds to the beam all that may have become of the hypotheses."""
        epoch = self._epoch
        moves = [_Move(h, epoch, reverses, odds) for h in hypotheses for reverses, odds in self._gears(h)]
        # A pose with no heading cannot be judged by the fix, and does a little worse than the best that can.
        best_fit = max([move.fit for move in moves if move.was_judged], default=1.0)
        unjudged_fit = best_fit * math.pow(_UNJUDGED_FIT, epoch.share) if epoch.has_place else 1.0
        for move in moves:
            fit = (move.fit if move.was_judged else unjudged_fit) * pose_offset_fit(move.pose, epoch)
            self._reverses = move.reverses
            self._follow(move.parent, move.pose, move.weight * fit)

    def _gears(self, h: Hypothesis) -> list[tuple[bool, float]]:
        """Whether it may reverse, and the odds. Many odometers count up in reverse, but none changes gear at speed."""
        epoch = self._epoch
        if epoch.travelled_m <= 0.0 or is_too_fast_to_reverse(epoch):
            return [(h.reverses and epoch.travelled_m == 0.0, 1.0)]
        speed_m_s = epoch.wheel_speed_m_s()
        keeps = math.exp(-epoch.travelled_m * max(speed_m_s, 1.0) / _REVERSING_M2_S) if h.reverses else 1.0
        is_worth_trying = h.reverses or (epoch.has_true_fix and h.weight > _REVERSING_ODDS)
        if abs(h.speed_m_s) > _GEAR_CHANGE_M_S or not is_worth_trying:
            return [(h.reverses, keeps)]
        return [(h.reverses, keeps), (not h.reverses, 1.0 if h.reverses else _REVERSING_ODDS)]

    def _follow(self, parent: Hypothesis, pose: Pose, weight: float) -> None:
        epoch = self._epoch
        free_weight = weight * math.pow(_OFF_ROAD_FIT, abs(epoch.travelled_m) / _INDEPENDENT_M)
        if parent.motion == OFF_ROAD:
            self._leave(parent, pose, free_weight)
            if epoch.begins_second and pose.has_heading and epoch.travelled_m != 0.0:
                self._rejoin(parent, pose, weight * _REJOINING_ODDS)
            return
        if epoch.travelled_m != 0.0:
            self._leave(parent, pose, free_weight * _LEAVING_ODDS)
        parent.trail.piece = self._network.current(parent.trail.piece)
        self._visit = self._network.new_visit()
        trail = self._retreated(parent.trail, pose)
        self._walk(parent, pose, trail, weight, math.inf)
        if abs(wrapped(pose.heading_deg() - trail.piece.course_deg)) > 90.0:
            turned = trail.turned_back(trail.piece.foot_m(pose.lat, pose.lon))
            self._weigh(parent, pose, turned, weight * _U_TURN_ODDS * self._priors.turning_back_odds(trail.piece))

    def _leave(self, parent: Hypothesis, pose: Pose, weight: float) -> None:
        free = off_road(parent, self._epoch, weight * _OFF_ROAD_PASSING_FIT)
        free.pose, free.passing_fit, free.reverses = pose, _OFF_ROAD_PASSING_FIT, self._reverses
        free.speed_m_s = self._speed_m_s()
        self._beam.add(free)

    def _rejoin(self, parent: Hypothesis, pose: Pose, weight: float) -> None:
        if weight <= self._beam.floor:
            return
        reach_m = min(pose.error_m() + _CORNER_REACH_M, 2.0 * self._epoch.radius_m)
        for drawn in self._network.pieces_near(pose.lat, pose.lon, reach_m):
            for piece in [drawn, drawn.opposite]:
                nearness = math.exp(-0.5 * _REJOINING_SHARE * _misfit(piece, pose))
                odds = weight * self._priors.joining_odds(piece) * nearness
                if odds > self._beam.floor:
                    trail = parent.trail.resumed(parent.along_m, piece, piece.foot_m(pose.lat, pose.lon))
                    self._weigh(parent, pose, trail, odds)

    def _retreated(self, trail: Trail, pose: Pose) -> Trail:
        """Steps back along the way, after reversing or a correction."""
        while trail.runs_on and trail.piece.along_m(pose.lat, pose.lon) < 0.0:
            previous = trail.previous
            if previous is None:
                break
            previous.piece = self._network.current(previous.piece)
            if _misfit(previous.piece, pose) >= _misfit(trail.piece, pose):
                break
            trail = previous
        return trail

    def _walk(self, parent: Hypothesis, pose: Pose, trail: Trail, weight: float, bound: float) -> None:
        """Weighs the piece that fits best up to the next junction, if it beats `bound`, and goes on beyond."""
        best, best_weight, least = trail, weight, _misfit(trail.piece, pose)
        origin = parent.trail.piece
        reach_m = _CORNER_REACH_M + REACH_SIGMAS * math.sqrt(pose.variance_m2(origin.east, origin.north))
        # A vehicle that has turned before the vertex gains no more along the piece, but across it.
        reached_m = origin.along_m(pose.lat, pose.lon) + abs(origin.across_m(pose.lat, pose.lon))
        while trail.origin_m + trail.piece.length_m < parent.trail.origin_m + reached_m + reach_m:
            piece = trail.piece
            if piece.visit == self._visit and weight <= piece.best_cost:
                break
            piece.visit, piece.best_cost = self._visit, weight
            turns = self._network.turns(piece)
            if len(turns) != 1:
                for turn in turns:
                    odds = weight * self._priors.turn_odds(trail, turn)
                    if odds > self._beam.floor:
                        self._walk(parent, pose, trail.then(turn.onto), odds, min(least, bound))
                break
            weight *= self._priors.turn_odds(trail, turns[0])
            trail = trail.then(turns[0].onto)
            misfit = _misfit(trail.piece, pose)
            if misfit < least:
                best, best_weight, least = trail, weight, misfit
        if least < bound:
            self._weigh(parent, pose, best, best_weight)

    def _weigh(self, parent: Hypothesis, moved: Pose, trail: Trail, weight: float) -> None:
        epoch, piece = self._epoch, trail.piece
        passing_fit = math.pow(1.0 + _misfit(piece, moved) / _NEAR_FREEDOM, -0.5 * _NEAR_FREEDOM - 1.0)
        weight *= passing_fit
        if weight <= self._beam.floor or _beyond_variances(piece, moved) > _MOST_BEYOND_VARIANCES:
            return
        pose = moved.twin()
        if parent.motion == OFF_ROAD or (not trail.runs_on and trail is not parent.trail):
            pose.age_offset(0.0, OFFSET_M2)
        elif piece is not parent.trail.piece:
            before = parent.trail.piece
            bend = 1.0 - (piece.east * before.east + piece.north * before.north)
            pose.age_offset(1.0, min(_BEND_M2 * bend, OFFSET_M2))
        if epoch.travelled_m != 0.0:
            weight *= self._road_fit(pose, piece)
        h = Hypothesis(trail, parent, epoch.number, epoch.clock_s, weight)
        h.pose, h.passing_fit, h.reverses = pose, passing_fit, self._reverses
        h.along_m, h.p_ss = piece.foot_m(pose.lat, pose.lon), pose.variance_m2(piece.east, piece.north) + _NEAR_ZERO_M2
        h.p_ee = h.p_nn = epoch.bias_m2
        h.set_speed(self._speed_m_s(), _WHEEL_SPEED_M2_S2)
        self._beam.add(h)

    def _speed_m_s(self) -> float:
        return -self._epoch.wheel_speed_m_s() if self._reverses else self._epoch.wheel_speed_m_s()

    def _road_fit(self, pose: Pose, piece: Piece) -> float:
        epoch = self._epoch
        assert epoch.motion is not None
        driven_m, turned_deg = abs(epoch.travelled_m), abs(epoch.motion.turned_deg())
        kept = math.exp(-driven_m / _OFFSET_MEMORY_M - turned_deg / _OFFSET_MEMORY_DEG)
        pose.age_offset(kept, OFFSET_M2 * (1.0 - kept * kept))
        share = clamped(driven_m / _INDEPENDENT_M, 1e-6, 1.0)
        turning = min(1.0, _TURNING_RADIUS_M * turned_deg * RADIANS_PER_DEGREE / max(driven_m, 1e-6))
        line_m2 = _LINE_M2 + _TURNING_M2 * turning * turning
        fit = pose.take_heading(piece.course_deg, _COURSE_DEG + _TURNING_DEG * turning, share)
        fit *= pose.take_line(piece.across_m(pose.lat, pose.lon), piece.east, piece.north, line_m2, share)
        return fit * math.exp(-WRONG_WAY_COST_PER_M * driven_m) if piece.wrong_way else fit


def _misfit(piece: Piece, pose: Pose) -> float:
    """How far a pose is from a piece, in variances."""
    across_m = piece.across_m(pose.lat, pose.lon)
    turned = wrapped(pose.heading_deg() - piece.course_deg) / _NEAR_DEG
    across = across_m * across_m / (pose.variance_m2(piece.north, -piece.east) + _NEAR_M2)
    return across + _beyond_variances(piece, pose) + turned * turned


def _beyond_variances(piece: Piece, pose: Pose) -> float:
    along_m = piece.along_m(pose.lat, pose.lon)
    beyond_m = along_m - clamped(along_m, 0.0, piece.length_m)
    return beyond_m * beyond_m / (pose.variance_m2(piece.east, piece.north) + _NEAR_M2) if beyond_m else 0.0
