import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from roadfix.errors import RoadfixError
from roadfix.model import Status
from roadfix.simulation.town.roads import town_roads
from roadfix.store.database import open_database
from roadfix.store.maps.roads import save_map
from roadfix.vehicle.config import Config
from roadfix.vehicle.service import Service
from roadfix.vehicle.storage import database, maps, recorder
from tests.support.vehicle import bus_sentences, bus_trip, query, wait_until

TIMES = [truth.time for _, truth in bus_trip()]
RAW_TIMES = "SELECT time FROM raw_fixes ORDER BY track_id, seq"


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(maps, "_POLL_S", 0.02)
    monkeypatch.setattr(recorder, "_COMMIT_S", 0.02)
    monkeypatch.setattr(database, "_AT_REST_S", 0.05)


@pytest.fixture
def start(vehicle_db, device, in_background):
    """Starts the service. Returns its positions, a function that sends epochs until they are stored, and `stop`."""

    def start(**choices):
        service = Service(Config(source=device.source, db=vehicle_db, **choices))
        positions, stop = in_background(service)

        def drive(first, end):
            device.send(*bus_sentences(first, end))
            wait_until(lambda: len(positions) == end and service._recorder.recorded == end)

        return positions, drive, stop

    return start


def assert_holds(db, first, end):
    assert query(db, RAW_TIMES) == [(time,) for time in TIMES[first:end]]
    assert query(db, "SELECT time FROM corrected_fixes ORDER BY match_id, seq") == query(db, RAW_TIMES)
    assert query(db, "PRAGMA integrity_check") == [("ok",)]


def overwrite(path, start, length):
    with Path(path).open("r+b") as file:
        file.seek(start)
        file.write(b"\xa5" * length)


def spoil_raw_fixes(path):
    [(page,)] = query(path, "SELECT rootpage FROM sqlite_master WHERE name = 'raw_fixes'")
    overwrite(path, (page - 1) * 4096, 4096)


DAMAGES = {
    "cut off": lambda path: os.truncate(path, 20_000),
    "cut within its header": lambda path: os.truncate(path, 10),
    "header overwritten": lambda path: overwrite(path, 0, 512),
    "fixes overwritten": spoil_raw_fixes,
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_set_aside_and_a_new_one_records(vehicle_db, start, service_log, damage):
    DAMAGES[damage](vehicle_db)
    damaged = Path(vehicle_db).read_bytes()
    Path(f"{vehicle_db}.damaged-1").write_text("an earlier one")
    _, drive, stop = start(trip="1-0800" if damage == "cut off" else None)
    drive(0, 20)
    wait_until(lambda: "holds no map" in service_log.text)
    stop()
    assert service_log.text.count("is kept as vehicle.db.damaged-2") == 1
    assert Path(f"{vehicle_db}.damaged-2").read_bytes() == damaged
    assert_holds(vehicle_db, 0, 20)


@pytest.mark.parametrize("size", [0, 20_000])
def test_a_file_that_is_cut_off_while_in_use_is_set_aside(vehicle_db, start, service_log, size):
    _, drive, stop = start()
    drive(0, 20)
    os.truncate(vehicle_db, size)
    drive(20, 40)
    stop()
    assert "is kept as vehicle.db.damaged-1" in service_log.text
    assert_holds(vehicle_db, 20, 40)


def test_a_file_of_something_else_is_left_alone(vehicle_db, device):
    Path(vehicle_db).write_text("vehicle,time,lat,lon\n" * 20)
    with pytest.raises(RoadfixError, match="is not a roadfix database"):
        Service(Config(source=device.source, db=vehicle_db)).run()
    assert Path(vehicle_db).read_text() == "vehicle,time,lat,lon\n" * 20


def test_recording_begins_once_the_disk_is_writable(vehicle_db, device, start, service_log, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda path, mode: False)  # no permission stops root
        positions, drive, stop = start()
        device.send(*bus_sentences(0, 10))
        wait_until(lambda: len(positions) == 10 and "is read-only" in service_log.text)
    drive(10, 20)
    stop()
    assert {position.status for position in positions} == {Status.ON_ROAD}
    assert_holds(vehicle_db, 0, 20)


def test_a_file_that_is_moved_away_keeps_its_epochs_and_a_new_one_gets_the_rest(vehicle_db, start, service_log):
    _, drive, stop = start()
    drive(0, 20)
    Path(vehicle_db).rename(f"{vehicle_db}.old")
    drive(20, 40)
    stop()
    assert service_log.text.count("was removed or replaced; recording goes on") == 1
    assert_holds(f"{vehicle_db}.old", 0, 20)
    assert_holds(vehicle_db, 20, 40)


def test_no_answer_names_a_road_of_the_map_that_replaced_its_own(vehicle_db, spatialite_template, start, tmp_path):
    successor = shutil.copy(spatialite_template, tmp_path / "successor.db")
    with open_database(successor) as opened:
        save_map(opened, [replace(road, name=f"New {road.name}") for road in town_roads()])
    positions, drive, stop = start()
    drive(0, 20)
    Path(successor).replace(vehicle_db)
    drive(20, 30)
    while not (positions[-1].road_name or "").startswith("New"):
        drive(len(positions), len(positions) + 1)
    stop()
    assert_holds(vehicle_db, 20, len(positions))
    names = query(vehicle_db, "SELECT road_name FROM track_audit ORDER BY time")
    assert names == [(position.road_name,) for position in positions[20:]]


def test_a_track_that_is_removed_while_it_grows_is_followed_by_a_new_one(vehicle_db, start):
    _, drive, stop = start()
    drive(0, 20)
    with open_database(vehicle_db) as opened, opened.writing() as connection:
        for table in ("corrected_fixes", "raw_fixes", "tracks"):
            connection.exec_driver_sql(f"DELETE FROM {table}")
    drive(20, 40)
    stop()
    assert_holds(vehicle_db, 20, 40)
