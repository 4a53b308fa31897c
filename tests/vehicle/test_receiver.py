import json
import os
import termios
import threading
import time
import uuid
from dataclasses import replace
from datetime import UTC, datetime

import can
import pytest

from roadfix.errors import RoadfixError
from roadfix.formats.nmea.output import sentence, sentences
from roadfix.formats.sensors import j1939, json_lines, ubx
from roadfix.formats.sensors.readings import LiveMerger, SensorReading
from roadfix.geo import distance_m
from roadfix.model import Observation, Status
from roadfix.positioner import Positioner
from roadfix.simulation.town.roads import town_network
from roadfix.vehicle import relay
from roadfix.vehicle.inputs import channels, listener
from roadfix.vehicle.inputs import live as live_intake
from roadfix.vehicle.outputs import subscribers
from roadfix.vehicle.receiver import Receiver
from tests.support.vehicle import SerialDevice, TcpDevice, bus_sentences, bus_trip, endless_sentences, wait_until

SECONDS = [observation.time for observation, _ in bus_trip()]


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(listener, "_RETRY_S", 0.02)
    monkeypatch.setattr(listener, "_POLL_S", 0.02)
    monkeypatch.setattr(live_intake, "_TICK_S", 0.02)


@pytest.fixture
def log_file(tmp_path):
    (tmp_path / "bus.nmea").write_bytes(b"".join(bus_sentences(0, 100)))
    return tmp_path / "bus.nmea"


def positions_of(receiver):
    positions = []
    receiver.subscribe(positions.append)
    receiver.run()
    return positions


def spy(function, calls):
    return lambda *arguments: calls.append(function(*arguments))


def keep_sending(send, until):
    wait_until(lambda: until() or send())


def test_raw_and_corrected_positions_come_the_same_way(log_file):
    raw, corrected = positions_of(Receiver(log_file)), positions_of(Receiver(log_file, Positioner(town_network())))

    def total_error_m(positions):
        return sum(distance_m(p.lat, p.lon, t.lat, t.lon) for p, (_, t) in zip(positions, bus_trip(), strict=False))

    assert [position.time for position in raw] == [position.time for position in corrected] == SECONDS[:100]
    assert {position.status for position in raw} == {Status.OFF_ROAD}
    assert corrected[-1].road_name == bus_trip()[99].truth.road_name
    assert total_error_m(corrected) < total_error_m(raw)


def test_subscribers_that_raise_hang_or_leave_harm_no_other(log_file, service_log, monkeypatch):
    monkeypatch.setattr(subscribers, "WAITING_POSITIONS", 10)
    monkeypatch.setattr(relay, "STUCK_AFTER_S", 1.0)
    receiver, release, late, first = Receiver(log_file), threading.Event(), [], []
    receiver.subscribe(lambda position: 1 / 0)
    receiver.subscribe(lambda position: release.wait() and late.append(position.time))
    leave = receiver.subscribe(lambda position: first.append(position) or leave())
    assert len(positions_of(receiver)) == 100
    release.set()
    wait_until(lambda: len(late) == 11)
    assert late[1:] == SECONDS[90:100]
    assert len(first) == 1
    assert service_log.text.count("raised ZeroDivisionError") == service_log.text.count("not keeping up") == 1


def test_an_epoch_is_answered_without_waiting_for_the_next(device, in_background, monkeypatch):
    monkeypatch.setattr(channels, "_QUIET_S", 999.0)
    positions, _ = in_background(Receiver(device.source))
    device.send(*bus_sentences(0, 1))  # shows what a whole epoch holds
    for count, epoch in enumerate(bus_sentences(1, 5), 2):
        device.send(epoch)
        wait_until(lambda count=count: len(positions) == count)
    assert [position.time for position in positions] == SECONDS[:5]


def test_an_epoch_that_lacks_a_sentence_is_answered_when_the_line_goes_quiet(device, in_background):
    positions, _ = in_background(Receiver(device.source))
    device.send(bus_sentences()[0].splitlines(keepends=True)[1])
    assert wait_until(lambda: positions)[0].time == SECONDS[0]


@pytest.mark.parametrize("mixed", [False, True])
def test_ubx_is_read_alone_or_among_sentences(device, in_background, mixed):
    positions, stop = in_background(Receiver(device.source))
    device.send(*(ubx.encode(epoch) + sentences(epoch) * mixed for epoch, _ in bus_trip()[:20]))
    wait_until(lambda: len(positions) >= 20)
    stop()
    assert [position.time for position in positions] == SECONDS[:20]
    assert positions[-1].observation.yaw_rate_deg_s == pytest.approx(bus_trip()[19][0].yaw_rate_deg_s, abs=0.01)


