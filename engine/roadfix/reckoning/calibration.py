"""What has been learned about one vehicle's odometer and gyro."""

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass
from typing import Any, Final, final

from roadfix.errors import RoadfixError
from roadfix.geo import clamped

# An odometer is off by 1–3 %. A cheap gyro drifts by some degrees a minute and misjudges turns by some per cent.
UNKNOWN_SCALE_SIGMA: Final = 0.03
UNKNOWN_BIAS_SIGMA_DEG_S: Final = 0.15
UNKNOWN_GAIN_SIGMA: Final = 0.04

# What is left of that doubt after a restart.
_RESTART_DOUBT: Final = 0.2

# A sensor outside these is broken, or reports in another unit.
SMALLEST_FACTOR: Final = 0.5
LARGEST_FACTOR: Final = 2.0
LARGEST_BIAS_DEG_S: Final = 10.0

_RANGES: Final = {
    "odometer_scale": (SMALLEST_FACTOR, LARGEST_FACTOR),
    "gyro_bias_deg_s": (-LARGEST_BIAS_DEG_S, LARGEST_BIAS_DEG_S),
    "gyro_gain": (SMALLEST_FACTOR, LARGEST_FACTOR),
    "odometer_scale_sigma": (0.0, LARGEST_FACTOR),
    "gyro_bias_sigma_deg_s": (0.0, LARGEST_BIAS_DEG_S),
    "gyro_gain_sigma": (0.0, LARGEST_FACTOR),
}


@final
@dataclass(frozen=True)
class Calibration:
    """Corrections, each with its standard deviation. The defaults stand for a vehicle that is not known yet.

    true distance = odometer_scale × counted distance
    true yaw rate = gyro_gain × (measured yaw rate − gyro_bias_deg_s)
    """

    odometer_scale: float = 1.0
    gyro_bias_deg_s: float = 0.0
    gyro_gain: float = 1.0
    odometer_scale_sigma: float = UNKNOWN_SCALE_SIGMA
    gyro_bias_sigma_deg_s: float = UNKNOWN_BIAS_SIGMA_DEG_S
    gyro_gain_sigma: float = UNKNOWN_GAIN_SIGMA

    @staticmethod
    def from_mapping(values: Mapping[str, object]) -> "Calibration":
        """The inverse of `as_mapping`. Names that a later release may have added are passed over."""
        return Calibration(**{name: _checked(name, values[name]) for name in _RANGES if name in values})

    def as_mapping(self) -> dict[str, float]:
        return asdict(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Calibration, astuple(self)


def resumed_variance(sigma: float, unknown_sigma: float) -> float:
    """Tyres, load and temperature may have changed since a calibration was learned."""
    sigma = clamped(sigma, _RESTART_DOUBT * unknown_sigma, unknown_sigma)
    return sigma * sigma


def _checked(name: str, value: object) -> float:
    low, high = _RANGES[name]
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not low <= value <= high:
        raise RoadfixError(f"The calibration's {name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)
