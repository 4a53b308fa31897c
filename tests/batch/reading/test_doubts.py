import pytest

from roadfix.batch.reading.doubts import reading_doubt
from roadfix.geo import moved
from roadfix.model import Observation


def northward(counts_per_metre, stray_every=1000):
    """At 10 m/s."""
    return [
        Observation(
            float(second),
            *moved(48.0, 8.0, 900.0 * (second % stray_every == 7), 10.0 * second),
            odometer_m=5000 + 10.0 * second * counts_per_metre,
        )
        for second in range(200)
    ]


@pytest.mark.parametrize("counts_per_metre", [0.0, 0.9, 1.0, 1.1])
def test_a_dead_or_uncalibrated_odometer_and_stray_fixes_are_no_misreading(counts_per_metre):
    assert reading_doubt(northward(counts_per_metre, stray_every=50)) is None


@pytest.mark.parametrize(("counts_per_metre", "count"), [(0.001, "1"), (1 / 1609.344, "0.6214"), (3.281, "3,281")])
def test_an_odometer_in_another_unit_is_noticed(counts_per_metre, count):
    assert f"counts {count} a kilometre" in reading_doubt(northward(counts_per_metre))
