import json
import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest

from roadfix.cli.maps.load_gtfs import load_feed
from roadfix.errors import RoadfixError
from roadfix.formats.nmea.output import sentences
from roadfix.formats.sensors import json_lines
from roadfix.model import EventKind, Observation, Status
from roadfix.network.network import Network
from roadfix.positioner import Positioner
from roadfix.reckoning.calibration import Calibration
from roadfix.simulation.town import plan as town_plan
from roadfix.simulation.town.files import write_feed
from roadfix.simulation.town.roads import town_roads
from roadfix.store.database import open_database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import StoredMap, open_map, save_map
from roadfix.store.tracks.raw import read_observations
from roadfix.vehicle.config import Config
from roadfix.vehicle.inputs import channels
from roadfix.vehicle.outputs.raw_log import RawLog
from roadfix.vehicle.service import Service
from roadfix.vehicle.storage import database, maps, recorder
from roadfix.vehicle.storage.read_ahead import ReadAhead
from tests.support.recording import rows
from tests.support.vehicle import TcpDevice, bus_sentences, bus_trip, endless_sentences, query, recorded, wait_until

ANSWERS = "SELECT lat, lon, final_lat, final_lon, status, road_id FROM track_audit ORDER BY track_id, seq"
TRACKS = "SELECT t.epochs, m.settled, t.finished FROM tracks t JOIN matches m ON m.track_id = t.id ORDER BY t.id"


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(maps, "_POLL_S", 0.05)
    monkeypatch.setattr(recorder, "_COMMIT_S", 0.05)
    monkeypatch.setattr(database, "_LOCK_WAIT_S", 0.05)


@pytest.fixture
def files(tmp_path):
    """A configuration that reads the whole trip, sensors included, from files."""
    (tmp_path / "bus.nmea").write_bytes(b"".join(bus_sentences()))
    lines = (json_lines.encode(replace(epoch, trip_id=None)) for epoch, _ in bus_trip())
    (tmp_path / "bus.jsonl").write_bytes(b"".join(lines))
    return Config(source=str(tmp_path / "bus.nmea"), sensors=(str(tmp_path / "bus.jsonl"),))


def run(config, **changes):
    service, positions = Service(replace(config, **changes)), []
    service.subscribe(positions.append)
    service.run()
    return positions


def as_rows(positions):
    return [(p.lat, p.lon, p.final_lat, p.final_lon, p.status, p.road_id) for p in positions]


def load_timetable(db, folder):
    with open_database(db) as opened:
        load_feed(opened, write_feed(folder / "feed.zip"))


@contextmanager
def locked(db):
    with open_database(db) as opened, opened.writing():
        yield


def test_a_file_that_outruns_the_recorder_is_recorded_whole(db, files, monkeypatch):
    monkeypatch.setattr(recorder, "_BATCH_EPOCHS", 40)
    monkeypatch.setattr(recorder, "BACKLOG_EPOCHS", 80)
    with open_database(db) as opened:
        save_map(opened, town_roads())
        positions = run(files, db=db)
        assert rows(opened, ANSWERS) == as_rows(positions)
        assert rows(opened, TRACKS) == [(len(bus_trip()), len(bus_trip()), True)]
        assert rows(opened, "SELECT name FROM vehicles") == [("bus",)]
    assert {position.status for position in positions} >= {Status.ON_ROAD, Status.ESTIMATED}


def test_calibration_outlives_a_restart_and_the_recording_replays_exactly(vehicle_db, files):
    uncalibrated = run(files, db=vehicle_db)
    [(learned,)] = query(vehicle_db, "SELECT calibration FROM vehicles")
    assert json.loads(learned)["odometer_scale"] == pytest.approx(1 / 1.02, abs=0.008)

    given = run(files, db=vehicle_db)
    assert query(vehicle_db, "SELECT calibration FROM tracks WHERE id = 2") == [(learned,)]
    again = Positioner(open_map(vehicle_db), calibration=Calibration.from_mapping(json.loads(learned)))
    with open_database(vehicle_db) as opened, opened.reading() as connection:
        replayed = [again.update(observation) for observation in read_observations(connection, 2)]
    again.finish()
    assert as_rows(replayed) == as_rows(given) != as_rows(uncalibrated)


def test_replaying_the_raw_log_gives_the_answers_that_the_vehicle_gave(vehicle_db, device, in_background, tmp_path):
    log = tmp_path / "receiver.log"
    given, stop = in_background(Service(Config(source=device.source, db=vehicle_db, raw_log=str(log))))
    sent = b"\x00noise" + b"".join(bus_sentences(0, 300))
    device.send(sent)
    wait_until(lambda: len(given) == 300)
    stop()
    assert log.read_bytes() == sent
    assert as_rows(run(Config(source=str(log), db=vehicle_db))) == as_rows(given)


