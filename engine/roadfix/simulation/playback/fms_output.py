"""Sends odometer, speed and doors on a CAN bus, as a bus's FMS interface would."""

import can

from roadfix.errors import RoadfixError
from roadfix.formats.sensors import j1939
from roadfix.model import Observation
from roadfix.vehicle.inputs.can_channel import interface_and_channel, open_bus

_SEND_TIMEOUT_S = 1.0


class FmsOutput:
    def __init__(self, url: str) -> None:
        self._url = url
        try:
            self._bus = open_bus(*interface_and_channel(url))
        except OSError as error:
            raise RoadfixError(f"{url}: cannot open the CAN bus: {error}.") from None

    def send(self, observation: Observation) -> None:
        try:
            for can_id, data in j1939.encode(observation):
                self._bus.send(can.Message(arbitration_id=can_id, data=data), _SEND_TIMEOUT_S)
        except can.CanError as error:
            raise RoadfixError(f"{self._url}: cannot send on the CAN bus: {error}.") from None

    def close(self) -> None:
        self._bus.shutdown()
