from itertools import pairwise
from statistics import correlation, fmean, median, pstdev

import pytest

from roadfix import geo
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS, Equipment, Gps, Gyro, Odometer
from roadfix.simulation.town.roads import line_way
from roadfix.simulation.ways.way import Waypoint, way_through

STRAIGHT = way_through([(8.0, 48.0), (8.0, 48.01)])  # 1,112 m


def error_m(epoch):
    return geo.offset_m(epoch.truth.lat, epoch.truth.lon, epoch.observation.lat, epoch.observation.lon)


def readings_m(**faults):
    odometer = Odometer(**{"scale": 1.0, "start_m": 0.0, **faults})
    return [observation.odometer_m for observation, _ in simulate(STRAIGHT, Equipment(odometer=odometer))]


def test_a_seed_gives_one_drive_whatever_else_is_on_board():
    def fixes(*equipment, seed):
        return [observation.lat for observation, _ in simulate(STRAIGHT, *equipment, seed=seed)]

    assert fixes(seed=1) == fixes(BUS, seed=1) != fixes(seed=2)


@pytest.mark.parametrize("rate_hz", [1, 10])
def test_gps_error_has_its_size_and_wanders_slowly(rate_hz):
    way = way_through([(8.0, 48.0), (8.0, 48.1)])
    east = [error_m(epoch)[0] for epoch in simulate(way, Equipment(gps=Gps(wander_s=10)), rate_hz=rate_hz)]
    assert pstdev(east) == pytest.approx(4, rel=0.2)
    assert correlation(east[:-rate_hz], east[rate_hz:]) == pytest.approx(0.89, abs=0.04)


def test_a_canyon_adds_reflections_that_last_while_standing_and_end_with_it():
    way = [Waypoint(48.0, 8.0, wait_s=1000.0), Waypoint(48.01, 8.0)]
    errors = [complex(*error_m(each)) for each in simulate(way, Equipment(gps=Gps(error_m=0, canyons=[(10, 1000)])))]
    within = errors[10:1000]
    assert 10 < median(map(abs, within)) < 20
    assert 2 < median(abs(after - before) for before, after in pairwise(within)) < 5
    assert correlation([each.real for each in within[:-10]], [each.real for each in within[10:]]) > 0.5
    assert max(map(abs, errors[:10] + errors[1020:])) < 0.01


def test_there_is_no_fix_in_an_outage():
    gps = Gps(outages=[(3, 5)], outage_every_s=50, outage_s=2)
    blind = [second for second, epoch in enumerate(simulate(STRAIGHT, Equipment(gps=gps))) if not epoch.observation.lat]
    assert blind == [3, 4, 48, 49, 98, 99]


def test_there_is_no_fix_in_a_tunnel_nor_just_after_it():
    blind = [truth.road_name for observation, truth in simulate(line_way()) if observation.lat is None]
    assert list(dict.fromkeys(blind)) == ["Castle Tunnel", "Infirmary Tunnel", "Infirmary Road"]
    assert blind.count("Infirmary Road") == 1


def test_a_reckoning_receiver_flags_its_fixes_drifts_and_jumps_back():
    epochs = list(simulate(STRAIGHT, Equipment(gps=Gps(error_m=0, reckons=True, outages=[(20, 80)]))))
    assert [second for second, epoch in enumerate(epochs) if epoch.observation.estimated] == list(range(20, 80))
    drift_m = abs(complex(*error_m(epochs[79])))
    assert drift_m / (epochs[79].truth.distance_m - epochs[19].truth.distance_m) == pytest.approx(0.04, abs=0.01)
    assert error_m(epochs[80]) == pytest.approx((0, 0), abs=1e-6)


def test_the_odometer_has_its_scale():
    assert readings_m(scale=1.03)[-1] == pytest.approx(1.03 * 1111.9, abs=0.1)


def test_the_odometer_counts_in_steps():
    assert {after - before for before, after in pairwise(readings_m(step_m=5))} == {0, 5, 10, 15}


def test_the_odometer_wraps():
    assert readings_m(wrap_m=1000)[-1] == pytest.approx(111.9, abs=0.1)


def test_the_odometer_resets_and_counts_on():
    assert readings_m(resets_s=[30])[30:32] == pytest.approx([0, 12], abs=0.02)


def test_the_odometer_counts_on_while_it_drops_out():
    sound = readings_m()
    assert readings_m(dropouts=[(30, 32)])[29:33] == [sound[29], None, None, sound[32]]


def test_the_odometer_runs_backward():
    steps = [round(after - before) for before, after in pairwise(readings_m(backward=[(30, 32)]))]
    assert steps[28:32] == [12, -12, -12, 12]


def test_the_gyro_has_its_bias_and_gain():
    epochs = list(simulate(line_way(), Equipment(gyro=Gyro(bias_deg_s=0.1, gain=1.1, noise_deg_s=0)), rate_hz=2))
    counted_deg = sum(observation.yaw_rate_deg_s / 2 for observation, _ in epochs)
    assert counted_deg == pytest.approx(1.1 * epochs[-1].truth.turned_deg + 0.1 * len(epochs) / 2, abs=0.1)
    assert epochs[-1].truth.turned_deg == pytest.approx(-160, abs=20)


def test_the_gyro_drifts_three_degrees_a_minute_and_drops_out():
    epochs = simulate(STRAIGHT, Equipment(gyro=Gyro(dropouts=[(0, 2)])))
    rates = [observation.yaw_rate_deg_s for observation, _ in epochs]
    assert rates[:2] == [None, None]
    assert 60 * fmean(rates[2:]) == pytest.approx(3, abs=1)
