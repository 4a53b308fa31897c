"""The tracker's step for close epochs: each hypothesis rolls on, branches at junctions and is weighed."""

import math
from typing import Final, final

from roadfix.geo import clamped
from roadfix.matching.tracker.beam import Beam
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import DRIVING, STANDING, Hypothesis
from roadfix.matching.tracker.likelihoods import (
    REACH_SIGMAS,
    confine_to_piece,
    course_fit,
    patience,
    weigh_by_fix,
    weigh_by_speed,
)
from roadfix.matching.tracker.priors import WRONG_WAY_COST_PER_M, Priors, speed_odds
from roadfix.network.graph import Piece, Turn
from roadfix.network.network import Network
from roadfix.reckoning.calibration import UNKNOWN_SCALE_SIGMA, resumed_variance
from roadfix.reckoning.pose import SCALE_WANDER

_ACCELERATION_M2_S3: Final = 1.6
# Vehicles cut corners: what a right angle saves of the distance, and the variance that it adds.
_CORNER_CUT_M: Final = 3.1
_CORNER_ALONG_M2: Final = 25.0
_CORNER_BIAS_M2: Final = 3.2

# A bend is smooth if it is slight, and the next piece is long against the doubt along the way.
_SMOOTH_COSINE: Final = 0.97
_SMOOTH_REACH: Final = 0.5

# A standing hypothesis averages the jitter away where a driving one would follow it. Odds are per second.
_SLOW_M_S: Final = 4.0
_STOPPING_ODDS: Final = 0.52
_KNOWN_SPEED_M2_S2: Final = 3.0
_STARTING_ODDS: Final = 0.1
_STARTING_M_S: Final = 1.0
_STARTING_M2_S2: Final = 1.5
_STARTING_DOUBT: Final = 0.5
_CREEP_M2_S: Final = 0.01
# Reflections make the bias wander faster at a standstill than on the move.
_JITTER_M2_S: Final = 0.015

# A U-turn needs a low speed, and a course that no longer follows the piece.
_U_TURN_ODDS: Final = 3e-4
_U_TURN_M_S: Final = 7.0
_U_TURN_COSINE: Final = 0.3
_U_TURN_M2: Final = 10.0
# The farthest fix of a U-turn is the one whose error points outward most.
_U_TURN_OVERSHOOT_M: Final = 4.0

# By the wheels: how the drawn road differs in length from the driven one.
_ROAD_LENGTH_M2_PER_M: Final = 0.02
# The steps of a receiver's own reckoning are right to this share.
_RECKONED_SCALE_SIGMA: Final = 0.02
# A jump of the fixes widens the doubt along the way. A longer one than this is searched for instead.
LONGEST_JUMP_M: Final = 100.0
_JUMP_SHARE: Final = 0.5


