import json
import os
import random
import resource
import shlex
import socket
import subprocess
import time
from configparser import ConfigParser
from itertools import islice, takewhile

import httpx
import pytest
from google.transit import gtfs_realtime_pb2

from roadfix.formats.nmea.output import sentence, sentences
from roadfix.formats.nmea.parser import NmeaDecoder
from roadfix.geo import distance_m
from roadfix.model import Observation
from tests.support.command_fixtures import ROADFIX
from tests.support.gpsd import Gpsd
from tests.support.surroundings import ROOT, program
from tests.support.vehicle import (
    TIME_OUT_S,
    Reader,
    RunningService,
    SerialDevice,
    bus_sentences,
    bus_trip,
    endless_epochs,
    endless_sentences,
    query,
    recorded,
    tcp_reader,
    wait_until,
)

SATELLITES = sentence("GPGSV,1,1,01,05,40,083,46")
UNIT = ROOT / "deploy" / "roadfix.service"


@pytest.fixture
def start(vehicle_db, closed_later):
    return lambda *arguments, **options: closed_later(
        RunningService(*arguments, "--db", vehicle_db, **options)
    ).wait_until_ready()


def test_every_output_carries_the_answers_and_sigterm_loses_nothing(start, device, vehicle_db, tmp_path, closed_later):
    wire = closed_later(SerialDevice(tmp_path / "ttyS1")).plug_in()
    service = start(
        *("--source", device.source, "--vehicle", "bus 17", "--nmea-tcp", 0, "--nmea-pty", tmp_path / "gps"),
        *("--nmea-serial", wire.path, "--nmea-baud", 921_600, "--web", 0),
    )
    terminal = os.fdopen(os.open(tmp_path / "gps", os.O_RDONLY | os.O_NOCTTY))
    readers = [tcp_reader(service.port()), Reader(terminal), Reader(os.fdopen(os.dup(wire.master)))]
    for count, epoch in enumerate(bus_sentences(0, 30), 1):
        device.send(epoch, SATELLITES)
        for reader in readers:
            reader.wait_for("GSV", count)

    def published():
        feed = httpx.get(f"http://127.0.0.1:{service.port('http')}/gtfs-realtime/vehicle-positions", trust_env=False)
        return [entity.vehicle for entity in gtfs_realtime_pb2.FeedMessage.FromString(feed.content).entity]

    wait_until(lambda: [vehicle.timestamp for vehicle in published()] == [bus_trip()[29].truth.time])
    device.send(*bus_sentences(30, 100))
    service.terminate()

    stored = query(vehicle_db, "SELECT lat, lon, final_lat, vehicle FROM track_audit ORDER BY seq")
    assert len(stored) == 100
    assert all(final_lat and vehicle == "bus 17" for _, _, final_lat, vehicle in stored)
    for reader in readers:
        heard = NmeaDecoder().feed(reader.data)[:30]
        assert max(distance_m(fix.lat, fix.lon, *row[:2]) for fix, row in zip(heard, stored[:30], strict=True)) < 0.02
    assert not (tmp_path / "gps").is_symlink()


