"""The live answer, from the hypotheses that are alive."""

import math
from typing import Final

from roadfix.geo import RADIUS_95, clamped, course_of, distance_m
from roadfix.matching.tracker.answers.radius import COVERED, pose_error_m, reach_of_rivals_m, road_error_m
from roadfix.matching.tracker.epoch import SPARSE_S, Epoch
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.matching.tracker.trail import Trail
from roadfix.model import Observation, Position, State, Status
from roadfix.network.graph import Piece
from roadfix.network.network import Network

# While it is in doubt which way the vehicle took, the junction itself is the answer: it lies on all of them.
_HOLD_M: Final = 7.0
_QUEUING_HOLD_M: Final = 13.0
_QUEUING_M_S: Final = 3.0
_SPARSE_HOLD_M: Final = 11.0
_HOLD_BELOW: Final = 0.99
_HOLD_ALWAYS_M: Final = 0.3
_WORTH_ANSWERING: Final = 0.01
_RECENT_M: Final = 60.0
_CLEAR_LEAD: Final = 0.9
_TEMPERED_FROM: Final = 0.5
_DOUBT_POWER: Final = 0.65
_MAP_IS_RIGHT: Final = 0.995
# A fix contradicts the belief if it hands the lead to a hypothesis that weighed less than this.
_OVERTURNED_BELOW: Final = 0.01
# How often vehicles go straight on at a junction.
_STRAIGHT_ON: Final = 0.8


def live_answer(observation: Observation, hypotheses: list[Hypothesis], epoch: Epoch) -> Position:
    best = hypotheses[0]
    if best.motion == OFF_ROAD:
        return _off_road_answer(observation, best, epoch)
    if best.weight < 0.5:
        best = _most_central(hypotheses) if epoch.is_rough else _on_likeliest_road(hypotheses)
    way_m = best.way_m()
    if epoch.has_true_fix and not epoch.has_wheels:
        way_m += epoch.reception.quiet * (best.trail.piece.foot_m(epoch.lat, epoch.lon) - best.along_m)
    trail = best.trail.holding(way_m)
    along_m = clamped(way_m - trail.origin_m, 0.0, trail.piece.length_m)
    support = _support(hypotheses, trail.piece)
    held_m = 0.0
    past_m = trail.piece.since_junction_m + along_m
    hold_m = _hold_m(best, epoch)
    while past_m < hold_m and (support < _HOLD_BELOW or past_m < _HOLD_ALWAYS_M):
        before = _before_junction(trail)
        if before is None:
            break
        trail, along_m, held_m = before, before.piece.length_m, past_m
        support = _support(hypotheses, trail.piece)
        past_m += trail.piece.since_junction_m + along_m
    status = Status.ON_ROAD if _has_satellites(observation, epoch) else Status.ESTIMATED
    position = on_piece(observation, trail.piece, along_m, status, _state(best, support, epoch))
    position.speed_m_s, position.confidence = abs(best.speed_m_s), _tempered(support)
    if position.state is State.POINT:
        # One fix shows neither, unless the receiver says.
        position.speed_m_s = observation.speed_m_s
        position.heading_deg = position.heading_deg if epoch.course_sharpness > 0.0 else None
    if best.pose is not None:
        position.heading_deg = best.pose.heading_deg()
    position.error_m = road_error_m(best, trail.piece, along_m, held_m, epoch)
    if support < COVERED or (epoch.is_rough and best.weight < COVERED):
        position.error_m = max(position.error_m, reach_of_rivals_m(hypotheses, trail.piece, along_m, epoch))
    return position


def _hold_m(best: Hypothesis, epoch: Epoch) -> float:
    """Waiting costs metres. It gains nothing where a sensor or a velocity will decide, or the place is too vague."""
    if epoch.interval_s > SPARSE_S:
        return _SPARSE_HOLD_M
    if epoch.has_distance or epoch.has_speed or epoch.is_rough:
        return 0.0
    return _HOLD_M if best.speed_m_s > _QUEUING_M_S else _QUEUING_HOLD_M


def _on_likeliest_road(hypotheses: list[Hypothesis]) -> Hypothesis:
    """A road's weight may be spread over several hypotheses, each lighter than the best."""
    best, most = hypotheses[0], 0.0
    for h in hypotheses:
        total = 0.0
        for other in hypotheses:
            if other.motion != OFF_ROAD and other.trail.piece.road.id == h.trail.piece.road.id:
                total += other.weight
        if total > most and h.motion != OFF_ROAD and h.epoch == best.epoch:
            best, most = h, total
    return best


def _most_central(hypotheses: list[Hypothesis]) -> Hypothesis:
    """The one that is least far off, on average over all."""
    best, least_m = hypotheses[0], math.inf
    rivals = [h for h in hypotheses if h.weight > _WORTH_ANSWERING and h.motion != OFF_ROAD and h.epoch == best.epoch]
    for h in rivals:
        lat, lon = h.trail.piece.lat_at(h.along_m), h.trail.piece.lon_at(h.along_m)
        total_m = 0.0
        for other in rivals:
            total_m += other.weight * other.trail.piece.distance_from_m(other.along_m, lat, lon)
        if total_m < least_m:
            best, least_m = h, total_m
    return best


