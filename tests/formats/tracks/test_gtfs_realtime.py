import math

import pytest

from roadfix.formats.tracks.gtfs_realtime import NotAFeedError, read_snapshot
from roadfix.model import Observation
from tests.support.realtime import feed_bytes, report

NOW = 1_780_300_800


def test_a_position_is_read_without_the_noise_of_its_floats():
    sent = report("bus ü", NOW - 5, 38.919121, -7.041649, "t1", speed=5.49, bearing=360.0, odometer=1200.5)
    snapshot = read_snapshot(feed_bytes(NOW, sent))
    read = Observation(NOW - 5, 38.919121, -7.041649, 5.49, 0.0, odometer_m=1200.5, trip_id="t1")
    assert (snapshot.time, snapshot.epochs) == (NOW, [("bus ü", read)])


@pytest.mark.parametrize("place", [(0.0, 0.0), (91.0, 8.0), (math.nan, 8.0), (49.0, math.inf)])
def test_a_place_that_is_none_gives_an_epoch_without_a_fix(place):
    snapshot = read_snapshot(feed_bytes(NOW, report("bus", NOW, *place, speed=0.0, odometer=0.0)))
    assert snapshot.epochs == [("bus", Observation(NOW))]


@pytest.mark.parametrize(
    ("header", "own", "times"),
    [(NOW, NOW * 1000 - 500, [NOW - 0.5]), (NOW, 0, [NOW]), (0, 0, [NOW + 7]), (NOW, 12, []), (NOW, 2**63, [])],
)
def test_the_time_is_the_positions_or_the_headers_or_that_of_receipt(header, own, times):
    snapshot = read_snapshot(feed_bytes(header, report("bus", own)), received_at=NOW + 7)
    assert ([observation.time for _, observation in snapshot.epochs], snapshot.unusable) == (times, 1 - len(times))


def test_a_vehicle_goes_by_its_id_or_its_label_or_its_entity():
    reports = report("b@s", NOW), report("", NOW) | {"vehicle": {"label": "12"}}, report(" ", NOW)
    not_utf8 = feed_bytes(NOW, *reports).replace(b"b@s", b"b\xfcs")
    assert [name for name, _ in read_snapshot(not_utf8).epochs] == ["b\ufffds", "12", "entity 2"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\n<!doctype html><h1>Down for maintenance</h1>", "is a web page"),
        (b'{"header": {}}', "is JSON"),
        (feed_bytes(NOW, report("bus", NOW))[:-3], "cut short"),
    ],
)
def test_what_is_no_feed_is_named(data, cause):
    with pytest.raises(NotAFeedError, match=cause):
        read_snapshot(data)
