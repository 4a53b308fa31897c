"""A vehicle that stands between distant fixes. Its place stays, and what the fixes do is the receiver's drift.

A fix is the place, the drift and white noise. From fix to fix, the drift keeps a part of itself and takes on noise.
"""

import math
from typing import Final

from roadfix.geo import clamped
from roadfix.matching.tracker.epoch import Epoch
from roadfix.matching.tracker.hypothesis import STANDING, Hypothesis
from roadfix.matching.tracker.joining import at_fix
from roadfix.matching.tracker.likelihoods import distance_fit

_STOPPING_ODDS: Final = 0.1
# The longer a vehicle has stood, the longer it will.
_PATIENCE_S: Final = 30.0
_LEAST_LEAVING_ODDS: Final = 0.003
# Reflections make a standing receiver drift further than a moving one. The drift takes this long to build and to fade.
_DRIFT_M2: Final = 120.0
_DRIFT_S: Final = 120.0
# Beyond 3 σ the vehicle is more likely creeping. A long stand meets rarer drift, so the bound grows.
_DRIFT_VARIANCES: Final = 9.0
_MOST_DRIFT_VARIANCES: Final = 27.0
_S_PER_VARIANCE: Final = 45.0
_CREEP_FIT: Final = 0.05
# A driving vehicle could have been anywhere within this speed's reach, so that finding it in its old place says much.
_RANGE_M_S: Final = 5.0
_MOST_RANGE_M: Final = 150.0
# By the wheels, and by the receiver.
_ROLLING_M_S: Final = 0.3
_SLOW_M_S: Final = 2.0


def leaving_odds(standing: Hypothesis, gap_s: float) -> float:
    return max(_LEAST_LEAVING_ODDS, (gap_s + _PATIENCE_S) / (gap_s + _PATIENCE_S + standing.stood_s))


def still_there(source: Hypothesis, epoch: Epoch, noise_m2: float) -> Hypothesis | None:
    """The hypothesis that the vehicle has not moved, unless the fix or a sensor rules that out.

    `noise_m2` is what the track's fixes stray by, beyond an ordinary receiver's.
    """
    piece, gap_s = source.trail.piece, epoch.clock_s - source.clock_s
    along_m = clamped(source.along_m, 0.0, piece.length_m)
    if piece.distance_from_m(along_m, epoch.lat, epoch.lon) > epoch.radius_m or _is_moving(epoch):
        return None
    stood_s = source.stood_s + gap_s if source.motion == STANDING else gap_s
    ahead_m, across_m = piece.along_m(epoch.lat, epoch.lon) - along_m, piece.across_m(epoch.lat, epoch.lon)
    east_m, north_m = ahead_m * piece.east + across_m * piece.north, ahead_m * piece.north - across_m * piece.east
    # At first the fixes must keep to the place, or a crawl would pass for drift.
    built = stood_s / (stood_s + _DRIFT_S)
    kept, drift_m2 = built * math.exp(-gap_s / _DRIFT_S), built * _DRIFT_M2 + noise_m2
    spread_m2 = drift_m2 * (1.0 - kept * kept) + 2.0 * epoch.white_m2
    east_miss, north_miss = east_m - kept * source.bias_east_m, north_m - kept * source.bias_north_m
    fit = distance_fit(math.sqrt(east_miss * east_miss + north_miss * north_miss), spread_m2)
    fit *= min(_RANGE_M_S * gap_s, _MOST_RANGE_M) * math.sqrt(epoch.bias_m2 + epoch.white_m2) / spread_m2
    variances = min(_DRIFT_VARIANCES + stood_s / _S_PER_VARIANCE, _MOST_DRIFT_VARIANCES)
    if east_m * east_m + north_m * north_m > variances * (drift_m2 + epoch.usual_bias_m2):
        fit *= _CREEP_FIT
    # The place is the mean of the fixes.
    step_m = clamped(along_m + ahead_m * gap_s / (gap_s + stood_s), 0.0, piece.length_m) - along_m
    weight = source.weight * fit * (1.0 if source.motion == STANDING else _STOPPING_ODDS)
    h = at_fix(source, source.trail, along_m + step_m, epoch, weight)
    h.motion, h.stood_s = STANDING, stood_s
    h.bias_east_m, h.bias_north_m = east_m - step_m * piece.east, north_m - step_m * piece.north
    return h


def _is_moving(epoch: Epoch) -> bool:
    if epoch.has_distance:
        return abs(epoch.travelled_m) > _ROLLING_M_S * min(epoch.interval_s, _PATIENCE_S)
    return epoch.has_speed and epoch.speed_m_s > _SLOW_M_S
