"""The tracker without satellites."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest

from roadfix import geo
from roadfix.model import Status
from tests.support.drawing import draw, roads_driven, route_length_m

# GPS is lost 100 m before B.
TUNNELS = """
    A-----------------------B-------C-------D
                            |       |
                            |       |
                            |       |
                            |       |
                            E-------F-------G
"""
BLIND_FROM = 82


@pytest.fixture
def town():
    return draw(TUNNELS, metres_per_character=40)


def with_sensors(town, way, blind, scale=1.0, gyro=True, interval_s=1.0):
    """Fixes with an odometer and a gyro; the epochs in `blind` have the sensors only."""
    points = town.path(way, interval_s=interval_s)
    courses = [geo.course_of(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(points)]
    turns = [0.0, 0.0, *(geo.wrapped(b - a) for a, b in pairwise(courses))]
    spread = round(1 / interval_s)  # no vehicle turns a corner in under a second
    turns = [sum(turns[max(0, i - spread // 2) : i + spread // 2 + 1]) / spread for i in range(len(turns))]
    observations = []
    for epoch, fix in enumerate(town.drive(way, noise_m=2, interval_s=interval_s)):
        yaw = turns[epoch] / interval_s + 0.05 if gyro else None
        fix = replace(fix, odometer_m=1000 + 10 * epoch * interval_s * scale, yaw_rate_deg_s=yaw)
        observations.append(replace(fix, lat=None, lon=None) if int(epoch * interval_s) in blind else fix)
    return observations


def misses_m(town, positions, way, final=False, interval_s=1.0):
    places = [town.metres(p.final_lat, p.final_lon) if final else town.metres(p.lat, p.lon) for p in positions]
    return [math.dist(place, truth) for place, truth in zip(places, town.path(way, interval_s=interval_s), strict=True)]


@pytest.mark.parametrize("interval_s", [0.2, 1])
@pytest.mark.parametrize("way", ["ABCD", "ABEFG", "ABCFG"])
def test_the_gyro_takes_the_junctions(town, way, interval_s):
    observations = with_sensors(town, way, range(BLIND_FROM, 999), scale=1.03, interval_s=interval_s)
    positions, _ = town.match(observations)
    blind = positions[int((BLIND_FROM + 1) / interval_s) :]
    assert {p.status for p in blind} == {Status.ESTIMATED}
    seconds_on = Counter(p.road_name for p in blind)
    assert [name for name, count in seconds_on.items() if count * interval_s > 1] == [a + b for a, b in pairwise(way)]
    assert max(misses_m(town, positions, way, interval_s=interval_s)) < 15


def test_the_error_grows_on_a_straight_and_a_corner_corrects_the_distance(town):
    # With so little GPS the odometer's 3 % go unlearned.
    positions, _ = town.match(with_sensors(town, "ABEF", range(6, 999), scale=1.03))
    misses = misses_m(town, positions, "ABEF")
    assert misses[85] > 15
    assert misses[108] < 8
    assert positions[20].error_m < positions[85].error_m > positions[108].error_m
    assert misses[85] < positions[85].error_m


def test_with_an_odometer_alone_confidence_falls_at_forks_and_hindsight_finds_the_way(town):
    observations = with_sensors(town, "ABEFG", range(BLIND_FROM, 135), gyro=False)
    positions, lines = town.match(observations)
    assert (positions[90].road_name, positions[90].status) == ("AB", Status.ESTIMATED)
    assert positions[90].confidence > 0.9 > positions[105].confidence
    assert positions[136].road_name == "EF"
    assert max(misses_m(town, positions, "ABEFG", final=True)) < 12
    assert len(lines) == 1


def test_the_final_answer_uses_the_fixes_after_the_outage(town):
    observations = with_sensors(town, "AB", range(6, 80), scale=1.03, gyro=False)
    positions, _ = town.match(observations)
    assert misses_m(town, positions, "AB")[78] > 15
    assert misses_m(town, positions, "AB", final=True)[78] < 7


def test_with_no_sensor_it_coasts_and_then_has_no_fix(town):
    fixes = [
        replace(fix, lat=None, lon=None) if 30 <= second < 50 else fix for second, fix in enumerate(town.drive("AB"))
    ]
    positions, _ = town.match(fixes)
    assert [p.status for p in positions[29:51]] == [
        Status.ON_ROAD,
        *[Status.ESTIMATED] * 5,
        *[Status.NO_FIX] * 15,
        Status.ON_ROAD,
    ]
    assert town.metres(positions[34].lat, positions[34].lon) == pytest.approx((340, 0), abs=2)
    assert positions[30].error_m < positions[34].error_m
    assert max(misses_m(town, positions, "AB", final=True)) < 4


def test_off_the_map_it_reckons_freely_and_hindsight_closes_the_drift(town):
    way = [(0, 2000), (300, 2000), (300, 2600)]
    positions, _ = town.match(with_sensors(town, way, range(8, 80), scale=1.03))
    assert {(p.status, p.road_id) for p in positions[8:80]} == {(Status.ESTIMATED, None)}
    live, final = misses_m(town, positions, way), misses_m(town, positions, way, final=True)
    assert live[79] < positions[79].error_m
    assert final[79] < 6 < live[79]


def test_a_vehicle_that_leaves_the_map_in_an_outage_is_followed(town):
    way = ["A", (700, 0), (700, 300)]
    positions, _ = town.match(with_sensors(town, way, range(60, 999)))
    assert positions[-1].road_id is None
    assert misses_m(town, positions, way)[-1] < 20


def test_a_standing_vehicle_stays_where_it_is(town):
    observations = with_sensors(town, "AB", range(50, 999))[:60]
    last = observations[-1]
    positions, _ = town.match(observations + [replace(last, time=last.time + second) for second in range(1, 300)])
    assert math.dist(*(town.metres(p.lat, p.lon) for p in (positions[59], positions[-1]))) < 1


def test_a_reversing_vehicle_goes_back_over_the_junction(town):
    observations = with_sensors(town, "ABC", range(BLIND_FROM, 999))[:100]
    last = observations[-1]
    observations += [replace(last, time=last.time + s, odometer_m=last.odometer_m - 2 * s) for s in range(1, 31)]
    positions, _ = town.match(observations)
    assert positions[-1].road_name == "AB"
    assert town.metres(positions[-1].lat, positions[-1].lon) == pytest.approx((930, 0), abs=8)


def test_a_receivers_own_reckoning_is_corrected_and_its_jump_followed_at_once(town):
    way, fixes = "ABEFG", town.drive("ABEFG", noise_m=1)
    points = town.path(way)
    place = points[BLIND_FROM - 1]
    for second in range(BLIND_FROM, 140):
        (east, north), (to_east, to_north) = points[second - 1], points[second]
        # Steps 3 % too long, turns overstated by a tenth, and a slow drift.
        turned = geo.wrapped(geo.course_of(to_east - east, to_north - north) - 90)
        course = math.radians(90 + 1.1 * turned + 0.15 * (second - BLIND_FROM))
        place = (place[0] + 10.3 * math.sin(course), place[1] + 10.3 * math.cos(course))
        fixes[second] = town.fix(second, place, estimated=True)
    assert math.dist(place, points[139]) > 40
    positions, lines = town.match(fixes)
    assert {p.status for p in positions[BLIND_FROM:140]} == {Status.ESTIMATED}
    assert roads_driven(town, fixes[:-2]) == ["AB", "BE", "EF", "FG"]
    misses = misses_m(town, positions, way)
    assert max(misses) < 20
    assert misses[140] < 5
    assert route_length_m(lines) == pytest.approx(town.length_m(way), rel=0.02)
