"""Connections that bring bytes: a serial device, a TCP server, a named pipe."""

import os
import select
import socket
from contextlib import suppress
from itertools import cycle
from typing import Protocol
from urllib.parse import urlsplit

import serial

from roadfix.errors import RoadfixError
from roadfix.vehicle.descriptors import events

# The commonest first.
BAUD_RATES = (9600, 4800, 115_200, 38_400, 19_200, 57_600, 230_400, 460_800, 921_600)

_READ_BYTES = 65_536
_CONNECT_S = 2.0
_PROBE_S = 2


class Link(Protocol):
    """All methods but `close` may raise LINK_ERRORS."""

    def open(self) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, as soon as anything has; nothing after the time-out."""

    def try_next_speed(self) -> None:
        """Called when nothing that arrives makes sense."""

    def close(self) -> None: ...


class SerialLink:
    """Without `baud`, it goes through the usual speeds until its reader stops asking for the next."""

    def __init__(self, path: str, baud: int | None) -> None:
        self._speeds = cycle([baud] if baud else BAUD_RATES)
        self._port = serial.Serial(baudrate=next(self._speeds), exclusive=True)
        self._port.port = path

    def open(self) -> None:
        try:
            self._port.open()
        except ValueError as error:  # a speed that this hardware lacks
            self._port.baudrate = next(self._speeds)
            raise OSError(str(error)) from error

    def read(self, timeout_s: float) -> bytes:
        return _read(self._port.fileno(), timeout_s)

    def try_next_speed(self) -> None:
        with suppress(ValueError):
            self._port.baudrate = next(self._speeds)

    def close(self) -> None:
        self._port.close()


class TcpLink:
    def __init__(self, address: tuple[str, int]) -> None:
        self._address = address
        self._socket: socket.socket | None = None

    def open(self) -> None:
        self._socket = socket.create_connection(self._address, _CONNECT_S)
        # A peer that lost power closes nothing. Only a probe tells it from one that has nothing to say.
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option in ("TCP_KEEPIDLE", "TCP_KEEPINTVL"):
            if hasattr(socket, option):
                self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), _PROBE_S)

    def send(self, data: bytes) -> None:
        assert self._socket
        self._socket.sendall(data)

    def read(self, timeout_s: float) -> bytes:
        assert self._socket
        return _read(self._socket.fileno(), timeout_s)

    def try_next_speed(self) -> None:
        """A socket has only one."""

    def close(self) -> None:
        if self._socket:
            self._socket.close()


class PipeLink:
    def __init__(self, path: str) -> None:
        self._path = path
        self._descriptor: int | None = None

    def open(self) -> None:
        self._descriptor = os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)

    def read(self, timeout_s: float) -> bytes:
        assert self._descriptor is not None
        return _read(self._descriptor, timeout_s)

    def try_next_speed(self) -> None:
        """A pipe has only one."""

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)


def _read(descriptor: int, timeout_s: float) -> bytes:
    if not events(descriptor, select.POLLIN, timeout_s):
        return b""
    if data := os.read(descriptor, _READ_BYTES):
        return data
    raise EOFError("closed by the other end")


def address_of(url: str, usual_port: int | None) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, usual_port if parts.port is None else parts.port
        if host and port and not parts.username and host.encode("idna"):
            return host, port
    except ValueError:
        pass
    scheme, _, rest = url.partition("://")
    raise RoadfixError(f"{scheme}://{rest.rpartition('@')[2]} is not an address. Write it as {scheme}://HOST:PORT.")
