from datetime import date
from zoneinfo import ZoneInfo

import pytest

from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import iso_time
from tests.support.track_files import fixes

HELSINKI = ZoneInfo("Europe/Helsinki")


@pytest.fixture
def times(tmp_path):
    def read(*texts, heading="time", warnings=None, **hints):
        content = f"{heading}\tlat\tlon\n" + "".join(f"{text}\t48\t8\n" for text in texts)
        return [iso_time(time) for time, _, _ in fixes(tmp_path, content, warnings, **hints)]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T13:05:09Z", "2026-03-14 13:05:09+00:00", "2026-03-14T18:35:09+0530", "2026-03-14 08:05:09 -05",
        "2026-03-14 13:05:09 UTC", "2026-03-14t13:05:09.000000000z", "20260314T130509Z", "1773493509", "1773493509.0",
        "1773493509000", "1773493509000000", "1773493509000000000", "1.773493509E+09", "1,773,493,509",
        "Sat, 14 Mar 2026 13:05:09 GMT", "Sat Mar 14 2026 15:05:09 GMT+0200 (Eastern European Time)",
        "/Date(1773493509000+0200)/",
    ],
)  # fmt: skip
def test_an_instant_in_any_spelling(times, text):
    assert times(text, zone=ZoneInfo("Asia/Tokyo")) == ["2026-03-14T13:05:09.000Z"]


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14 15:05:09", "2026/03/14 15:05:09", "14.03.2026 15:05:09", "14.3.26 15:05:09,0",
        "3/14/2026 3:05:09 PM", "14-Mar-26 15:05:09", "March 14th, 2026 at 3:05:09\u202fp.m.", "15:05:09 14/03/2026",
        "Sat Mar 14 15:05:09 EET 2026", "20260314150509", "20260314 15:05:09", "2026年3月14日 15:05:09",
        "14.03.2026 15.05.09", "14/03/2026 15:05:09", "46095.628576389", "14-MAR-26 03.05.09.000000 PM",
        "14MAR2026:15:05:09", "2026-03-14_15-05-09", "20260314150509000", "14/03/2026 3:05:09 p. m.",
        "2026/3/14 下午3:05:09", "2026. 3. 14. 오후 3:05:09",
    ],
)  # fmt: skip
def test_local_time_in_any_spelling(times, text):
    assert times(text, zone=HELSINKI) == ["2026-03-14T13:05:09.000Z"]


@pytest.mark.parametrize(
    ("heading", "clock"), [("Time (UTC+2)", "15:05"), ("Time GMT-03:30", "09:35"), ("time [UTC]", "13:05")]
)
def test_a_heading_may_state_the_zone(times, heading, clock):
    assert times(f"2026-03-14 {clock}", heading=heading) == ["2026-03-14T13:05:00.000Z"]


def test_a_short_year_comes_first_only_if_the_given_day_says_so(times):
    warnings = []
    assert times("26-03-14 13:05Z", warnings=warnings) == ["2014-03-26T13:05:00.000Z"]
    assert "add --date 2026-03-14" in warnings[0]
    assert times("26-03-14 13:05Z", day=date(2026, 3, 14)) == ["2026-03-14T13:05:00.000Z"]


def test_times_without_a_zone_are_utc_with_a_warning_unless_the_heading_says_so(times):
    warnings = []
    assert times("2026-03-14 13:05", warnings=warnings) == times(
        "2026-03-14 13:05", heading="Time (UTC)", zone=HELSINKI
    )
    assert "--timezone" in warnings[0]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_hour_that_comes_twice_is_read_in_sequence(times, direction):
    local = ["02:50", "03:10", "03:30", "03:50", "03:10", "03:30", "03:50", "04:10"]
    utc = ["23:50", "00:10", "00:30", "00:50", "01:10", "01:30", "01:50", "02:10"]
    read = times(*(f"2026-10-25 {clock}" for clock in local[::direction]), zone=HELSINKI)
    assert [time[11:16] for time in read] == utc[::direction]


def test_a_later_row_settles_day_and_month(times):
    assert times("03/04/2026 08:00Z", "13/04/2026 08:00Z")[0].startswith("2026-04-03")
    assert times("03/04/2026 08:00Z", "03/13/2026 08:00Z")[0].startswith("2026-03-04")


def test_ambiguous_day_and_month_are_named_and_date_settles_them(times):
    with pytest.raises(RoadfixError, match=r"--date 2026-04-03 \(day first\) or --date 2026-03-04 \(month first\)"):
        times("03/04/2026 08:00Z")
    for day in (date(2026, 4, 3), date(2026, 3, 4)):
        assert times("03/04/2026 08:00Z", day=day)[0].startswith(day.isoformat())


@pytest.mark.parametrize("texts", [("23:59:59Z", "00:00:01Z"), ("86399", "86401")])
def test_times_without_a_date_need_one_and_pass_midnight(times, texts):
    with pytest.raises(RoadfixError, match="--date"):
        times(*texts)
    assert times(*texts, day=date(2026, 3, 14)) == ["2026-03-14T23:59:59.000Z", "2026-03-15T00:00:01.000Z"]


def test_a_zones_abbreviation_is_not_guessed(times):
    with pytest.raises(RoadfixError, match=r"CST is no zone.*--timezone"):
        times("2026-03-14 08:00:00 CST")


@pytest.mark.parametrize(
    "text", ["soon", "2026-03-14", "2026-02-30T08:00:00Z", "9999-01-01T00:00:00Z", "25:61", "1e400"]
)
def test_what_is_no_time_is_named(times, text):
    with pytest.raises(RoadfixError, match=f"line 2: '{text}' is not a time"):
        times(text)