@final
class DenseStep:
    def __init__(self, network: Network, epoch: Epoch, priors: Priors, beam: Beam) -> None:
        self.network = network
        self._epoch = epoch
        self._priors = priors
        self._beam = beam
        self._visit = 0

    def follow(self, parent: Hypothesis) -> None:
        """Adds to the beam all that may have become of an on-road hypothesis."""
        epoch = self._epoch
        child = parent.child(epoch.number, epoch.clock_s)
        if parent.trail.piece.evicted:
            parent.trail.piece = self.network.current(parent.trail.piece)
        self._age_bias(child)
        if epoch.has_distance:
            self._count(child)
        elif parent.motion == STANDING and epoch.jump_m == 0.0:
            self._stand_or_start(child)
        else:
            if parent.motion == STANDING:
                child.motion = DRIVING
                child.set_speed(_STARTING_M_S, _STARTING_M2_S2)
            elif parent.by_wheels:
                child.set_speed(abs(parent.speed_m_s), _STARTING_M2_S2)
            self._drive_or_stop(child)

    def _age_bias(self, h: Hypothesis) -> None:
        epoch = self._epoch
        if (epoch.jump_m > 0.0 or epoch.after_reckoning) and not epoch.reckoned and not epoch.has_wheels:
            forecast_m = h.along_m + h.speed_m_s * epoch.interval_s
            missed_m = min(h.trail.piece.distance_from_m(forecast_m, epoch.lat, epoch.lon), LONGEST_JUMP_M)
            h.age_bias(0.0, epoch.bias_m2)
            h.shift(0.0, _JUMP_SHARE * missed_m * missed_m)
        elif epoch.renewed_bias_m2 > 0.0:
            h.age_bias(0.0, epoch.renewed_bias_m2)
        else:
            h.age_bias(epoch.bias_kept, epoch.bias_added_m2)

    def _count(self, h: Hypothesis) -> None:
        """Moves by a measured distance."""
        epoch = self._epoch
        h.motion, h.speed_m_s = DRIVING, epoch.wheel_speed_m_s()
        if not h.by_wheels:
            self._begin_counting(h)
        if epoch.travelled_m == 0.0:
            if epoch.has_place:
                weigh_by_fix(h, epoch, self._beam.floor)
            self._beam.add(h)
            return
        if epoch.has_place and h.speed_m_s < _U_TURN_M_S:
            self._turn_back(h, h.weight)
        self._drive(h)

    def _begin_counting(self, h: Hypothesis) -> None:
        motion = self._epoch.motion
        if motion is None or not self._epoch.has_wheels:
            h.set_scale(1.0, _RECKONED_SCALE_SIGMA * _RECKONED_SCALE_SIGMA)
        else:
            known = motion.calibration
            h.set_scale(known.odometer_scale, resumed_variance(known.odometer_scale_sigma, UNKNOWN_SCALE_SIGMA))

    def _stand_or_start(self, h: Hypothesis) -> None:
        starting = h.copy()
        starting.weight *= _STARTING_ODDS * self._epoch.interval_s / patience(h)
        h.weight -= starting.weight
        self._stand(h)
        if starting.weight > self._beam.floor:
            starting.motion = DRIVING
            chord_m_s = min(self._epoch.chord_speed_m_s, _SLOW_M_S)
            starting.set_speed(_STARTING_M_S, _STARTING_M2_S2 + _STARTING_DOUBT * chord_m_s * chord_m_s)
            self._turn_back(starting, starting.weight / self._epoch.share)
            self._drive(starting)

    def _drive_or_stop(self, h: Hypothesis) -> None:
        speed = h.speed_m_s
        stopping = 0.0
        if speed < _SLOW_M_S:
            stopping = _STOPPING_ODDS * self._epoch.share * math.exp(-0.5 * speed * speed / (h.p_vv + 0.25))
            stopping *= min(1.0, math.sqrt(_KNOWN_SPEED_M2_S2 / (h.p_vv + 0.25)))
        if stopping * h.weight > self._beam.floor:
            stopped = h.copy()
            stopped.motion, stopped.stood_s, stopped.weight = STANDING, 0.0, stopping * h.weight
            stopped.set_speed(0.0, 0.0)
            h.weight -= stopped.weight
            self._stand(stopped)
        if speed < _U_TURN_M_S:
            self._turn_back(h, h.weight)
        self._drive(h)

    def _stand(self, h: Hypothesis) -> None:
        h.stood_s += self._epoch.interval_s
        h.age_bias(1.0, _JITTER_M2_S * (patience(h) - 1.0) * self._epoch.interval_s)
        h.shift(0.0, _CREEP_M2_S * self._epoch.interval_s)
        self._retreat(h)
        if self._epoch.has_speed:
            weigh_by_speed(h, self._epoch)
        if self._epoch.has_place:
            weigh_by_fix(h, self._epoch, self._beam.floor)
        if h.along_m > h.trail.piece.length_m:
            h.pin(h.trail.piece.length_m)
        self._beam.add(h)

    def _turn_back(self, h: Hypothesis, weight: float) -> None:
        piece, epoch = h.trail.piece, self._epoch
        with_course = piece.east * epoch.course_east + piece.north * epoch.course_north
        if not epoch.begins_second or (epoch.course_sharpness > 0.0 and with_course > _U_TURN_COSINE):
            return
        weight *= _U_TURN_ODDS * self._priors.turning_back_odds(piece)
        if weight <= self._beam.floor:
            return
        turned = h.copy()
        turned.trail = h.trail.turned_back(clamped(h.along_m - _U_TURN_OVERSHOOT_M, 0.0, piece.length_m))
        turned.weight, turned.along_m = weight, turned.trail.entry_m
        turned.p_ss, turned.p_se, turned.p_sn = h.p_ss + _U_TURN_M2, -h.p_se, -h.p_sn
        turned.descends = False
        if h.by_wheels:
            turned.set_scale(h.scale, h.p_vv)
        else:
            turned.set_speed(0.5 * h.speed_m_s, h.p_vv + _STARTING_M2_S2)
        self._drive(turned)

    def _drive(self, h: Hypothesis) -> None:
        epoch = self._epoch
        motion = epoch.motion
        if epoch.has_wheels and motion is not None:
            h.roll(motion.counted_m, SCALE_WANDER * epoch.interval_s)
            h.shift(0.0, _ROAD_LENGTH_M2_PER_M * abs(motion.counted_m) + motion.guess_m2)
        elif epoch.has_distance:
            h.roll(epoch.travelled_m, 0.0)
            h.shift(0.0, _ROAD_LENGTH_M2_PER_M * epoch.travelled_m)
        else:
            h.roll(epoch.interval_s, _ACCELERATION_M2_S3 * epoch.interval_s)
            if epoch.has_speed:
                weigh_by_speed(h, epoch)
        self._retreat(h)
        self._visit = 0
        self._spread(h)

    def _retreat(self, h: Hypothesis) -> None:
        """Steps back along the way if a correction has put the hypothesis before its piece."""
        while h.along_m < 0.0:
            previous = h.trail.previous
            if previous is None or not h.trail.runs_on:
                h.pin(0.0)
                return
            previous.piece = self.network.current(previous.piece)
            h.trail = previous
            h.along_m += previous.piece.length_m

    def _spread(self, h: Hypothesis) -> None:
        """Weighs the hypothesis on its piece, and its twins on every piece within reach beyond."""
        piece = h.trail.piece
        reach_m = REACH_SIGMAS * math.sqrt(h.p_ss)
        beyond_m = h.along_m - piece.length_m
        if beyond_m > -reach_m:
            turns = self.network.turns(piece)
            if len(turns) == 1 and _runs_smoothly(turns[0], reach_m):
                self._glide(h, turns[0].onto, beyond_m)
                return
            for turn in turns:
                self._take(h, turn, beyond_m)
            if not turns and beyond_m > 0.0:
                h.pin(piece.length_m)
                beyond_m = 0.0
                if not h.by_wheels:
                    h.set_speed(0.0, h.p_vv + h.speed_m_s * h.speed_m_s)
            if not turns and self._epoch.is_rough:
                # Cutting a wide belief off at a dead end, epoch after epoch, would hold it back from there.
                self._weigh(h, False)
                return
        if beyond_m < reach_m:
            self._weigh(h, True)

    def _glide(self, h: Hypothesis, onto: Piece, beyond_m: float) -> None:
        """Where the road hardly bends, one hypothesis serves both sides of the vertex."""
        if beyond_m < 0.0:
            self._weigh(h, False)
        else:
            h.trail, h.along_m, h.entered = h.trail.then(onto), beyond_m, False
            self._spread(h)

    def _take(self, h: Hypothesis, turn: Turn, beyond_m: float) -> None:
        onto = turn.onto
        weight = h.weight * self._priors.turn_odds(h.trail, turn)
        if self._visit == 0:
            self._visit = self.network.new_visit()
        # Short links form small loops; only a shorter way may enter a piece again.
        if onto.visit == self._visit and beyond_m <= onto.best_cost:
            return
        # Well short of the piece, with a course against it, the twin would only be made to be dropped.
        fit = course_fit(onto, self._epoch) if beyond_m < 0.0 and self._epoch.share == 1.0 else 1.0
        if weight * fit <= self._beam.floor:
            return
        onto.visit, onto.best_cost = self._visit, beyond_m
        twin = h.copy()
        twin.trail, twin.along_m, twin.weight, twin.entered = h.trail.then(onto), beyond_m, weight, True
        bend = 1.0 - turn.cosine
        twin.shift(min(_CORNER_CUT_M * bend, 0.5 * onto.length_m), _CORNER_ALONG_M2 * bend)
        twin.age_bias(1.0, _CORNER_BIAS_M2 * bend)
        self._spread(twin)

    def _weigh(self, h: Hypothesis, bounded: bool) -> None:
        epoch, beam = self._epoch, self._beam
        if h.trail.piece.wrong_way:
            h.weight *= math.exp(-WRONG_WAY_COST_PER_M * max(h.speed_m_s, 0.0) * epoch.interval_s)
        if h.speed_m_s > h.trail.piece.usual_m_s:
            h.weight *= speed_odds(h.trail.piece, h.speed_m_s, epoch.interval_s)
        if epoch.has_place:
            weigh_by_fix(h, epoch, beam.floor)
        if h.weight > beam.floor:
            confine_to_piece(h, bounded)
            if h.speed_m_s < 0.0 and not h.by_wheels:
                h.speed_m_s = 0.0
            beam.add(h)


def _runs_smoothly(turn: Turn, reach_m: float) -> bool:
    return turn.cosine > _SMOOTH_COSINE and turn.onto.length_m > _SMOOTH_REACH * reach_m and turn.onto.index > 0
