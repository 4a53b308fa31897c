import random
from dataclasses import replace
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix import geo
from roadfix.model import EventKind, Observation, Status
from roadfix.network.network import Network
from roadfix.network.source import RoadsInMemory
from roadfix.positioner import Positioner
from roadfix.simulation.instruments.equipment import Odometer
from roadfix.timetable.trips import TimetableInMemory
from tests.support.drawing import draw
from tests.support.service import BLIND, FULL, Ride, beacon, bus, losing_gps, trigger, trip_over

TOWN = draw(
    """
    a-------b-------P-----------X
                    |
                    |
                    K
                    |
                    c-----------L-----------d
    """,
    metres_per_character=50,
)
WAY = "abPKcLd"
TRIP = trip_over(TOWN, WAY)


def test_without_gps_the_route_gives_place_road_and_an_honest_error():
    ride = Ride(bus(TOWN, WAY, losing_gps(40)), [TRIP], TOWN)
    blind, errors_m = [position for position, _ in ride.blind()], ride.blind_errors_m()
    assert {position.status for position in blind} == {Status.ESTIMATED}
    assert list(dict.fromkeys(position.road_name for position in blind)) == ["ab", "bP", "PK", "Kc", "cL", "Ld"]
    assert fmean(error_m <= position.error_m for error_m, position in zip(errors_m, blind, strict=True)) >= 0.95
    assert max(position.error_m for position in blind) < 45
    assert max(ride.blind_errors_m(final=True)) < 20
    assert all(position.final_road_id for position in blind)


def test_a_reckoned_place_lies_on_the_road_and_not_on_a_shape_beside_it():
    ride = Ride(bus(TOWN, WAY, losing_gps(40)), [trip_over(TOWN, WAY, shift_m=(0.0, 15.0))], TOWN)
    on_last_street = [position for position, _ in ride.blind() if position.road_name == "Ld"]
    places = [place for p in on_last_street for place in ((p.lat, p.lon), (p.final_lat, p.final_lon))]
    assert len(places) > 50
    assert max(abs(TOWN.metres(*place)[1] + 250) for place in places) < 0.5


def test_hindsight_spreads_a_correction_over_the_outage():
    equipment = losing_gps(5, 170, odometer=Odometer(scale=1.04), doors=False)
    ride = Ride(bus(TOWN, WAY, equipment), [TRIP])
    assert max(ride.blind_errors_m()) > 35
    assert max(ride.blind_errors_m(final=True)) < 20


def test_answers_settle_although_no_correction_ever_comes():
    positioner = Positioner(None, timetable=TimetableInMemory([TRIP]), trip_id="out")
    for second in range(2_000):
        positioner.update(Observation(second, odometer_m=0.0, door=True))
    assert len(positioner.take_settled()) > 500


@pytest.mark.parametrize("planned", ["aFXb", "aFYc"])
def test_the_planned_way_settles_a_doubtful_fork(planned):
    town = draw("a" + "-" * 20 + "F")
    town.nodes |= {"X": (400, 30), "b": (700, 30), "Y": (400, -30), "c": (700, -30)}
    town.add_road("FXb").add_road("FYc")
    ride = Ride(bus(town, planned, losing_gps(25)), [trip_over(town, planned)], town, keep_route=True)
    assert {position.road_name for position in ride.positions[-30:]} == {planned[1:]}
    assert town.metres(*ride.route[-1][::-1])[1] == pytest.approx(town.nodes[planned[-1]][1], abs=1)


def test_a_beacon_corrects_the_position():
    equipment = replace(BLIND, odometer=Odometer(scale=1.05), doors=False)
    ride = Ride(bus(TOWN, WAY, equipment, beacons="L"), [TRIP], TOWN, [beacon(TOWN, "L")])
    answered = [(p, t) for p, t in ride.blind() if p.lat is not None]
    errors_m = [geo.distance_m(p.lat, p.lon, t.lat, t.lon) for p, t in answered]
    heard = next(index for index, (p, _) in enumerate(answered) if p.observation.beacon)
    assert errors_m[heard - 1] > 60
    assert max(errors_m[heard:]) < 20
    assert answered[heard][0].error_m < answered[heard - 1][0].error_m / 3


def test_a_beacon_finds_a_vehicle_that_starts_in_the_middle_without_gps():
    ride = Ride(bus(TOWN, "KcLd", BLIND, beacons="K"), [TRIP], TOWN, [beacon(TOWN, "K")])
    assert ride.story == "cd"


def test_beacons_alone_carry_a_vehicle_along():
    equipment = replace(BLIND, odometer=None, doors=False)
    ride = Ride(bus(TOWN, WAY, equipment, beacons=WAY), [TRIP], TOWN, [beacon(TOWN, letter) for letter in WAY])
    assert ride.story == "abcd"


def test_a_beacon_off_the_route_is_a_detour():
    ride = Ride(
        bus(TOWN, "abPX", BLIND, beacons="X", halts="abX"), [trip_over(TOWN, "abPKLd")], TOWN, [beacon(TOWN, "X")]
    )
    assert ride.story == "ab("


def test_a_good_fix_overrules_a_beacon_that_is_listed_in_the_wrong_place():
    misplaced = replace(beacon(TOWN, "X"), id="K")
    assert Ride(bus(TOWN, WAY, FULL, beacons="K"), [TRIP], TOWN, [misplaced]).story == "abcd"


