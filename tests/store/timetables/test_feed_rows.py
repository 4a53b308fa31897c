from datetime import date

from roadfix.cli.maps.load_gtfs import load_feed
from roadfix.store.database import open_database
from roadfix.store.timetables.feeds import save_feed
from roadfix.store.timetables.trips import current_timetable
from roadfix.timetable.calendar import Headway
from roadfix_loaders.gtfs.feed import read_feed
from tests.support.drawing import START_TIME, draw
from tests.support.feeds import calendar_row, feed_tables, write_feed
from tests.support.releases import released_file

TOWN = draw("a-----b-----c", metres_per_character=50)


def full_feed(path):
    tables = feed_tables(TOWN, {"1-out": "abc", "2-sunday": "cba", "3-back": "cba", "4-often": "abc"})
    tables["routes"][0] |= {"route_long_name": "The Ring", "route_color": "#00aa7f", "route_text_color": "red"}
    for hour, trip in enumerate(tables["trips"]):
        trip |= {"service_id": "sundays" if "sunday" in trip["trip_id"] else "all", "block_id": "7", "direction_id": 1}
        for call in tables["stop_times"][3 * hour : 3 * hour + 3]:
            call["arrival_time"] = call["departure_time"] = f"{8 + hour}{call['arrival_time'][2:]}"
    tables["stop_times"].append({"trip_id": "1-out", "stop_sequence": 25, "location_id": "village"})
    tables["calendar"] = [calendar_row("all"), calendar_row("sundays", "0000001")]
    tables["calendar_dates"] = [{"service_id": "all", "date": "20260501", "exception_type": 2}]
    tables["frequencies"] = [{"trip_id": "4-often", "start_time": "22:00", "end_time": "1:00", "headway_secs": 600}]
    return write_feed(path, tables)


def plain(rows):
    return [[cell if isinstance(cell, str | int | float | None) else list(cell) for cell in row] for row in rows]


def test_a_feed_comes_back_as_it_was_saved(database, tmp_path):
    feed = read_feed(full_feed(tmp_path / "feed.zip"), None, print)
    save_feed(database, feed)
    timetable = current_timetable(database)
    stored = timetable.feed()
    assert stored is timetable.feed() and stored.services == feed.services
    for part in ("routes", "stops", "shapes", "patterns", "trips"):
        assert plain(getattr(stored, part)) == plain(getattr(feed, part))
    assert stored.routes[0][3:] == ("The Ring", "00AA7F", None)

    out = timetable.trip("1-out")
    assert (out.block_id, out.direction_id, out.runs_on(date(2026, 5, 1))) == ("7", 1, False)
    assert [stop.zone_follows for stop in out.pattern.stops] == [False, True, False]
    assert [timetable.trip_after(out, date(2026, 3, day)).id for day in (1, 2)] == ["2-sunday", "3-back"]
    assert timetable.trip_after(timetable.trip("3-back"), date(2026, 3, 2)) is None
    assert timetable.trip("4-often").headways == (Headway(22 * 3600, 25 * 3600, 600),)
    assert timetable.doubt(START_TIME) is None
    assert "ran out on 2026-12-31" in timetable.doubt(START_TIME + 4e7)


def test_a_feed_of_the_first_release_runs_every_day_and_asks_to_be_loaded_again(tmp_path):
    with open_database(released_file(tmp_path / "bus.db")) as database:
        timetable = current_timetable(database)
        old = timetable.feed()
        assert old.trips and old.trips_on(date(2031, 1, 1)) == old.trips
        assert "calendar, blocks" in timetable.doubt()
        assert save_feed(database, old), "though its checksum is the same"
        assert timetable.doubt() is None
        load_feed(database, full_feed(tmp_path / "feed.zip"))
        assert len(timetable.feed().trips) == 4
