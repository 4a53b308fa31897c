"""One belief about the vehicle: a place on a way, with a Kalman filter.

The state is the distance along the piece (s), the speed (v), and the GPS bias east (e) and north (n):

    s' = s + v·dt        bias' = exp(-dt/τ)·bias        fix = piece(s) + bias + white noise

`p_sv` and its like are the entries of the covariance.
"""

from typing import Final, final

from roadfix.matching.tracker.trail import Trail

# How the vehicle moves under a hypothesis.
DRIVING: Final = 0
STANDING: Final = 1
OFF_ROAD: Final = 2

# Of a miss after rolling, most is the speed's or the bias's doing and little the previous place's.
_ROLLING_SHARE: Final = 0.64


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
        self.fixed = False  # weighed by a true fix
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
        # For hindsight: the place on the way that the parent forecast, and how much of a miss was the parent's.
        self.forecast_m = 0.0
        self.parent_share = 0.0
        self.reckoned_m = 0.0  # off the road only: the distance since the last true fix
        self.ends_outage = False  # off the road only: its bias is by how much the reckoning missed this fix

    def way_m(self) -> float:
        return self.trail.origin_m + self.along_m

    def copy(self) -> "Hypothesis":
        twin = Hypothesis(self.trail, self.parent, self.epoch, self.clock_s, self.weight)
        twin.motion, twin.stood_s = self.motion, self.stood_s
        twin.along_m, twin.speed_m_s = self.along_m, self.speed_m_s
        twin.bias_east_m, twin.bias_north_m = self.bias_east_m, self.bias_north_m
        twin.p_ss, twin.p_sv, twin.p_se, twin.p_sn = self.p_ss, self.p_sv, self.p_se, self.p_sn
        twin.p_vv, twin.p_ve, twin.p_vn = self.p_vv, self.p_ve, self.p_vn
        twin.p_ee, twin.p_en, twin.p_nn = self.p_ee, self.p_en, self.p_nn
        twin.forecast_m, twin.parent_share = self.forecast_m, self.parent_share
        return twin

    def child(self, epoch: int, clock_s: float) -> "Hypothesis":
        child = self.copy()
        child.parent, child.epoch, child.clock_s = self, epoch, clock_s
        return child

    def set_speed(self, speed_m_s: float, variance: float) -> None:
        self.speed_m_s, self.p_vv = speed_m_s, variance
        self.p_sv = self.p_ve = self.p_vn = 0.0

    def forget_bias(self, variance_m2: float) -> None:
        self.bias_east_m = self.bias_north_m = 0.0
        self.p_se = self.p_sn = self.p_ve = self.p_vn = self.p_en = 0.0
        self.p_ee = self.p_nn = variance_m2

    def roll(self, seconds: float, acceleration_m2_s3: float) -> None:
        """Carries on at the present speed, under white acceleration of the given density."""
        speed_noise = acceleration_m2_s3 * seconds
        self.along_m += self.speed_m_s * seconds
        self.p_ss += seconds * (2.0 * self.p_sv + seconds * (self.p_vv + speed_noise / 3.0))
        self.p_sv += seconds * (self.p_vv + 0.5 * speed_noise)
        self.p_vv += speed_noise
        self.p_se += seconds * self.p_ve
        self.p_sn += seconds * self.p_vn
        self.forecast_m, self.parent_share = self.way_m(), _ROLLING_SHARE

    def shift(self, metres: float, variance_m2: float) -> None:
        """Moves by a measured distance."""
        self.parent_share = self.p_ss / (self.p_ss + variance_m2)
        self.along_m += metres
        self.p_ss += variance_m2
        self.forecast_m = self.way_m()

    def age_bias(self, kept: float, variance_m2: float) -> None:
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
        self.speed_m_s += gain_v * miss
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
        s, v = other.along_m - self.along_m, other.speed_m_s - self.speed_m_s
        e, n = other.bias_east_m - self.bias_east_m, other.bias_north_m - self.bias_north_m
        self.along_m += share * s
        self.speed_m_s += share * v
        self.bias_east_m += share * e
        self.bias_north_m += share * n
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