def test_a_wheel_speed_serves_where_there_is_no_odometer():
    epochs = bus(TOWN, WAY, losing_gps(40, odometer=None))
    for observation, truth in epochs:
        observation.speed_m_s = truth.speed_m_s
    ride = Ride(epochs, [TRIP], TOWN)
    assert (ride.story, max(ride.blind_errors_m()) < 30) == ("abcd", True)


def test_a_beacon_places_a_vehicle_without_a_trip_and_the_raw_observation_stays():
    positioner = Positioner(TOWN.network(), timetable=TimetableInMemory(points=[beacon(TOWN, "L")]))
    observation = Observation(0.0, beacon="L")
    answer = positioner.update(observation)
    assert geo.distance_m(answer.lat, answer.lon, *TOWN.place("L")) < 1
    assert (answer.status, answer.observation, observation.lat) == (Status.ESTIMATED, observation, None)


def test_an_unknown_beacon_is_reported_once_per_passage():
    positioner = Positioner(TOWN.network(), timetable=TimetableInMemory([TRIP]))
    answers = [positioner.update(TOWN.fix(second, "a", beacon="B9")) for second in (0, 1, 2, 600)]
    told = [(event.kind, event.point_id, event.time) for answer in answers for event in answer.events]
    assert told == [(EventKind.UNKNOWN_BEACON, "B9", answers[index].time) for index in (0, 3)]


@pytest.mark.parametrize("town", [TOWN, None])
def test_without_a_trip_positions_still_come(town):
    ride = Ride(bus(TOWN, WAY, trip_id=None), [TRIP], town)
    assert fmean(position.status is Status.ON_ROAD for position in ride.positions) > 0.95
    assert {(position.trip_id, position.stop_id, position.events) for position in ride.positions} == {(None, None, ())}


@pytest.mark.parametrize("pause_s", [0, 1_200])
def test_sparse_fixes_on_a_winding_shape_are_on_the_road(pause_s):
    town = draw(
        """
        a-----------B   E-----------F
                    |   |           |
        D-----------C   |   h-------G
        |               |
        K---------------L
        """,
        metres_per_character=150,
    )
    epochs = bus(town, "aBCDKLEFGh", every=330)
    for index, (observation, _) in enumerate(epochs):
        observation.time += index * pause_s
    ride = Ride(epochs, [trip_over(town, "aBCDKLEFGh")])
    assert {position.status for position in ride.positions} == {Status.ON_ROAD}
    pairs = zip(ride.positions, ride.truths, strict=True)
    assert max(geo.distance_m(p.final_lat, p.final_lon, t.lat, t.lon) for p, t in pairs) < 15


def test_a_road_map_may_arrive_while_running():
    positioner = Positioner(None, timetable=TimetableInMemory([TRIP]))
    answers, settled = [], []
    for index, (observation, _) in enumerate(bus(TOWN, WAY)):
        if index == 60:
            positioner.use_network(TOWN.network())
        answers.append(positioner.update(observation))
        settled += positioner.take_settled()
    settled += positioner.finish()
    assert (answers[59].road_name, answers[-1].road_name, answers[-1].stop_id) == (None, "Ld", "d")
    assert {position.final_road_id for position in settled} <= {None, *(road.id for road in TOWN.roads)}


def test_final_answers_name_the_roads_of_the_map_that_gave_the_live_ones():
    positioner = Positioner(TOWN.network(), timetable=TimetableInMemory([TRIP]))
    answers = [positioner.update(observation) for observation, _ in bus(TOWN, WAY, losing_gps(40))[:80]]
    positioner.use_network(Network(RoadsInMemory([replace(road, id=road.id + 100) for road in TOWN.roads])))
    positioner.finish()
    assert answers[-1].status is Status.ESTIMATED
    assert {position.final_road_id for position in answers} <= {road.id for road in TOWN.roads}


@given(st.integers(0, 10**6))
def test_any_observations_give_sound_answers(seed):
    chance = random.Random(seed)
    points = [beacon(TOWN, "K"), trigger(TOWN, "L", 90.0)]
    positioner = Positioner(chance.choice([TOWN.network(), None]), timetable=TimetableInMemory([TRIP], points))
    time, along_m, answers = 0.0, 0.0, []
    for _ in range(40):
        time += chance.choice([0.0, 0.1, 1.0, 1.0, 60.0, -5.0, 1e6])
        along_m += chance.choice([0.0, 10.0, 10.0, -40.0, 400.0])
        near = TRIP.pattern.shape.point_at(along_m)
        observation = Observation(
            time,
            *chance.choice([near, near, (None, None), (-near[0], 179.9), (float("nan"), 1.0), (85.0, 0.0)]),
            odometer_m=chance.choice([along_m, along_m, None, float("nan"), 1e12]),
            yaw_rate_deg_s=chance.choice([None, 0.0, 20.0]),
            door=chance.choice([None, True, False]),
            beacon=chance.choice([None] * 8 + ["K", "?"]),
            trip_id=chance.choice([None] * 8 + ["out", "out", "ghost", ""]),
        )
        answers.append(positioner.update(observation))
    assert list(map(id, positioner.finish())) == list(map(id, answers))
    for answer in answers:
        assert answer.lat is None or (abs(answer.lat) <= 90 and abs(answer.lon) <= 180 and answer.error_m > 0)
        assert answer.stop_id is None or answer.distance_since_stop_m >= 0
        assert 0 <= answer.confidence <= 1
