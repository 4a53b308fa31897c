"""Which order a file's rows are matched in."""

import random
from dataclasses import replace

import pytest

from roadfix.batch.reading import spool as batch_spool
from roadfix.batch.reading.spool import Spool
from roadfix.model import Observation, ReceiverCalibration
from tests.support.drawing import draw

TOWN = draw("A---------B", metres_per_character=100)
DRIVING = TOWN.drive("AB", noise_m=3)
STANDING = TOWN.drive("AB", noise_m=1, waits={"A": 100})[:100]


@pytest.fixture
def spooled(tmp_path, monkeypatch):
    monkeypatch.setattr(batch_spool, "_EPOCHS_IN_MEMORY", 17)
    spool = Spool(tmp_path / "spool")

    def tracks(epochs, may_sort=True):
        known = len(list(spool.tracks()))
        spool.add_file("file", ((*epoch, None) for epoch in epochs), "bus", may_sort=may_sort)
        return [(track.vehicle, list(spool.observations(track))) for track in list(spool.tracks())[known:]]

    yield tracks
    spool.close()


def unnamed(fixes):
    return [("", fix) for fix in fixes]


def shuffled(rows):
    return random.Random(1).sample(rows, len(rows))


def clock_stepped_back(fixes, seconds, rows=slice(50, None)):
    fixes = list(fixes)
    fixes[rows] = [replace(fix, time=fix.time - seconds) for fix in fixes[rows]]
    return fixes


DISORDERS = {
    "shuffled": shuffled,
    "newest first": lambda rows: rows[::-1],
    "two rows swapped": lambda rows: [*rows[:33], rows[34], rows[33], *rows[35:]],
    "a buffer uploaded late": lambda rows: [*rows[:20], *rows[30:70], *rows[20:30], *rows[70:]],
    "halves exchanged": lambda rows: rows[50:] + rows[:50],
}


@pytest.mark.parametrize("fixes", [DRIVING, STANDING], ids=["driving", "standing"])
@pytest.mark.parametrize("disorder", DISORDERS)
def test_rows_out_of_order_are_sorted(spooled, fixes, disorder):
    assert spooled(unnamed(DISORDERS[disorder](fixes))) == [("bus", fixes)]


@pytest.mark.parametrize("fixes", [DRIVING, STANDING], ids=["driving", "standing"])
@pytest.mark.parametrize("seconds", [1, 1.302, 2, 5, 18])
@pytest.mark.parametrize("rows", [slice(50, None), slice(50, 51)], ids=["for good", "for one row"])
def test_a_clock_that_steps_back_keeps_the_files_order_wherever_it_is_cut(spooled, fixes, seconds, rows):
    fixes = clock_stepped_back(fixes, seconds, rows)
    for length in (51, 52, 55, 100):
        assert spooled(unnamed(fixes[:length])) == [("bus", fixes[:length])]


def test_repeated_times_keep_their_order_also_when_the_file_is_newest_first(spooled):
    fixes = [replace(fix, time=fix.time // 2) for fix in DRIVING]
    assert spooled(unnamed(fixes)) == spooled(unnamed(fixes[::-1])) == [("bus", fixes)]


def test_a_receivers_log_is_never_sorted(spooled):
    assert spooled(unnamed(DRIVING[::-1]), may_sort=False) == [("bus", DRIVING[::-1])]


def test_interleaved_vehicles_come_one_after_another(spooled):
    rows = [row for pair in zip(DRIVING, STANDING, strict=False) for row in zip("ba", pair, strict=True)]
    assert spooled(rows) == [("b", DRIVING[:100]), ("a", STANDING)]
    assert spooled(DISORDERS["a buffer uploaded late"](rows)) == spooled(rows)
    assert spooled(shuffled(rows)) == [("a", STANDING), ("b", DRIVING[:100])]


def test_every_field_survives(spooled):
    full = Observation(
        1.0, 2.0, 3.0, 4.0, 5.0, True, 6.0, 7, 8.0, 9.0, 10.0, False, "b", "t", ReceiverCalibration.CALIBRATED
    )
    assert spooled(unnamed([full])) == [("bus", [full])]
