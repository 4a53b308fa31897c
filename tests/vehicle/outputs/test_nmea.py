import os
import socket
import termios

import pytest

from roadfix.errors import RoadfixError
from roadfix.formats.nmea.output import sentence
from roadfix.vehicle.outputs import serial as serial_output
from roadfix.vehicle.outputs.pty import PtyOutput
from roadfix.vehicle.outputs.serial import SerialOutput
from roadfix.vehicle.outputs.tcp import TcpOutput
from tests.support.vehicle import Reader, SerialDevice, bus_sentences, tcp_reader, wait_until


def numbered(count):
    return [sentence("GPTXT", f"{number:070}") for number in range(count)]


def open_terminal(path):
    return os.fdopen(os.open(path, os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0)


def test_many_clients_get_the_same_stream_and_one_that_leaves_harms_none():
    output = TcpOutput(0)
    readers = [tcp_reader(output.port) for _ in range(20)]
    socket.create_connection(("127.0.0.1", output.port)).close()
    for line in numbered(50):
        output.write(line)
    output.close()
    assert {reader.to_the_end() for reader in readers} == {b"".join(numbered(50)).decode()}


def test_a_stuck_client_misses_whole_sentences_and_the_others_miss_nothing():
    output, lines = TcpOutput(0), numbered(20_000)
    stuck, awake = socket.create_connection(("127.0.0.1", output.port)), tcp_reader(output.port)
    for start in range(0, len(lines), 800):
        for line in lines[start : start + 800]:
            output.write(line)
        wait_until(lambda line=line: output.write(b"") or awake.data.endswith(line))
    woken = Reader(stuck)
    wait_until(lambda: output.write(b"$NOW\r\n") or woken.data.endswith(b"$NOW\r\n"))
    output.close()
    assert awake.data.startswith(b"".join(lines))
    assert len(woken.data) < len(awake.data) / 3
    assert set(woken.data.splitlines(keepends=True)) <= {*lines, b"$NOW\r\n"}


def test_a_burst_of_sentences_waits_for_a_reader_that_is_busy_for_a_moment(tmp_path, closed_later):
    output, lines = closed_later(PtyOutput(tmp_path / "gps")), numbered(900)
    terminal = open_terminal(output.path)
    for line in lines:
        output.write(line)
    reader = Reader(terminal)
    wait_until(lambda: output.write(b"") or reader.data.endswith(lines[-1]))
    assert reader.data == b"".join(lines)


def test_a_port_that_is_taken_is_named(closed_later):
    port = closed_later(TcpOutput(0)).port
    with pytest.raises(RoadfixError, match=f"127.0.0.1:{port}: Address already in use"):
        TcpOutput(port)


def test_a_terminals_reader_gets_nothing_from_before_it_came(tmp_path, closed_later):
    output = closed_later(PtyOutput(tmp_path / "gps"))
    output.write(b"$NOBODY\r\n")
    with open_terminal(output.path):
        for line in numbered(2_000):  # far more than a terminal holds
            output.write(line)
    output.write(b"$NOBODY\r\n")
    with open_terminal(output.path) as terminal:
        terminal.write(b"$PROBE\r\n")
        output.write(b"$NOW\r\n")
        assert terminal.read(100) == b"$NOW\r\n"


def test_the_last_sentences_reach_a_terminals_reader_before_it_is_closed(tmp_path):
    output = PtyOutput(tmp_path / "gps", patience_s=30)
    reader = Reader(open_terminal(output.path))
    for line in numbered(2_000):
        output.write(line)
    output.close()
    assert reader.to_the_end().encode() == b"".join(numbered(2_000))
    assert not output.path.is_symlink()


def test_a_link_left_by_a_power_cut_is_replaced_but_a_file_is_not(tmp_path):
    (tmp_path / "gps").symlink_to("/dev/pts/99999")
    (tmp_path / "gps.lock").touch()
    PtyOutput(tmp_path / "gps").close()
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(RoadfixError, match="notes: cannot put a pseudo-terminal there: File exists"):
        PtyOutput(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_link_in_use_is_left_to_its_owner(tmp_path):
    first = PtyOutput(tmp_path / "gps")
    for _ in range(2):
        with pytest.raises(RoadfixError, match="gps is in use by another roadfix"):
            PtyOutput(tmp_path / "gps")
    with open_terminal(first.path) as terminal:
        first.write(b"$FIRST\r\n")
        assert terminal.read(100) == b"$FIRST\r\n"
    first.close()
    assert list(tmp_path.iterdir()) == []


def test_a_serial_port_is_opened_when_it_appears(tmp_path, closed_later, service_log, monkeypatch):
    monkeypatch.setattr(serial_output, "_RETRY_S", 0.0)
    device = closed_later(SerialDevice(tmp_path / "ttyS1"))
    output = closed_later(SerialOutput(str(device.path), 115_200))
    for line in numbered(2):
        output.write(b"$UNPLUGGED\r\n")
        output.write(b"$UNPLUGGED\r\n")
        device.plug_in()
        output.write(line)
        assert os.read(device.master, 999) == line
        assert termios.tcgetattr(device.master)[4] == termios.B115200
        device.close()
    assert [record.levelname for record in service_log.records] == ["WARNING", "INFO"] * 2


def test_a_slow_wire_carries_positions_before_satellite_lists(tmp_path, closed_later, service_log, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(serial_output, "monotonic", lambda: now[0])
    device = closed_later(SerialDevice(tmp_path / "ttyS1")).plug_in()
    output, reader = closed_later(SerialOutput(str(device.path), 4800)), Reader(os.fdopen(os.dup(device.master)))
    for now[0], answer in enumerate(bus_sentences(0, 10)):
        for data in (*numbered(8), answer, *numbered(8)):
            output.write(data)
    reader.wait_for("VTG", 10)
    assert len(reader.data) < 11 * 480
    assert service_log.text.count("4800 baud is too slow") == 1
