"""Reckoning where there is no road, and what it learns of the sensors."""

import math
from dataclasses import replace
from itertools import islice, pairwise
from random import Random
from statistics import median
from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.geo import distance_m, moved
from roadfix.matching.settings import Settings
from roadfix.model import Observation
from roadfix.positioner import Positioner
from roadfix.reckoning.calibration import Calibration
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import BUS, Gps, Gyro, Odometer
from roadfix.simulation.town.roads import place_on_line, town_network
from roadfix.simulation.ways.wandering import random_way
from tests.support.drawing import draw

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


def reckon(epochs, network=None):
    """The positioner at the end, and its answers without GPS."""
    positioner, blind = Positioner(network), []
    for observation, truth in epochs:
        answer = positioner.update(observation)
        if (observation.lat is None or observation.estimated) and answer.lat is not None:
            miss_m = distance_m(answer.lat, answer.lon, truth.lat, truth.lon)
            blind.append(Blind(answer.lat, answer.lon, miss_m, answer.error_m))
    return positioner, blind


def share_inside(blind):
    return sum(answer.miss_m <= answer.error_m for answer in blind) / len(blind)


def test_it_learns_scale_bias_and_gain():
    positioner, _ = reckon(drive(900, odometer=Odometer(scale=0.97), gyro=Gyro(bias_deg_s=-0.08, gain=1.06)))
    learned = positioner.calibration
    assert learned.odometer_scale == pytest.approx(1 / 0.97, abs=0.004)
    assert learned.gyro_bias_deg_s == pytest.approx(-0.08, abs=0.01)
    assert learned.gyro_gain == pytest.approx(1 / 1.06, abs=0.01)


def test_without_a_gyro_it_learns_the_scale_on_the_roads_and_admits_its_doubt_off_them():
    epochs = drive(900, odometer=Odometer(scale=1.03), gyro=None)
    assert reckon(epochs, town_network())[0].calibration.odometer_scale == pytest.approx(1 / 1.03, abs=0.007)
    assert reckon(epochs[:360])[1][-1].error_m > 200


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
    positioner = Positioner(None, calibration=Calibration(odometer_scale=0.97, gyro_bias_deg_s=0.2, gyro_gain=0.95))
    for second in range(2):
        lat, lon = moved(50, 8, 0, 9.7 * second)
        start = positioner.update(Observation(second, lat, lon, 9.7, 0.0, odometer_m=10 * second, yaw_rate_deg_s=0.2))
    end = positioner.update(Observation(2, odometer_m=20.0, yaw_rate_deg_s=10.2))
    assert (distance_m(start.lat, start.lon, end.lat, end.lon), end.heading_deg) == pytest.approx((9.7, 9.5), abs=0.05)


def test_a_receivers_own_reckoning_teaches_nothing():
    flagged, blank = (drive(gps=replace(OUTAGE, reckons=reckons)) for reckons in (True, False))
    assert flagged[-1].observation.estimated
    learned, clean = (reckon(epochs)[0].calibration.as_mapping() for epochs in (flagged, blank))
    assert learned == pytest.approx(clean, abs=0.002)


def test_wild_fixes_do_no_harm():
    epochs, random = drive(), Random(1)
    clean = reckon(epochs)[0].calibration
    for observation, _ in epochs[19:300:20]:
        observation.lat, observation.lon = moved(observation.lat, observation.lon, random.uniform(40, 4000), 0)
    positioner, blind = reckon(epochs)
    assert positioner.calibration.odometer_scale == pytest.approx(clean.odometer_scale, abs=0.001)
    assert max(answer.miss_m for answer in blind) < 15


def test_fixes_that_stay_elsewhere_are_followed():
    epochs = drive(110)
    for observation, _ in epochs[100:]:
        observation.lat += 0.01
    answer, last = reckon(epochs[:-1])[0].update(epochs[-1].observation), epochs[-1].observation
    assert distance_m(answer.lat, answer.lon, last.lat, last.lon) < 8


@pytest.mark.parametrize("gain", [0.0, -1.0], ids=["dead", "upside down"])
def test_a_broken_gyro_is_set_aside(gain):
    positioner, blind = reckon(drive(gyro=Gyro(gain=gain)))
    assert positioner.calibration.gyro_gain == 1
    assert share_inside(blind) >= 0.9


@pytest.mark.parametrize("scale", [0.0, 0.001, 3.28], ids=["stuck", "in kilometres", "in feet"])
def test_a_broken_odometer_is_set_aside(scale):
    positioner, blind = reckon(drive(odometer=Odometer(scale=scale)))
    assert len(blind) == Settings().coast_s
    assert positioner.calibration.odometer_scale == 1


def test_a_standing_vehicle_stays_and_shows_its_gyros_bias():
    positioner = Positioner(None)
    positioner.update(Observation(0, 60.0, 25.0, odometer_m=100.0, yaw_rate_deg_s=1.5))
    for second in range(1, 600):
        answer = positioner.update(Observation(second, odometer_m=100.0, yaw_rate_deg_s=1.5))
    assert (answer.lat, answer.lon) == (60.0, 25.0)
    assert positioner.calibration.gyro_bias_deg_s == pytest.approx(1.5, abs=0.01)


def test_a_quarter_circle_across_the_180th_meridian():
    positioner = Positioner(None)
    for second in (-1, 0):
        lat, lon = moved(-17.0, 179.9999, 0, second * 5 * math.pi)
        positioner.update(Observation(second, lat, lon, 15.7, 0.0, odometer_m=second * 5 * math.pi, yaw_rate_deg_s=0.0))
    for second in range(1, 11):
        answer = positioner.update(Observation(second, odometer_m=second * 5 * math.pi, yaw_rate_deg_s=9.0))
    assert (answer.lat, answer.lon) == pytest.approx(moved(-17.0, 179.9999, 100, 100), abs=1e-6)
    assert answer.heading_deg == pytest.approx(90)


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
    town = draw("A-----B\n      |\n      C", origin=(49.0007, 8.3997))
    positioner, time = Positioner(town.network()), 0.0
    for elapsed_s, lat, speed, course, odometer, yaw_rate in rows:
        time += elapsed_s
        positioner.update(Observation(time, lat, 8.4, speed, course, odometer_m=odometer, yaw_rate_deg_s=yaw_rate))
    for p in positioner.finish():
        answers = p.lat, p.lon, p.final_lat, p.final_lon, p.heading_deg, p.error_m, p.confidence
        assert all(math.isfinite(answer) for answer in answers if answer is not None)
    learned = positioner.calibration or Calibration()
    assert Calibration.from_mapping(learned.as_mapping()) == learned
