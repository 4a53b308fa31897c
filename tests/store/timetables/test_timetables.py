from dataclasses import replace
from datetime import datetime

import pytest

from roadfix.cli.maps.load_gtfs import load_feed
from roadfix.errors import RoadfixError
from roadfix.model import Event, EventKind
from roadfix.store.timetables import feeds
from roadfix.store.timetables.feeds import save_points
from roadfix.store.timetables.trips import current_timetable, open_timetable
from tests.support.drawing import draw
from tests.support.feeds import feed_tables, write_feed
from tests.support.recording import START, answers, count, rows, store_track
from tests.support.service import beacon, trigger

TOWN = draw("a-----b-----c", metres_per_character=50)
AWKWARD = "Töll'; DROP TABLE stops --"


@pytest.fixture
def load(database, tmp_path):
    def load(ways):
        tables = feed_tables(TOWN, ways)
        tables["stops"][0]["stop_name"] = AWKWARD
        return load_feed(database, write_feed(tmp_path / "feed.zip", tables))

    return load


def test_a_stored_trip_comes_back_whole(database, load):
    assert current_timetable(database) is None
    assert load({"out": "abc"}).endswith("1 trip, 1 pattern, 1 route, 3 stops.")
    timetable = current_timetable(database)
    trip = timetable.trip("out")
    assert (trip.route_name, trip.timezone, trip.starts_s) == ("Ring", "Europe/Berlin", (28_800,))
    assert (trip.stop_sequences, trip.arrivals_s, trip.departures_s) == ((10, 20, 30), (0, 60, 120), (0, 60, 120))
    assert [(stop.name, round(stop.along_m)) for stop in trip.pattern.stops] == [
        (AWKWARD, 0),
        ("Stop b", 300),
        ("Stop c", 600),
    ]
    assert timetable.lines_in(47.9, 8.001, 48.1, 8.002) == [trip.pattern.shape.coordinates]
    assert (timetable.lines_in(47.9, 9.0, 48.1, 9.1), timetable.trip("no\0ne")) == ([], None)


def test_a_library_user_opens_the_timetable_by_its_path(local, spatialite_db):
    with pytest.raises(RoadfixError, match="holds no timetable"):
        open_timetable(spatialite_db)
    save_points(local, [beacon(TOWN, "a")])
    assert open_timetable(spatialite_db).points() == (beacon(TOWN, "a"),)


def test_a_new_feed_replaces_the_current_one_for_those_already_reading(database, load):
    load({"old": "abc"})
    timetable = current_timetable(database)
    assert "already the current feed" in load({"old": "abc"})
    load({"new": "cb"})
    assert (timetable.trip("old"), timetable.trip_ids(), count(database, "feeds")) == (None, ["new"], 2)


def test_a_load_that_fails_midway_leaves_the_current_feed(database, load, monkeypatch):
    def fail(trip):
        raise RoadfixError("The disk is full.")

    load({"old": "abc"})
    monkeypatch.setattr(feeds, "_trip_row", fail)
    with pytest.raises(RoadfixError):
        load({"new": "cb"})
    assert (current_timetable(database).trip_ids(), count(database, "stops")) == (["old"], 3)


def test_a_list_replaces_the_points_of_its_kinds_only(database):
    save_points(database, [beacon(TOWN, "a"), trigger(TOWN, "b", 90.0, "1")])
    timetable = current_timetable(database)
    assert (len(timetable.points()), timetable.has_trips()) == (2, False)
    save_points(database, [beacon(TOWN, "c")])
    assert timetable.points() == (beacon(TOWN, "c"), trigger(TOWN, "b", 90.0, "1"))


def visit(kind, second, sequence, due_s=None):
    due = None if due_s is None else START + due_s
    return Event(kind, START + second, "out", "a", sequence, stop_name="Market", scheduled_time=due)


def told(events, epochs=100):
    positions = answers(epochs)
    for event in events:
        positions[int(event.time - START)].events += (event,)
    return positions


def test_the_view_pairs_arrivals_with_departures_and_needs_no_feed(database):
    events = [
        visit(EventKind.STOP_REACHED, 10, 1, due_s=0),
        Event(EventKind.TRIGGER, START + 20, point_id="lights"),
        visit(EventKind.STOP_PASSED, 32.5, 1, due_s=60),
        Event(EventKind.ROUTE_REJOINED, START + 40, skipped_stops=("b", "ç")),
        visit(EventKind.STOP_REACHED, 50, 9),
        visit(EventKind.STOP_REACHED, 60, 9),
        visit(EventKind.STOP_PASSED, 65, 9),
    ]
    store_track(database, "bus", told(events))
    visits = rows(database, "SELECT dwell_s, arrival_delay_s, departure_delay_s, arrival FROM stop_visits ORDER BY seq")
    assert [row[:3] for row in visits] == [(22.5, 10, -27.5), (None, None, None), (5, None, None)]
    assert datetime.fromisoformat(str(visits[0][3])).timestamp() == START + 10
    assert rows(database, "SELECT skipped_stops FROM event_audit WHERE kind = 'route_rejoined'") == [('["b", "ç"]',)]


def test_the_views_show_the_newest_match_and_the_table_keeps_all(database):
    for sequence in (1, 2):
        store_track(database, "bus", told([visit(EventKind.STOP_REACHED, 10, sequence)]))
    assert rows(database, "SELECT stop_sequence FROM stop_visits") == [(2,)]
    assert (count(database, "event_audit"), count(database, "events")) == (1, 2)


def test_a_visit_says_how_it_was_timed_and_a_layover_is_not_judged(database):
    events = [
        replace(visit(EventKind.STOP_REACHED, 0, 1, due_s=20), gap_s=0.0, layover=True),
        replace(visit(EventKind.STOP_REACHED, 5, 7), trip_id="before"),
        replace(visit(EventKind.STOP_PASSED, 25, 1, due_s=20), gap_s=0.0, layover=False),
        replace(visit(EventKind.STOP_REACHED, 50, 2, due_s=40), gap_s=0.0, layover=False),
        replace(visit(EventKind.STOP_PASSED, 90, 2, due_s=40), gap_s=30.0, layover=True),
    ]
    store_track(database, "bus", told(events))
    query = "SELECT arrival_delay_s, departure_delay_s, delay_s, timing, gap_s FROM stop_visits ORDER BY seq"
    assert rows(database, query) == [(None, 5, 5, "seen", 0), (None,) * 5, (10, None, 10, "interpolated", 30)]
    assert rows(database, "SELECT delay_s FROM event_audit ORDER BY seq") == [(None,), (None,), (5,), (10,), (None,)]