@pytest.mark.parametrize("torn", [b"", b'{"time": "2025-', b"\0" * 200_000], ids=["whole", "half a line", "zeros"])
@pytest.mark.parametrize("before", [0, 2])
def test_the_sensor_log_stays_readable_after_a_power_cut(tmp_path, torn, before):
    path, lines = tmp_path / "log.jsonl", [json_lines.encode(Observation(s, odometer_m=s)) for s in range(4)]
    path.write_bytes(b"".join(lines[:before]) + torn)
    log = RawLog(path, of_lines=True)
    for line in lines[before:]:
        log.write(line)
    log.close()
    assert [reading.odometer_m for reading in json_lines.read_readings(path)] == [0, 1, 2, 3]


def test_the_events_of_a_trip_reach_subscribers_and_their_table(vehicle_db, files, tmp_path):
    load_timetable(vehicle_db, tmp_path)
    events = [event for position in run(files, db=vehicle_db, trip=town_plan.FIRST_TRIP) for event in position.events]
    stops = [stop_id for stop_id, _, _ in town_plan.LINE_STOPS]
    assert [event.stop_id for event in events if event.kind is EventKind.STOP_REACHED] == stops
    assert query(vehicle_db, "SELECT kind, stop_id FROM events ORDER BY seq") == [(e.kind, e.stop_id) for e in events]


def test_a_trip_that_the_feed_lacks_is_refused(vehicle_db, files, tmp_path):
    load_timetable(vehicle_db, tmp_path)
    with pytest.raises(RoadfixError, match="has no trip 9-9999"):
        run(files, db=vehicle_db, trip="9-9999")


def test_a_timetable_and_a_trip_are_taken_up_while_running(vehicle_db, device, closed_later, in_background, tmp_path):
    computer, epochs = closed_later(TcpDevice()), endless_sentences()
    positions, _ = in_background(Service(Config(source=device.source, sensors=(computer.source,), db=vehicle_db)))
    device.send(next(epochs))
    wait_until(lambda: positions)
    load_timetable(vehicle_db, tmp_path)
    computer.send(json.dumps({"trip_id": town_plan.FIRST_TRIP}).encode() + b"\n")
    wait_until(lambda: positions[-1].stop_id or device.send(next(epochs)))
    assert (positions[0].trip_id, positions[-1].trip_id) == (None, town_plan.FIRST_TRIP)


def test_a_new_map_is_taken_up_without_losing_a_fix(vehicle_db, device, in_background, service_log):
    positions, stop = in_background(Service(Config(source=device.source, db=vehicle_db)))
    device.send(*bus_sentences(0, 50))
    wait_until(lambda: len(positions) == 50)
    renamed = [replace(road, id=len(town_roads()) + 1 - road.id, name=f"New {road.name}") for road in town_roads()]
    with open_database(vehicle_db) as opened:
        save_map(opened, renamed, sources=["new.pack"])
    wait_until(lambda: "map: new.pack" in service_log.text)
    device.send(*bus_sentences(50, 100))
    wait_until(lambda: len(positions) == 100)
    stop()
    assert {position.status for position in positions} == {Status.ON_ROAD}
    assert [position.road_name.startswith("New") for position in positions] == [False] * 50 + [True] * 50
    assert query(vehicle_db, TRACKS) == [(50, 50, True)] * 2
    final_names = "SELECT name FROM track_audit a JOIN road_segments r ON (r.map_id, r.id) = (a.map_id, final_road_id)"
    names = [name.removeprefix("New ") for (name,) in query(vehicle_db, f"{final_names} ORDER BY a.time")]
    assert names[45:55] == [truth.road_name for _, truth in bus_trip()[45:55]]


def test_a_new_map_does_not_part_an_arrival_from_its_departure(
    vehicle_db, device, in_background, service_log, tmp_path
):
    load_timetable(vehicle_db, tmp_path)
    positions, stop = in_background(Service(Config(source=device.source, db=vehicle_db, trip=town_plan.FIRST_TRIP)))
    device.send(*bus_sentences(0, 60))
    wait_until(lambda: len(positions) == 60)
    assert (positions[-1].stop_id, positions[-1].stop_status) == ("high-street", "reached")
    with open_database(vehicle_db) as opened:
        save_map(opened, town_roads()[:-1], sources=["new.pack"])
    wait_until(lambda: "map: new.pack" in service_log.text)
    device.send(*bus_sentences(60, 90))
    wait_until(lambda: len(positions) == 90)
    stop()
    assert len(query(vehicle_db, TRACKS)) == 2
    assert query(vehicle_db, "SELECT dwell_s > 15 FROM stop_visits WHERE stop_id = 'high-street'") == [(True,)]


