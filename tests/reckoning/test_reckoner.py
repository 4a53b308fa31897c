import math
from dataclasses import replace
from itertools import islice, pairwise
from random import Random
from statistics import median
from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.sensors import blind_score
from roadfix.geo import distance_m, moved
from roadfix.model import Observation
from roadfix.reckoning.calibration import Calibration
from roadfix.reckoning.reckoner import Reckoner
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS, Gps, Gyro, Odometer
from roadfix.simulation.town.roads import place_on_line, town_network
from roadfix.simulation.ways.wandering import random_way
from tests.support.surroundings import shared

OUTAGE = Gps(outages=[(300, 360)])


class Blind(NamedTuple):
    lat: float
    lon: float
    miss_m: float
    error_m: float


def drive(seconds=360, rate_hz=1.0, **equipment):
    start = place_on_line(100)
    way = random_way(town_network(), start.lat, start.lon)
    epochs = simulate(way, replace(BUS, **{"gps": OUTAGE, **equipment}), rate_hz=rate_hz)
    return list(islice(epochs, round(seconds * rate_hz)))


def reckon(epochs, calibration=None):
    """The reckoner at the end, and its answers without GPS."""
    reckoner, blind = Reckoner(calibration), []
    for observation, truth in epochs:
        reckoner.update(observation)
        if (observation.lat is None or observation.estimated) and reckoner.has_position:
            miss_m = distance_m(reckoner.lat, reckoner.lon, truth.lat, truth.lon)
            blind.append(Blind(reckoner.lat, reckoner.lon, miss_m, reckoner.error_m))
    return reckoner, blind


def share_inside(blind):
    return sum(answer.miss_m <= answer.error_m for answer in blind) / len(blind)


def test_berlin_meets_its_target_with_an_honest_error():
    score = blind_score(shared("data/sensors/berlin"))
    assert score["median_m"] <= 3 and score["p95_m"] <= 16
    assert 90 <= score["inside_percent"] <= 99


def test_it_learns_scale_bias_and_gain():
    reckoner, _ = reckon(drive(900, odometer=Odometer(scale=0.97), gyro=Gyro(bias_deg_s=-0.08, gain=1.06)))
    learned = reckoner.calibration
    assert learned.odometer_scale == pytest.approx(1 / 0.97, abs=0.004)
    assert learned.gyro_bias_deg_s == pytest.approx(-0.08, abs=0.01)
    assert learned.gyro_gain == pytest.approx(1 / 1.06, abs=0.01)


def test_without_a_gyro_it_learns_the_scale_on_straight_roads_and_admits_its_doubt():
    reckoner, blind = reckon(drive(900, odometer=Odometer(scale=1.03), gyro=None))
    assert reckoner.calibration.odometer_scale == pytest.approx(1 / 1.03, abs=0.007)
    assert not reckoner.has_turn
    assert blind[-1].error_m > 200


@pytest.mark.parametrize(
    ("rate_hz", "step_m", "within_m"), [(10, 0.01, 15), (5, 5, 15), (1, 5, 15), (5, 18.52, 30), (0.2, 0.01, 30)]
)
def test_it_crosses_an_outage_at_any_rate(rate_hz, step_m, within_m):
    _, blind = reckon(drive(rate_hz=rate_hz, odometer=Odometer(step_m=step_m)))
    assert len(blind) == 60 * rate_hz
    assert max(answer.miss_m for answer in blind) < within_m
    assert share_inside(blind) >= 0.9
    assert blind[-1].error_m > blind[0].error_m


@pytest.mark.parametrize(
    "odometer",
    [
        Odometer(wrap_m=256),
        Odometer(wrap_m=333),
        Odometer(resets_s=[150, 320]),
        Odometer(dropouts=[(100, 130), (320, 326)]),
        Odometer(backward=[(320, 330)]),
    ],
    ids=["wraps at a power of two", "wraps anywhere", "resets", "drops out", "runs backward"],
)
def test_no_fault_of_the_odometer_makes_the_position_leap(odometer):
    epochs = drive(odometer=odometer)
    _, blind = reckon(epochs)
    fastest_m_s = max(truth.speed_m_s for _, truth in epochs)
    assert len(blind) == 60
    assert max(distance_m(*one[:2], *other[:2]) for one, other in pairwise(blind)) < fastest_m_s + 4
    assert blind[-1].miss_m < 15


def test_a_known_calibration_serves_from_the_start():
    reckoner = Reckoner(Calibration(odometer_scale=0.97, gyro_bias_deg_s=0.2, gyro_gain=0.95))
    reckoner.update(Observation(0, odometer_m=0.0, yaw_rate_deg_s=0.2))
    reckoner.update(Observation(1, odometer_m=10.0, yaw_rate_deg_s=10.2))
    assert (reckoner.travelled_m, reckoner.turned_deg) == pytest.approx((9.7, 9.5))


