"""How well a hypothesis explains an epoch. Each likelihood is 1 for a perfect fit, and none reaches 0."""

import math
from typing import Final

from roadfix.geo import clamped, wrapped
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import DRIVING, Hypothesis
from roadfix.network.graph import Piece

# Misses follow a Student-t with heavy tails, so that one bad fix kills nothing. In the plane, four degrees of freedom
# make its exponent 3. Its scale is a little wider than the filter expects.
_FREEDOM: Final = 4.0
_SCALE_SQUARED: Final = 1.15
_LONE_FREEDOM: Final = 7.7
# A fix further off than this many variances moves the state no more than one at that distance would.
_ROBUST_VARIANCES: Final = 8.3
# The bias can hide any sideways offset, so a weak pull toward the road settles shallow forks. It spares the road's own
# width, and fades at low speed: the map's error at one place is no news the second time.
_PULL_VARIANCES: Final = 2.6
_PULL_POWER: Final = 0.45
_PULL_M_S: Final = 6.7
_HALF_WIDTH_M: Final = 1.3
_OUT_OF_RANGE_FIT: Final = 1e-3
# Where the bias is free to grow, the pull acts on the whole offset, and turns steep beyond so many variances. Of the
# reflections that are feared, it allows for this share: they may have ended.
_STANDING_PULL_POWER: Final = 0.04
_STEERED_STANDING_PULL_POWER: Final = 0.15  # it only chooses among roads then, and cannot shift the place along one
_UNKNOWN_SPEED_M_S: Final = 5.0
_WIDEST_PULL_M2: Final = 220.0
_FAR_VARIANCES: Final = 30.0
_FAR_POWER: Final = 3.0
_FEARED_SHARE: Final = 0.4
# The same pull along the road, for a standing hypothesis.
_CRAWL_VARIANCES: Final = 2.1
_PATIENCE_S: Final = 3.0
_MOST_PATIENCE: Final = 60.0
_MOST_JITTER_SIGMAS: Final = 4.0
_ADRIFT_FIT: Final = 0.2
_MOST_BIAS_ALONG_M: Final = 4.5
_BIAS_SIGMAS: Final = 3.0
_COURSE_WEIGHT: Final = 0.68
_SPEED_NOISE_M2_S2: Final = 0.5
# A piece's ends matter only within this many standard deviations.
REACH_SIGMAS: Final = 2.5
_LEAST_ALONG_M2: Final = 0.25
_ONE_OVER_ROOT_TWO_PI: Final = 0.3989422804014327


def weigh_by_fix(hypothesis: Hypothesis, epoch: Epoch, floor: float) -> None:
    """Weighs and corrects by the fix: across the piece, then along it. Stops early once lighter than `floor`."""
    h, piece = hypothesis, hypothesis.trail.piece
    east, north = piece.east, piece.north
    fix_east = wrapped(epoch.lon - piece.lon) * piece.metres_per_lon
    fix_north = (epoch.lat - piece.lat) * piece.metres_per_lat
    noise_m2 = epoch.white_m2 / epoch.share
    across_m = fix_east * north - fix_north * east
    along_m = fix_east * east + fix_north * north

    with_e, with_n = north * h.p_ee - east * h.p_en, north * h.p_en - east * h.p_nn
    spread_across = north * with_e - east * with_n + noise_m2
    miss = across_m - (h.bias_east_m * north - h.bias_north_m * east)
    variances = miss * miss / spread_across
    ahead_m = along_m - h.along_m
    h.weight *= _plausibility(h, epoch, across_m, ahead_m)
    if epoch.has_wheels or epoch.is_rough:
        h.weight *= offset_fit(across_m * across_m + ahead_m * ahead_m, epoch)
    if h.weight * _student(variances, epoch.share) <= floor:
        h.weight = 0.0
        return
    with_s, with_v = north * h.p_se - east * h.p_sn, north * h.p_ve - east * h.p_vn
    h.correct(miss, _robust(spread_across, variances), with_s, with_v, with_e, with_n)

    with_s, with_v = h.p_ss + east * h.p_se + north * h.p_sn, h.p_sv + east * h.p_ve + north * h.p_vn
    with_e, with_n = h.p_se + east * h.p_ee + north * h.p_en, h.p_sn + east * h.p_en + north * h.p_nn
    spread_along = with_s + east * with_e + north * with_n + noise_m2
    miss = along_m - (h.along_m + h.bias_east_m * east + h.bias_north_m * north)
    along_variances = miss * miss / spread_along
    h.correct(miss, _robust(spread_along, along_variances), with_s, with_v, with_e, with_n)
    # Off the road the bias is renewed as well, so its renewal is no fault of the road's.
    least_m2 = noise_m2 + epoch.rough_wander_m2_s() * epoch.share
    h.weight *= _student(variances + along_variances, epoch.share) * least_m2 / math.sqrt(spread_across * spread_along)
    if h.motion == DRIVING and not epoch.reckoned and not h.by_wheels:
        _limit_bias_along(h, piece, _MOST_BIAS_ALONG_M + _BIAS_SIGMAS * math.sqrt(epoch.rough_m2))


