import math
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pytest

from roadfix import Observation, RoadfixError

MOMENT = datetime(2026, 3, 2, 8, tzinfo=UTC)
SECONDS = MOMENT.timestamp()


@pytest.mark.parametrize("time", [MOMENT, int(SECONDS), np.int64(SECONDS), np.datetime64("2026-03-02T08:00:00", "ns")])
def test_a_time_in_any_type(time):
    assert repr(Observation(time)) == repr(Observation(SECONDS))


def test_numbers_of_any_type_become_plain_ones():
    given = Observation(
        SECONDS, np.float32(48.5), Decimal("8.25"), 3, estimated=np.True_, satellites=np.float64(9), door=1, trip_id=7.0
    )
    assert repr(given) == repr(Observation(SECONDS, 48.5, 8.25, 3.0, None, True, None, 9, door=True, trip_id="7"))


@pytest.mark.parametrize("missing", [math.nan, np.float32("nan"), math.inf])
def test_nan_is_not_measured(missing):
    names = ("lat", "lon", "speed_m_s", "estimated", "satellites", "odometer_m", "door", "trip_id")
    assert Observation(SECONDS, **dict.fromkeys(names, missing)) == Observation(SECONDS)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("time", SECONDS * 1000), ("time", math.nan), ("time", None), ("time", "2026-03-02"),
        ("time", MOMENT.replace(tzinfo=None)), ("time", np.datetime64("NaT")), ("lat", "48.5"), ("lon", [8.0]),
        ("satellites", 8.5), ("door", "open"), ("odometer_m", 10**400), ("receiver_calibration", "fine"),
    ],
)  # fmt: skip
def test_anything_else_is_refused_by_name(name, value):
    with pytest.raises(RoadfixError, match=f"{name} must be"):
        Observation(**{"time": SECONDS, name: value})
