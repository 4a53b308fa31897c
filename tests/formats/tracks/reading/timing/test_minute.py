from datetime import datetime

import pytest

from roadfix.formats.tracks.reading.timing.minute import LastMinute


def after(text):
    minute = LastMinute()
    minute.note(text, datetime.fromisoformat(text).timestamp())
    return minute


@pytest.mark.parametrize("form", ["2026-03-14T13:05:{}Z", "2026-03-14 13:05:{}.000+05:45"])
@pytest.mark.parametrize("second", ["00", "09", "59"])
def test_another_second_of_the_minute_is_what_python_reads(form, second):
    text = form.format(second)
    assert after(form.format(31)).seconds(text) == datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize("text", ["13:06:09Z", "13:05:60Z", "13:05:0xZ", "13:05:٠٩Z", "13:05:09.5Z", "13:05:09"])
def test_anything_else_is_left_to_the_parser(text):
    assert after("2026-03-14T13:05:31Z").seconds(f"2026-03-14T{text}") is None


@pytest.mark.parametrize("text", ["2026-10-25T03:05:31", "2026-03-14T13:05:31.1Z"])
def test_local_times_and_fractions_are_never_guessed(text):
    assert after(text).seconds(text) is None
