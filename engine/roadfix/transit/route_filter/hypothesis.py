"""One guess of where along its pattern the vehicle is: a Kalman filter with three states.

    along += stretch × scale × counted distance + lag × change of speed

The lag is how old the odometer's readings are when they arrive. Through an on-board computer that is up to a second,
in which a moving bus has gone on by its own length. The stretch is 1 unless the shape's length is not the way's.
"""

from typing import Final, NamedTuple

from roadfix.geo import clamped
from roadfix.transit.route_filter.guesses import AS_DRAWN, Guess
from roadfix.transit.route_filter.travel import Step

# An odometer is off by 1–3 %, and one that is off by half is broken.
_SCALE_SIGMA: Final = 0.02
_SCALE_DRIFT_PER_M: Final = 1e-9
_LEAST_SCALE: Final = 0.5
_MOST_SCALE: Final = 2.0
_LAG_SIGMA_S: Final = 0.6
_LONGEST_LAG_S: Final = 2.0
_CORNER_SIGMA_M: Final = 6.0
_SURPRISE_SIGMAS: Final = 3.0


class Odometry(NamedTuple):
    """What is known of the odometer. It outlasts a trip."""

    scale: float = 1.0
    lag_s: float = 0.4


class Hypothesis:
    """The covariances are named by the states' initials: along, scale, lag."""

    def __init__(self, along_m: float, sigma_m: float, weight: float, odometry: Odometry) -> None:
        self.along_m = along_m
        self.weight = weight
        self.origin_m = along_m  # where this line of thought joined the pattern
        self.seen_m = 0.0  # the furthest that a fix or a beacon has confirmed
        self.leg: int | None = None  # the index of the leg that `guess` is about
        self.guess = AS_DRAWN
        self._leg_m = 0.0
        self.scale, self.lag_s = odometry
        self.variance_m2 = sigma_m**2
        self._ss, self._ll = _SCALE_SIGMA**2, _LAG_SIGMA_S**2
        self._corners_cut_m: float | None = None
        self._as = self._al = self._sl = 0.0

    @property
    def odometry(self) -> Odometry:
        return Odometry(self.scale, self.lag_s)

    def expected_m(self, step: Step) -> float:
        if not step.metered:
            return self.along_m + step.distance_m
        return self.along_m + self.guess.stretch * self.scale * step.distance_m + self.lag_s * step.speeding_up_m_s

    def advance(self, step: Step) -> None:
        self.along_m = self.expected_m(step)
        self.variance_m2 += step.variance_m2
        if not step.metered:
            return
        metres = self.guess.stretch * step.distance_m
        if self.guess.is_rough:  # a leg of unknown length says nothing of the odometer
            self.variance_m2 += self.guess.spread**2 * self._leg_m * abs(metres)
            return
        faster = step.speeding_up_m_s
        by_scale, by_lag = metres * self._ss + faster * self._sl, metres * self._sl + faster * self._ll
        self.variance_m2 += metres * (2.0 * self._as + by_scale) + faster * (2.0 * self._al + by_lag)
        self._as += by_scale
        self._al += by_lag
        self._ss += _SCALE_DRIFT_PER_M * abs(metres)

    def round_corners(self, cut_m: float, metered: bool) -> None:
        """Adds the shape that the odometer never saw. `cut_m` is the shape's total up to here."""
        before_m = cut_m if self._corners_cut_m is None else self._corners_cut_m
        self._corners_cut_m = max(before_m, cut_m)
        if metered and cut_m > before_m and not self.guess.is_rough:
            self.along_m += cut_m - before_m
            self.variance_m2 += min(cut_m - before_m, _CORNER_SIGMA_M) ** 2

    def weighed(self, likelihood: float) -> "Hypothesis":
        """A copy that is so much less likely."""
        child = Hypothesis(self.along_m, 0.0, self.weight * likelihood, self.odometry)
        child.origin_m, child.seen_m, child.variance_m2 = self.origin_m, self.seen_m, self.variance_m2
        child._as, child._al, child._ss, child._sl, child._ll = self._as, self._al, self._ss, self._sl, self._ll
        child._corners_cut_m = self._corners_cut_m
        child.leg, child.guess, child._leg_m = self.leg, self.guess, self._leg_m
        return child

    def guessing(self, leg: int, leg_m: float, guess: Guess) -> "Hypothesis":
        """A copy for one of the ways along a leg."""
        child = self.weighed(guess.share)
        child.leg, child.guess, child._leg_m = leg, guess, leg_m
        return child

    def correct(self, measured_m: float, noise_m2: float) -> None:
        """Takes in a measurement of the distance along."""
        surprise_m = measured_m - self.along_m
        # A great surprise means that the way was not the shape's. It moves the vehicle and says little of the odometer.
        variance_m2 = max(self.variance_m2, (surprise_m / _SURPRISE_SIGMAS) ** 2 - noise_m2)
        total_m2 = variance_m2 + noise_m2
        self.along_m += surprise_m * variance_m2 / total_m2
        self.scale = clamped(self.scale + surprise_m * self._as / total_m2, _LEAST_SCALE, _MOST_SCALE)
        self.lag_s = clamped(self.lag_s + surprise_m * self._al / total_m2, -_LONGEST_LAG_S, _LONGEST_LAG_S)
        self._ss -= self._as**2 / total_m2
        self._sl -= self._as * self._al / total_m2
        self._ll -= self._al**2 / total_m2
        kept = noise_m2 / total_m2
        self.variance_m2, self._as, self._al = variance_m2 * kept, self._as * kept, self._al * kept

    def absorb(self, other: "Hypothesis") -> None:
        """Becomes the weighted mean of the two."""
        share = other.weight / (self.weight + other.weight)
        apart_m = other.along_m - self.along_m
        self.variance_m2 += share * (other.variance_m2 - self.variance_m2 + (1.0 - share) * apart_m**2)
        self.along_m += share * apart_m
        self.scale += share * (other.scale - self.scale)
        self.lag_s += share * (other.lag_s - self.lag_s)
        self._as += share * (other._as - self._as)
        self._al += share * (other._al - self._al)
        self._ss += share * (other._ss - self._ss)
        self._sl += share * (other._sl - self._sl)
        self._ll += share * (other._ll - self._ll)
        self.weight += other.weight
