import pytest

from roadfix.errors import RoadfixError
from roadfix.matching.settings import Method, Settings
from roadfix.model import Mode


def test_text_becomes_numbers_and_choices():
    settings = Settings.from_mapping({"method": "automaton", "mode": "rail", "search_radius_m": "80"})
    assert settings == Settings(method=Method.AUTOMATON, mode=Mode.RAIL, search_radius_m=80.0)
    assert Settings.from_mapping(settings.as_mapping()) == settings


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"search_radius": 80}, "Did you mean search_radius_m"),
        ({"xyzzy": 1}, "The settings are method, mode"),
        ({"method": "best"}, "one of tracker, automaton, nearest"),
        ({"gps_error_m": 0}, "positive number"),
        ({"gps_error_m": "nan"}, "positive number"),
        ({"gps_error_m": True}, "positive number"),
        ({"search_radius_m": 1e9}, "up to 5000"),
    ],
)
def test_a_wrong_setting_is_named(values, message):
    with pytest.raises(RoadfixError, match=message):
        Settings.from_mapping(values)
