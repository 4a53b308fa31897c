import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest
import serial
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from tests.support.command_fixtures import ROADFIX


@contextmanager
def playing(folder, command, outputs=1):
    """Starts a command, and gives the addresses that it plays on. It must end by itself."""
    with subprocess.Popen([*ROADFIX, *command.split()], cwd=folder, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield [re.search(r" on (\S+),", process.stderr.readline())[1] for _ in range(outputs)]
            assert process.wait(60) == 0
        finally:
            process.kill()


def received(address):
    with socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])), timeout=60) as client:
        return client.makefile("rb").read()


def test_a_late_reader_of_the_pseudo_terminal_gets_the_whole_log(demo_folder):
    log, heard = (demo_folder / "bus.nmea").read_bytes(), b""
    with (
        playing(demo_folder, "replay bus.nmea --speed inf --nmea-pty gps"),
        serial.Serial(str(demo_folder / "gps"), timeout=60) as port,
        suppress(serial.SerialException, OSError),
    ):
        while len(heard) < len(log):
            heard += port.read(port.in_waiting or 1)
    assert heard == log
    assert not (demo_folder / "gps").is_symlink()


def test_log_and_sensors_are_played_on_their_ports(demo_folder):
    command = "replay bus.nmea --sensors bus.sensors.jsonl --speed 2000 --nmea-tcp 0 --sensors-tcp 0"
    with playing(demo_folder, command, outputs=2) as addresses, ThreadPoolExecutor(2) as readers:
        heard = list(readers.map(received, addresses))
    assert heard == [(demo_folder / name).read_bytes() for name in ("bus.nmea", "bus.sensors.jsonl")]


def test_a_simulated_vehicle_is_played_as_it_is_written(demo_folder):
    with playing(demo_folder, "simulate --db town.db --duration 20 --speed inf --nmea-tcp 0 -o car.nmea") as (address,):
        heard = received(address)
    assert heard.count(b"RMC") == 20
    assert heard == (demo_folder / "car.nmea").read_bytes()


def test_without_an_output_it_plays_to_standard_output(demo_run):
    log = demo_run.folder / "bus.nmea"
    assert CliRunner().invoke(app, ["replay", str(log), "--speed", "inf"]).stdout_bytes == log.read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("bus.nmea --sensors bus.sensors.jsonl", "has nowhere to go"),
        ("bus.nmea --sensors-tcp 0", "Add --sensors FILE"),
        ("bus.nmea --speed -1", "--speed must be above 0"),
        ("bus.nmea --nmea-pty town.db", "cannot put a pseudo-terminal there"),
        ("corrected.csv --nmea-pty gps --sensors-pty gps", "named twice"),
        ("gtfs.zip", "is an archive"),
    ],
)
def test_a_mistake_is_named(demo_folder, monkeypatch, flags, message):
    monkeypatch.chdir(demo_folder)
    with pytest.raises(RoadfixError, match=message):
        CliRunner().invoke(app, ["replay", *flags.split()], catch_exceptions=False)
