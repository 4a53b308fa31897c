import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.reckoning.odometer import Odometer


def steps(*readings_m, period_s=1.0):
    odometer = Odometer()
    return [odometer.step(index * period_s, reading) for index, reading in enumerate(readings_m)]


def test_steps_are_the_changes_of_the_count():
    assert steps(500, 510, 522, 522) == [None, 10, 12, 0]


@pytest.mark.parametrize("wrap_m", [2**16, 10**5, 2**32])
def test_a_wrap_loses_no_distance(wrap_m):
    assert steps(wrap_m - 23, wrap_m - 13, wrap_m - 3, 7, 17) == [None, 10, 10, 10, 10]


def test_reversing_through_zero_wraps_too():
    assert steps(3, 1, 99_999, 99_997) == [None, -2, -2, -2]


@pytest.mark.parametrize("before_m", [40, 5_000, 48_210_300])
def test_a_reset_costs_one_step(before_m):
    assert steps(before_m - 10, before_m, 0, 10) == [None, 10, None, 10]


def test_a_reset_during_a_long_dropout_is_not_reversing():
    assert steps(490, 500, *[None] * 60, 20)[-1] is None


def test_one_wild_reading_is_refused_both_ways():
    assert steps(0, 10, 20, 90, 40, 50) == [None, 10, 10, None, None, 10]


def test_a_dropout_gives_the_whole_distance_afterwards():
    assert steps(0, 10, None, math.nan, 40) == [None, 10, None, None, 30]


def test_five_metre_steps_at_ten_hertz_all_count():
    readings = [5 * (1.3 * index // 5) for index in range(200)]
    assert sum(steps(*readings, period_s=0.1)[1:]) == readings[-1]


def test_reversing_after_a_halt_is_negative():
    assert steps(100, 103, 104, 104, 103, 101) == [None, 3, 1, 0, -1, -2]


def test_a_count_that_turns_round_at_speed_still_goes_forward():
    assert steps(100, 112, 124, 112, 100, 112) == [None, 12, 12, 12, 12, 12]


@given(st.lists(st.none() | st.floats() | st.floats(0, 200), max_size=30))
def test_no_readings_make_a_step_that_cannot_be_driven(readings):
    last = 0
    for second, (reading, step) in enumerate(zip(readings, steps(*readings), strict=True)):
        assert step is None or abs(step) <= 35 + 95 * (second - last)
        if reading is not None and math.isfinite(reading):
            last = second
