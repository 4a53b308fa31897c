from dataclasses import replace

import pytest

from roadfix.model import EventKind, Observation, StopStatus
from roadfix.positioner import Positioner
from roadfix.simulation.drive import DEFAULT_START
from roadfix.simulation.instruments.equipment import Equipment, Gps, Odometer
from roadfix.timetable.trips import TimetableInMemory
from tests.support.drawing import draw
from tests.support.service import BLIND, FULL, GPS, Ride, bus, losing_gps, trip_over

LINE = draw("a-------b--L----c---------d-----------e", metres_per_character=40)
OUT, BACK = trip_over(LINE, "abLcde"), trip_over(LINE, "edcLba", "back")
RING = draw(
    """
    a-----b-----C
    |           |
    |           d--------s-------t
    |           |
    f-----------E
    """,
    metres_per_character=50,
)
ROUND = "abCdstsdEfa"


@pytest.mark.parametrize(("rate_hz", "every"), [(10, 1), (1, 1), (1, 5), (1, 20), (1, 60)])
def test_gps_alone_reports_each_stop_of_a_loop_with_a_spur_once_and_in_order(rate_hz, every):
    ride = Ride(bus(RING, ROUND, rate_hz=rate_hz, every=every), [trip_over(RING, ROUND)])
    assert ride.story == "abdstsdfa"
    assert [event.stop_sequence for event in ride.of_kind(EventKind.STOP_REACHED)] == list(range(10, 100, 10))
    assert [event.kind for event in ride.events] == [EventKind.STOP_REACHED, EventKind.STOP_PASSED] * 8 + [
        EventKind.STOP_REACHED
    ]
    assert [event.time for event in ride.events] == sorted(event.time for event in ride.events)


@pytest.mark.parametrize("equipment", [FULL, BLIND, replace(BLIND, doors=False), losing_gps(60, gyro=True)])
@pytest.mark.parametrize("town", [RING, None])
def test_any_of_the_sensors_may_be_missing(equipment, town):
    assert Ride(bus(RING, ROUND, equipment), [trip_over(RING, ROUND)], town).story == "abdstsdfa"


def test_the_answer_is_the_last_stop_and_the_distance_since():
    ride = Ride(bus(LINE, "abLcde", FULL), [OUT], LINE)
    between = [(p, t) for p, t in zip(ride.positions, ride.truths, strict=True) if 380 < t.distance_m < 580]
    assert {(p.trip_id, p.stop_id, p.stop_sequence, p.stop_status) for p, _ in between} == {
        ("out", "b", 20, StopStatus.PASSED)
    }
    assert max(abs(p.distance_since_stop_m - (t.distance_m - 320)) for p, t in between) < 12
    assert {p.stop_status for p in ride.positions if p.observation.door} == {StopStatus.REACHED}


def test_events_carry_the_timetable():
    reached, passed = [event for event in Ride(bus(LINE, "abLcde"), [OUT]).events if event.stop_id == "c"]
    assert (reached.trip_id, reached.route_id, reached.stop_name) == ("out", "1", "Stop c")
    assert reached.scheduled_time == passed.scheduled_time == DEFAULT_START + 120
    assert 12 < passed.time - reached.time < 30


def test_a_stop_between_sparse_fixes_is_timed_by_its_place_between_them():
    dense, sparse = (Ride(bus(LINE, "abLcde", halts="", every=every), [OUT]) for every in (1, 45))
    times = ([event.time for event in ride.events if event.stop_id in "bcd"] for ride in (dense, sparse))
    assert next(times) == pytest.approx(next(times), abs=5)


def test_a_vehicle_may_start_in_the_middle():
    ride = Ride(bus(LINE, "Lcde"), [OUT], LINE)
    assert ride.story == "cde"
    assert (ride.positions[0].stop_id, ride.positions[0].stop_status) == ("b", StopStatus.PASSED)


@pytest.mark.parametrize(("way", "sequences"), [("stsdEfa", [40, 50, 60, 70, 80, 90]), ("sdEfa", [60, 70, 80, 90])])
def test_a_start_on_an_out_and_back_street_finds_the_right_pass(way, sequences):
    ride = Ride(bus(RING, way), [trip_over(RING, ROUND)])
    assert [event.stop_sequence for event in ride.of_kind(EventKind.STOP_REACHED)] == sequences