def _tempered(support: float) -> float:
    """The weights take each fix for news, though errors repeat, and know nothing of faults in the map."""
    if support < _TEMPERED_FROM:
        return _MAP_IS_RIGHT * support
    doubt = (1.0 - support) / (1.0 - _TEMPERED_FROM)
    return _MAP_IS_RIGHT * (1.0 - (1.0 - _TEMPERED_FROM) * (math.pow(doubt, _DOUBT_POWER) if doubt > 0.0 else 0.0))


def _state(best: Hypothesis, support: float, epoch: Epoch) -> State:
    parent = best.parent
    if parent is None or parent.epoch < epoch.first_number:
        return State.POINT
    if parent.weight < _OVERTURNED_BELOW or epoch.jump_m > 0.0:
        return State.DIRJUMP
    return State.DIRFIX if support >= _CLEAR_LEAD else State.DIR


def on_piece(observation: Observation, piece: Piece, along_m: float, status: Status, state: State) -> Position:
    position = Position(observation, piece.lat_at(along_m), piece.lon_at(along_m), status, state, piece.course_deg)
    position.road_id, position.road_name, position.source_id = piece.road.id, piece.road.name, piece.road.source_id
    return position


def coasted_answer(observation: Observation, hypotheses: list[Hypothesis], epoch: Epoch, network: Network) -> Position:
    """Straight on from the best hypothesis, for an epoch with a wild fix or none."""
    best = hypotheses[0]
    confidence = _support(hypotheses, best.trail.piece)
    seconds = epoch.clock_s - best.clock_s
    driven_m = epoch.travelled_m if epoch.has_distance else best.speed_m_s * seconds
    piece, along_m = network.current(best.trail.piece), max(0.0, best.along_m + driven_m)
    while along_m > piece.length_m:
        turns = network.turns(piece)
        if not turns:
            along_m = piece.length_m
            break
        along_m -= piece.length_m
        confidence *= 1.0 if len(turns) == 1 else _STRAIGHT_ON
        piece = max(turns, key=lambda turn: turn.cosine - 2.0 * turn.onto.wrong_way).onto
    status = Status.ON_ROAD if _has_satellites(observation, epoch) else Status.ESTIMATED
    position = on_piece(observation, piece, along_m, status, State.DIRJUMP if epoch.has_fix else State.DIR)
    position.speed_m_s, position.confidence = abs(best.speed_m_s), confidence
    position.error_m = RADIUS_95 * math.sqrt(best.p_ss + seconds * seconds * (best.p_vv + seconds))
    return position


def keep_fix(position: Position, epoch: Epoch) -> None:
    position.lat, position.lon, position.error_m = epoch.lat, epoch.lon, epoch.reception.precise_error_m()


def _has_satellites(observation: Observation, epoch: Epoch) -> bool:
    return epoch.has_fix and not observation.estimated


def _off_road_answer(observation: Observation, best: Hypothesis, epoch: Epoch) -> Position:
    """By the sensors where they steer or there is no fix, and else as measured."""
    status = Status.OFF_ROAD if _has_satellites(observation, epoch) else Status.ESTIMATED
    position = Position(observation, epoch.lat, epoch.lon, status, State.POINT, confidence=best.weight)
    pose = best.pose
    if pose is not None and ((epoch.has_turn and pose.has_heading) or not epoch.has_place):
        position.lat, position.lon, position.error_m = pose.lat, pose.lon, pose_error_m(pose, epoch)
        if epoch.has_true_fix and epoch.reception.jitter.reflected_m2 < epoch.usual_bias_m2:
            # No road vouches for the sensors, and these fixes agree with each other.
            position.error_m = max(position.error_m, distance_m(pose.lat, pose.lon, epoch.lat, epoch.lon))
        position.speed_m_s = abs(epoch.wheel_speed_m_s())
        if pose.has_heading:
            position.state, position.heading_deg = State.DIR, pose.heading_deg()
        return position
    if epoch.course_sharpness > 0.0:
        position.state, position.heading_deg = State.DIR, course_of(epoch.course_east, epoch.course_north)
    position.speed_m_s = epoch.speed_m_s if epoch.has_speed or epoch.has_chord else None
    position.error_m = RADIUS_95 * math.sqrt(epoch.bias_m2 + epoch.white_m2)
    if epoch.reckoned:
        position.error_m += epoch.reckoning_error_m
    return position


def _before_junction(trail: Trail) -> Trail | None:
    """The trail up to the end of the road before this one's, if the way ran on from it."""
    while trail.runs_on:
        previous = trail.previous
        if previous is None or trail.piece.index == 0:
            return previous
        trail = previous
    return None


def _support(hypotheses: list[Hypothesis], piece: Piece) -> float:
    """The weight of the hypotheses that are on the piece's road, or have just come along it."""
    road_id = piece.road.id
    support = 0.0
    for h in hypotheses:
        trail: Trail | None = h.trail if h.motion != OFF_ROAD else None
        since_m = h.way_m() - _RECENT_M
        while trail is not None:
            if trail.piece.road.id == road_id:
                support += h.weight
                break
            trail = trail.previous if trail.runs_on and trail.origin_m > since_m else None
    return min(support, 1.0)
