"""The radius around a live answer that holds the truth 95 times in 100."""

import math
from typing import Final

from roadfix.geo import RADIUS_95
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.network.graph import Piece
from roadfix.reckoning.pose import Pose

COVERED: Final = 0.95
# On a road the error lies mostly along it. Lanes and a badly drawn map add to it, and show in the fixes' offsets.
_SIGMAS_95: Final = 1.96
_LANE_SHARE: Final = 0.3
# Reflections last longer than the filter allows for, and without wheels nothing else says how far the vehicle came.
_ROUGH_SHARE: Final = 0.6
_COUNTED_ROUGH_SHARE: Final = 0.08
# A pose's own distance from the answer counts so much, and this part of a receiver's error never shows.
_BESIDE_WEIGHT: Final = 1.5
_HIDDEN_M2: Final = 2.0


def road_error_m(best: Hypothesis, piece: Piece, along_m: float, held_m: float, epoch: Epoch) -> float:
    """For an answer at a place on a piece, which waits `held_m` behind its hypothesis."""
    lane_m2, pose = _LANE_SHARE * (epoch.bias_m2 - epoch.rough_m2), best.pose
    if pose is None:
        rough_m2 = (_COUNTED_ROUGH_SHARE if epoch.has_wheels else _ROUGH_SHARE) * epoch.rough_m2
        return _SIGMAS_95 * math.sqrt(best.p_ss + lane_m2 + rough_m2 + held_m * held_m)
    own_m, beside_m = pose_error_m(pose, epoch), _BESIDE_WEIGHT * piece.distance_from_m(along_m, pose.lat, pose.lon)
    return math.sqrt(own_m * own_m + beside_m * beside_m + _SIGMAS_95 * _SIGMAS_95 * lane_m2)


def pose_error_m(pose: Pose, epoch: Epoch) -> float:
    count_m2 = epoch.motion.count_m2 if epoch.motion is not None else 0.0
    return math.sqrt(pose.error_m() ** 2 + RADIUS_95 * RADIUS_95 * (_HIDDEN_M2 + 0.5 * count_m2))


def reach_of_rivals_m(hypotheses: list[Hypothesis], piece: Piece, along_m: float, epoch: Epoch) -> float:
    """How far from the answer the hypotheses lie that make up most of the weight."""
    reach_m, covered = 0.0, 0.0
    for h in hypotheses:
        pose = h.pose
        if pose is not None:
            rival_m = piece.distance_from_m(along_m, pose.lat, pose.lon)
        elif h.motion == OFF_ROAD:
            rival_m = piece.distance_from_m(along_m, epoch.lat, epoch.lon)
        else:
            rival_m = piece.distance_from_m(along_m, h.trail.piece.lat_at(h.along_m), h.trail.piece.lon_at(h.along_m))
        reach_m = max(reach_m, rival_m + math.sqrt(h.p_ss))
        covered += h.weight
        if covered >= COVERED:
            break
    return reach_m