def test_without_gps_the_distances_between_doors_find_a_start_in_the_middle():
    town = draw("a---b-------c-----d----------e--------f-------------g", metres_per_character=40)
    ride = Ride(bus(town, "cdefg", BLIND), [trip_over(town, "abcdefg")])
    assert ride.stops.endswith("fg")
    assert ride.blind_errors_m()[-1] < 10


def test_a_receiver_that_starts_late_does_not_put_the_vehicle_at_the_first_stop():
    assert Ride(bus(LINE, "Lcde", losing_gps(0, 12)), [OUT], LINE).story == "cde"


def test_a_first_fix_overrules_an_assumed_start():
    ride = Ride(bus(LINE, "cde", losing_gps(0, 20)), [OUT], LINE)
    assert ride.story == "ade"


def test_stops_that_are_driven_past_are_still_reported():
    assert Ride(bus(LINE, "abLcde", BLIND, halts="ae"), [OUT]).story == "abcde"


@pytest.mark.parametrize("equipment", [FULL, BLIND])
def test_halting_twice_at_a_stop_is_one_visit(equipment):
    town = draw("a" + "-" * 30 + "Qb" + "-" * 30 + "c", metres_per_character=15)
    ride = Ride(bus(town, "aQbc", equipment, halts="aQbc"), [trip_over(town, "abc")])
    assert [(event.stop_id, event.kind.name) for event in ride.events][2:4] == [
        ("b", "STOP_REACHED"),
        ("b", "STOP_PASSED"),
    ]
    assert ride.story == "abc"
    assert {p.stop_status for p in ride.positions if p.observation.door} == {StopStatus.REACHED}


def test_a_door_at_a_red_light_does_not_move_the_vehicle_to_a_stop():
    ride = Ride(bus(LINE, "abLcde", BLIND, halts="abLcde"), [OUT])
    at_the_light = [p for p, t in ride.blind() if t.door and abs(t.distance_m - 440) < 5]
    assert {(p.stop_id, p.stop_status) for p in at_the_light} == {("b", StopStatus.PASSED)}
    assert max(ride.blind_errors_m()) < 20


def test_doors_correct_an_odometer_that_is_off():
    equipment = replace(BLIND, odometer=Odometer(scale=1.04))
    with_doors, without = (Ride(bus(LINE, "abLcde", replace(equipment, doors=d)), [OUT]) for d in (True, False))
    assert max(with_doors.blind_errors_m()) < 22
    assert max(without.blind_errors_m()[20:]) > 40


@pytest.mark.parametrize(
    "odometer", [Odometer(scale=0.0), Odometer(resets_s=[70]), Odometer(dropouts=[(50, 110)]), Odometer(scale=1.3)]
)
def test_a_faulty_odometer_does_not_hold_up_a_vehicle_with_gps(odometer):
    ride = Ride(bus(LINE, "abLcde", replace(FULL, odometer=odometer)), [OUT], LINE)
    assert ride.story == "abcde"
    assert {p.stop_status for p in ride.positions if p.observation.door} == {StopStatus.REACHED}


@pytest.mark.parametrize(
    ("equipment", "every", "change_m"), [(GPS, 1, 1522), (GPS, 1, 1300), (GPS, 15, 1500), (BLIND, 1, 1522)]
)
def test_the_trip_changes_at_the_terminus(equipment, every, change_m):
    epochs = bus(LINE, "abLcdedcLba", equipment, every=every)
    for observation, truth in epochs:
        observation.trip_id = "out" if truth.distance_m < change_m else "back"
    ride = Ride(epochs, [OUT, BACK], LINE)
    assert [event.trip_id[0] + event.stop_id for event in ride.of_kind(EventKind.STOP_REACHED)] == [
        *("oa", "ob", "oc", "od", "oe"),
        *("be", "bd", "bc", "bb", "ba"),
    ]
    assert "(" not in ride.story


