"""What the outputs share: they never wait for a reader, and never cut a sentence."""

import os
import select
from typing import Protocol

_READ_BYTES = 65_536


class Output(Protocol):
    def write(self, data: bytes) -> None:
        """Sends whole sentences at once. A reader that is behind misses them."""

    def close(self) -> None: ...


class Line:
    """The way to one reader, over a non-blocking file descriptor. It holds back one write at most."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._rest = b""

    def send(self, data: bytes, patience_s: float = 0.0) -> None:
        """Waits `patience_s` at most for each bit of room. Raises OSError when the reader has gone."""
        self._discard_input()
        if self._send_rest(patience_s):
            self._rest = data
            self._send_rest(patience_s)

    def _send_rest(self, patience_s: float) -> bool:
        while self._rest:
            try:
                self._rest = self._rest[os.write(self._descriptor, self._rest) :]
            except BlockingIOError:
                if not events(self._descriptor, select.POLLOUT, patience_s) & select.POLLOUT:
                    return False
        return True

    def _discard_input(self) -> None:
        """Consumers such as gpsd probe their receiver, and would block if nobody listened."""
        if events(self._descriptor, select.POLLIN, 0.0) & select.POLLIN:
            os.read(self._descriptor, _READ_BYTES)


def events(descriptor: int, wanted: int, timeout_s: float) -> int:
    """The poll events of one file descriptor, or 0 after the time-out."""
    poll = select.poll()
    poll.register(descriptor, wanted)
    return next((found for _, found in poll.poll(timeout_s * 1000.0)), 0)
