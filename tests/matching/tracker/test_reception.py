"""Good and bad fixes, judged in metres on simulated drives with lanes and rounded corners."""

from dataclasses import replace
from functools import cache
from itertools import islice
from statistics import median, quantiles
from typing import NamedTuple

import pytest

from roadfix import Positioner, Settings, Status
from roadfix.geo import distance_m, moved
from roadfix.model import RTK_FIXED, RTK_FLOAT
from roadfix.simulation.drive import simulate
from roadfix.simulation.instruments.equipment import Equipment, Gps, Gyro, Odometer
from roadfix.simulation.town.roads import place_on_line, town_network
from roadfix.simulation.ways.steering import Driver, Side
from roadfix.simulation.ways.wandering import random_way
from tests.support.drawing import draw

CANYONS = Gps(canyon_every_s=100, canyon_s=60)
PRECISE = Gps(error_m=0.05)
SENSORS = {"none": {}, "odometer": {"odometer": Odometer()}, "both": {"odometer": Odometer(), "gyro": Gyro()}}


class Misses(NamedTuple):
    raw: list
    live: list
    final: list
    within: float


def drive(gps, seconds=300, rate_hz=1, seed=1, **sensors):
    start = place_on_line(100)
    way = random_way(town_network(), start.lat, start.lon, seed=seed)
    equipment = Equipment(gps=gps, driver=Driver(lanes=Side.RIGHT, cuts_corners=True), **sensors)
    return list(islice(simulate(way, equipment, rate_hz=rate_hz, seed=seed), seconds * rate_hz))


def answers(epochs, **settings):
    positioner = Positioner(town_network(), Settings(**settings))
    for observation, _ in epochs:
        positioner.update(observation)
    return positioner.finish()


def misses(epochs):
    pairs = [(p, t) for p, (_, t) in zip(answers(epochs), epochs, strict=True) if p.observation.lat is not None]
    live = [distance_m(p.lat, p.lon, t.lat, t.lon) for p, t in pairs]
    return Misses(
        [distance_m(p.observation.lat, p.observation.lon, t.lat, t.lon) for p, t in pairs],
        live,
        [distance_m(p.final_lat, p.final_lon, t.lat, t.lon) for p, t in pairs],
        sum(miss <= p.error_m for miss, (p, _) in zip(live, pairs, strict=True)) / len(pairs),
    )


def p95(values):
    return quantiles(values, n=20)[-1]


@cache
def in_canyons(sensors):
    return misses(drive(CANYONS, **SENSORS[sensors]))


def stating(epochs, **word):
    return [(replace(observation, **word), truth) for observation, truth in epochs]


def test_in_canyons_each_sensor_brings_the_answer_nearer():
    alone, counted, steered = map(in_canyons, SENSORS)
    assert p95(alone.raw) > p95(alone.live) > p95(counted.live) > p95(steered.live)
    assert median(steered.live) < 3 and p95(steered.live) < 10


@pytest.mark.parametrize("sensors", SENSORS)
def test_in_canyons_hindsight_gains_and_the_error_is_honest(sensors):
    found = in_canyons(sensors)
    assert median(found.final) <= median(found.live)
    assert found.within >= (0.8 if sensors == "none" else 0.9)  # nothing shows a smooth reflection along the road


@pytest.mark.parametrize("sensors", ["none", "both"])
def test_noisy_fixes_at_5_hz_stay_on_the_road(sensors):
    positions = answers(drive(Gps(canyons=[(10, 999)]), 90, rate_hz=5, **SENSORS[sensors]))
    assert sum(p.status is Status.OFF_ROAD for p in positions) < 0.05 * len(positions)


@pytest.mark.parametrize("yaw_rate", [None, 0.0])
def test_a_standing_vehicle_does_not_follow_a_reflection(yaw_rate):
    town = draw("A-------------------B", metres_per_character=50)
    driven = [min(10 * second, 400) for second in range(100)]
    reflected = [min(max(second - 50, 0) * 3, 60) for second in range(100)]
    fixes = [
        town.fix(second, (east + off, 0.5 * off), odometer_m=east, yaw_rate_deg_s=yaw_rate)
        for second, (east, off) in enumerate(zip(driven, reflected, strict=True))
    ]
    positions, _ = town.match(fixes)
    assert max(abs(town.metres(p.lat, p.lon)[0] - 400) for p in positions[40:]) < 15


def test_an_odometer_that_counts_up_in_reverse_is_seen_through():
    town = draw("A-------------------B", metres_per_character=50)
    steps = [8] * 30 + [4, 1, 0, 0, 0, 0, -1] + [-1.5] * 20 + [0] * 5
    places = [sum(steps[:second]) for second in range(len(steps))]
    counts = [sum(map(abs, steps[:second])) for second in range(len(steps))]
    fixes = [town.fix(s, (places[s], 0), odometer_m=counts[s], yaw_rate_deg_s=0.0) for s in range(len(steps))]
    last = town.match(fixes)[0][-1]
    assert (town.metres(last.lat, last.lon)[0], last.heading_deg) == pytest.approx((places[-1], 90), abs=4)


@pytest.mark.parametrize("sensor", ["odometer_m", "yaw_rate_deg_s"])
def test_the_receivers_velocity_soon_finds_out_a_sensor_that_freezes(sensor):
    epochs = drive(Gps(), 200, **SENSORS["both"])
    frozen = epochs[80].observation.odometer_m if sensor == "odometer_m" else 0.0
    found = misses(epochs[:80] + stating(epochs[80:], **{sensor: frozen}))
    assert sum(miss > 15 for miss in found.live) <= 5


@pytest.mark.parametrize("word", [{"fix_quality": RTK_FIXED}, {"fix_quality": RTK_FLOAT}, {"accuracy_m": 0.3}])
def test_a_precise_fix_is_kept_and_its_road_named(word):
    epochs = stating(drive(PRECISE, 60), **word)
    for p in answers(epochs):
        assert (p.lat, p.lon) == (p.final_lat, p.final_lon) == (p.observation.lat, p.observation.lon)
        assert (p.status, p.road_name is not None, p.error_m < 3) == (Status.ON_ROAD, True, True)


def test_snap_always_keeps_precise_fixes_on_the_line():
    network = town_network()
    for p in answers(stating(drive(PRECISE, 60), fix_quality=RTK_FIXED), snap="always"):
        assert network.pieces_near(p.lat, p.lon, 0.01) and network.pieces_near(p.final_lat, p.final_lon, 0.01)


def test_a_claim_of_precision_is_not_believed_of_fixes_that_scatter():
    positions = answers(stating(drive(Gps(canyons=[(0, 999)], reflection_m=40), 90), fix_quality=RTK_FLOAT))
    assert not any(p.lat == p.observation.lat for p in positions[30:] if p.status is Status.ON_ROAD)


@pytest.mark.parametrize("word", [{"accuracy_m": 40.0}, {"hdop": 14.0}])
def test_a_fix_that_admits_its_error_widens_the_radius_and_stays_on_the_road(word):
    town = draw("A-------------------B", metres_per_character=50)
    fixes = town.drive("AB")
    for second in range(30, 100):
        lat, lon = moved(fixes[second].lat, fixes[second].lon, 0, min(2 * (second - 30), 70))
        fixes[second] = replace(fixes[second], lat=lat, lon=lon, **word)
    positions, _ = town.match(fixes)
    assert {p.status for p in positions} == {Status.ON_ROAD}
    assert positions[90].error_m > 3 * positions[20].error_m
