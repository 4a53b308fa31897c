from dataclasses import replace
from datetime import date

import pytest

from roadfix.model import Observation, Position, Run, StopStatus
from roadfix.timetable.calendar import Service
from roadfix.timetable.trips import TimetableInMemory
from roadfix.transit.predictions import Predictor
from tests.support.drawing import START_TIME, draw
from tests.support.service import EIGHT_O_CLOCK_S, Ride, bus, trip_over

TOWN = draw(
    """
    a-----b--P--c--Q--d
             |     |
             X-----Y
    """,
    metres_per_character=100,
)
OUT = replace(trip_over(TOWN, "abPcQd"), block_id="1")
BACK = replace(trip_over(TOWN, "dQcPba", "back"), block_id="1", starts_s=(EIGHT_O_CLOCK_S + 480,))
RUN = Run(date(2026, 3, 2), EIGHT_O_CLOCK_S)


def answer(second, stop=None, beyond_m=0.0, place="a"):
    position = Position(Observation(START_TIME + second), *TOWN.place(place), trip_id="out")
    if stop:
        position.stop_id, position.stop_sequence, position.run = stop, 10 * ("abcd".index(stop) + 1), RUN
        position.stop_status = StopStatus.PASSED if beyond_m else StopStatus.REACHED
        position.distance_since_stop_m = beyond_m
    return position


def predictor_after(positions, timetable=None):
    predictor = Predictor(timetable or TimetableInMemory([OUT, BACK]))
    for position in positions:
        predictor.update(position)
    return predictor


def seconds(prediction, which="arrival"):
    return [round(getattr(stop, which) - START_TIME) for stop in prediction.stops]


def test_a_late_bus_stays_late_and_is_predicted_a_tenth_of_the_time_ahead_early():
    (out, _) = predictor_after([answer(190, "b", 275)]).predict()
    assert [stop.stop_index for stop in out.stops] == [2, 3]
    assert seconds(out) == [190 + 27, 190 + 81]


@pytest.mark.parametrize("position", [answer(-300), answer(-300, "a"), answer(-300, "a", 60)])
def test_a_bus_does_not_leave_its_first_stop_early(position):
    out = predictor_after([position]).predict()[0]
    assert seconds(out)[-3:] == pytest.approx([60, 120, 180], abs=41)
    assert all(second >= 0 for second in seconds(out, "departure"))


@pytest.mark.parametrize(("late_s", "leaves_s"), [(0, 480), (200, 480), (600, 780 - 6)])
def test_lateness_carries_into_the_next_trip_less_the_layover(late_s, leaves_s):
    _, back = predictor_after([answer(120 + late_s, "c")]).predict()
    assert (back.trip.id, back.run) == ("back", Run(RUN.service_day, EIGHT_O_CLOCK_S + 480))
    assert seconds(back, "departure")[0] == leaves_s


def test_the_next_trip_is_one_that_runs_that_day():
    sundays = replace(
        BACK, id="sunday", starts_s=(EIGHT_O_CLOCK_S + 300,), service=Service("0000001", date.min, date.max)
    )
    timetable = TimetableInMemory([OUT, sundays, BACK])
    assert [each.trip.id for each in predictor_after([answer(60, "b")], timetable).predict()] == ["out", "back"]


@pytest.mark.parametrize(("second", "leaves_s"), [(30, 420), (400, 460 - 6 + 60)])
def test_a_planned_halt_holds_an_early_bus_and_takes_up_lateness(second, leaves_s):
    halting = replace(OUT, arrivals_s=(0, 60, 120, 480), departures_s=(0, 60, 420, 480))
    (out,) = predictor_after([answer(second, "b")], TimetableInMemory([halting])).predict()
    assert seconds(out, "departure")[1] == leaves_s


def test_running_times_come_from_the_timetable_interface():
    class Slow(TimetableInMemory):
        def running_times_s(self, trip, run):
            return [100.0, 200.0, 1000.0]

    assert seconds(predictor_after([answer(60, "b")], Slow([OUT])).predict()[0]) == [60, 240, 1220]


def test_predictions_are_withdrawn_from_a_vehicle_that_is_silent_or_nowhere():
    predictor = predictor_after([answer(60, "b")])
    assert predictor.predict(START_TIME + 350) and not predictor.predict(START_TIME + 370)
    lost = answer(370, "b")
    lost.lat = lost.lon = None
    predictor.update(lost)
    assert predictor.predict() == []


def test_nothing_is_predicted_for_an_overdue_vehicle_that_is_not_on_its_route():
    assert predictor_after([answer(60, place="Y")]).predict() == []


def test_stops_that_a_detour_left_out_are_marked_until_the_trip_ends():
    positions = Ride(bus(TOWN, "abPXYQd", every=3), [OUT]).positions
    predictor, skipped = Predictor(TimetableInMemory([OUT])), []
    for position in positions:
        predictor.update(position)
        for prediction in predictor.predict():
            skipped.append(prediction.skipped)
            arrivals = [stop.arrival for stop in prediction.stops]
            assert arrivals == sorted(arrivals) and arrivals[0] >= position.time
    assert list(dict.fromkeys(skipped)) == [(), (2,)]
