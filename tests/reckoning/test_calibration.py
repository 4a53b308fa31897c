import json
import pickle

import pytest

from roadfix.errors import RoadfixError
from roadfix.reckoning.calibration import Calibration

LEARNED = Calibration(0.98, -0.05, 0.97, 0.001, 0.01, 0.004)


def test_it_survives_json_and_pickle():
    assert Calibration.from_mapping(json.loads(json.dumps(LEARNED.as_mapping()))) == LEARNED
    assert pickle.loads(pickle.dumps(LEARNED)) == LEARNED


def test_missing_names_are_unknown_and_further_ones_passed_over():
    assert Calibration.from_mapping({"gyro_gain": 1.1, "wheelbase_m": 6}) == Calibration(gyro_gain=1.1)


@pytest.mark.parametrize("value", [0, 30.0, float("nan"), "1.0", None, True])
def test_an_impossible_value_is_named(value):
    with pytest.raises(RoadfixError, match="odometer_scale must be a number"):
        Calibration.from_mapping({"odometer_scale": value})