def test_without_a_map_fixes_pass_through(tmp_path, files, service_log):
    positions = run(files, db=str(tmp_path / "new.db"), sensors=())
    assert "new.db holds no map" in service_log.text
    assert positions[0].status is Status.OFF_ROAD
    assert recorded(tmp_path / "new.db") == len(bus_trip())


def test_an_unreadable_map_stops_no_position(vehicle_db, device, in_background, service_log, monkeypatch):
    def damaged(*_):
        raise StoreError("vehicle.db is damaged.")

    positions, stop = in_background(Service(Config(source=device.source, db=vehicle_db)))
    with monkeypatch.context() as patch:
        patch.setattr(StoredMap, "roads_in_tile", damaged)
        device.send(*bus_sentences(0, 10))
        wait_until(lambda: len(positions) == 10)
    device.send(*bus_sentences(10, 20))
    wait_until(lambda: len(positions) == 20)
    stop()
    assert [position.status for position in positions] == [Status.OFF_ROAD] * 10 + [Status.ON_ROAD] * 10
    assert service_log.text.count("fixes pass through uncorrected") == 1
    assert query(vehicle_db, ANSWERS) == as_rows(positions)


def test_tiles_near_the_vehicle_need_no_disk(vehicle_db):
    stored, (_, truth) = open_map(vehicle_db).source, bus_trip()[0]
    tiles = ReadAhead(stored)
    tiles.prepare(truth.lat, truth.lon)
    stored.roads_in_tile = None
    positioner = Positioner(Network(tiles))
    assert {positioner.update(epoch).status for epoch, _ in bus_trip()[:60]} == {Status.ON_ROAD}


def test_a_locked_database_delays_the_recording_only(vehicle_db, device, in_background, service_log):
    with locked(vehicle_db):
        positions, stop = in_background(Service(Config(source=device.source, db=vehicle_db)))
        device.send(*bus_sentences(0, 60))
        wait_until(lambda: len(positions) == 60 and "is locked" in service_log.text)
        assert {position.status for position in positions} == {Status.ON_ROAD}
    wait_until(lambda: recorded(vehicle_db) == 60)
    stop()
    assert [service_log.text.count(words) for words in ("is locked", "recording: works again")] == [1, 1]
    assert query(vehicle_db, ANSWERS) == as_rows(positions)


def test_beyond_the_backlog_the_loss_is_told_and_a_new_track_begins(vehicle_db, device, monkeypatch):
    monkeypatch.setattr(recorder, "BACKLOG_EPOCHS", 20)
    service, positions = Service(Config(source=device.source, db=vehicle_db)), []
    service.subscribe(positions.append)

    def drive():
        with locked(vehicle_db):
            device.send(*bus_sentences(0, 50))
            wait_until(lambda: len(positions) == 50)
        wait_until(lambda: service._recorder.recorded == 20)
        device.send(*bus_sentences(50, 60))
        wait_until(lambda: len(positions) == 60)
        service.stop()

    threading.Thread(target=drive, daemon=True).start()
    with pytest.raises(RoadfixError, match="30 epochs were not recorded"):
        service.run()
    assert query(vehicle_db, TRACKS) == [(20, 20, True), (10, 10, True)]
    assert query(vehicle_db, ANSWERS) == as_rows(positions[:20] + positions[50:])


def test_a_file_source_ends_in_an_error_if_the_database_stays_locked(vehicle_db, files, monkeypatch):
    monkeypatch.setattr(recorder, "PATIENCE_S", 0.5)
    with locked(vehicle_db), pytest.raises(RoadfixError, match=f"{len(bus_trip())} epochs were not recorded"):
        run(files, db=vehicle_db)


def test_the_clock_of_a_cold_receiver_does_not_date_the_drive(vehicle_db, tmp_path):
    cold = [sentences(Observation(1_000_000_000.0 + second)) for second in range(3)]
    (tmp_path / "cold.nmea").write_bytes(b"".join(cold + bus_sentences(0, 5)))
    run(Config(source=str(tmp_path / "cold.nmea"), db=vehicle_db))
    assert query(vehicle_db, "SELECT epochs, started_at FROM tracks")[-1] == (5, bus_trip()[0].truth.time)


def test_the_clock_of_the_computer_does_not_date_the_drive(vehicle_db, device, in_background, monkeypatch):
    monkeypatch.setattr(channels, "wall_clock", lambda: 1_550_000_000.0)
    positions, stop = in_background(Service(Config(source=device.source, db=vehicle_db)))
    cycles = [rmc + gga for gga, rmc, *_ in (epoch.splitlines(keepends=True) for epoch in bus_sentences(0, 6))]
    device.send(b"".join(cycles).partition(b"\n")[2])  # joined too late for the first date
    wait_until(lambda: len(positions) == 6)
    stop()
    assert query(vehicle_db, "SELECT epochs, started_at FROM tracks")[-1] == (5, bus_trip()[1].truth.time)
