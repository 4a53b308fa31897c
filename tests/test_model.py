import math
import pickle

import pytest

from roadfix.model import Event, EventKind, Observation, Position, Road, RoutePart, Status


@pytest.mark.parametrize(
    "value",
    [
        Road(7, [8.0, 48.0, 8.1, 48.1], "High Street", level=-1),
        Position(
            Observation(1.0, 48.0, 8.0, door=True), 48.0, 8.0, Status.ON_ROAD, events=(Event(EventKind.TRIGGER, 1.0),)
        ),
        RoutePart(True, [(8.0, 48.0)], []),
    ],
)
def test_values_travel_between_processes(value):
    assert pickle.loads(pickle.dumps(value)) == value


@pytest.mark.parametrize(
    ("lat", "lon", "valid"),
    [
        (48.0, 8.0, True),
        (-90, 180, True),
        (None, None, False),
        (48.0, None, False),
        (91.0, 8.0, False),
        (math.nan, 8.0, False),
    ],
)
def test_a_fix_is_valid_only_on_earth(lat, lon, valid):
    assert Observation(0.0, lat, lon).valid_fix() is valid
