"""The surroundings of a running service: a receiver, a consumer, and the process itself."""

import os
import re
import signal
import socket
import subprocess
import threading
import time
import tty
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import count

from roadfix.formats.nmea.output import sentences
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS
from roadfix.simulation.town.roads import line_way
from roadfix.store.database import open_database
from tests.support.command_fixtures import ROADFIX
from tests.support.recording import rows

TIME_OUT_S = 60.0


def wait_until(condition, what="the condition"):
    """The condition's first true value."""
    deadline = time.monotonic() + TIME_OUT_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what() if callable(what) else what}"
        time.sleep(0.01)
    return value


@cache
def bus_trip():
    """Observation and truth of each second of the town's bus line, with all sensors. Not to be changed."""
    return list(simulate(line_way(), BUS))


def bus_sentences(start=0, stop=None):
    """What its receiver sends, epoch by epoch."""
    return [sentences(observation) for observation, _ in bus_trip()[start:stop]]


def endless_epochs():
    """The trip, and then the bus standing at its terminus for as long as a slow machine needs."""
    yield from (observation for observation, _ in bus_trip())
    last = bus_trip()[-1].observation
    yield from (replace(last, time=last.time + second) for second in count(1))


def endless_sentences():
    return map(sentences, endless_epochs())


def query(db, sql):
    with open_database(db, create=False) as database:
        return rows(database, sql)


def recorded(db):
    return query(db, "SELECT count(*) FROM raw_fixes")[0][0]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class TcpDevice:
    """A receiver or an on-board computer that serves one client."""

    def __init__(self):
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(TIME_OUT_S)
        self._client = None
        self.source = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"

    def send(self, *chunks):
        if self._client is None:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.sendall(b"".join(chunks))

    def hang_up(self):
        if self._client:
            self._client.close()
            self._client = None

    def close(self):
        self.hang_up()
        self._server.close()


class SerialDevice:
    """The far end of a serial line, behind a link that comes and goes as under udev."""

    def __init__(self, path):
        self.path = path
        self.master = None

    def plug_in(self):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.fchmod(self._slave, 0o666)
        self.path.symlink_to(os.ttyname(self._slave))
        return self

    def send(self, *chunks):
        os.write(self.master, b"".join(chunks))

    def close(self):
        if self.master is not None:
            self.path.unlink()
            os.close(self.master)
            os.close(self._slave)
            self.master = None


class Reader:
    """Collects all that a file descriptor yields."""

    def __init__(self, stream):
        self.data = b""
        self._stream = stream
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def _read(self):
        with suppress(OSError), self._stream:
            while data := os.read(self._stream.fileno(), 65_536):
                self.data += data

    @property
    def text(self):
        return self.data.decode()

    def wait_for(self, words, times=1):
        wait_until(lambda: self.text.count(words) >= times, lambda: f"{times} × {words!r} in:\n{self.text[-2000:]}")

    def to_the_end(self):
        self._thread.join(TIME_OUT_S)
        return self.text


def tcp_reader(port):
    return Reader(socket.create_connection(("127.0.0.1", port)))


class RunningService:
    """`roadfix run` as a process."""

    def __init__(self, *arguments, environment=None):
        command = [*ROADFIX, "run", *map(str, arguments)]
        # Under systemd, the tests' own watchdog is not the service's.
        inherited = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, env=inherited | (environment or {}))
        self.log = Reader(self.process.stderr)

    def wait_until_ready(self):
        wait_until(lambda: "ready:" in self.log.text or self.process.poll() is not None, "the service")
        assert "ready:" in self.log.text, self.log.to_the_end()
        return self

    def port(self, scheme="tcp"):
        return int(re.search(rf"{scheme}://127.0.0.1:(\d+)", self.log.text)[1])

    def terminate(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(TIME_OUT_S) == 0, self.log.to_the_end()
        assert "Traceback" not in self.log.to_the_end()

    def close(self):
        self.process.kill()
        self.process.wait()
