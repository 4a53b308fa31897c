import pytest

from roadfix.reckoning.sensors import Gyro, Wheels


def distances(readings_m, period_s=1.0, speeds_m_s=None):
    wheels, found = Wheels(), []
    for index, reading_m in enumerate(readings_m):
        wheels.update(index * period_s, period_s if index else 0.0, reading_m, speeds_m_s and speeds_m_s[index])
        found.append(wheels.distance_m if wheels.known else None)
    return found


def test_a_short_dropout_is_bridged_and_what_was_missed_made_up_gently():
    found = distances([0, 10, 20, None, None, None, 72, 85, 98, 111, 124])
    assert found[3:6] == [10, 10, 10]
    assert sum(found[1:]) == pytest.approx(124)
    assert max(found[1:]) <= 16


def test_a_long_dropout_ends_the_guessing_and_is_not_made_up():
    assert distances([0, 10, *[None] * 20, 220, 230])[-3:] == [None, 10, 10]


def test_an_odometer_slower_than_the_receiver_gives_an_even_pace():
    found = distances([None if index % 10 else 1.2 * index for index in range(60)], period_s=0.1)
    assert found[10:] == pytest.approx([1.2] * 50)


def test_five_metre_counts_are_evened_out():
    found = distances([5 * (0.8 * index // 5) for index in range(300)], period_s=0.1)
    assert min(found[100:]) >= 0 and max(found[100:]) < 2
    assert sum(found[1:]) == pytest.approx(0.8 * 299, abs=7.5)


def test_speed_serves_only_a_vehicle_without_an_odometer():
    assert distances([None] * 3, speeds_m_s=[8.0, 10.0, 12.0])[1:] == [9, 11]
    assert distances([0, 5, 10], speeds_m_s=[8.0, 10.0, 12.0])[1:] == [5, 5]


def test_a_slow_gyro_turns_by_its_mean_rate_and_a_silent_one_not_at_all():
    gyro, turns = Gyro(), []
    for rate in [0.0, None, 10.0, None, 30.0, 9_000.0, None, None, None]:
        gyro.update(0.5, rate)
        turns.append(gyro.turn_deg if gyro.known else None)
    assert sum(turns[:5]) == 40
    assert turns[5:] == [15, 15, 15, None]
