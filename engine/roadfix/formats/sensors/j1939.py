"""A bus's FMS interface: the J1939 frames for speed, distance, direction and doors."""

from roadfix.formats.sensors.readings import SensorReading
from roadfix.model import Observation

# Parameter groups.
_WHEEL_SPEED = 65265  # SPN 84 in bytes 2 and 3
_DISTANCE = 65217  # SPN 917 in bytes 1 to 4
_TACHOGRAPH = 65132  # SPN 1619 in the top two bits of byte 4
_DOORS = 65102  # SPN 1821 in the low four bits of byte 1

_SPEED_STEP_M_S = 1.0 / 256.0 / 3.6
_DISTANCE_STEP_M = 5.0
# From these values up, a signal says "error" or "not available".
_NO_SPEED = 0xFB00
_NO_DISTANCE = 0xFB000000
_FORWARD, _REVERSE = 0, 1
_OPEN, _CLOSING, _CLOSED = 0, 1, 2
_FRAME_BYTES = 8
_PRIORITY = 6
# A count that changes by more between two frames was reset, whichever way the bus was going.
_LONGEST_REVERSE_STEP_M = 100.0


class J1939Decoder:
    """The bus counts distance up even in reverse. The readings count it down then, as the reckoning needs."""

    def __init__(self) -> None:
        self._reversing = False
        self._total_m: float | None = None
        self._reversed_m = 0.0
        self._senders: dict[int, int] = {}

    def feed(self, can_id: int, data: bytes | bytearray) -> SensorReading | None:
        """The reading in a frame with a 29-bit identifier, if it holds one."""
        group, sender = can_id >> 8 & 0x3FFFF, can_id & 0xFF
        # Several control units may send one group, each with its own count. The first with a value is kept to.
        if len(data) < _FRAME_BYTES or self._senders.get(group, sender) != sender:
            return None
        reading = self._decoded(group, data)
        if reading:
            self._senders[group] = sender
        return reading

    def _decoded(self, group: int, data: bytes | bytearray) -> SensorReading | None:
        if group == _WHEEL_SPEED and (steps := int.from_bytes(data[1:3], "little")) < _NO_SPEED:
            return SensorReading(speed_m_s=(-steps if self._reversing else steps) * _SPEED_STEP_M_S)
        if group == _DISTANCE and (steps := int.from_bytes(data[:4], "little")) < _NO_DISTANCE:
            return SensorReading(odometer_m=self._signed_m(steps * _DISTANCE_STEP_M))
        if group == _DOORS and (doors := data[0] & 0x0F) in (_OPEN, _CLOSING, _CLOSED):
            return SensorReading(door=doors != _CLOSED)
        if group == _TACHOGRAPH and (direction := data[3] >> 6) in (_FORWARD, _REVERSE):
            self._reversing = direction == _REVERSE
        return None

    def _signed_m(self, total_m: float) -> float:
        if self._reversing and self._total_m is not None and 0.0 < total_m - self._total_m <= _LONGEST_REVERSE_STEP_M:
            self._reversed_m += total_m - self._total_m
        self._total_m = total_m
        return total_m - 2.0 * self._reversed_m


def encode(observation: Observation, reversing: bool = False) -> list[tuple[int, bytes]]:
    """Identifier and data of the frames that a bus would send. Its `odometer_m` counts up, also when `reversing`."""
    frames = [_frame(_TACHOGRAPH, 3, bytes([(_REVERSE if reversing else _FORWARD) << 6 | 0x3F]))]
    if observation.speed_m_s is not None:
        steps = min(round(abs(observation.speed_m_s) / _SPEED_STEP_M_S), _NO_SPEED - 1)
        frames.append(_frame(_WHEEL_SPEED, 1, steps.to_bytes(2, "little")))
    if observation.odometer_m is not None:
        steps = int(observation.odometer_m // _DISTANCE_STEP_M) % _NO_DISTANCE
        frames.append(_frame(_DISTANCE, 0, steps.to_bytes(4, "little")))
    if observation.door is not None:
        frames.append(_frame(_DOORS, 0, bytes([0xF0 | (_OPEN if observation.door else _CLOSED)])))
    return frames


def _frame(group: int, offset: int, signal: bytes) -> tuple[int, bytes]:
    return _PRIORITY << 26 | group << 8, (b"\xff" * offset + signal).ljust(_FRAME_BYTES, b"\xff")
