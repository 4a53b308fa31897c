import math

import pytest

from roadfix.simulation.playback.pace import Pace


def played_at(recorded_times, speed=1.0, work_s=0.0):
    """When each moment is let through, on a clock that only sleep and work move."""
    now, moments = [0.0], []

    def sleep(seconds):
        now[0] += seconds

    pace = Pace(speed, lambda: now[0], sleep)
    for recorded in recorded_times:
        pace.wait_for(recorded)
        moments.append(now[0])
        sleep(work_s)
    return pytest.approx(moments)


def test_it_keeps_to_the_recording_at_any_speed():
    assert played_at([100, 101, 161]) == [0, 1, 61]
    assert played_at([100, 101, 161], speed=10) == [0, 0.1, 6.1]
    assert played_at([100, 101, 161], speed=math.inf) == [0, 0, 0]


def test_the_time_that_work_takes_does_not_add_up():
    assert played_at(range(4), work_s=0.3) == [0, 1, 2, 3]


def test_a_night_in_the_depot_is_skipped():
    assert played_at([0, 1, 40_000, 40_001]) == [0, 1, 1, 2]


def test_a_small_step_back_is_not_waited_for_twice():
    assert played_at([0, 1, 0.5, 2]) == [0, 1, 1, 2]


def test_a_log_that_starts_again_is_played_on():
    assert played_at([100, 101, 50, 51]) == [0, 1, 1, 2]
