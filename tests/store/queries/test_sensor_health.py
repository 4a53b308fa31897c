import subprocess
from datetime import UTC, datetime
from random import Random

import pytest

from benchmarks.sensors import town_drive
from roadfix.geo import moved
from roadfix.model import Observation, ReceiverCalibration
from roadfix.store.database import open_database
from roadfix.store.queries.scope import Scope
from roadfix.store.queries.sensor_health import sensor_health
from roadfix.store.tracks.raw import append_raw, begin_track
from tests.support.recording import START, rows
from tests.support.surroundings import program


def record(database, vehicle, observations):
    with database.writing() as connection:
        append_raw(connection, begin_track(connection, vehicle, "test"), list(observations))


def health(database, **scope):
    with database.reading() as connection:
        return {row.vehicle: row for row in sensor_health(connection, Scope(**scope))}


def eastward(seconds, scale, start=START, jitter_m=0.0, halt=range(0)):
    """At 12 m/s, with no speed from the receiver."""
    random, driven_m = Random(0), 0.0
    for second in range(seconds):
        driven_m += 0 if second in halt else 12
        lat, lon = moved(60.0, 25.0, driven_m + random.gauss(0, jitter_m), random.gauss(0, jitter_m))
        yield Observation(start + second, lat, lon, odometer_m=scale * driven_m, yaw_rate_deg_s=-0.05)


@pytest.mark.parametrize("error_percent", [3, -3])
def test_an_injected_error_is_found_in_town(database, error_percent):
    record(database, "bus", town_drive(error_percent, 1200, seed=1, has_speed=True))
    found = health(database)["bus"]
    assert found.odometer_error_percent == pytest.approx(error_percent, abs=0.3)
    assert found.gyro_drift_deg_min == pytest.approx(3, abs=1)


def test_positions_alone_find_it_despite_jitter_and_a_long_halt(database):
    record(database, "bus", eastward(1200, 0.97, jitter_m=4, halt=range(300, 700)))
    found = health(database)["bus"]
    assert found.odometer_error_percent == pytest.approx(-3, abs=0.3)
    assert found.gyro_drift_deg_min == pytest.approx(-3)


@pytest.mark.parametrize("speed_m_s", [None, 12.0, 43.2], ids=["no speed", "speed", "speed in km/h"])
def test_resets_dropouts_and_the_receivers_own_reckoning_do_not_count(database, speed_m_s):
    epochs = list(eastward(400, 1.02))
    for second, epoch in enumerate(epochs):
        epoch.speed_m_s = speed_m_s
        epoch.odometer_m = None if 50 <= second < 70 else epoch.odometer_m % 1000
        if 100 <= second < 130:
            epoch.lat = epoch.lon = None
        if 200 <= second < 260:
            epoch.estimated, epoch.lon = True, epoch.lon + 1e-5 * (second - 200)
    record(database, "bus", epochs)
    found = health(database)["bus"]
    assert (found.recorded_s, found.without_gps_s) == (399, 90)
    assert found.odometer_error_percent == pytest.approx(2, abs=0.02)


def test_a_stuck_odometer_shows_and_too_little_driving_shows_nothing(database):
    record(database, "stuck", eastward(300, 0.0))
    record(database, "short", eastward(20, 1.03))
    record(database, "silent", [])
    found = {vehicle: row.odometer_error_percent for vehicle, row in health(database).items()}
    assert found == {"stuck": -100, "short": None, "silent": None}


def test_a_period_shows_the_worn_tyre_and_the_view_all_time(database):
    day = datetime(2026, 6, 2, tzinfo=UTC)
    record(database, "bus", eastward(200, 1.03, start=day.timestamp(), halt=range(50, 90)))
    record(database, "bus", eastward(200, 1.0))
    record(database, "tram", [Observation(START, receiver_calibration=ReceiverCalibration.CALIBRATING)])
    assert health(database, until=day)["bus"].odometer_error_percent == pytest.approx(0, abs=0.02)
    assert health(database, since=day)["bus"].odometer_error_percent == pytest.approx(3, abs=0.02)
    assert list(health(database, vehicles=("tram",))) == ["tram"]
    in_view = rows(database, "SELECT * FROM sensor_health ORDER BY vehicle")
    assert in_view == [pytest.approx(tuple(row)) for row in health(database).values()]


def test_the_newest_calibration_status_counts(database):
    statuses = {0: ["calibrated"], 100: ["calibrated", "uncalibrated", None], 200: [None]}
    for offset_s, track in statuses.items():
        epochs = [
            Observation(START + offset_s + second, receiver_calibration=status and ReceiverCalibration(status))
            for second, status in enumerate(track)
        ]
        record(database, "bus", epochs)
    assert health(database)["bus"].receiver_calibration == "uncalibrated"
    assert rows(database, "SELECT receiver_calibration FROM sensor_health") == [("uncalibrated",)]


def test_the_systems_own_sqlite_reads_the_view(spatialite_db):
    with open_database(spatialite_db) as database:
        record(database, "new", eastward(200, 1.0))
        record(database, "worn", eastward(200, 1.03))
    query = "SELECT vehicle, CAST(round(odometer_error_percent) AS INTEGER) FROM sensor_health ORDER BY vehicle"
    assert subprocess.check_output([program("sqlite3"), spatialite_db, query], text=True) == "new|0\nworn|3\n"
