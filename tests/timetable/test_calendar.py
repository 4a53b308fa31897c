from datetime import date, datetime

import pytest

from roadfix.timetable.calendar import Service, calendar_lapse

WEEKDAYS = Service(
    "1111100", date(2026, 1, 3), date(2026, 1, 31), frozenset({date(2026, 1, 10)}), frozenset({date(2026, 1, 30)})
)


def test_exceptions_outweigh_the_week():
    days = [day for day in range(1, 32) if WEEKDAYS.runs_on(date(2026, 1, day))]
    assert days == [5, 6, 7, 8, 9, 10, 12, 13, 14, 15, 16, 19, 20, 21, 22, 23, 26, 27, 28, 29]
    assert WEEKDAYS.span() == (date(2026, 1, 5), date(2026, 1, 29))
    assert Service().span() is None


@pytest.mark.parametrize(
    ("now", "said"),
    [
        ("2026-01-04T12:00", "begins on 2026-01-05"),
        ("2026-01-11T12:00", None),
        ("2026-01-30T01:00", None),
        ("2026-01-30T08:00", "ran out on 2026-01-29"),
    ],
)
def test_a_feed_lapses_outside_its_days_but_not_in_its_last_night(now, said):
    lapse = calendar_lapse([WEEKDAYS], datetime.fromisoformat(f"{now}+01:00").timestamp(), "Europe/Berlin")
    assert (lapse and lapse.partition(",")[0]) == said
