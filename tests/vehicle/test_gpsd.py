from dataclasses import replace
from itertools import count

import pytest

from roadfix.errors import RoadfixError
from roadfix.formats.nmea.output import sentences
from roadfix.formats.sensors import ubx
from roadfix.model import Observation
from roadfix.vehicle.config import Config
from roadfix.vehicle.inputs import gpsd
from roadfix.vehicle.receiver import Receiver
from roadfix.vehicle.service import Service
from tests.support.gpsd import Gpsd
from tests.support.vehicle import SerialDevice, free_port, wait_until

START = 1_780_300_800


@pytest.fixture
def receivers(tmp_path, closed_later):
    return [closed_later(SerialDevice(tmp_path / name)).plug_in() for name in ("first", "second")]


def fix(second, lat=49.0):
    return Observation(START + second, lat, 8.4, 10.0, 90.0, satellites=9, altitude_m=100.0)


def drive(positions, send, epochs=10):
    """Sends until so many epochs have been answered. Returns how many that took."""
    seconds = count()
    wait_until(lambda: len(positions) >= epochs or send(next(seconds)))
    return next(seconds)


@pytest.mark.parametrize(("spelling", "lat"), [("", 49.0), ("{}", 50.0), (":{}", 50.0)])
def test_one_device_is_read(receivers, closed_later, in_background, spelling, lat):
    first, second = receivers
    url = closed_later(Gpsd(first.path, second.path)).url + spelling.format(second.path)
    positions, _ = in_background(Receiver(url))
    drive(positions, lambda now: first.send(sentences(fix(now))) or second.send(sentences(fix(now + 0.5, 50.0))))
    assert {position.lat for position in positions} == {lat}


def test_a_device_without_positions_is_passed_over(receivers, closed_later, in_background, service_log, monkeypatch):
    monkeypatch.setattr(gpsd, "_TRIAL_S", 0.3)
    positions, _ = in_background(Receiver(closed_later(Gpsd(*(each.path for each in receivers))).url))
    drive(positions, lambda now: receivers[1].send(sentences(fix(now))))
    assert f"reading {receivers[1].path.resolve()}" in service_log.text


def test_a_device_that_gpsd_lacks_is_reported(receivers, closed_later, in_background, service_log):
    in_background(Receiver(closed_later(Gpsd(receivers[0].path)).url + "/dev/ttyNone"))
    wait_until(lambda: f"gpsd's devices are {receivers[0].path.resolve()}" in service_log.text)


@pytest.mark.parametrize("output", ["pty", "tcp"])
def test_our_own_output_is_not_read_back(receivers, closed_later, in_background, vehicle_db, tmp_path, output):
    gpsd_port, own_port, terminal = free_port(), free_port(), tmp_path / "gps"
    config = Config(source=f"gpsd://127.0.0.1:{gpsd_port}", db=vehicle_db, nmea_pty=str(terminal), nmea_tcp=own_port)
    positions, stop = in_background(Service(config))
    wait_until(terminal.exists)
    closed_later(
        Gpsd(terminal if output == "pty" else f"tcp://127.0.0.1:{own_port}", receivers[0].path, port=gpsd_port)
    )
    sent = drive(positions, lambda now: receivers[0].send(sentences(fix(now))), 20)
    stop()
    times = [position.time for position in positions]
    assert times == sorted(set(times))
    assert len(times) <= sent


def test_our_own_output_is_refused_as_the_source():
    with pytest.raises(RoadfixError, match="own output"):
        Service(Config(source="tcp://localhost:10110", nmea_tcp=10110))


def test_a_ublox_keeps_its_reckoned_fixes_gyro_and_wheels(receivers, closed_later, in_background):
    positions, stop = in_background(Receiver(closed_later(Gpsd(receivers[0].path)).url))

    def send(now):
        receivers[0].send(ubx.encode(replace(fix(now), estimated=now % 2 == 1, yaw_rate_deg_s=2.0), 10.0))

    drive(positions, send)
    stop()
    heard = [position.observation for position in positions[2:]]
    assert [each.estimated for each in heard] == [each.time % 2 == 1 for each in heard]
    assert {each.yaw_rate_deg_s for each in heard} == {2.0}
    assert heard[-1].odometer_m - heard[0].odometer_m == pytest.approx(10.0 * (heard[-1].time - heard[0].time))
