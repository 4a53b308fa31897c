import pytest

from roadfix.model import Observation, ReceiverCalibration
from roadfix.store.tracks.raw import append_raw, begin_track, load_calibration, read_observations, save_calibration
from tests.support.recording import START, rows


def stored_and_read(database, observations):
    with database.writing() as connection:
        track_id = begin_track(connection, "bus", "test")
        append_raw(connection, track_id, observations)
    with database.reading() as connection:
        return list(read_observations(connection, track_id))


def test_every_field_of_an_observation_is_kept(database):
    full = Observation(
        START + 0.123, 49.12345678901, -8.1, 3.5, 359.9, True, 120.5, 11, 0.9, 123456.7, -2.25, False, "b'1", "t\t1",
        ReceiverCalibration.CALIBRATING, 4, 0.02,
    )  # fmt: skip
    observations = [Observation(START), full, Observation(START + 1, door=True)]
    back = stored_and_read(database, observations)
    assert back == observations
    assert back[1].receiver_calibration is ReceiverCalibration.CALIBRATING
    assert back[2].door is True


def test_order_survives_times_that_repeat_step_back_or_are_absurd(database):
    times = [START, START, START - 0.2, 0.0, -86_400.0, 4_102_444_800.0, START + 40 * 86_400, START + 1]
    observations = [Observation(time, odometer_m=float(index)) for index, time in enumerate(times)]
    assert stored_and_read(database, observations) == observations


@pytest.mark.parametrize("epochs", [39, 40, 41, 125])
def test_no_row_is_lost_at_the_edge_of_a_statement(local, epochs):
    observations = [Observation(START + index, hdop=float(index) if index % 2 else None) for index in range(epochs)]
    assert stored_and_read(local, observations) == observations


def test_an_empty_track_reads_as_nothing(database):
    assert stored_and_read(database, []) == []


def test_a_failed_transaction_can_be_repeated(database):
    with database.writing() as connection:
        track_id = begin_track(connection, "bus", "test")
    with pytest.raises(KeyboardInterrupt), database.writing() as connection:
        append_raw(connection, track_id, [Observation(START)])
        raise KeyboardInterrupt
    for time in (START, START + 1):
        with database.writing() as connection:
            append_raw(connection, track_id, [Observation(time)])
    assert rows(database, "SELECT seq FROM raw_fixes ORDER BY time") == [(0,), (1,)]


def test_text_that_a_database_refuses_does_not_lose_the_track(database):
    with database.writing() as connection:
        track_id = begin_track(connection, "bus\0\udcff", "\udcff.nmea")
        append_raw(connection, track_id, [Observation(START, beacon="a\0b")])
    assert rows(database, "SELECT name, epochs FROM vehicles, tracks") == [("bus\ufffd?", 1)]


def test_each_vehicle_keeps_its_calibration(database):
    with database.writing() as connection:
        save_calibration(connection, "bus", {"scale": 1.0})
        save_calibration(connection, "bus", {"scale": 1.02})
        assert (load_calibration(connection, "bus"), load_calibration(connection, "tram")) == ({"scale": 1.02}, None)