def test_unplugging_is_reported_once_and_mended_by_plugging_in(tmp_path, closed_later, in_background, service_log):
    device, epochs = closed_later(SerialDevice(tmp_path / "ttyUSB0")), endless_sentences()
    in_background(Receiver(device.path, baud=9600))
    for count in (1, 2):
        wait_until(lambda count=count: service_log.text.count("not connected") == count)
        time.sleep(0.1)  # several more attempts
        device.plug_in()
        keep_sending(lambda: device.send(next(epochs)), lambda count=count: service_log.text.count("receiv") == count)
        assert [record.levelname for record in service_log.records] == ["WARNING", "INFO"] * count
        device.close()


def test_a_server_that_hangs_up_is_called_again(device, in_background):
    positions, _ = in_background(Receiver(device.source))
    device.send(*bus_sentences(0, 3))
    device.hang_up()
    device.send(*bus_sentences(3, 6))
    wait_until(lambda: len(positions) == 6)
    assert [position.time for position in positions] == SECONDS[:6]


def test_silence_and_garbage_are_reported_once_each(device, in_background, service_log, monkeypatch):
    monkeypatch.setattr(live_intake, "RECEIVER", replace(listener.RECEIVER, within_s=0.2, reopen_after_s=999.0))
    positions, _ = in_background(Receiver(device.source))
    wait_until(lambda: "is silent" in service_log.text)
    keep_sending(lambda: device.send(bytes(range(128, 256))), lambda: "sends garbage" in service_log.text)
    time.sleep(0.3)
    assert [service_log.text.count(words) for words in ("is silent", "sends garbage")] == [1, 1]
    epochs = endless_sentences()
    keep_sending(lambda: device.send(next(epochs)), lambda: "receiving NMEA" in service_log.text)
    assert wait_until(lambda: positions)[0].time == SECONDS[0]


def test_the_speed_of_a_serial_receiver_is_found(tmp_path, closed_later, in_background, monkeypatch):
    monkeypatch.setattr(channels, "_SPEED_TRIAL_S", 0.15)
    device, epochs = closed_later(SerialDevice(tmp_path / "ttyUSB0")).plug_in(), endless_sentences()
    positions, _ = in_background(Receiver(device.path))

    def speed():
        return termios.tcgetattr(device.master)[4]

    keep_sending(
        lambda: device.send(next(epochs) if speed() == termios.B115200 else b"\xfe\x80\x00$\xf8"),
        lambda: len(positions) > 40,
    )
    assert speed() == termios.B115200


def test_a_named_pipe_is_a_live_source(tmp_path, in_background):
    os.mkfifo(tmp_path / "pipe")
    positions, _ = in_background(Receiver(tmp_path / "pipe"))
    (tmp_path / "pipe").write_bytes(b"".join(bus_sentences(0, 3)))
    assert wait_until(lambda: positions[2:])[0].time == SECONDS[2]


def test_the_blank_epochs_of_a_cold_start_do_not_come_out_late(device, in_background, monkeypatch):
    monkeypatch.setattr(channels, "_COLD_START_S", 0.0)
    seen = []
    monkeypatch.setattr(channels._Tuner, "_note_arrival", spy(channels._Tuner._note_arrival, seen))
    positions, _ = in_background(Receiver(device.source))
    device.send((sentence("GPRMC,,V,,,,,,,,,,N") + sentence("GPGGA,,,,,,0,00,99.99,,,,,,")) * 30)
    wait_until(lambda: seen)
    device.send(*bus_sentences(0, 2))
    wait_until(lambda: positions and positions[-1].time == SECONDS[1])
    assert [position.time for position in positions] == SECONDS[:2]


def test_a_receiver_without_dates_gets_the_right_day_once_the_clock_is_set(device, in_background, monkeypatch):
    def gga(index):
        return bus_sentences()[index].splitlines(keepends=True)[0]

    boot = datetime(2019, 2, 14, 10, 11, tzinfo=UTC).timestamp()
    monkeypatch.setattr(channels, "wall_clock", lambda: boot)
    positions, _ = in_background(Receiver(device.source))
    device.send(gga(0))
    assert datetime.fromtimestamp(wait_until(lambda: positions)[0].time, UTC).year == 2019
    monkeypatch.setattr(channels, "wall_clock", lambda: SECONDS[1])
    device.send(gga(1))
    assert wait_until(lambda: positions[1:])[0].time == SECONDS[1]


