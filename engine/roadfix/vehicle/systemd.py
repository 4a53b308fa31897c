"""Tells systemd that the service is ready and still turning, as sd_notify(3) describes."""

import os
import socket
import time
from contextlib import suppress

# systemd advises a sign of life at half its time-out; a quarter leaves room for a busy moment.
_SIGNS_PER_TIME_OUT = 4


class Watchdog:
    """Does nothing outside systemd."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._interval_s = int(os.environ.get("WATCHDOG_USEC", "0")) / 1e6 / _SIGNS_PER_TIME_OUT
        self._next_sign = 0.0

    def ready(self) -> None:
        self._notify(b"READY=1")

    def alive(self) -> None:
        if self._interval_s and (now := time.monotonic()) >= self._next_sign:
            self._next_sign = now + self._interval_s
            self._notify(b"WATCHDOG=1")

    def stopping(self) -> None:
        self._notify(b"STOPPING=1")

    def _notify(self, message: bytes) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message, socket.MSG_DONTWAIT, self._address)
