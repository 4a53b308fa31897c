import csv
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from roadfix import geo
from roadfix.cli.centre.learn import learn as learn_command
from roadfix.cli.maps.load import load_maps
from roadfix.cli.maps.pack import pack
from roadfix.errors import RoadfixError
from roadfix.model import Run
from roadfix.simulation.instruments.equipment import Gps, Odometer
from roadfix.store.database import open_database
from roadfix.store.queries.scope import Scope
from roadfix.store.timetables.lessons import read_lesson
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.timetable.legs import Certainty
from tests.support.drawing import draw
from tests.support.feeds import feed_tables
from tests.support.learning import DAY_S, DUE, learn, load_tables, store_drive
from tests.support.recording import rows
from tests.support.service import FULL, Ride, bus, displaced, losing_gps

TOWN = draw(
    """
            P-------Q
            |       |
    a---b---J-------K---c---M---d
            |       |
            |       |
            X-------Y
    """,
    metres_per_character=20,
)
DIRECT, USUAL, DETOUR = "abJKcMd", "abJXYKcMd", "abJPQKcMd"
SHAPELESS = feed_tables(TOWN, {"out": DIRECT}, shapes=False)
DRAWN = feed_tables(TOWN, {"out": DIRECT})
DIRECT_M, USUAL_M = 320, 440  # from b to c
GOOD = replace(FULL, gps=Gps(error_m=2.0))


def drive(database, *ways, vehicle=None, first_day=0, equipment=GOOD, **options):
    for day, way in enumerate(ways, first_day):
        epochs = bus(TOWN, way, equipment, start=DUE + day * DAY_S, seed=day, **options)
        store_drive(database, vehicle or f"bus-{day}", epochs)


def pattern_of(database):
    return StoredTimetable(database).trip("out").pattern


def b_to_c_m(database):
    stops = pattern_of(database).stops
    return stops[2].along_m - stops[1].along_m


def test_a_learned_way_serves_later_matches_which_say_so_until_it_is_dropped(database, db, tmp_path):
    load_tables(database, tmp_path, SHAPELESS)
    drive(database, USUAL, USUAL, equipment=replace(GOOD, odometer=Odometer(scale=1.04)))
    feed = rows(database, "SELECT * FROM pattern_stops ORDER BY seq")
    said = learn(database)
    assert "from 2 runs of 2 vehicles" in said
    assert "the way of 3 legs, 3 with the length by odometer" in said
    metres = rows(database, "SELECT odometer_m FROM learned_ways WHERE from_stop = 'b'")
    assert metres == [(pytest.approx(USUAL_M, rel=0.05),)]
    assert rows(database, "SELECT * FROM pattern_stops ORDER BY seq") == feed
    ride = Ride(bus(TOWN, USUAL, losing_gps(15)), [StoredTimetable(database).trip("out")])
    assert (ride.story, max(ride.blind_errors_m()) < 20) == ("abcd", True)
    drive(database, USUAL, first_day=2)
    used = rows(database, "SELECT DISTINCT vehicle FROM stop_visits WHERE learned IN (SELECT checksum FROM lessons)")
    assert used == [("bus-2",)]
    learn_command(db, drop=True)
    assert (pattern_of(database).learned, b_to_c_m(database)) == (None, pytest.approx(DIRECT_M, abs=1))


@pytest.mark.parametrize(
    ("tables", "ways", "length_m", "certainty"),
    [
        (SHAPELESS, [USUAL], USUAL_M, Certainty.LIKELY),
        (SHAPELESS, [USUAL, DETOUR], DIRECT_M, Certainty.STRAIGHT),
        (SHAPELESS, [DETOUR, USUAL, USUAL], USUAL_M, Certainty.SURE),
        (DRAWN, [USUAL, USUAL], DIRECT_M, Certainty.SURE),
        (DRAWN, [USUAL, USUAL, DIRECT, USUAL], USUAL_M, Certainty.SURE),
    ],
)
def test_a_way_needs_a_majority_and_more_runs_against_a_drawn_shape(local, tmp_path, tables, ways, length_m, certainty):
    load_tables(local, tmp_path, tables)
    drive(local, *ways)
    learn(local)
    assert (b_to_c_m(local), pattern_of(local).leg(1).certainty) == (pytest.approx(length_m, rel=0.06), certainty)


@pytest.mark.parametrize(("ways", "length_m"), [([USUAL], DIRECT_M), ([USUAL, USUAL], USUAL_M)])
def test_one_run_bears_out_a_way_found_on_the_roads_and_two_overrule_it(local, tmp_path, ways, length_m):
    load_tables(local, tmp_path, SHAPELESS, TOWN.network())
    drive(local, *ways)
    learn(local)
    assert (b_to_c_m(local), pattern_of(local).leg(0).certainty) == (pytest.approx(length_m, rel=0.06), Certainty.SURE)


