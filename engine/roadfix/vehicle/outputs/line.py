"""What the outputs share: they never wait for a reader, and never cut a sentence."""

import os
import select
from collections import deque
from typing import Protocol

from roadfix.vehicle.descriptors import events

_READ_BYTES = 65_536
# The kernel's buffer fills after a few dozen small writes, so even a prompt reader needs this room in a burst.
_BACKLOG_WRITES = 1_000


class Output(Protocol):
    def write(self, data: bytes) -> None:
        """Sends whole sentences at once, after any that still wait. A reader that is far behind misses some."""

    def close(self) -> None: ...


class Line:
    """The way to one reader, over a non-blocking file descriptor. Beyond its backlog, the oldest writes are dropped."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._begun = b""  # the rest of a write that has partly gone out
        self._backlog: deque[bytes] = deque(maxlen=_BACKLOG_WRITES)

    def send(self, data: bytes, patience_s: float = 0.0) -> None:
        """Waits `patience_s` at most for each bit of room. Raises OSError when the reader has gone."""
        self._discard_input()
        if data:
            self._backlog.append(data)
        while self._begun or self._backlog:
            self._begun = self._begun or self._backlog.popleft()
            try:
                self._begun = self._begun[os.write(self._descriptor, self._begun) :]
            except BlockingIOError:
                if not events(self._descriptor, select.POLLOUT, patience_s) & select.POLLOUT:
                    return

    def _discard_input(self) -> None:
        """Consumers such as gpsd probe their receiver, and would block if nobody listened."""
        if events(self._descriptor, select.POLLIN, 0.0) & select.POLLIN:
            os.read(self._descriptor, _READ_BYTES)