def _limit_bias_along(h: Hypothesis, piece: Piece, most_m: float) -> None:
    """A large bias along the road is more often a road drawn too long or too short, so the place takes it over."""
    bias_m = h.bias_east_m * piece.east + h.bias_north_m * piece.north
    excess_m = bias_m - clamped(bias_m, -most_m, most_m)
    if excess_m != 0.0:
        h.shift(excess_m, 0.0)
        h.along_added_m2 += excess_m * excess_m
        h.bias_east_m -= excess_m * piece.east
        h.bias_north_m -= excess_m * piece.north


def offset_spread_m2(epoch: Epoch) -> float:
    spread_m2 = epoch.bias_m2 - (1.0 - _FEARED_SHARE) * epoch.rough_m2 + epoch.white_m2
    return min(spread_m2, _WIDEST_PULL_M2) + epoch.reception.stated_m2


def offset_fit(offset_m2: float, epoch: Epoch) -> float:
    """For a place this far from the fix, by the wheels or among reflections. In time the bias would hide any offset."""
    if epoch.reckoned:
        return 1.0
    speed = epoch.wheel_speed_m_s() if epoch.has_wheels else _UNKNOWN_SPEED_M_S
    power = _STEERED_STANDING_PULL_POWER if epoch.has_turn else _STANDING_PULL_POWER
    power += _PULL_POWER * speed * speed / (speed * speed + _PULL_M_S * _PULL_M_S)
    variances = offset_m2 / offset_spread_m2(epoch)
    far = variances * variances / (_FAR_VARIANCES * _FAR_VARIANCES)
    return math.pow((1.0 + variances / _FREEDOM) * math.pow(1.0 + far * far, _FAR_POWER), -power * epoch.share)


def _plausibility(hypothesis: Hypothesis, epoch: Epoch, across_m: float, ahead_m: float) -> float:
    """What the filter cannot see: the pull toward the road, and the course."""
    fit = 1.0
    if not epoch.reckoned:
        speed = epoch.chord_speed_m_s
        power = _PULL_POWER * speed * speed / (speed * speed + _PULL_M_S * _PULL_M_S)
        beside_m = abs(across_m) - _HALF_WIDTH_M
        if beside_m > 0.0 and not (epoch.has_wheels or epoch.is_rough):
            fit = math.pow(1.0 + beside_m * beside_m / (_PULL_VARIANCES * epoch.bias_m2), -power)
        if abs(across_m) > epoch.radius_m and not epoch.is_rough:
            fit *= _OUT_OF_RANGE_FIT
    if hypothesis.motion == DRIVING:
        fit *= course_fit(hypothesis.trail.piece, epoch) if epoch.travelled_m > 0.0 or not epoch.has_wheels else 1.0
    else:
        # The bias could hide a crawl, too.
        bias_m2 = epoch.usual_bias_m2 + epoch.rough_m2
        fit /= 1.0 + ahead_m * ahead_m / (_CRAWL_VARIANCES * bias_m2 * patience(hypothesis))
        if abs(ahead_m) > _MOST_JITTER_SIGMAS * math.sqrt(bias_m2):
            fit *= _ADRIFT_FIT
    return fit if epoch.share == 1.0 else math.pow(fit, epoch.share)