def test_a_vehicle_with_bad_gps_teaches_no_way(local, tmp_path):
    load_tables(local, tmp_path, SHAPELESS)
    for day in range(3):
        epochs = bus(TOWN, DIRECT, GOOD, start=DUE + day * DAY_S)
        store_drive(local, "bad", displaced(epochs, range(len(epochs)), 0, 45))
    assert "3 runs gave running times only, having poor GPS" in learn(local)
    assert pattern_of(local).learned is None


@pytest.mark.parametrize(("halts", "letter"), [(["abMd"] * 3, "M"), (["abMd", "abcd", "abcd", "abcMd"], "c")])
def test_a_stop_moves_to_where_the_doors_keep_opening(local, tmp_path, halts, letter):
    town = draw("a-------b-------c--M---------d", metres_per_character=20)
    load_tables(local, tmp_path, feed_tables(town, {"out": "abcMd"}))
    for day, opened in enumerate(halts):
        store_drive(local, f"bus-{day}", bus(town, "abcMd", GOOD, halts=opened, start=DUE + day * DAY_S, seed=day))
    learn(local)
    stop = pattern_of(local).stops[2]
    assert geo.distance_m(stop.lat, stop.lon, *town.place(letter)) < 6
    assert stop.along_m == pytest.approx(town.nodes[letter][0], abs=6)


def test_a_lesson_outlives_a_new_feed_where_the_stops_stay(local, tmp_path):
    load_tables(local, tmp_path, SHAPELESS)
    drive(local, USUAL)
    learn(local)
    renamed = feed_tables(TOWN, {"new": DIRECT}, shapes=False)
    renamed["stops"][-1]["stop_lat"] = "48.001"
    load_tables(local, tmp_path, renamed)
    for _ in ("as it stood", "and learned again from the old trips"):
        legs = StoredTimetable(local).trip("new").pattern.legs
        assert [leg.certainty for leg in legs] == [Certainty.LIKELY, Certainty.LIKELY, Certainty.STRAIGHT]
        learn(local)


def test_running_times_serve_their_own_hour_and_kind_of_day(local, tmp_path):
    load_tables(local, tmp_path, DRAWN)
    drive(local, *[DIRECT] * 4, every=20, cruise_m_s=3.0)
    learn(local)
    timetable = StoredTimetable(local)
    monday, sunday, night = (
        timetable.running_times_s(timetable.trip("out"), Run(date(2025, 3, day), hour * 3600))[1]
        for day, hour in ((10, 8), (9, 8), (10, 23))
    )
    assert 100 < monday < 120
    assert night == 60 < sunday < 75


def test_shapes_are_written_under_the_trips_own_ids_and_load_again(local, tmp_path):
    tables = feed_tables(TOWN, {"out": DIRECT, "short": "bJKc", "back": DIRECT[::-1]}) | {"shapes": []}
    tables["trips"][1]["shape_id"] = ""
    load_tables(local, tmp_path, tables)
    drive(local, USUAL)
    assert "Nothing is known of the way of 1 trip" in learn(local, shapes=tmp_path / "shapes.txt")
    points, trips = (list(csv.DictReader((tmp_path / f"{name}.txt").open())) for name in ("shapes", "shapes-trips"))
    assert {trip["trip_id"]: trip["shape_id"] for trip in trips} == {"out": "out", "short": "1-1"}
    with open_database(tmp_path / "agency.db") as agency:
        load_tables(agency, tmp_path, tables | {"shapes": points})
        assert b_to_c_m(agency) == pytest.approx(USUAL_M, rel=0.06)


def test_a_pack_gives_a_vehicle_the_centres_timetable_and_lesson(database, db, tmp_path):
    calendar = [{"service_id": "s", "date": "20250303", "exception_type": 1}]
    load_tables(database, tmp_path, SHAPELESS | {"calendar_dates": calendar})
    drive(database, USUAL)
    learn(database)
    pack(tmp_path / "town.pack", db, timetable=True)
    with open_database(tmp_path / "bus.db") as vehicle:
        assert load_maps(vehicle, [tmp_path / "town.pack"]) is None
        with database.reading() as ours, vehicle.reading() as theirs:
            assert read_lesson(theirs) == read_lesson(ours)
        assert vars(StoredTimetable(vehicle).feed()) == vars(StoredTimetable(database).feed())
        assert pattern_of(vehicle).learned == pattern_of(database).learned is not None


def test_with_nothing_to_learn_from_the_lesson_stays_and_no_file_is_written(local, tmp_path):
    with pytest.raises(RoadfixError, match="holds no feed"):
        learn(local)
    load_tables(local, tmp_path, SHAPELESS)
    with pytest.raises(RoadfixError, match="two files"):
        learn(local, shapes=Path("-"))
    with pytest.raises(RoadfixError, match="no such tracks"):
        learn(local)
    drive(local, USUAL)
    drive(local, USUAL, vehicle="taxi", trip_id=None)
    learn(local)
    with pytest.raises(RoadfixError, match="nothing was learned"):
        learn(local, Scope(("taxi",)), shapes=tmp_path / "shapes.txt")
    assert (pattern_of(local).learned is not None, (tmp_path / "shapes.txt").exists()) == (True, False)
