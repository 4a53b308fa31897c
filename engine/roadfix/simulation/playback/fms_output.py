"""Sends odometer, speed and doors on a CAN bus, as a bus's FMS interface would."""

import can

from roadfix.errors import RoadfixError
from roadfix.formats.sensors import j1939
from roadfix.formats.sensors.readings import SensorReading
from roadfix.model import Observation
from roadfix.vehicle.inputs.can_channel import interface_and_channel, open_bus

_SEND_TIMEOUT_S = 1.0


class FmsOutput:
    def __init__(self, url: str) -> None:
        self._url = url
        self._reversing = False
        self._odometer_m: float | None = None
        self._reversed_m = 0.0
        try:
            self._bus = open_bus(*interface_and_channel(url))
        except OSError as error:
            raise RoadfixError(f"{url}: cannot open the CAN bus: {error}.") from None

    def send(self, reading: SensorReading) -> None:
        if reading.speed_m_s:
            self._reversing = reading.speed_m_s < 0.0
        total_m = None if reading.odometer_m is None else self._total_m(reading.odometer_m)
        signals = Observation(0.0, speed_m_s=reading.speed_m_s, odometer_m=total_m, door=reading.door)
        try:
            for can_id, data in j1939.encode(signals, self._reversing):
                self._bus.send(can.Message(arbitration_id=can_id, data=data), _SEND_TIMEOUT_S)
        except can.CanError as error:
            raise RoadfixError(f"{self._url}: cannot send on the CAN bus: {error}.") from None

    def _total_m(self, odometer_m: float) -> float:
        """A bus counts up in reverse too."""
        if self._reversing and self._odometer_m is not None:
            self._reversed_m += max(self._odometer_m - odometer_m, 0.0)
        self._odometer_m = odometer_m
        return odometer_m + 2.0 * self._reversed_m

    def close(self) -> None:
        self._bus.shutdown()
