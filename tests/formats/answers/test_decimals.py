import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.formats.answers.decimals import Decimals

COLUMNS = {decimals: Decimals(decimals, "") for decimals in range(1, 9)}


def fixed(value, decimals):
    pieces = []
    COLUMNS[decimals].put(pieces, value)
    return "".join(pieces)


@given(st.floats(-1e5, 1e5) | st.floats(), st.integers(1, 8))
def test_it_writes_what_python_would(value, decimals):
    assert fixed(value, decimals) == f"{value:z.{decimals}f}"


@given(st.integers(-(10**10), 10**10), st.integers(1, 8))
def test_it_rounds_alike_around_a_half(units, decimals):
    half = (units + 0.5) / 10**decimals
    for value in (math.nextafter(half, -math.inf), half, math.nextafter(half, math.inf)):
        assert fixed(value, decimals) == f"{value:z.{decimals}f}"


def test_what_a_column_remembers_never_leaks_into_the_next_number():
    values = [0.0123456, -0.0123456, 0.0, -0.1, 0.1, 0.1000001, -0.00000001, 179.9999999, 17.9999999]
    assert [fixed(value, 7) for value in values] == [f"{value:z.7f}" for value in values]


@pytest.mark.parametrize(("value", "text"), [(-0.004, "0.00"), (-0.006, "-0.01"), (399.999, "400.00"), (0.125, "0.12")])
def test_signs_carries_and_ties(value, text):
    assert fixed(value, 2) == text
