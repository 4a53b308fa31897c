import random
from datetime import UTC, date
from zoneinfo import ZoneInfo

import pytest

from roadfix.formats.answers.csv import iso_time
from tests.support.track_files import read


@pytest.fixture
def times(tmp_path):
    """Each row is a vehicle, a day and a clock. Gives day of the month and time of day."""

    def read_times(rows, warnings=None, heading="time", zone=UTC, **hints):
        content = f"bus,date,{heading},lat,lon\n" + "".join(f"{','.join(map(str, row))},48,8\n" for row in rows)
        return [iso_time(epoch.time)[8:19] for _, epoch in read(tmp_path, content, warnings, zone=zone, **hints)]

    return read_times


def one_day(*clocks, day="2026-03-14", bus=1):
    return [(bus, day, clock) for clock in clocks]


@pytest.mark.parametrize(
    ("clocks", "heading"),
    [
        ((80000, 80030, 80100), "time"), (("080000", "080030", "080100"), "time"), (("80000.0", 80030, 80100), "time"),
        ((28800, 28830, 28860), "time"), ((28800, 28830, 28860), "Time (s)"),
        ((28800000, 28830000, 28860000), "time_ms"),
        ((8 / 24, 28830 / 86400, 28860 / 86400), "time"), (("8.00.00", "8.00.30", "8.01.00"), "time"),
    ],
)  # fmt: skip
def test_a_clock_as_a_number_beside_a_day(times, clocks, heading):
    assert times(one_day(*clocks, day=20260314), heading=heading) == ["14T08:00:00", "14T08:00:30", "14T08:01:00"]


def test_the_same_digits_with_the_day_as_a_flag(tmp_path):
    content = "time,lat,lon\n80059,48,8\n80100,48,8\n80101,48,8\n"
    assert iso_time(read(tmp_path, content, day=date(2026, 3, 14))[0][1].time) == "2026-03-14T08:00:59.000Z"


@pytest.mark.parametrize("clocks", [(80000, 80001), (800, 801)])
def test_digits_that_leave_doubt_get_a_warning(times, clocks):
    assert times(one_day(*clocks), warnings := [])[0] == "14T08:00:00"
    assert "were read as hours" in warnings[0]


@pytest.mark.parametrize("day", ["20260314.0", "14032026", "46095", "20 260 314"])
def test_a_day_as_a_number_and_a_broken_one(times, day):
    assert times(one_day("08:00", "08:01", day=day) + one_day("08:02", day="n/a"), []) == ["14T08:00:00", "14T08:01:00"]


def test_a_day_of_six_digits_is_the_more_recent_unless_told(times):
    for day in (250314, 140325):
        assert times(one_day("08:00", day=day), warnings := []) == ["14T08:00:00"]
        assert "add --date 2014-03-25" in warnings[0]
    assert times(one_day("08:00", day=250314), day=date(2014, 3, 25)) == ["25T08:00:00"]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    "clocks", [("23:40", "23:55", "00:10", "00:25"), ("11:40 PM", "11:55 PM", "12:10 AM", "12:25 AM")]
)
def test_an_operating_day_runs_on_past_midnight(times, clocks, direction):
    rows = one_day(*clocks) + one_day("05:00", "05:15", day="2026-03-15") + one_day("00:05", "00:20", bus=2)
    assert times(rows[::direction], warnings := [])[::direction] == [
        "14T23:40:00", "14T23:55:00", "15T00:10:00", "15T00:25:00", "15T05:00:00", "15T05:15:00",
        "15T00:05:00", "15T00:20:00",
    ]  # fmt: skip
    assert "operating day" in warnings[0]


def test_a_clock_past_24_is_the_next_date(times):
    assert times(one_day("23:59:00", "24:00:00", "25:10:00")) == ["14T23:59:00", "15T00:00:00", "15T01:10:00"]


@pytest.mark.parametrize("seed", range(5))
def test_calendar_days_stay_as_they_are_in_any_order(times, seed):
    rows = one_day(*(f"{hour:02}:30" for hour in range(24))) + one_day("00:10", "00:40", day="2026-03-15")
    rows = random.Random(seed).sample(rows, len(rows)) if seed else rows
    assert times(rows) == [f"{day[8:]}T{clock}:00" for _, day, clock in rows]


def test_rows_sorted_through_the_repeated_hour_name_it(times):
    recorded = one_day("00:50", "01:10", "01:30", "01:50", "01:10", "01:30", "01:50", "02:10", day="2025-10-26")
    london = ZoneInfo("Europe/London")
    assert times(recorded, zone=london)[3:5] == ["26T00:50:00", "26T01:10:00"]
    times(sorted(recorded), warnings := [], zone=london)
    assert "the hour from 01:00 on 2025-10-26 is repeated" in warnings[0]
