"""An observation as the bytes that a vehicle's receiver would send."""

from roadfix.formats.nmea.output import sentence, sentences
from roadfix.formats.nmea.sentences import NAUTICAL_MILE_M
from roadfix.model import Observation

# Anything faster is a wrap or a reset of the count, which wheels know nothing of.
_FASTEST_WHEEL_M_S = 100.0


def as_nmea(observation: Observation) -> bytes:
    """The fix, and then the odometer as VLW and the gyro as ROT, where there are any."""
    text = sentences(observation)
    if observation.odometer_m is not None:
        miles = f"{observation.odometer_m / NAUTICAL_MILE_M:.6f}"
        text += sentence("GPVLW", "", "N", "", "N", miles, "N", "", "N")
    if observation.yaw_rate_deg_s is not None:
        text += sentence("GPROT", f"{observation.yaw_rate_deg_s * 60.0:.2f}", "A")
    return text


class UbxReceiver:
    """A u-blox receiver with the odometer wired to it. It reports that as the wheels' speed."""

    def __init__(self) -> None:
        self._last: Observation | None = None

    def frames(self, observation: Observation) -> bytes:
        from roadfix.formats.sensors import ubx

        last, self._last = self._last, observation
        return ubx.encode(observation, None if last is None else wheel_speed_m_s(last, observation))


def wheel_speed_m_s(before: Observation, after: Observation) -> float | None:
    if before.odometer_m is None or after.odometer_m is None:
        return None
    speed_m_s = (after.odometer_m - before.odometer_m) / (after.time - before.time)
    return speed_m_s if abs(speed_m_s) < _FASTEST_WHEEL_M_S else None
