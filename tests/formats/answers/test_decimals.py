import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.formats.answers.decimals import put_fixed


def fixed(value, decimals):
    pieces = []
    put_fixed(pieces, value, decimals)
    return "".join(pieces)


@given(st.floats(-1e5, 1e5) | st.floats(), st.integers(1, 8))
def test_it_writes_what_python_would(value, decimals):
    assert fixed(value, decimals) == f"{value:z.{decimals}f}"


@given(st.integers(-(10**10), 10**10), st.integers(1, 8))
def test_it_rounds_alike_around_a_half(units, decimals):
    half = (units + 0.5) / 10**decimals
    for value in (math.nextafter(half, -math.inf), half, math.nextafter(half, math.inf)):
        assert fixed(value, decimals) == f"{value:z.{decimals}f}"


@pytest.mark.parametrize(("value", "text"), [(-0.004, "0.00"), (-0.006, "-0.01"), (399.999, "400.00"), (0.125, "0.12")])
def test_signs_carries_and_ties(value, text):
    assert fixed(value, 2) == text
