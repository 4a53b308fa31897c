from datetime import date

import pytest

from roadfix.errors import RoadfixError
from roadfix_loaders.gtfs import calendars
from roadfix_loaders.gtfs.feed import read_feed
from tests.support.drawing import draw
from tests.support.feeds import calendar_row, feed_tables, write_feed

TOWN = draw("a-----b")


@pytest.fixture
def read(tmp_path):
    """Each trip has the service of its own name."""

    def read(**calendar_tables):
        tables, warnings = feed_tables(TOWN, {"work": "ab", "fair": "ba"}), []
        for trip in tables["trips"]:
            trip["service_id"] = trip["trip_id"]
        return read_feed(write_feed(tmp_path / "feed.zip", tables | calendar_tables), None, warnings.append), warnings

    return read


def exception(service_id, day, kind):
    return {"service_id": service_id, "date": day, "exception_type": kind}


def running(feed, day):
    return [trip.id for trip in feed.trips_on(date(2026, 3, day))]


def test_trips_run_by_the_week_and_by_its_exceptions(read):
    dates = [exception("work", "20260303", 2), exception("fair", "2026-03-03", "1.0"), exception("work", "20260307", 1)]
    feed, warnings = read(calendar=[calendar_row("work", "1111100")], calendar_dates=dates)
    assert [running(feed, day) for day in (2, 3, 7, 8)] == [["work"], ["fair"], ["work"], []]
    assert warnings == []


def test_without_a_calendar_all_trips_run_every_day(read):
    assert running(read()[0], 8) == ["work", "fair"]


@pytest.mark.parametrize(
    ("change", "said"),
    [({"end_date": "31/12/2026"}, "the date '31/12/2026'"), ({"monday": "yes"}, "the monday 'yes'")],
)
def test_a_broken_row_is_named_and_so_is_the_service_that_never_runs(read, change, said):
    feed, warnings = read(calendar=[calendar_row("work"), calendar_row("fair") | change])
    assert running(feed, 2) == ["work"]
    assert f"line 3 of calendar.txt is left out: it has {said}" in warnings[0]
    assert "the service fair" in warnings[1]


def test_a_calendar_with_no_readable_row_does_not_make_trips_run_every_day(read):
    feed, warnings = read(calendar_dates=[exception("work", "Monday", 1)])
    assert (running(feed, 2), len(warnings)) == ([], 3)


def test_a_calendar_has_a_limit(read, monkeypatch):
    monkeypatch.setattr(calendars, "MAX_CALENDAR_ROWS", 3)
    with pytest.raises(RoadfixError, match="over 3 rows"):
        read(calendar_dates=[exception("work", f"2026030{day}", 1) for day in range(1, 6)])
