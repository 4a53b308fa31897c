"""A byte stream on a serial port."""

from time import monotonic

import serial

from roadfix.vehicle.descriptors import LINK_ERRORS
from roadfix.vehicle.faults import Fault, cause_of
from roadfix.vehicle.outputs.line import Line

_RETRY_S = 1.0
_BITS_PER_BYTE = 10
# What the wire may be behind before an answer is skipped, and before a sentence that is only passed through is.
_ANSWER_LAG_S = 0.5
_PASSED_LAG_S = 0.25


class SerialOutput:
    """Reopens an unplugged port. Where the wire is too slow it skips data, positions last, and never lags."""

    def __init__(self, path: str, baud: int) -> None:
        self._port = serial.Serial(baudrate=baud, exclusive=True)
        self._port.port = path
        self._line: Line | None = None
        self._next_try = 0.0
        self._busy_until = 0.0
        self._fault, self._slowness = Fault(path), Fault(path)
        self.write(b"")

    def write(self, data: bytes) -> None:
        now = monotonic()
        is_answer = data[3:6] == b"GGA"
        if data and self._busy_until - now > (_ANSWER_LAG_S if is_answer else _PASSED_LAG_S):
            self._slowness.report(f"{self._port.baudrate} baud is too slow for all sentences, so some are skipped")
            return
        try:
            if self._line is None and now >= self._next_try:
                self._port.open()
                self._line = Line(self._port.fileno())
                self._fault.clear("sending again")
            if self._line:
                self._line.send(data)
                self._busy_until = max(self._busy_until, now) + len(data) * _BITS_PER_BYTE / self._port.baudrate
        except (*LINK_ERRORS, ValueError) as error:
            self._fault.report("cannot send, and keeps trying", cause_of(error))
            self.close()
            self._next_try = now + _RETRY_S

    def close(self) -> None:
        self._line = None
        self._port.close()
