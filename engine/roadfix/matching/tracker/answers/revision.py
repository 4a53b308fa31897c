"""What later epochs say of earlier ones, walking back along one hypothesis's history.

The filter on the road is smoothed after Rauch, Tung and Striebel, with F and Q of the step from a parent to its child:

    parent's revision = P Fᵀ (F P Fᵀ + Q)⁻¹ (child's revised state − F × parent's state)

A pose smooths itself.
"""

import math
from typing import Final, final

from roadfix.geo import clamped, offset_m
from roadfix.matching.tracker.hypothesis import OFF_ROAD, Hypothesis
from roadfix.reckoning.pose import no_hindsight

# Merging and confining hypotheses is not quite linear, so a revision is kept within what the filter allowed for.
_MOST_SIGMAS: Final = 3.0
_MOST_EXTRA_M: Final = 5.0
# Keeps the forecast's covariance invertible.
_LEAST_VARIANCE: Final = 1e-9


@final
class Revision:
    """The revised state of one epoch."""

    def __init__(self) -> None:
        self.way_m = 0.0
        self.lat = 0.0  # of a pose
        self.lon = 0.0
        self._rate = 0.0
        self._bias_east_m = 0.0
        self._bias_north_m = 0.0
        self._adjoint = no_hindsight()

    def begin(self, newest: Hypothesis) -> None:
        self._as_filtered(newest)
        self._revise_pose(newest, False)

    def step_back(self, h: Hypothesis, later: Hypothesis, joined: bool) -> None:
        """`joined` says that both are on the road, and on one line."""
        later_m, later_pose = self.way_m, later.pose
        if joined and later.descends and h.pose is None:
            self._smooth(h, later)
        else:
            self._as_filtered(h)
            if h.pose is not None:
                self._revise_pose(h, later_pose is not None and later_pose.continues)
            elif joined and later_pose is not None:
                self.way_m += later_m - later.way_m()
        if joined and later.speed_m_s >= 0.0 and h.pose is None:
            self.way_m = min(self.way_m, later_m)

    def _as_filtered(self, h: Hypothesis) -> None:
        self.way_m, self._rate = h.way_m(), h.rate()
        self._bias_east_m, self._bias_north_m = h.bias_east_m, h.bias_north_m

    def _revise_pose(self, h: Hypothesis, is_continued: bool) -> None:
        pose, piece = h.pose, h.trail.piece
        if pose is None:
            return
        if not is_continued:
            self._adjoint = no_hindsight()
        self.lat, self.lon = pose.revised(self._adjoint)
        if h.motion != OFF_ROAD:
            east_m, north_m = offset_m(pose.lat, pose.lon, self.lat, self.lon)
            self.way_m = (
                h.trail.origin_m + piece.along_m(pose.lat, pose.lon) + east_m * piece.east + north_m * piece.north
            )

    def _smooth(self, h: Hypothesis, later: Hypothesis) -> None:
        step, kept, rate_kept = later.step, later.bias_kept, 1.0 if later.keeps_rate else 0.0
        # The forecast's covariance, and by how much the forecast missed.
        ss = h.p_ss + step * (2.0 * h.p_sv + step * (h.p_vv + later.rate_added / 3.0)) + later.along_added_m2
        sv = rate_kept * (h.p_sv + step * (h.p_vv + 0.5 * later.rate_added))
        se, sn = kept * (h.p_se + step * h.p_ve), kept * (h.p_sn + step * h.p_vn)
        vv, ve, vn = h.p_vv + later.rate_added, rate_kept * kept * h.p_ve, rate_kept * kept * h.p_vn
        ee, nn = kept * kept * h.p_ee + later.bias_added_m2, kept * kept * h.p_nn + later.bias_added_m2
        en = kept * kept * h.p_en
        s, v = self.way_m - later.forecast_m, rate_kept * (self._rate - h.rate())
        e, n = self._bias_east_m - kept * h.bias_east_m, self._bias_north_m - kept * h.bias_north_m

        # Solves for the adjoint (s, v, e, n) by eliminating n, e and v in turn.
        nn = max(nn, _LEAST_VARIANCE)
        s_n, v_n, e_n = sn / nn, vn / nn, en / nn
        ss, sv, se, s = ss - s_n * sn, sv - s_n * vn, se - s_n * en, s - s_n * n
        vv, ve, v = vv - v_n * vn, ve - v_n * en, v - v_n * n
        ee, e = max(ee - e_n * en, _LEAST_VARIANCE), e - e_n * n
        s_e, v_e = se / ee, ve / ee
        ss, sv, s = ss - s_e * se, sv - s_e * ve, s - s_e * e
        vv, v = max(vv - v_e * ve, _LEAST_VARIANCE), v - v_e * e
        s_v = sv / vv
        s = (s - s_v * v) / max(ss - s_v * sv, _LEAST_VARIANCE)
        v = v / vv - s_v * s
        e = e / ee - s_e * s - v_e * v
        n = n / nn - s_n * s - v_n * v - e_n * e

        v, e, n = step * s + rate_kept * v, kept * e, kept * n
        along_m = h.p_ss * s + h.p_sv * v + h.p_se * e + h.p_sn * n
        most_m = _MOST_EXTRA_M + _MOST_SIGMAS * math.sqrt(max(h.p_ss, 0.0))
        self.way_m = h.way_m() + clamped(along_m, -most_m, most_m)
        self._rate = h.rate() + h.p_sv * s + h.p_vv * v + h.p_ve * e + h.p_vn * n
        self._bias_east_m = h.bias_east_m + h.p_se * s + h.p_ve * v + h.p_ee * e + h.p_en * n
        self._bias_north_m = h.bias_north_m + h.p_sn * s + h.p_vn * v + h.p_en * e + h.p_nn * n
