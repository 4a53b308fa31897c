"""Tracks of one vehicle that overlap. The bus drives east at one step a second, so each sum is known."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from roadfix.matching.settings import Settings
from roadfix.model import Event, EventKind
from roadfix.store.database import open_database
from roadfix.store.sync.syncer import Sync
from roadfix.store.tracks.matches import begin_match, settle
from roadfix.store.tracks.raw import append_raw, begin_track
from tests.support.recording import START, LiveTrack, answer, count, login, rows, store_track

STEP_DEG, STEP_M = 1e-4, 7.317


def drive(seconds, trip_id=None, visits=()):
    """`visits` are the seconds at which it reaches a stop, with the stop's name."""
    positions = [answer(START + second, 8.4 + second * STEP_DEG) for second in seconds]
    for position in positions:
        position.trip_id = trip_id
    positions[0].events = tuple(
        Event(EventKind.STOP_REACHED, START + second, trip_id, stop, scheduled_time=START + second // 60 * 60)
        for second, stop in visits
    )
    return positions


def shown(database):
    return [track for (track,) in rows(database, "SELECT track_id FROM track_audit ORDER BY time")]


def visited(database):
    return rows(database, "SELECT stop_id, track_id FROM stop_visits ORDER BY arrival")


@pytest.mark.parametrize(
    ("tracks", "expected"),
    [
        pytest.param([range(20), range(30)], [2] * 30, id="a file that has grown"),
        pytest.param([range(30), range(20)], [2] * 20 + [1] * 10, id="its start again"),
        pytest.param([range(20), range(10, 30)], [1] * 10 + [2] * 20, id="two logs that share their middle"),
        pytest.param([range(30), [*range(9), *range(14, 30)]], [2] * 9 + [1] * 5 + [2] * 16, id="a hole is filled"),
        pytest.param([range(0, 30, 2), range(1, 30, 2)], [1, 2] * 15, id="every other epoch"),
        pytest.param([range(30), [0.3, 10.3, 20.3]], [1] * 30, id="a polled feed yields to the vehicle"),
        pytest.param([range(10), range(20), range(30)], [3] * 30, id="three"),
    ],
)
def test_each_epoch_and_each_step_counts_once(database, tracks, expected):
    for seconds in tracks:
        store_track(database, "bus", drive(seconds))
    assert shown(database) == expected
    [(distance_m, elapsed_s)] = rows(database, "SELECT sum(step_m), sum(elapsed_s) FROM track_steps")
    assert (distance_m, elapsed_s) == pytest.approx((29 * STEP_M, 29), rel=1e-3)
    assert count(database, "raw_fixes") == sum(map(len, tracks))


def test_a_track_hides_nothing_in_its_pauses_or_of_another_vehicle(database):
    store_track(database, "bus", drive(range(5_000, 5_003)))
    store_track(database, "bus", drive([0, 1, 9_000, 9_001]))
    store_track(database, "tram", drive([0, 1]))
    assert count(database, "track_audit") == 9


def test_the_file_that_was_matched_last_shows_and_matching_again_changes_no_rank(database):
    first, second = drive(range(5)), drive(range(4))
    for positions in (first, second, first):
        store_track(database, "bus", positions)
    with database.writing() as connection:
        settle(connection, begin_match(connection, 2, Settings(), None), second)
    assert shown(database) == [1] * 5


def test_a_live_track_that_grows_into_another_is_noticed(database):
    live, positions = LiveTrack(database), drive(range(9))
    live.record(live=positions[:3])
    store_track(database, "bus", positions[5:7])
    live.record(live=positions[3:])
    assert shown(database) == [1] * 5 + [2] * 2 + [1] * 2


def test_raw_fixes_whose_answers_have_not_arrived_hide_nothing(database):
    store_track(database, "bus", drive(range(3)))
    with database.writing() as connection:
        append_raw(connection, begin_track(connection, "bus", "test"), [each.observation for each in drive(range(3))])
    assert shown(database) == [1] * 3


def test_a_visit_counts_once_and_outlasts_a_track_that_knows_no_trip(database):
    store_track(database, "bus", drive(range(300), "t", [(10, "A"), (100, "B"), (200, "C"), (244, "D"), (280, "A")]))
    # It begins during its first visit and ends during its last, so only the one between is whole.
    store_track(database, "bus", drive(range(105, 250), "t", [(105, "B"), (203, "C"), (245, "D")]))
    store_track(database, "bus", drive(range(301)))
    assert visited(database) == [("A", 1), ("B", 1), ("C", 2), ("D", 1), ("A", 1)]
    assert count(database, "event_audit") == 5


@pytest.mark.parametrize("step_s", [1, 120])
def test_the_visits_of_a_wrong_trip_go_when_the_right_one_is_stored(database, step_s):
    store_track(database, "bus", drive(range(0, 250, step_s), "wrong", [(60, "X")]))
    store_track(database, "bus", drive(range(0, 370, step_s), "right", [(70, "A")]))
    assert visited(database) == [("A", 2)]


def test_a_track_that_ends_just_before_the_next_trip_is_named_leaves_that_trip_its_first_visit(database):
    store_track(database, "bus", drive([0, 120], "out") + drive([240], "back", [(120, "Terminus")]))
    store_track(database, "bus", drive([0, 120], "out"))
    assert visited(database) == [("Terminus", 1)]


def test_the_sensors_report_counts_time_once_and_keeps_an_odometer_that_only_a_hidden_track_has(database):
    for seconds, has_odometer in ((range(20), True), (range(21), True), (range(22), False)):
        positions = drive(seconds)
        for second, position in enumerate(positions):
            position.observation.speed_m_s = STEP_M
            position.observation.odometer_m = second * STEP_M if has_odometer else None
            position.observation.hdop = float(len(seconds))
        store_track(database, "bus", positions)
    assert rows(database, "SELECT recorded_s FROM sensor_health") == [(21,)]
    assert rows(database, "SELECT sum(odometer_m) FROM sensor_tracks") == [(pytest.approx(20 * STEP_M),)]


def test_what_a_vehicle_uploads_and_what_the_centre_matched_count_once(local, postgres, centre):
    store_track(centre, "bus", drive(range(6)))
    LiveTrack(local).record(live=drive(range(3, 9)))
    with open_database(login(postgres, centre, "bus")) as as_vehicle:
        Sync(local, as_vehicle).run()
    assert shown(centre) == [1] * 3 + [2] * 6


def test_two_programs_that_store_one_vehicle_at_once_see_each_other(centre):
    store_track(centre, "bus", drive([-9_000]))
    together = Barrier(2)

    def store(positions):
        with centre.writing() as connection:
            track_id = begin_track(connection, "bus", "test")
            append_raw(connection, track_id, [position.observation for position in positions])
            settle(connection, begin_match(connection, track_id, Settings(), None), positions)
            together.wait(timeout=60)

    with ThreadPoolExecutor() as pool:
        list(pool.map(store, [drive(range(4))] * 2))
    assert count(centre, "track_audit") == 1 + 4
