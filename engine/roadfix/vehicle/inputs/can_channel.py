"""Sensor readings from a bus's FMS interface. It only listens, and never sends a frame."""

import logging
import time

import can

from roadfix.errors import RoadfixError
from roadfix.formats.sensors.j1939 import J1939Decoder
from roadfix.vehicle.inputs.channels import Message

_USUAL_INTERFACE = "socketcan"
_J1939_BITRATE = 250_000

# python-can logs each failure that it also raises, and we report those once.
logging.getLogger("can").addHandler(logging.NullHandler())


def interface_and_channel(url: str) -> tuple[str, str]:
    """`url` is can://CHANNEL for SocketCAN, or can://INTERFACE/CHANNEL for any interface of python-can."""
    first, slash, rest = url.removeprefix("can://").partition("/")
    interface, channel = (first, rest) if slash else (_USUAL_INTERFACE, first)
    if interface not in can.VALID_INTERFACES or not channel:
        raise RoadfixError(f"{url} is not a CAN bus. Write it as can://can0, or as can://slcan//dev/ttyACM0.")
    return interface, channel


def open_bus(interface: str, channel: str) -> can.BusABC:
    """Raises OSError where it cannot be opened."""
    try:
        return can.Bus(channel, interface, ignore_config=True, bitrate=_J1939_BITRATE)
    except (can.CanError, ValueError) as error:
        raise OSError(str(error)) from error


class CanChannel:
    def __init__(self, url: str) -> None:
        self.heard_at = self.understood_at = 0.0
        self._interface, self._channel = interface_and_channel(url)
        self._decoder = J1939Decoder()
        self._bus: can.BusABC | None = None

    def open(self) -> None:
        self._bus = open_bus(self._interface, self._channel)

    def listen(self, timeout_s: float) -> list[Message]:
        assert self._bus
        try:
            frame = self._bus.recv(timeout_s)
        except can.CanError as error:
            raise OSError(str(error)) from error
        if frame is None:
            return []
        self.heard_at = time.monotonic()
        is_data = frame.is_extended_id and not frame.is_error_frame and not frame.is_remote_frame
        reading = self._decoder.feed(frame.arbitration_id, frame.data) if is_data else None
        if reading is None:
            return []
        self.understood_at = self.heard_at
        return [reading]

    def close(self) -> list[Message]:
        bus, self._bus = self._bus, None
        if bus:
            bus.shutdown()
        return []