def patience(standing: Hypothesis) -> float:
    """The longer a vehicle has stood, the more it takes to show that it moves: jitter has had many chances."""
    return min(1.0 + standing.stood_s / _PATIENCE_S, _MOST_PATIENCE)


def course_fit(piece: Piece, epoch: Epoch) -> float:
    apart = 1.0 - (piece.east * epoch.course_east + piece.north * epoch.course_north)
    return 1.0 / (1.0 + _COURSE_WEIGHT * epoch.course_sharpness * apart)


def distance_fit(distance_m: float, variance_m2: float) -> float:
    """For a fix whose bias is unknown."""
    return math.pow(1.0 + distance_m * distance_m / (_LONE_FREEDOM * variance_m2), -0.5 * _LONE_FREEDOM - 1.0)


def weigh_by_speed(hypothesis: Hypothesis, epoch: Epoch) -> None:
    h = hypothesis
    noise = _SPEED_NOISE_M2_S2 / epoch.share
    spread, miss = h.p_vv + noise, epoch.speed_m_s - h.speed_m_s
    variances = miss * miss / spread
    h.weight *= _student(variances, epoch.share) * math.sqrt(noise / spread)
    h.correct(miss, _robust(spread, variances), h.p_sv, h.p_vv, h.p_ve, h.p_vn)


def confine_to_piece(hypothesis: Hypothesis, at_its_end: bool) -> None:
    """Keeps the part of the belief that lies on the piece: its mass, and the moments of the truncated Gaussian."""
    h = hypothesis
    sigma = math.sqrt(h.p_ss)
    low = -h.along_m / sigma if h.entered else -math.inf
    high = (h.trail.piece.length_m - h.along_m) / sigma if at_its_end else math.inf
    if low < -REACH_SIGMAS and high > REACH_SIGMAS:
        return
    low, high = clamped(low, -8.0, 8.0), clamped(high, -8.0, 8.0)
    density_low, density_high = _normal_density(low), _normal_density(high)
    tail_low, tail_high = _normal_tail(low, density_low), _normal_tail(high, density_high)
    mass = 1.0 - tail_low - tail_high if low < 0.0 < high else abs(tail_high - tail_low)
    h.weight *= mass
    if h.weight <= 0.0:
        return
    mean = clamped((density_low - density_high) / mass, low, high)
    variance = 1.0 + (low * density_low - high * density_high) / mass - mean * mean
    h.narrow(h.along_m + sigma * mean, clamped(variance * h.p_ss, min(_LEAST_ALONG_M2, 0.5 * h.p_ss), 0.999 * h.p_ss))


def _student(variances: float, share: float) -> float:
    """For that share of a second's evidence. The variances are those of a noise that was divided by it."""
    fit = 1.0 / (1.0 + variances / (share * _FREEDOM * _SCALE_SQUARED))
    return fit * fit * fit if share == 1.0 else math.pow(fit, 3.0 * share)


def _robust(spread: float, variances: float) -> float:
    return spread if variances <= _ROBUST_VARIANCES else spread * math.sqrt(variances / _ROBUST_VARIANCES)


def _normal_density(sigmas: float) -> float:
    return _ONE_OVER_ROOT_TWO_PI * math.exp(-0.5 * sigmas * sigmas) if abs(sigmas) < 8.0 else 0.0


def _normal_tail(sigmas: float, density: float) -> float:
    """The mass beyond ±`sigmas` on one side, to 1e-7 (Abramowitz and Stegun 26.2.17). `math.erf` does not compile."""
    t = 1.0 / (1.0 + 0.2316419 * abs(sigmas))
    return density * t * (0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))))
