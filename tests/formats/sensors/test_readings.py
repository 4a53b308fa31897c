import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.formats.sensors.readings import LiveMerger, SensorReading, merged
from roadfix.model import Observation


def fixes(*times):
    return [Observation(time, 49.0, 8.4) for time in times]


def rolling(seconds, rate_hz=1):
    return [SensorReading(tick / rate_hz, odometer_m=10 * tick / rate_hz) for tick in range(seconds * rate_hz + 1)]


def odometers_m(times, readings):
    return [epoch.odometer_m for epoch in merged(fixes(*times), readings) if epoch.lat]


def test_an_epoch_takes_the_newest_reading_carried_to_its_time_and_none_from_its_future():
    assert odometers_m([0.1, 1.1, 1.15], rolling(1, rate_hz=5)) == [0, pytest.approx(11), None]


@pytest.mark.parametrize(("speed_error", "within_m"), [(1.0, 0.1), (1.02, 2.5), (0.98, 2.5)])
@pytest.mark.parametrize("rate_hz", [1, 5])
def test_wheel_speed_fills_in_a_distance_that_comes_late_and_in_steps(rate_hz, speed_error, within_m):
    def driven_m(time):
        return 0.25 * time**2

    readings = [
        SensorReading(time, driven_m(time) // 5 * 5 if tick % 10 == 0 else None, 0.5 * time * speed_error)
        for tick in range(300)
        for time in [0.37 + tick / 10]
    ]
    times = [tick / rate_hz for tick in range(rate_hz, 30 * rate_hz)]
    assert odometers_m(times, readings) == pytest.approx([driven_m(time) for time in times], abs=within_m)


def test_a_halt_is_not_taken_for_reversing_but_reversing_and_resets_show():
    counts_m = [500, 504, 506, 506, 506, 504, 0]
    readings = [SensorReading(second + 0.5, count_m) for second, count_m in enumerate(counts_m)]
    assert odometers_m(range(1, 8), readings) == [500, 506, 507, 507, 507, 503, 0]


def test_the_tracks_own_values_stay():
    track = [Observation(0, odometer_m=7.0)]
    (epoch,) = merged(track, [SensorReading(0, odometer_m=1.0, door=True)])
    assert (epoch.odometer_m, epoch.door, track[0].door) == (7, True, None)


def test_sensors_alone_make_an_epoch_a_second_before_between_and_after():
    epochs = list(merged(fixes(2, 3, 6), rolling(8, rate_hz=10)))
    assert [(epoch.time, epoch.odometer_m) for epoch in epochs] == [(second, 10 * second) for second in range(9)]
    assert [epoch.time for epoch in epochs if epoch.lat] == [2, 3, 6]


def test_a_night_without_readings_makes_no_epochs():
    readings = [SensorReading(time, door=False) for time in (0, 30_000)]
    assert [epoch.time for epoch in merged([], readings)] == [0, 30_000]


def test_the_yaw_rate_is_the_mean_over_time():
    readings = [SensorReading(time, yaw_rate_deg_s=rate) for time, rate in [(0, 0.0), (0.75, 4.0), (1, 20.0)]]
    assert list(merged(fixes(0, 1), readings))[1].yaw_rate_deg_s == 8


def test_a_brief_door_and_each_beacon_show_once_and_the_trip_holds():
    readings = [
        SensorReading(0.2, door=True, beacon="a", trip_id="t"),
        SensorReading(0.3, beacon="a"),
        SensorReading(0.6, door=False, beacon="b"),
        SensorReading(2.5, trip_id=""),
    ]
    seen = [(epoch.door, epoch.beacon, epoch.trip_id) for epoch in merged(fixes(0, 1, 2, 3), readings)]
    assert seen == [(None, None, None), (True, "a", "t"), (False, "b", "t"), (False, None, "")]


def test_wheel_speed_counts_on_from_a_silent_odometer():
    readings = [SensorReading(second, 500.0 if second == 0 else None, speed_m_s=10.0) for second in range(6)]
    assert [epoch.odometer_m for epoch in merged(fixes(*range(6)), readings)] == [500, 510, 520, 530, 540, 550]


@given(*[st.lists(st.floats(0, 60), unique=True, max_size=30).map(sorted)] * 2)
def test_no_fix_and_no_last_reading_is_lost_and_time_rises(fix_times, reading_times):
    epochs = list(merged(fixes(*fix_times), [SensorReading(time, odometer_m=time) for time in reading_times]))
    assert [epoch.time for epoch in epochs if epoch.lat] == fix_times
    assert [epoch.time for epoch in epochs] == sorted({epoch.time for epoch in epochs})
    last_m = [epoch.odometer_m for epoch in epochs if epoch.odometer_m is not None][-1:]
    assert last_m == pytest.approx([time + 0.5 for time in reading_times[-1:]], abs=0.501)  # carried on for up to 1 s


@pytest.mark.parametrize("sender_ahead_s", [None, 0, 18, -3600])
def test_live_readings_join_the_receivers_clock_and_carry_on_when_it_is_silent(sender_ahead_s):
    merger, epochs, start = LiveMerger(), [], 1_780_000_000
    for tick in range(106):
        elapsed_s, now = tick / 5, 77 + tick / 5
        time = None if sender_ahead_s is None else start + elapsed_s + sender_ahead_s
        merger.reading(SensorReading(time, odometer_m=10 * elapsed_s), now)
        if tick % 5 == 0 and not 10 < elapsed_s < 16:
            epochs += merger.epoch(*fixes(start + elapsed_s), now)
        epochs += merger.tick(now)
    assert [epoch.time - start for epoch in epochs] == list(range(22))
    assert [epoch.odometer_m for epoch in epochs[5:]] == [10 * second for second in range(5, 22)]
    assert [epoch.time - start for epoch in epochs if epoch.lat is None] == [11, 12, 13, 14, 15]


def test_a_reading_from_the_future_holds_up_no_other():
    merger = LiveMerger()
    merger.epoch(*fixes(100), 0)
    merger.reading(SensorReading(9e9, odometer_m=1.0), 0.1)
    merger.reading(SensorReading(100.5, odometer_m=2.0), 0.5)
    assert [epoch.odometer_m for epoch in merger.epoch(*fixes(101), 1)] == [2]
