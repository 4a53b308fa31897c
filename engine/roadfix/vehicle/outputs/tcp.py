"""A byte stream served to many TCP clients."""

import os
import socket

from roadfix.errors import RoadfixError
from roadfix.vehicle.config import LOOPBACK
from roadfix.vehicle.outputs.line import Line

MAX_CLIENTS = 256
# Bounds what a stuck client holds, and how old the positions are that it gets when it wakes.
_SEND_BUFFER_BYTES = 32_768


class TcpOutput:
    """Port 0 takes a free port. With `patience_s`, a write waits that long for a slow client, as a replay may."""

    def __init__(self, port: int, host: str = LOOPBACK, patience_s: float = 0.0) -> None:
        try:
            self._server = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "Unknown host"
            raise RoadfixError(f"Cannot listen on {host}:{port}: {cause}. Choose another port or address.") from None
        self._server.setblocking(False)
        self.port: int = self._server.getsockname()[1]
        self._patience_s = patience_s
        self._clients: dict[socket.socket, Line] = {}

    def has_reader(self) -> bool:
        self._admit_clients()
        return bool(self._clients)

    def write(self, data: bytes) -> None:
        self._admit_clients()
        for client, line in list(self._clients.items()):
            try:
                line.send(data, self._patience_s)
            except OSError:
                del self._clients[client]
                client.close()

    def close(self) -> None:
        self.write(b"")  # closing over unread input would reset the connection and lose the last sentences
        for client in self._clients:
            client.close()
        self._clients.clear()
        self._server.close()

    def _admit_clients(self) -> None:
        while True:
            try:
                client, _ = self._server.accept()
            except OSError:
                return
            if len(self._clients) >= MAX_CLIENTS:
                client.close()
                continue
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
            self._clients[client] = Line(client.fileno())
