from datetime import date

import pytest

from roadfix.formats.answers.csv import iso_time
from roadfix.formats.nmea.parser import NmeaDecoder
from tests.support.track_files import gga, rmc, sentence


def times(*sentences, day=None):
    decoder = NmeaDecoder(day)
    return [iso_time(epoch.time)[:19] for epoch in decoder.feed(b"".join(sentences)) + decoder.finish()]


def test_a_given_day_runs_on_past_midnight():
    assert times(gga("235959"), gga("000000"), gga("130000"), day=date(2025, 12, 31)) == [
        "2025-12-31T23:59:59", "2026-01-01T00:00:00", "2026-01-01T13:00:00",
    ]  # fmt: skip


def test_a_step_back_across_midnight_is_not_a_new_day():
    assert times(rmc("000000"), gga("235959.7"))[1] == "2026-03-13T23:59:59"


def test_a_fix_before_the_first_date_is_dated_by_it_even_across_midnight():
    assert times(gga("235959"), rmc("000000"), day=date(2020, 1, 1)) == ["2026-03-13T23:59:59", "2026-03-14T00:00:00"]


def test_the_given_day_is_that_of_the_first_fix_and_not_of_an_unset_clock():
    assert times(gga("235950", quality="0"), gga("080000"), day=date(2026, 3, 14))[1] == "2026-03-14T08:00:00"


def test_zda_dates_a_receiver_without_rmc():
    assert times(gga("080000"), sentence("GPZDA,080002,14,03,2026,,"), gga("080001"))[0] == "2026-03-14T08:00:00"


def test_fixes_without_any_date_are_counted_and_not_guessed():
    decoder = NmeaDecoder()
    assert decoder.feed(gga("080000") + gga("080001")) + decoder.finish() == []
    assert decoder.calendar.undated_fixes == 2


def test_a_live_receiver_does_not_wait_for_a_date():
    decoder = NmeaDecoder(date(2026, 3, 14), waits_for_date=False)
    assert [len(decoder.feed(gga(clock))) for clock in ("080000", "080001", "080002")] == [0, 2, 1]


@pytest.mark.parametrize(
    ("sent", "given", "meant"),
    [
        ("290706", None, "2006-07-29"),
        ("290706", date(2026, 3, 14), "2026-03-14"),
        ("290706", date(2020, 1, 1), "2006-07-29"),
        ("220899", None, "2019-04-07"),
        ("220899", date(1999, 8, 22), "1999-08-22"),
    ],
)
def test_1024_weeks_are_added_only_on_evidence(sent, given, meant):
    assert times(rmc(day=sent), day=given) == [f"{meant}T08:00:00"]


def test_a_roll_over_within_a_log_is_mended():
    assert times(rmc("235959", "130326"), rmc("000000", "290706"))[1] == "2026-03-14T00:00:00"
