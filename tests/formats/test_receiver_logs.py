"""What 44 real receivers sent."""

import csv
import random
from datetime import UTC, date, datetime

import pytest

from roadfix.formats.nmea.parser import NmeaDecoder
from roadfix.formats.receiver import ReceiverDecoder
from tests.support.surroundings import SHARED, shared

NAMES = sorted(path.stem for path in SHARED.glob("data/receivers/*.nmea")) or ["absent"]
GIVEN_DAY = date(2024, 2, 29)


def decoded(decoder, chunks):
    return [epoch for chunk in chunks for epoch in decoder.feed(chunk)] + decoder.finish()


@pytest.mark.parametrize("name", NAMES)
def test_a_log_gives_exactly_its_expected_fixes(name):
    log = shared(f"data/receivers/{name}.nmea")
    expected = list(csv.DictReader(log.with_suffix(".expected.csv").read_text().splitlines()))

    fixes = [epoch for epoch in decoded(ReceiverDecoder(GIVEN_DAY), [log.read_bytes()]) if epoch.lat is not None]

    own_day = next((row["date"] for row in expected if row["date"]), GIVEN_DAY.isoformat())
    assert len(fixes) == len(expected)
    for fix, row in zip(fixes, expected, strict=True):
        assert datetime.fromtimestamp(fix.time, UTC).date().isoformat() == (row["date"] or own_day)
        assert fix.time % 86_400 == pytest.approx(float(row["time_of_day"]), abs=1e-3)
        assert (fix.lat, fix.lon) == pytest.approx((float(row["lat"]), float(row["lon"])), abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_chunking_changes_nothing(name):
    data = shared(f"data/receivers/{name}.nmea").read_bytes()[:30_000]
    cuts = sorted(random.Random(name).sample(range(len(data)), len(data) // 9))
    chunks = [data[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]

    whole, chunked = NmeaDecoder(GIVEN_DAY), ReceiverDecoder(GIVEN_DAY)

    assert decoded(chunked, chunks) == decoded(whole, [data])
    assert (chunked.intact, chunked.damaged) == (whole.intact, whole.damaged)
