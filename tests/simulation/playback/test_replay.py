import gzip
import json
import math
from itertools import islice, pairwise

import can
import pytest

from roadfix.errors import RoadfixError
from roadfix.formats.receiver import ReceiverDecoder
from roadfix.formats.sensors.j1939 import J1939Decoder
from roadfix.formats.sensors.json_lines import read_readings
from roadfix.formats.sensors.readings import SensorReading
from roadfix.formats.text.hints import TrackHints
from roadfix.formats.tracks.file import TrackFile
from roadfix.simulation.drive import DEFAULT_START, simulate
from roadfix.simulation.drive_files import DriveFiles
from roadfix.simulation.instruments.equipment import BUS
from roadfix.simulation.playback import player as player_module
from roadfix.simulation.playback.fms_output import FmsOutput
from roadfix.simulation.playback.pace import Pace
from roadfix.simulation.playback.player import Player
from roadfix.simulation.playback.replay import Recording
from roadfix.simulation.town.roads import line_way
from tests.support.surroundings import shared

EPOCHS = list(islice(simulate(line_way(), BUS), 30))


class Clock:
    now = 0.0

    def sleep(self, seconds):
        self.now += seconds


class Listener:
    def __init__(self, clock):
        self.clock, self.heard = clock, []

    def has_reader(self):
        return True

    def write(self, data):
        self.heard.append((self.clock.now, data))

    @property
    def data(self):
        return b"".join(data for _, data in self.heard)


@pytest.fixture(autouse=True)
def readers_are_ready(monkeypatch):
    monkeypatch.setattr(player_module, "_READER_SETTLES_S", 0.0)


def written(path):
    files = DriveFiles(path, with_sensors=True)
    with files.writing() as write:
        for epoch in EPOCHS:
            write(epoch)
    return files


def play(path, readings=(), *, speed=1.0, with_sensors=False, vehicle=None, fms=None):
    clock = Clock()
    receiver, sensors = Listener(clock), Listener(clock)
    player = Player(Pace(speed, lambda: clock.now, clock.sleep), [receiver], [sensors] * with_sensors, fms)
    Recording(TrackFile(path, TrackHints(), print), readings, vehicle).play(player)
    return receiver, sensors


@pytest.mark.parametrize("name", ["bus.nmea", "bus.ubx"])
def test_a_log_is_played_byte_for_byte_an_epoch_at_a_time(tmp_path, name):
    receiver, _ = play(written(tmp_path / name).log, speed=2)
    assert receiver.data == (tmp_path / name).read_bytes()
    decoder = ReceiverDecoder()
    heard = [(now, epoch.time - DEFAULT_START) for now, data in receiver.heard for epoch in decoder.feed(data)]
    assert heard == [(second / 2, second) for second in range(30)]


def test_real_logs_are_played_byte_for_byte_whatever_they_hold():
    logs = [*sorted(shared("data/receivers").glob("g*.nmea")), shared("data/sensors/ublox/neo-m8l.ubx")]
    for log in logs:
        assert play(log, speed=math.inf)[0].data == log.read_bytes(), log


def test_a_zipped_log_is_played_unzipped(tmp_path):
    text = written(tmp_path / "bus.nmea").log.read_bytes()
    (tmp_path / "bus.gz").write_bytes(gzip.compress(text))
    assert play(tmp_path / "bus.gz")[0].data == text


def test_recorded_sensors_are_played_in_step_with_the_log(tmp_path):
    files = written(tmp_path / "bus.nmea")
    _, sensors = play(files.log, read_readings(files.sensors), with_sensors=True)
    assert sensors.data == files.sensors.read_bytes()
    assert [now for now, _ in sensors.heard] == list(range(30))


def test_a_table_is_played_as_nmea_with_its_odometer_and_gyro(tmp_path):
    heard = ReceiverDecoder().feed(play(written(tmp_path / "bus.csv").log)[0].data)
    for epoch, (sent, _) in zip(heard[2:], EPOCHS[2:], strict=True):  # the decoder first learns the cycle
        assert (epoch.lat, epoch.lon) == pytest.approx((sent.lat, sent.lon), abs=2e-7)
        assert (epoch.odometer_m, epoch.yaw_rate_deg_s) == pytest.approx(
            (sent.odometer_m, sent.yaw_rate_deg_s), abs=2e-3
        )


def test_sensors_with_a_line_of_their_own_leave_the_nmea(tmp_path):
    receiver, sensors = play(written(tmp_path / "bus.csv").log, with_sensors=True)
    assert b"VLW" not in receiver.data
    assert b"ROT" not in receiver.data
    lines = [json.loads(line) for line in sensors.data.splitlines()]
    assert [(line["odometer"], line["door"]) for line in lines] == [(o.odometer_m, o.door) for o, _ in EPOCHS]


def test_a_can_bus_sends_distance_once_a_second_between_the_fixes_and_speed_ten_times(tmp_path):
    fms, decoder = FmsOutput(f"can://virtual/{tmp_path.name}"), J1939Decoder()
    with can.Bus(tmp_path.name, "virtual") as bus:
        receiver, _ = play(written(tmp_path / "bus.csv").log, fms=fms)
        fms.close()
        readings = [decoder.feed(frame.arbitration_id, frame.data) for frame in iter(lambda: bus.recv(0), None)]
    steps = list(pairwise(o.odometer_m for o, _ in EPOCHS))
    assert [r.odometer_m for r in readings if r and r.odometer_m] == [(a + 0.37 * (b - a)) // 5 * 5 for a, b in steps]
    speeds_m_s = [r.speed_m_s for r in readings if r and r.speed_m_s is not None]
    assert speeds_m_s == pytest.approx([b - a for a, b in steps for _ in range(10)], abs=0.001)
    assert [r.door for r in readings if r and r.door is not None][::10] == [o.door for o, _ in EPOCHS[1:]]
    assert b"VLW" not in receiver.data


def test_reversing_crosses_a_can_bus(tmp_path):
    fms, decoder = FmsOutput(f"can://virtual/{tmp_path.name}"), J1939Decoder()
    with can.Bus(tmp_path.name, "virtual") as bus:
        for odometer_m, speed_m_s in [(100, 2), (95, -2), (90, -2), (95, 2)]:
            fms.send(SensorReading(odometer_m=odometer_m, speed_m_s=speed_m_s))
        fms.close()
        readings = [decoder.feed(frame.arbitration_id, frame.data) for frame in iter(lambda: bus.recv(0), None)]
    assert [r.odometer_m for r in readings if r and r.odometer_m] == [100, 95, 90, 95]


def test_a_table_of_several_vehicles_needs_a_choice(tmp_path):
    table = tmp_path / "fleet.csv"
    table.write_text(
        "vehicle,time,lat,lon\n"
        "a,2025-03-03T08:00:00Z,48,8\nb,2025-03-03T08:00:01Z,50.001,9\nb,2025-03-03T08:00:00Z,50,9\n"
    )
    assert [epoch.lat for epoch in ReceiverDecoder().feed(play(table, vehicle="b")[0].data)] == [50, 50.001]
    for vehicle in (None, "c"):
        with pytest.raises(RoadfixError, match="holds the vehicles 'a', 'b'"):
            play(table, vehicle=vehicle)