@pytest.mark.parametrize("wire", ["tcp", "serial"])
def test_json_lines_join_the_receivers_epochs(tmp_path, device, closed_later, in_background, wire):
    computer = closed_later(TcpDevice() if wire == "tcp" else SerialDevice(tmp_path / "ttyS2").plug_in())
    positions, _ = in_background(Receiver(device.source, sensors=[computer.source if wire == "tcp" else computer.path]))
    line, epochs = json.dumps({"odometer": 120.5, "door": 1, "trip_id": "7"}).encode() + b"\n", endless_sentences()
    keep_sending(
        lambda: computer.send(line) or device.send(next(epochs)),
        lambda: any(position.observation.odometer_m for position in positions),
    )
    epoch = next(position.observation for position in positions if position.observation.odometer_m)
    assert (epoch.odometer_m, epoch.door, epoch.trip_id, epoch.lat is None) == (120.5, True, "7", False)


def test_a_buses_can_frames_join_the_receivers_epochs(device, in_background):
    channel, epochs = uuid.uuid4().hex, endless_sentences()
    positions, _ = in_background(Receiver(device.source, sensors=[f"can://virtual/{channel}"]))
    with can.Bus(channel, "virtual", ignore_config=True) as bus:

        def send():
            for identifier, data in j1939.encode(Observation(0.0, odometer_m=48_210_305.0, door=True)):
                bus.send(can.Message(arbitration_id=identifier, data=data))
            device.send(next(epochs))

        keep_sending(send, lambda: any(p.observation.odometer_m and p.observation.door for p in positions))
        assert bus.recv(0) is None
    assert {position.observation.odometer_m for position in positions} - {None} == {48_210_305.0}


def test_positions_come_from_the_sensors_while_the_receiver_is_silent(device, closed_later, in_background, monkeypatch):
    computer = closed_later(TcpDevice())
    positions, _ = in_background(Receiver(device.source, Positioner(town_network()), sensors=[computer.source]))
    readings = []
    monkeypatch.setattr(LiveMerger, "reading", spy(LiveMerger.reading, readings))
    computer.send(*(json_lines.encode(epoch) for epoch, _ in bus_trip()[:70]))
    wait_until(lambda: len(readings) == 70)
    device.send(*bus_sentences(0, 60))
    wait_until(lambda: len(positions) >= 61)
    blind, truth = positions[60], bus_trip()[60].truth
    assert (blind.time, blind.observation.lat, blind.status) == (truth.time, None, Status.ESTIMATED)
    assert distance_m(blind.lat, blind.lon, truth.lat, truth.lon) < 15


def test_sensors_make_epochs_before_the_receiver_has_ever_spoken(device, closed_later, in_background, monkeypatch):
    monkeypatch.setattr(live_intake, "_RECEIVER_TIME_S", 0.0)
    computer = closed_later(TcpDevice())
    positions, _ = in_background(Receiver(device.source, sensors=[computer.source]))
    computer.send(json_lines.encode(SensorReading(SECONDS[0], beacon="B1")))
    assert wait_until(lambda: positions)[0].observation == Observation(SECONDS[0], beacon="B1")


def test_one_vehicle_of_a_fleets_file_is_chosen_or_asked_for(tmp_path):
    rows = ["a,2026-06-01T08:00:00Z,49.0,8.4", "b,2026-06-01T08:00:00Z,49.1,8.4"]
    (tmp_path / "fleet.csv").write_text("\n".join(["vehicle,time,lat,lon", *rows]))
    with pytest.raises(RoadfixError, match=r"holds 2 vehicles.*--vehicle b"):
        Receiver(tmp_path / "fleet.csv").run()


@pytest.mark.parametrize(
    ("source", "sensors", "message"),
    [
        ("drive.nmea", [], "drive.nmea does not exist"),
        ("localhost:1", [], "a server is written as tcp://HOST:PORT"),
        (".", [], "is a folder"),
        ("udp://127.0.0.1:1", [], "udp:// is not a kind of source"),
        ("tcp://127.0.0.1", [], "Write it as tcp://HOST:PORT"),
        ("tcp://me:secret@127.0.0.1:1", [], "^tcp://127.0.0.1:1 is not an address"),
        ("gpsd://me:secret@127.0.0.1:1", [], "^gpsd://127.0.0.1:1 is not an address"),
        ("gpsd://127.0.0.1:1x", [], "Write it as gpsd://HOST:PORT"),
        ("unplugged", ["can://nonsense/0"], "is not a CAN bus"),
        ("bus.nmea", ["can://virtual/0"], "one is a file and one is live"),
    ],
)
def test_a_wrong_source_is_refused_at_once(log_file, monkeypatch, source, sensors, message):
    monkeypatch.chdir(log_file.parent)
    with pytest.raises(RoadfixError, match=message):
        Receiver(source, sensors=sensors)
