"""A live receiver and its sensors, merged into one stream of epochs."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.sensors.readings import LiveMerger, SensorReading
from roadfix.model import Observation
from roadfix.vehicle.config import Config
from roadfix.vehicle.inputs.channels import Channel, JsonLinesChannel, Message, ReceiverChannel
from roadfix.vehicle.inputs.gpsd import GpsdLink
from roadfix.vehicle.inputs.links import Link, PipeLink, SerialLink, TcpLink, address_of
from roadfix.vehicle.inputs.listener import RECEIVER, SENSORS, Listener

_TICK_S = 0.1
# Reads that wait for the loop. Beyond them, the rest waits in the kernel.
_INBOX_READS = 64
# How long sensors wait for the receiver to say what time it is.
_RECEIVER_TIME_S = 3.0


class LiveIntake:
    """Yields epochs, the receiver's sentences, and None several times a second, until `stop`."""

    is_live = True

    def __init__(self, config: Config, on_bytes: Callable[[bytes], None] | None) -> None:
        source, sensors = config.source, config.sensors
        self._inbox: queue.Queue[tuple[list[Message], float]] = queue.Queue(_INBOX_READS)
        self._stop_asked = False
        self._stopping = threading.Event()
        channels: list[Channel] = [ReceiverChannel(_link_to(source, config.baud, config), on_bytes)]
        channels += [_sensor_channel(name, config) for name in sensors]
        self._listeners = [
            Listener(name, channel, SENSORS if index else RECEIVER, self._deliver, self._stopping)
            for index, (name, channel) in enumerate(zip([source, *sensors], channels, strict=True))
        ]
        self._merger = LiveMerger()
        self._has_time = False
        self._first_reading_at: float | None = None

    def stop(self) -> None:
        """Takes no lock, so a signal handler may call it. What has arrived by now is still yielded."""
        self._stop_asked = True

    def __iter__(self) -> Iterator[Observation | bytes | None]:
        for listener in self._listeners:
            listener.start()
        try:
            while not self._stop_asked:
                yield from self._next_arrival()
        finally:
            self._stopping.set()
        while any(listener.is_alive() for listener in self._listeners) or not self._inbox.empty():
            yield from self._next_arrival()

    def _deliver(self, messages: list[Message]) -> None:
        if messages:
            self._inbox.put((messages, time.monotonic()))

    def _next_arrival(self) -> Iterator[Observation | bytes | None]:
        try:
            messages, now = self._inbox.get(timeout=_TICK_S)
        except queue.Empty:
            messages, now = [], time.monotonic()
        for message in messages:
            if isinstance(message, Observation):
                self._has_time = True
                yield from self._merger.epoch(message, now)
            elif isinstance(message, SensorReading):
                yield from self._take_reading(message, now)
            else:
                yield message
        yield from self._merger.tick(now)
        yield None

    def _take_reading(self, reading: SensorReading, now: float) -> Iterator[Observation]:
        self._merger.reading(reading, now)
        if self._has_time:
            return
        self._first_reading_at = self._first_reading_at or now
        if now - self._first_reading_at >= _RECEIVER_TIME_S:
            # A bus that starts under a roof follows its route by doors and beacons, on the best clock that there is.
            self._has_time = True
            yield from self._merger.epoch(Observation(round(reading.time or time.time(), 3)), now)


def _sensor_channel(name: str, config: Config) -> Channel:
    if name.startswith("can://"):
        from roadfix.vehicle.inputs.can_channel import CanChannel  # python-can is slow to import

        return CanChannel(name)
    return JsonLinesChannel(_link_to(name, config.sensors_baud, config), name)


def _link_to(source: str, baud: int | None, config: Config) -> Link:
    """The link that a source names, not yet open."""
    scheme, is_url, _ = source.partition("://")
    if not is_url:
        return PipeLink(source) if Path(source).is_fifo() else SerialLink(source, baud)
    if scheme == "tcp":
        return TcpLink(address_of(source, None))
    if scheme == "gpsd":
        return GpsdLink(source, config.is_own_output)
    raise RoadfixError(
        f"{scheme}:// is not a kind of source. Give a serial device, gpsd://HOST:PORT, tcp://HOST:PORT or a file."
    )
