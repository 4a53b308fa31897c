"""The free pose of a hypothesis: how it begins, moves, and is weighed by a fix."""

import math
from typing import Final

from roadfix.geo import DEGREES_PER_RADIAN, clamped, course_of, offset_m
from roadfix.matching.tracker.epoch import BIAS_TIME_S, SPARSE_S, Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.likelihoods import offset_fit
from roadfix.reckoning.pose import Pose, new_pose

# Lanes and the map's errors put a vehicle this far from the centre line.
OFFSET_M2: Final = 9.0
# A road's course, or a short chord of fixes, gives a first heading to about this.
_FIRST_HEADING_DEG: Final = 20.0
# A receiver's course comes from its Doppler velocity, which says little at walking pace. Its errors last for seconds.
_DOPPLER_SIGMA_M_S: Final = 0.3
_SLOWEST_COURSE_M_S: Final = 2.0
_COURSE_MEMORY_S: Final = 2.0
# The steadiest receiver still has this noise, and its bias wanders by a multiple of what one second shows.
_LEAST_WHITE_M2: Final = 0.1
_LEAST_WANDER_M2_S: Final = 0.02
_HIDDEN_WANDER: Final = 2.0
_MOST_HIDDEN_WANDER_M2_S: Final = 0.3
_FASTEST_REVERSING_M_S: Final = 5.0
# A pose that fits a fix worse than this has lost its way.
_LOST_FIT: Final = 1e-6


def moved_pose(parent: Hypothesis, epoch: Epoch, reverses: bool) -> Pose:
    """The pose of a hypothesis's child, before this epoch's evidence."""
    assert epoch.motion is not None
    pose = _first_pose(parent, epoch) if parent.pose is None else parent.pose.successor()
    if parent.reverses and is_too_fast_to_reverse(epoch):
        pose.turn_round()
    pose.move(epoch.motion, reverses)
    if epoch.renewed_bias_m2 > 0.0:
        pose.age_bias(0.0, epoch.renewed_bias_m2)
    elif epoch.reckoned:
        pose.age_bias(1.0, epoch.bias_added_m2)
    else:
        reception = epoch.reception
        hidden_m2_s = clamped(_HIDDEN_WANDER * reception.calm_m2, _LEAST_WANDER_M2_S, _MOST_HIDDEN_WANDER_M2_S)
        calm_m2_s = hidden_m2_s + reception.calm_wander_m2_s()
        bias_m2 = min(0.5 * BIAS_TIME_S * calm_m2_s, epoch.bias_m2 - epoch.rough_m2) + epoch.rough_m2
        rate = max(0.5 * (calm_m2_s + epoch.rough_wander_m2_s()) / bias_m2, 1.0 / BIAS_TIME_S)
        kept = math.exp(-rate * epoch.interval_s)
        pose.age_bias(kept, bias_m2 * (1.0 - kept * kept))
    return pose


def is_too_fast_to_reverse(epoch: Epoch) -> bool:
    """Then a pose that seems to reverse faces the wrong way."""
    return epoch.wheel_speed_m_s() > _FASTEST_REVERSING_M_S


def weigh_pose_by_fix(pose: Pose, epoch: Epoch, reverses: bool) -> float:
    """Corrects the pose by the epoch's fix, if there is one, and returns the likelihood."""
    motion = epoch.motion
    if not epoch.has_place or motion is None:
        return 1.0
    white_m2 = _LEAST_WHITE_M2 + epoch.reception.calm_white_m2() + epoch.reception.white_m2
    if not pose.has_heading:
        pose.put_on_fix(epoch.lat, epoch.lon, epoch.bias_m2, white_m2)
        if motion.check.has_heading:
            pose.point(motion.check.heading_deg, _FIRST_HEADING_DEG)
        _take_course(pose, epoch, reverses)
        return 1.0
    fit = pose.take_fix(epoch.lat, epoch.lon, white_m2, motion.count_m2, epoch.share)
    _take_course(pose, epoch, reverses)
    return fit


def pose_offset_fit(pose: Pose, epoch: Epoch) -> float:
    if not epoch.has_place:
        return 1.0
    east_m, north_m = offset_m(pose.lat, pose.lon, epoch.lat, epoch.lon)
    return offset_fit(east_m * east_m + north_m * north_m, epoch)


def carry_off_road(hypotheses: list[Hypothesis], epoch: Epoch) -> None:
    """Gives a pose to one that another step has made. It weighs nothing, but answers once the fixes end."""
    for h in hypotheses:
        parent = h.parent
        if h.motion != OFF_ROAD or h.pose is not None or h.epoch != epoch.number or parent is None:
            continue
        # Beside the steered step, only a new beginning lacks a pose.
        continues = parent.motion == OFF_ROAD and (not epoch.has_turn or epoch.interval_s > SPARSE_S)
        pose = moved_pose(parent if continues else h, epoch, False)
        if weigh_pose_by_fix(pose, epoch, False) < _LOST_FIT:
            pose = moved_pose(h, epoch, False)
            weigh_pose_by_fix(pose, epoch, False)
        h.pose = pose


def learn_sensors(leader: Hypothesis, epoch: Epoch) -> None:
    """The leader's calibration is the vehicle's, with which every new hypothesis begins."""
    motion, pose = epoch.motion, leader.pose
    if motion is None or leader.epoch != epoch.number or not epoch.begins_second or epoch.reckoned:
        return
    if pose is not None and epoch.has_turn:
        motion.calibration = pose.calibration()
    elif leader.by_wheels:
        motion.learn_scale(leader.scale, math.sqrt(max(leader.p_vv, 0.0)))


def _first_pose(parent: Hypothesis, epoch: Epoch) -> Pose:
    assert epoch.motion is not None
    if parent.motion == OFF_ROAD:
        pose = new_pose(epoch.motion.calibration, epoch.lat, epoch.lon)
        pose.put_on_fix(epoch.lat, epoch.lon, epoch.bias_m2, epoch.white_m2)
        return pose
    piece = parent.trail.piece
    pose = new_pose(epoch.motion.calibration, piece.lat_at(parent.along_m), piece.lon_at(parent.along_m))
    pose.put_on_line(piece.east, piece.north, parent.p_ss, OFFSET_M2)
    pose.set_bias(parent.bias_east_m, parent.bias_north_m, epoch.bias_m2)
    pose.point(piece.course_deg, _FIRST_HEADING_DEG)
    return pose


def _take_course(pose: Pose, epoch: Epoch, reverses: bool) -> None:
    motion = epoch.motion
    if motion is None or not epoch.has_doppler or epoch.reckoned or epoch.speed_m_s < _SLOWEST_COURSE_M_S:
        return
    heading_deg = course_of(epoch.course_east, epoch.course_north) + (
        180.0 if reverses or motion.speed_m_s() < 0.0 else 0.0
    )
    # It lags in a turn, and reflections bend it.
    sigma_m_s = math.sqrt(_DOPPLER_SIGMA_M_S * _DOPPLER_SIGMA_M_S + epoch.rough_wander_m2_s())
    sigma_deg = sigma_m_s / epoch.speed_m_s * DEGREES_PER_RADIAN + abs(motion.turned_deg()) / motion.elapsed_s
    if pose.has_heading:
        pose.take_heading(heading_deg, sigma_deg, epoch.share / _COURSE_MEMORY_S)
    else:
        pose.point(heading_deg, 2.0 * sigma_deg)
