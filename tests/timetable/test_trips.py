from dataclasses import replace
from datetime import datetime

import pytest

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
    run = replace(TRIP, starts_s=tuple(round(3600 * h) for h in starts_h)).departure_near(posix(now), 0)
    assert (run.service_day.isoformat(), run.start_time) == (day, posix(start))


def test_a_trip_that_runs_by_headway_has_no_run_to_be_late_for():
    assert replace(TRIP, starts_s=()).departure_near(posix("2026-01-05T08:00Z"), 0) is None