def test_gpsd_takes_us_for_a_receiver(start, device, vehicle_db, tmp_path, closed_later):
    service = start("--source", device.source, "--nmea-pty", tmp_path / "gps")
    command = [program("gpspipe"), "--json", f"127.0.0.1:{closed_later(Gpsd(tmp_path / 'gps')).port}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as gpspipe:
        try:
            pipe, epochs = Reader(gpspipe.stdout), endless_epochs()
            wait_until(lambda: pipe.text.count('"lat"') > 20 or device.send(sentences(next(epochs)), SATELLITES))
            now = next(epochs).time
            device.send(*(sentences(Observation(now + second)) for second in range(10)))
            wait_until(lambda: '"mode":1' in pipe.text.rpartition('"lat"')[2])
        finally:
            gpspipe.terminate()
        reports = [json.loads(line) for line in pipe.to_the_end().splitlines() if '"lat"' in line and '"time"' in line]
    service.terminate()
    answers = {when: place for when, *place in query(vehicle_db, "SELECT time, lat, lon FROM track_audit")}
    assert max(distance_m(report["lat"], report["lon"], *answers[report["time"]]) for report in reports) < 0.02
    assert reports[-1]["status"] == 5  # dead reckoning, while we coasted
    assert '"class":"SKY"' in pipe.text


def test_gpsd_serves_as_the_source(start, vehicle_db, tmp_path, closed_later):
    receiver, epochs = closed_later(SerialDevice(tmp_path / "ttyUSB0")).plug_in(), endless_sentences()
    service = start("--source", closed_later(Gpsd(receiver.path)).url, "--nmea-tcp", 0)
    client = tcp_reader(service.port())
    wait_until(lambda: client.text.count("RMC") >= 20 or receiver.send(next(epochs)))
    service.terminate()
    stored = dict(query(vehicle_db, "SELECT time, lat FROM raw_fixes"))
    sent = {epoch.time: epoch.lat for epoch in takewhile(lambda epoch: epoch.time <= max(stored), endless_epochs())}
    for fix_time, lat in stored.items():
        assert lat == pytest.approx(sent[fix_time], abs=1e-6)
    assert query(vehicle_db, "SELECT count(*) FROM track_audit WHERE status = 'on_road'")[0][0] >= 20


def test_power_cuts_at_any_moment_leave_a_sound_database(start, device, vehicle_db):
    """How much a cut costs at most is a matter of time, and is measured by `benchmarks.vehicle_power_cuts`."""
    moments = random.Random(4)
    for cut in range(1, 5):
        service, epochs, before = start("--source", device.source), endless_sentences(), recorded(vehicle_db)
        committed = wait_until(lambda e=epochs, b=before: device.send(next(e)) or recorded(vehicle_db) - b)
        deadline = time.monotonic() + moments.uniform(0.0, 0.6)
        wait_until(lambda e=epochs, d=deadline: device.send(next(e)) or time.monotonic() > d)
        service.close()
        device.hang_up()

        assert query(vehicle_db, "PRAGMA integrity_check") == [("ok",)]
        times = [row[0] for row in query(vehicle_db, f"SELECT time FROM raw_fixes WHERE track_id = {cut} ORDER BY seq")]
        assert len(times) >= committed
        assert times == [epoch.time for epoch in islice(endless_epochs(), len(times))]
        assert query(vehicle_db, "SELECT count(lat) FROM corrected_fixes") == [(recorded(vehicle_db),)]


def test_on_a_full_disk_positions_flow_and_the_recording_catches_up(start, device, vehicle_db, tmp_path):
    service = start("--source", device.source, "--nmea-tcp", 0, "--raw-log", tmp_path / "raw.log")
    client, unlimited = tcp_reader(service.port()), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))
    device.send(*bus_sentences(0, 30))
    service.log.wait_for("recording: fails")
    device.send(*bus_sentences(30, 60))
    client.wait_for("RMC", 60)
    service.log.wait_for("raw.log: cannot log")
    assert recorded(vehicle_db) == 0
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, unlimited)
    service.log.wait_for("recording: works again")
    service.terminate()
    assert recorded(vehicle_db) == 60
    assert service.log.text.count("warning") == 2


def test_the_unit_runs_the_example_and_feeds_the_watchdog(start, device, vehicle_db, tmp_path, closed_later):
    unit = ConfigParser()
    unit.read(UNIT)
    assert (unit["Service"]["Type"], unit["Service"]["Restart"]) == ("notify", "always")
    assert int(unit["Service"]["WatchdogSec"]) > 0
    assert shlex.split(unit["Service"]["ExecStart"])[1:] == ["run", "--config", "/etc/roadfix.toml"]
    systemd = closed_later(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(f"\0roadfix-test-{os.getpid()}")
    systemd.settimeout(TIME_OUT_S)
    service = start(
        *("--config", ROOT / "deploy" / "roadfix.toml", "--set", "coast_s=3"),
        *("--source", device.source, "--nmea-tcp", 0, "--nmea-pty", tmp_path / "gps"),
        environment={"NOTIFY_SOCKET": f"@roadfix-test-{os.getpid()}", "WATCHDOG_USEC": "200000"},
    )
    assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]  # with no fix yet
    device.send(*bus_sentences(0, 1))
    wait_until(lambda: recorded(vehicle_db))
    service.terminate()
    [(vehicle, settings)] = query(vehicle_db, "SELECT name, settings FROM vehicles, matches")
    assert (vehicle, json.loads(settings)["coast_s"]) == ("bus-17", 3)


def test_systemd_accepts_the_unit(tmp_path):
    (tmp_path / UNIT.name).write_text(UNIT.read_text().replace("/opt/roadfix/bin/roadfix", ROADFIX[0]))
    verified = subprocess.run([program("systemd-analyze"), "verify", tmp_path / UNIT.name], capture_output=True)
    assert verified.returncode == 0
    assert b"roadfix" not in verified.stderr


def test_a_file_ends_by_itself_with_none_of_the_offices_libraries(vehicle_db, tmp_path, roadfix, monkeypatch):
    for name in ("numpy", "shapely", "pyogrio", "pyproj", "osmium", "psycopg", "dask"):
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError(name={name!r})")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    (tmp_path / "bus.nmea").write_bytes(b"".join(bus_sentences(0, 100)))
    assert "recorded 100 epochs" in roadfix("run", "--source", "bus.nmea", "--db", vehicle_db, "--web", 0).stderr
    assert query(vehicle_db, "SELECT DISTINCT status FROM track_audit") == [("on_road",)]


def test_a_start_that_fails_says_why_and_leaves_nothing_behind(roadfix, tmp_path, closed_later):
    port = closed_later(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    failed = roadfix("run", "--source", "unplugged", "--nmea-pty", "gps", "--web", port, fails=True)
    assert f"port {port}: another program listens there" in failed.stderr
    assert list(tmp_path.iterdir()) == []
