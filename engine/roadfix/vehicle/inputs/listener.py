"""Keeps one channel open, and says once when it is unplugged, silent or talking nonsense."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from roadfix.vehicle.descriptors import LINK_ERRORS
from roadfix.vehicle.faults import Fault, cause_of
from roadfix.vehicle.inputs.channels import Channel, Message

_POLL_S = 0.1
_RETRY_S = 0.5
# How long a source that never pauses is still read after the order to stop.
_LAST_READ_S = 1.0


@dataclass(frozen=True)
class Expectation:
    content: str
    within_s: float
    reopen_after_s: float


# Reopening revives a hung USB adapter, and makes gpsd look for its device again.
RECEIVER = Expectation("NMEA or UBX", within_s=5.0, reopen_after_s=15.0)
# An on-board computer may speak only when something changes.
SENSORS = Expectation("sensor readings", within_s=30.0, reopen_after_s=float("inf"))


class Listener(threading.Thread):
    def __init__(
        self,
        name: str,
        channel: Channel,
        expected: Expectation,
        deliver: Callable[[list[Message]], None],
        stopping: threading.Event,
    ) -> None:
        super().__init__(name=name, daemon=True)
        self._channel = channel
        self._expected = expected
        self._deliver = deliver
        self._stopping = stopping
        self._fault = Fault(name)

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._channel.open()
                self._listen()
            except LINK_ERRORS as error:
                self._fault.report("not connected, and keeps trying", cause_of(error))
            except Exception as error:  # whatever a device sends, the vehicle must go on listening
                self._fault.report(f"reading failed with {type(error).__name__}, and starts again", cause_of(error))
            with suppress(Exception):
                self._deliver(self._channel.close())
            self._stopping.wait(_RETRY_S)

    def _listen(self) -> None:
        opened_at = time.monotonic()
        while not self._stopping.is_set():
            self._deliver(self._channel.listen(_POLL_S))
            self._judge(opened_at)
            if time.monotonic() - max(opened_at, self._channel.heard_at) > self._expected.reopen_after_s:
                return
        self._take_what_has_arrived()

    def _judge(self, opened_at: float) -> None:
        now, channel, expected = time.monotonic(), self._channel, self._expected
        if now - max(opened_at, channel.understood_at) < expected.within_s:
            if channel.understood_at > opened_at:
                self._fault.clear(f"receiving {expected.content}")
        elif now - channel.heard_at < expected.within_s / 2.0:
            self._fault.report(f"sends garbage instead of {expected.content}; check the device and its speed")
        else:
            self._fault.report("is silent")

    def _take_what_has_arrived(self) -> None:
        deadline = time.monotonic() + _LAST_READ_S
        while (asked_at := time.monotonic()) < deadline:
            self._deliver(self._channel.listen(0.0))
            if self._channel.heard_at < asked_at:
                return
