import csv
from itertools import groupby, pairwise

import pytest
from typer.testing import CliRunner

from roadfix import geo
from roadfix.cli.main import app
from roadfix.errors import RoadfixError
from roadfix.formats.sensors.json_lines import read_readings
from roadfix.formats.tracks.recording import read_track
from roadfix.simulation.town.plan import LINE_STOPS
from roadfix.simulation.town.roads import town_roads
from roadfix.store.maps.roads import save_map


@pytest.fixture
def simulate(demo_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(flags, db=demo_run.folder / "town.db", exit_code=0):
        result = CliRunner().invoke(app, ["simulate", "--db", str(db), *flags.split()], catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result.output

    return run


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def observations(path):
    return [observation for _, observation in read_track(path)]


def test_it_drives_over_a_map_in_either_database(simulate, database, db, tmp_path):
    save_map(database, town_roads())
    assert "600 epochs. Wrote simulated.nmea, simulated.truth.csv." in simulate("", db)
    assert len({row["road_name"] for row in rows(tmp_path / "simulated.truth.csv")}) > 3


@pytest.mark.parametrize("suffix", ["nmea", "ubx", "csv"])
def test_each_format_reads_back_beside_its_truth(simulate, tmp_path, suffix):
    simulate(f"-o car.{suffix} --rate 10 --duration 20 --gps-error 0 --outage 5,10 --equipment reckoning,odometer,gyro")
    heard, truths = observations(tmp_path / f"car.{suffix}"), rows(tmp_path / "car.truth.csv")
    assert [observation.estimated for observation in heard] == ([False] * 50 + [True] * 50) * 2
    assert heard[-1].time - heard[0].time == pytest.approx(19.9)
    assert geo.distance_m(heard[149].lat, heard[149].lon, float(truths[149]["lat"]), float(truths[149]["lon"])) < 0.05
    driven_m = sum(float(truth["speed"]) / 10 for truth in truths[10:-1])
    assert heard[-1].odometer_m - heard[10].odometer_m == pytest.approx(1.02 * driven_m, rel=0.01)
    assert all(observation.yaw_rate_deg_s is not None for observation in heard[1:])


def test_a_seed_gives_the_same_bytes(simulate, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate(f"-o {name}.nmea --duration 30 --seed {seed}")
    a, b, c = ((tmp_path / f"{name}.nmea").read_bytes() for name in "abc")
    assert a == b != c


def test_a_trip_starts_on_time_with_doors_beacons_and_a_detour(simulate, tmp_path):
    simulate("--trip 1-0815 --detour 2460,2540 -o bus.nmea")
    truths, readings = rows(tmp_path / "bus.truth.csv"), read_readings(tmp_path / "bus.sensors.jsonl")
    assert truths[0]["time"] == "2025-03-03T08:14:50.000Z"
    stops = [stop_id for stop_id, _ in groupby(row["stop_id"] for row in truths)]
    assert stops == [stop_id for stop_id, _, _ in LINE_STOPS if stop_id != "st-annes"]
    assert {row["road_name"] for row in truths if row["on_detour"] == "1"} == {"Priory Street", "School Road"}
    assert [reading.beacon for reading in readings if reading.beacon] == ["B1", "B2", "B3"]
    assert {(reading.trip_id, reading.door) for reading in readings} == {("1-0815", True), ("1-0815", False)}
    assert sum(observation.lat is None for observation in observations(tmp_path / "bus.nmea")) > 30


def test_the_odometer_shows_each_fault(simulate, tmp_path):
    simulate("-o car.csv --duration 240 --fault steps --fault wrap --fault reset --fault dropout --fault backward")
    readings_m = [observation.odometer_m for observation in observations(tmp_path / "car.csv")]
    assert readings_m[160:168] == [None] * 8
    counted_m = [reading_m for reading_m in readings_m if reading_m is not None]
    assert all(reading_m % 5 == 0 for reading_m in counted_m)
    wrap_m, reset_m, *backward_m = [before - after for before, after in pairwise(counted_m) if after < before]
    assert (wrap_m > 999_000, reset_m > 100, 0 < sum(backward_m) < 50) == (True, True, True)


def test_canyons_lanes_and_corners_can_be_asked_for(simulate, tmp_path):
    simulate("-o plain.csv --duration 40")
    simulate("-o car.csv --duration 40 --gps-error 0 --canyon 20,40 --reflection 30 --lanes left --cut-corners")
    truths = [(float(row["lat"]), float(row["lon"])) for row in rows(tmp_path / "car.truth.csv")]
    heard = observations(tmp_path / "car.csv")
    errors_m = [geo.distance_m(fix.lat, fix.lon, *truth) for fix, truth in zip(heard, truths, strict=True)]
    assert max(errors_m[:20]) < 0.05 < min(errors_m[20:])
    assert rows(tmp_path / "car.truth.csv")[0]["lat"] != rows(tmp_path / "plain.truth.csv")[0]["lat"]


def test_a_tram_keeps_to_its_rails(simulate, tmp_path):
    simulate("--mode rail --near 52.75,-0.15 --duration 60 --start 2030-01-01T12:00+02:00")
    truths = rows(tmp_path / "simulated.truth.csv")
    assert {row["road_name"] for row in truths} == {"Harbour Tramway"}
    assert truths[0]["time"] == "2030-01-01T10:00:00.000Z"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o car.gpx", "must end in .nmea, .ubx or .csv"),
        ("--trip nowhere", "has no trip 'nowhere'"),
        ("--trip 1-0800 --detour 5,20", "no way round"),
        ("--trip 1-0800 --detour 900,800", "not a stretch"),
        ("--detour 800,900", "belongs to a --trip"),
        ("--near 10,10", "no road within 5 km"),
        ("--near Alderford", "not a latitude and a longitude"),
        ("--outage 60", "not a length and a longer period"),
        ("--canyon 60,30", "not a length and a period"),
        ("--equipment gps,sextant", "--equipment takes some of"),
        ("--equipment gps --fault wrap", "Add odometer"),
        ("--start tomorrow", "not a time"),
        ("--sensors-tcp 0", "Add --nmea-tcp or --nmea-pty"),
        ("--nmea-tcp 0 --speed 0 -o car.nmea", "--speed must be above 0"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(simulate, tmp_path, flags, message):
    with pytest.raises(RoadfixError, match=message):
        simulate(flags)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("rate", ["11", "0", "nan"])
def test_a_rate_out_of_range_is_refused(simulate, rate):
    assert "between 0.01 and 10" in simulate(f"--rate {rate}", exit_code=2)
