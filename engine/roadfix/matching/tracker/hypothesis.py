"""One belief about the vehicle: a place on a way, with a Kalman filter.

The state is the distance along the piece (s), its rate (v), and the GPS bias east (e) and north (n):

    s' = s + v·step        bias' = kept·bias        fix = piece(s) + bias + white noise

The step is the time, and v the speed; or the step is what the wheels counted, and v their scale. `p_sv` and its like
are the entries of the covariance. With a gyro as well, a free `pose` takes over, and the rest only mirrors it.
"""

from typing import Final, final

from roadfix.matching.tracker.trail import Trail
from roadfix.reckoning.pose import Pose

# How the vehicle moves under a hypothesis.
DRIVING: Final = 0
STANDING: Final = 1
OFF_ROAD: Final = 2


@final
class Hypothesis:
    """It changes during its own epoch only. Afterwards it is history, reached through its children's `parent`."""

    def __init__(self, trail: Trail, parent: "Hypothesis | None", epoch: int, clock_s: float, weight: float) -> None:
        self.trail = trail  # off the road: the trail that it left
        self.parent = parent
        self.epoch = epoch
        self.clock_s = clock_s
        self.weight = weight
        self.motion: int = DRIVING
        self.stood_s = 0.0  # since it stopped
        self.entered = False  # came onto its piece in this epoch
        self.along_m = 0.0
        self.speed_m_s = 0.0
        self.bias_east_m = 0.0
        self.bias_north_m = 0.0
        self.p_ss = 0.0
        self.p_sv = 0.0
        self.p_se = 0.0
        self.p_sn = 0.0
        self.p_vv = 0.0
        self.p_ve = 0.0
        self.p_vn = 0.0
        self.p_ee = 0.0
        self.p_en = 0.0
        self.p_nn = 0.0
        self.by_wheels = False
        self.scale = 1.0
        self.pose: Pose | None = None
        self.reverses = False  # although the odometer counts up
        self.passing_fit = 1.0  # the factor of its weight that holds for this epoch only
        # For hindsight: how it came from its parent's filter, if it did.
        self.descends = False
        self.keeps_rate = True
        self.step = 0.0
        self.forecast_m = 0.0  # on the way
        self.along_added_m2 = 0.0
        self.rate_added = 0.0
        self.bias_kept = 1.0
        self.bias_added_m2 = 0.0
        self.reckoned_m = 0.0  # off the road only: the distance since the last true fix
        self.ends_outage = False  # off the road only: its bias is by how much the reckoning missed this fix

    def way_m(self) -> float:
        return self.trail.origin_m + self.along_m

    def rate(self) -> float:
        return self.scale if self.by_wheels else self.speed_m_s

    def child(self, epoch: int, clock_s: float) -> "Hypothesis":
        twin = Hypothesis(self.trail, self, epoch, clock_s, self.weight)
        twin.descends, twin.forecast_m = True, self.way_m()
        twin.by_wheels, twin.scale = self.by_wheels, self.scale
        twin.motion, twin.stood_s = self.motion, self.stood_s
        twin.along_m, twin.speed_m_s = self.along_m, self.speed_m_s
        twin.bias_east_m, twin.bias_north_m = self.bias_east_m, self.bias_north_m
        twin.p_ss, twin.p_sv, twin.p_se, twin.p_sn = self.p_ss, self.p_sv, self.p_se, self.p_sn
        twin.p_vv, twin.p_ve, twin.p_vn = self.p_vv, self.p_ve, self.p_vn
        twin.p_ee, twin.p_en, twin.p_nn = self.p_ee, self.p_en, self.p_nn
        return twin

    def copy(self) -> "Hypothesis":
        twin = self.child(self.epoch, self.clock_s)
        twin.parent, twin.keeps_rate, twin.step, twin.forecast_m = (
            self.parent,
            self.keeps_rate,
            self.step,
            self.forecast_m,
        )
        twin.descends = self.descends
        twin.along_added_m2, twin.rate_added = self.along_added_m2, self.rate_added
        twin.bias_kept, twin.bias_added_m2 = self.bias_kept, self.bias_added_m2
        return twin

    def set_speed(self, speed_m_s: float, variance: float) -> None:
        self.speed_m_s, self.p_vv = speed_m_s, variance
        self.p_sv = self.p_ve = self.p_vn = 0.0
        self.by_wheels = self.keeps_rate = False

    def set_scale(self, scale: float, variance: float) -> None:
        self.set_speed(self.speed_m_s, variance)
        self.by_wheels, self.scale = True, scale

    def roll(self, step: float, rate_added: float) -> None:
        """Carries on at the present rate, to which white noise adds the given variance on the way."""
        self.along_m += self.rate() * step
        self.forecast_m += self.rate() * step
        if self.keeps_rate:
            self.step, self.rate_added = step, rate_added
        else:
            self.along_added_m2 += step * step * (self.p_vv + rate_added / 3.0)
        self.p_ss += step * (2.0 * self.p_sv + step * (self.p_vv + rate_added / 3.0))
        self.p_sv += step * (self.p_vv + 0.5 * rate_added)
        self.p_vv += rate_added
        self.p_se += step * self.p_ve
        self.p_sn += step * self.p_vn

    def shift(self, metres: float, variance_m2: float) -> None:
        self.along_m += metres
        self.forecast_m += metres
        self.p_ss += variance_m2
        self.along_added_m2 += variance_m2

    def pin(self, along_m: float) -> None:
        """Puts it back where the road ends."""
        self.shift(along_m - self.along_m, 0.0)
        self.along_m = along_m

    def age_bias(self, kept: float, variance_m2: float) -> None:
        self.bias_kept *= kept
        self.bias_added_m2 = self.bias_added_m2 * kept * kept + variance_m2
        self.bias_east_m *= kept
        self.bias_north_m *= kept
        self.p_se *= kept
        self.p_sn *= kept
        self.p_ve *= kept
        self.p_vn *= kept
        self.p_en *= kept * kept
        self.p_ee = self.p_ee * kept * kept + variance_m2
        self.p_nn = self.p_nn * kept * kept + variance_m2

    def correct(self, miss: float, spread: float, with_s: float, with_v: float, with_e: float, with_n: float) -> None:
        """The Kalman update for one measurement: its miss, that miss's variance and covariances with the state."""
        inverse = 1.0 / spread
        gain_s, gain_v, gain_e, gain_n = with_s * inverse, with_v * inverse, with_e * inverse, with_n * inverse
        self.along_m += gain_s * miss
        self._change_rate(gain_v * miss)
        self.bias_east_m += gain_e * miss
        self.bias_north_m += gain_n * miss
        self.p_ss -= gain_s * with_s
        self.p_sv -= gain_s * with_v
        self.p_se -= gain_s * with_e
        self.p_sn -= gain_s * with_n
        self.p_vv -= gain_v * with_v
        self.p_ve -= gain_v * with_e
        self.p_vn -= gain_v * with_n
        self.p_ee -= gain_e * with_e
        self.p_en -= gain_e * with_n
        self.p_nn -= gain_n * with_n

    def narrow(self, along_m: float, variance_m2: float) -> None:
        """Takes a new mean and a smaller variance of the distance, and moves the rest of the state with them."""
        spread = self.p_ss * self.p_ss / (self.p_ss - variance_m2)
        miss = (along_m - self.along_m) * spread / self.p_ss
        self.correct(miss, spread, self.p_ss, self.p_sv, self.p_se, self.p_sn)

    def absorb(self, other: "Hypothesis") -> None:
        """Becomes the mixture of itself and a lighter hypothesis on the same piece, and keeps its own history."""
        self.weight += other.weight
        share = other.weight / self.weight
        apart = share * (1.0 - share)
        s, v = other.along_m - self.along_m, other.rate() - self.rate()
        e, n = other.bias_east_m - self.bias_east_m, other.bias_north_m - self.bias_north_m
        self.along_m += share * s
        self._change_rate(share * v)
        self.bias_east_m += share * e
        self.bias_north_m += share * n
        self.along_added_m2 += share * (max(0.0, other.p_ss - self.p_ss) + s * s)
        self.bias_added_m2 += 0.5 * share * (e * e + n * n)
        self.rate_added += share * v * v
        self.p_ss += share * (other.p_ss - self.p_ss) + apart * s * s
        self.p_sv += share * (other.p_sv - self.p_sv) + apart * s * v
        self.p_se += share * (other.p_se - self.p_se) + apart * s * e
        self.p_sn += share * (other.p_sn - self.p_sn) + apart * s * n
        self.p_vv += share * (other.p_vv - self.p_vv) + apart * v * v
        self.p_ve += share * (other.p_ve - self.p_ve) + apart * v * e
        self.p_vn += share * (other.p_vn - self.p_vn) + apart * v * n
        self.p_ee += share * (other.p_ee - self.p_ee) + apart * e * e
        self.p_en += share * (other.p_en - self.p_en) + apart * e * n
        self.p_nn += share * (other.p_nn - self.p_nn) + apart * n * n

    def _change_rate(self, change: float) -> None:
        if self.by_wheels:
            self.scale += change
        else:
            self.speed_m_s += change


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