def test_a_trip_taken_up_before_the_end_of_a_loop_begins_at_its_beginning():
    epochs = bus(RING, "EfabCd")
    for observation, truth in epochs:
        observation.trip_id = "first" if truth.distance_m < 680 else "second"
    ride = Ride(epochs, [trip_over(RING, ROUND, name) for name in ("first", "second")], RING)
    assert [event.stop_sequence for event in ride.of_kind(EventKind.STOP_REACHED)] == [80, 90, 10, 20, 30]


def test_a_loop_that_is_run_again_reports_its_stops_again():
    assert Ride(bus(RING, "abCdEfabCdEfa"), [trip_over(RING, "abCdEfa")], RING).story == "abdfa" * 2


def test_driving_to_the_first_stop_and_away_from_the_last_is_no_detour():
    town = draw("""
        X---------------a-----------------b---------------Y
    """)
    assert Ride(bus(town, "XabY"), [trip_over(town, "ab")], town).story == "ab"


def test_a_start_beyond_the_last_stop_reports_none():
    town = draw("a---------b---------X---------Y", metres_per_character=20)
    assert Ride(bus(town, "XY"), [trip_over(town, "abXY")], town).events == []


def test_running_empty_against_the_route_reports_nothing():
    ride = Ride(bus(LINE, "LbabLc", halts="a"), [OUT], LINE)
    assert ride.story == "abc"


def test_the_trip_comes_from_the_caller_until_an_observation_names_or_ends_it():
    positioner = Positioner(LINE.network(), timetable=TimetableInMemory([OUT, BACK]), trip_id="out")
    named = [None, "back", None, "", None]
    answers = [positioner.update(LINE.fix(second, "c", trip_id=trip_id)) for second, trip_id in enumerate(named)]
    assert [answer.trip_id for answer in answers] == ["out", "back", "back", None, None]
    assert [answer.stop_sequence for answer in answers] == [30, 30, 30, None, None]


def test_an_unknown_trip_is_told_once_and_positions_still_come():
    ride = Ride(bus(LINE, "ab", trip_id="ghost"), [OUT], LINE)
    assert [(event.kind, event.trip_id) for event in ride.events] == [(EventKind.UNKNOWN_TRIP, "ghost")]
    assert all(position.road_id for position in ride.positions)


def test_a_new_timetable_leaves_the_trip_in_progress_alone_and_finds_an_unknown_one():
    known, unknown = (Positioner(None, timetable=TimetableInMemory(trips)) for trips in ([OUT], []))
    told = {known: "", unknown: ""}
    for observation, truth in bus(LINE, "abLcde"):
        for positioner in told:
            if 440 < truth.distance_m < 452:
                positioner.use_timetable(TimetableInMemory([trip_over(LINE, "acde")]))
            events = positioner.update(observation).events
            told[positioner] += "".join(event.stop_id for event in events if event.kind is EventKind.STOP_REACHED)
    assert list(told.values()) == ["abcde", "cde"]


def test_a_receiver_that_reckons_by_itself_makes_no_detour():
    epochs = bus(RING, ROUND, Equipment(gps=Gps(outages=[(60, 200)], reckons=True)))
    assert Ride(epochs, [trip_over(RING, ROUND)], RING).story == "abdstsdfa"


@pytest.mark.parametrize("time", [0.0, -1e10, 9e10])
def test_an_absurd_clock_costs_only_the_delay(time):
    positioner = Positioner(None, timetable=TimetableInMemory([OUT]), trip_id="out")
    assert positioner.update(Observation(time, *LINE.place("a"))).stop_id == "a"


@pytest.mark.parametrize("wrong_by_s", [-2e8, -86_400.0, 2e8])
def test_a_clock_that_is_set_at_the_first_stop_spoils_no_later_delay(wrong_by_s):
    way = "".join(stop.id for stop in OUT.pattern.stops)
    right, epochs = Ride(bus(LINE, way), [OUT]), bus(LINE, way)
    for observation, _ in epochs[:3]:
        observation.time += wrong_by_s
    told, expected = ([(e.stop_id, e.scheduled_time) for e in ride.events[1:]] for ride in (Ride(epochs, [OUT]), right))
    assert told == expected != []