def test_a_receivers_own_reckoning_teaches_nothing():
    flagged, blank = (drive(gps=replace(OUTAGE, reckons=reckons)) for reckons in (True, False))
    assert flagged[-1].observation.estimated
    assert reckon(flagged)[0].calibration == reckon(blank)[0].calibration


def test_wild_fixes_do_no_harm():
    epochs, random = drive(), Random(1)
    clean = reckon(epochs)[0].calibration
    for observation, _ in epochs[19:300:20]:
        observation.lat, observation.lon = moved(observation.lat, observation.lon, random.uniform(40, 4000), 0)
    reckoner, blind = reckon(epochs)
    assert reckoner.calibration.odometer_scale == pytest.approx(clean.odometer_scale, abs=0.001)
    assert max(answer.miss_m for answer in blind) < 15


def test_fixes_that_stay_elsewhere_are_followed():
    epochs = drive(110)
    for observation, _ in epochs[100:]:
        observation.lat += 0.01
    reckoner, last = reckon(epochs)[0], epochs[-1].observation
    assert distance_m(reckoner.lat, reckoner.lon, last.lat, last.lon) < 8


@pytest.mark.parametrize("gain", [0.0, -1.0], ids=["dead", "upside down"])
def test_a_broken_gyro_is_set_aside(gain):
    reckoner, _ = reckon(drive(300, gyro=Gyro(gain=gain)))
    assert reckoner.has_distance and not reckoner.has_turn
    assert reckoner.calibration.gyro_gain == 1


@pytest.mark.parametrize("scale", [0.0, 0.001, 3.28], ids=["stuck", "in kilometres", "in feet"])
def test_a_broken_odometer_is_set_aside(scale):
    reckoner, blind = reckon(drive(odometer=Odometer(scale=scale)))
    assert not blind
    assert reckoner.calibration.odometer_scale == 1


def test_a_standing_vehicle_stays_and_shows_its_gyros_bias():
    reckoner = Reckoner()
    for second in range(600):
        reckoner.update(Observation(second, odometer_m=100.0, yaw_rate_deg_s=1.5))
        if second == 30:
            reckoner.place(60.0, 25.0, 90.0, 5.0)
    assert (reckoner.lat, reckoner.lon, reckoner.turned_deg) == (60.0, 25.0, 0.0)
    assert reckoner.heading_deg == pytest.approx(90, abs=0.1)
    assert reckoner.calibration.gyro_bias_deg_s == pytest.approx(1.5, abs=0.01)


def test_a_quarter_circle_across_the_180th_meridian():
    reckoner = Reckoner()
    reckoner.update(Observation(0, odometer_m=0.0, yaw_rate_deg_s=0.0))
    reckoner.place(-17.0, 179.9999, 0.0, 5.0)
    for second in range(1, 11):
        reckoner.update(Observation(second, odometer_m=second * 5 * math.pi, yaw_rate_deg_s=9.0))
    assert (reckoner.lat, reckoner.lon) == pytest.approx(moved(-17.0, 179.9999, 100, 100), abs=1e-6)
    assert reckoner.heading_deg == pytest.approx(90)


def test_wheel_speed_serves_without_an_odometer():
    epochs = drive(odometer=None)
    for observation, truth in epochs:
        observation.speed_m_s = 1.02 * truth.speed_m_s
    _, blind = reckon(epochs)
    assert len(blind) == 60 and median(answer.miss_m for answer in blind) < 8


def maybe(usual):
    return st.none() | usual | usual | st.floats()


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0.0, 0.1, 1.0, 1.0, 1.0, -2.0, 1e6]),
            *map(
                maybe,
                [st.floats(49, 49.001), st.floats(0, 20), st.floats(0, 360), st.floats(0, 60), st.floats(-30, 30)],
            ),
        ),
        max_size=60,
    )
)
def test_any_readings_leave_a_finite_answer_and_a_calibration_that_can_be_stored(rows):
    reckoner, time = Reckoner(), 0.0
    for elapsed_s, lat, speed, course, odometer, yaw_rate in rows:
        time += elapsed_s
        reckoner.update(Observation(time, lat, 8.4, speed, course, odometer_m=odometer, yaw_rate_deg_s=yaw_rate))
        answers = reckoner.lat, reckoner.lon, reckoner.heading_deg, reckoner.error_m, reckoner.travelled_m
        assert all(map(math.isfinite, answers))
    assert Calibration.from_mapping(reckoner.calibration.as_mapping()) == reckoner.calibration
