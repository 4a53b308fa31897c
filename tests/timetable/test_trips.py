from dataclasses import replace
from datetime import date, datetime

import pytest

from roadfix.model import Run
from roadfix.timetable.calendar import Headway, Service
from tests.support.drawing import draw
from tests.support.service import trip_over

TRIP = replace(trip_over(draw("a-----b"), "ab"), timezone="Europe/Berlin")


def posix(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("starts_h", "now", "day", "start"),
    [
        ([8], "2026-01-05T08:20+01:00", "2026-01-05", "2026-01-05T08:00+01:00"),
        ([25], "2026-01-06T01:05+01:00", "2026-01-05", "2026-01-06T01:00+01:00"),
        ([0], "2026-01-05T23:58+01:00", "2026-01-06", "2026-01-06T00:00+01:00"),
        ([23.9], "2026-01-06T00:30+01:00", "2026-01-05", "2026-01-05T23:54+01:00"),
        ([6, 7, 8], "2026-01-05T07:10+01:00", "2026-01-05", "2026-01-05T07:00+01:00"),
        ([8], "2026-03-29T08:00+02:00", "2026-03-29", "2026-03-29T08:00+02:00"),  # the clocks have gone forward
        ([1], "2026-10-25T02:00+02:00", "2026-10-25", "2026-10-25T02:00+02:00"),  # noon less 12 hours is 01:00
    ],
)
def test_the_run_is_the_one_due_nearest_to_now(starts_h, now, day, start):
    trip = replace(TRIP, starts_s=tuple(round(3600 * h) for h in starts_h))
    run = trip.run_near(posix(now), 0)
    assert (run.service_day.isoformat(), trip.start_time(run)) == (day, posix(start))


def test_a_trip_that_runs_by_headway_has_no_run_to_be_late_for():
    trip = replace(TRIP, starts_s=(), headways=(Headway(6 * 3600, 26 * 3600, 600),))
    run = trip.run_near(posix("2026-01-06T01:04+01:00"), 1)
    assert run == Run(date(2026, 1, 5), 25 * 3600 + 240 - trip.arrivals_s[1])
    assert not trip.is_scheduled(run)


def test_a_vehicle_at_its_first_stop_is_early_for_the_next_run_rather_than_late_for_the_last():
    trip = replace(TRIP, starts_s=tuple(range(8 * 3600, 9 * 3600, 300)))
    assert trip.run_near(posix("2026-01-05T08:02+01:00"), 0).start_s == 8 * 3600 + 300
    assert trip.run_near(posix("2026-01-05T08:00:40+01:00"), 0).start_s == 8 * 3600


@pytest.mark.parametrize(
    ("now", "day"), [("2026-01-05T21:00+01:00", date(2026, 1, 5)), ("2026-01-06T08:05+01:00", date(2026, 1, 6))]
)
def test_the_calendar_chooses_the_day_but_makes_no_vehicle_a_day_late(now, day):
    mondays = Service("1000000", date(2026, 1, 1), date(2026, 12, 31))
    assert replace(TRIP, service=mondays).run_near(posix(now), 1).service_day == day
