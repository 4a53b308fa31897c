"""What the benchmarks of `roadfix run` share: a city, a bus that roams it, and the service as a process."""

import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import isqrt
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command_cost import ROADFIX
from roadfix.model import Road
from roadfix.network.network import Network
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import Equipment, Gps, Gyro, Odometer
from roadfix.simulation.instruments.signals import as_nmea
from roadfix.simulation.ways.wandering import random_way
from roadfix.store.database import open_database
from roadfix.store.maps.roads import require_map, save_map

RATE_HZ = 10
# Only the second epoch shows which sentence ends a receiver's cycle.
OPENING_EPOCHS = 2
_SOUTH, _WEST = 48.0, 11.0
# Blocks of about 90 m: some 550 roads in a tile, as in a dense inner city.
_BLOCK_LAT, _BLOCK_LON = 0.0008, 0.0012
_BUS = Equipment(gps=Gps(outage_every_s=300.0, outage_s=30.0), odometer=Odometer(), gyro=Gyro())
_TIME_OUT_S = 60.0


def _grid(roads: int) -> Iterator[Road]:
    side = isqrt(roads // 2)
    for index in range(side * side):
        row, column = divmod(index, side)
        for number, (north, east) in enumerate(((0, 1), (1, 0)), 2 * index + 1):
            corners = ((row, column), (row + north, column + east))
            line = [round(value, 6) for y, x in corners for value in (_WEST + x * _BLOCK_LON, _SOUTH + y * _BLOCK_LAT)]
            yield Road(number, line, f"Avenue {column}" if north else f"Street {row}", "secondary")


@contextmanager
def city(roads: int) -> Iterator[Path]:
    """A throwaway database with a grid of about so many roads."""
    with TemporaryDirectory() as folder:
        db = Path(folder) / "city.db"
        with open_database(db) as database:
            save_map(database, list(_grid(roads)), sources=["grid"])
        yield db


def drive(db: Path) -> Iterator[bytes]:
    """What the receiver of a bus with odometer and gyro sends, epoch by epoch and without end."""
    with open_database(db) as database:
        stored = require_map(database)
        west, south, east, north = stored.extent
        way = random_way(Network(stored), (south + north) / 2.0, (west + east) / 2.0)
        for observation, _ in simulate(way, _BUS, rate_hz=RATE_HZ):
            yield as_nmea(observation)


@dataclass
class Rig:
    process: subprocess.Popen[str]
    receiver: socket.socket
    consumer: socket.socket

    def exchange(self, epochs: list[bytes]) -> None:
        """Sends the epochs, and returns when the last sentence of the last answer has come."""
        self.receiver.sendall(b"".join(epochs))
        answers = b""
        while answers.count(b"VTG") < len(epochs):
            data = self.consumer.recv(65_536)
            if not data:
                sys.exit("The service has ended.")
            answers += data


@contextmanager
def running(db: Path, *flags: str) -> Iterator[Rig]:
    """The service, recording, with a receiver and a consumer connected."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(_TIME_OUT_S)
        source = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        command = [*ROADFIX, "run", "--source", source, "--db", str(db), "--nmea-tcp", "0"]
        with subprocess.Popen([*command, *flags], stderr=subprocess.PIPE, text=True) as process:
            try:
                with (
                    socket.create_connection(("127.0.0.1", _output_port(process)), _TIME_OUT_S) as consumer,
                    server.accept()[0] as receiver,
                ):
                    receiver.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    yield Rig(process, receiver, consumer)
            finally:
                process.terminate()


def _output_port(process: subprocess.Popen[str]) -> int:
    said = ""
    for line in process.stderr or ():
        said += line
        if found := re.search(r"NMEA: tcp://.*:(\d+)", line):
            return int(found[1])
    sys.exit(said)
