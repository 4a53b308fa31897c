from dataclasses import replace
from datetime import date
from itertools import groupby

import pytest

from roadfix.matching.settings import Settings
from roadfix.model import EventKind, Observation, Run, Status
from roadfix.positioner import Positioner
from roadfix.timetable.calendar import Headway, Service
from roadfix.timetable.trips import TimetableInMemory
from tests.support.drawing import START_TIME, draw
from tests.support.service import EIGHT_O_CLOCK_S, Ride, trip_over

# A stop a minute at 10 m/s. The depot is at G.
TOWN = draw(
    """
    a-----b-----c-----d-----e-----f
    |           |     |           |
    |           |     |           |
    |           |     |           |
    G           X-----Y           h
                                  |
                                  |
                                  |
                                  |
                                  |
                                  k
    """,
    metres_per_character=100,
)
OUT, BACK = "abcdef", "fedcba"
MONDAY = date(2026, 3, 2)


def trip(way, minute, **changes):
    """Named by its first stop and the minute after 08:00 at which it starts."""
    drawn = trip_over(TOWN, way, f"{way[0]}{minute}")
    return replace(drawn, **{"starts_s": (EIGHT_O_CLOCK_S + 60 * minute,), **changes})


def shuttles(blocks=True):
    """Every ten minutes each way. A bus lays over for five, and is back after twenty."""
    return [
        trip(way, minute, block_id=str((minute // 10 + (way == BACK)) % 2) if blocks else None)
        for way in (OUT, BACK)
        for minute in range(-20, 70, 10)
    ]


def drive(way, minute, waits=None, every_s=20, **named):
    fixes = TOWN.drive(way, noise_m=4, interval_s=every_s, waits=waits)
    for fix in fixes:
        fix.time += 60 * minute
        for name, value in named.items():
            setattr(fix, name, value)
    return fixes


class Inferred(Ride):
    def __init__(self, fixes, trips):
        super().__init__([(fix, None) for fix in fixes], trips, settings=Settings(infer_trips=True))
        self.named = [trip_id for trip_id, _ in groupby(position.trip_id for position in self.positions) if trip_id]
        self.final = [event for position in self.positions for event in position.final_events]

    @property
    def visits(self):
        reached = [event for event in self.final if event.kind is EventKind.STOP_REACHED]
        runs = groupby(reached, lambda event: (event.trip_id, event.run))
        return [(trip_id, "".join(event.stop_id for event in events)) for (trip_id, _), events in runs]


@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("every_s", [2, 30])
def test_a_bus_is_followed_from_the_depot_through_its_trips_and_back(blocks, every_s):
    fixes = drive("GabcdefedcbaG", -3, {"a": 140, "f": 300}, every_s)
    ride = Inferred(fixes, shuttles(blocks))
    assert ride.named[:2] == ["a0", "f10"]
    assert ride.visits == [("a0", OUT), ("f10", BACK)]
    assert ride.positions[0].trip_id is None
    assert all(position.trip_inferred == (position.trip_id is not None) for position in ride.positions)
    assert all(event.trip_inferred for event in ride.final + ride.events)


def test_a_fix_every_two_minutes_is_enough():
    ride = Inferred(drive(OUT + BACK[1:], -2, {"a": 120, "f": 240}, every_s=120), shuttles(blocks=False))
    assert ride.named == ["a0", "f10"]


def test_the_live_trip_owes_nothing_to_later_fixes():
    fixes = drive("abcdefedcba", -1, {"a": 60, "f": 300})
    whole, half = Inferred(fixes, shuttles()), Inferred(fixes[:25], shuttles())
    assert [each.trip_id for each in half.positions] == [each.trip_id for each in whole.positions[:25]]


def test_a_bus_that_waits_for_the_next_trip_of_its_block_is_on_that_trip():
    ride = Inferred(drive("abcdefe", -1, {"a": 60, "f": 300}), shuttles())
    waiting = next(position for position in ride.positions if position.time >= START_TIME + 480)
    assert (waiting.trip_id, waiting.run) == ("f10", Run(MONDAY, EIGHT_O_CLOCK_S + 600))


def test_a_long_layover_does_not_break_the_block():
    trips = [trip(OUT, 0, block_id="1"), trip(BACK, 50, block_id="1"), trip(BACK, 52, block_id="2")]
    ride = Inferred(drive(OUT + BACK[1:], -1, {"a": 60, "f": 47 * 60}, every_s=30), trips)
    assert ride.visits == [("a0", OUT), ("f50", BACK)]


def test_a_bus_that_falls_a_headway_behind_keeps_its_trip_and_its_block():
    ride = Inferred(drive(OUT + BACK[1:], -1, {"a": 60, "c": 14 * 60, "f": 60}), shuttles())
    assert ride.named == ["a0", "f10"]
    assert ride.visits == [("a0", OUT), ("f10", BACK)]
    back = [event for event in ride.final if event.trip_id == "f10"][1]
    assert back.time - back.scheduled_time == pytest.approx(600, abs=40)


@pytest.mark.parametrize("way", ["GXYh", "GXdYh", "GXcdYh"])
def test_a_dead_run_that_crosses_or_shares_the_route_names_no_trip(way):
    ride = Inferred(drive(way, 0), shuttles())
    assert (ride.named, ride.final) == ([], [])


def test_after_its_block_a_bus_that_drives_home_along_the_route_is_on_no_trip():
    trips = [trip(BACK, -10, block_id="1"), trip(OUT, 0, block_id="1"), trip(BACK, 6, block_id="2")]
    ride = Inferred(drive([*OUT, (2300, 0), (2300, 900)], -1, {"a": 60, "f": 60}), trips)
    assert (ride.named, ride.visits) == (["a0"], [("a0", OUT)])


def test_a_new_feed_is_taken_up_before_the_next_trip_is_named():
    old, new = ([replace(each, id=f"{name} {each.id}") for each in shuttles()] for name in ("old", "new"))
    positioner, named = Positioner(None, Settings(infer_trips=True), timetable=TimetableInMemory(old)), []
    for fix in drive(OUT + BACK[1:], -1, {"a": 60, "f": 300}):
        if fix.time == START_TIME + 200:
            positioner.use_timetable(TimetableInMemory(new))
        named.append(positioner.update(fix).trip_id)
    assert list(dict.fromkeys(filter(None, named))) == ["old a0", "new f10"]


def test_a_bus_parked_at_a_first_stop_names_no_trip():
    assert Inferred(drive("aG", -10, {"a": 2400}, every_s=30), shuttles()).named == []


def test_only_the_trips_of_the_service_day_count_even_after_midnight():
    sundays, mondays = (Service(days, date.min, date.max) for days in ("0000001", "1000000"))
    trips = [
        trip(OUT, 0, id="sunday night", starts_s=(32 * 3600,), service=sundays),
        trip(OUT, 0, id="sunday", service=sundays),
        trip(OUT, 0, id="monday night", starts_s=(32 * 3600,), service=mondays),
    ]
    ride = Inferred(drive(OUT, -1, {"a": 60}), trips)
    assert ride.named == ["sunday night"]
    assert {event.run for event in ride.final} == {Run(date(2026, 3, 1), 32 * 3600)}


def branches():
    return [trip(OUT, 0, id="short", block_id="1"), trip(OUT + "hk", 0, id="long", route_id="2", block_id="2")]


def test_no_trip_is_named_in_doubt_but_hindsight_has_all_the_visits():
    ride = Inferred(drive(OUT + "hk", -1, {"a": 60}), branches())
    assert {position.trip_id for position in ride.positions if position.time < START_TIME + 280} == {None}
    assert {position.status for position in ride.positions} == {Status.ON_ROAD}
    assert ride.named == ["long"]
    assert ride.visits == [("long", OUT + "hk")]


def test_hindsight_takes_visits_from_a_trip_that_was_named_wrongly():
    ride = Inferred(drive(OUT + "hk", -1, {"a": 60}), [trip(OUT, 0), trip(OUT + "hk", -8)])
    assert ride.named == ["a0", "a-8"]
    assert ride.visits == [("a-8", OUT + "hk")]


@pytest.mark.parametrize(
    ("hint", "named"), [({"route_id": "2"}, ["long"]), ({"block_id": "1"}, ["short"]), ({"route_id": "Ring"}, [])]
)
def test_a_known_route_or_block_ends_the_doubt(hint, named):
    assert Inferred(drive("abcde", -1, {"a": 60}, **hint), branches()).named == named


def test_a_trip_that_is_named_wins_and_its_block_is_carried_on():
    fixes = drive(OUT, -1, {"a": 60}, trip_id="a-10") + drive(BACK, 5.5, {"f": 60})
    ride = Inferred(fixes, shuttles())
    assert ride.named == ["a-10", "f0"]
    assert "".join(e.stop_id for e in ride.of_kind(EventKind.STOP_REACHED) if not e.trip_inferred) == OUT
    assert ride.visits == [("f0", BACK)]


def test_a_detour_keeps_the_trip():
    ride = Inferred(drive("abcXYef", -1, {"a": 60}, every_s=10), shuttles())
    assert ride.named[0] == "a0"
    assert {position.trip_id for position in ride.positions if 60 < position.time - START_TIME < 340} == {"a0"}
    assert [event.skipped_stops for event in ride.final if event.kind is EventKind.ROUTE_REJOINED] == [("d",)]


@pytest.mark.parametrize("loop", ["abcXYdcba", "cdYXc"])
def test_each_lap_of_a_loop_is_the_next_trip(loop):
    lap_s = TOWN.length_m(loop) / 10
    laps = [trip(loop, minute) for minute in (0, 10, 20)]
    times_s = tuple(round(stop.along_m / 10) for stop in laps[0].pattern.stops)
    laps = [replace(lap, arrivals_s=times_s, departures_s=times_s) for lap in laps]
    fixes = drive(loop, -1, {}, 10)[:1] + drive(loop, 0, {}, 10)
    fixes += drive([loop[0], (TOWN.nodes[loop[0]][0] + 1, 0)], lap_s / 60 + 0.5, {loop[0]: 540 - lap_s}, 10)
    ride = Inferred(fixes + drive(loop, 10, {}, 10), laps)
    stops = "".join(filter(str.islower, loop))
    assert ride.visits == [(laps[0].id, stops), (laps[1].id, stops)]


def test_a_run_by_headway_keeps_one_start_and_is_never_late():
    hours = (Headway(6 * 3600, 22 * 3600, 600),)
    trips = [trip(way, 0, starts_s=(), headways=hours) for way in (OUT, BACK)]
    ride = Inferred(drive(OUT + BACK[1:] + OUT[1:], 3, {"a": 60, "f": 120}), trips)
    assert ride.visits == [("a0", OUT), ("f0", BACK), ("a0", OUT)]
    runs = [run for run, _ in groupby(position.run for position in ride.positions if position.trip_id)]
    assert [run.start_s - EIGHT_O_CLOCK_S for run in runs] == pytest.approx([240, 660, 1020], abs=30)
    assert {event.scheduled_time for event in ride.final} == {None}
    assert Inferred(drive(OUT, -300, {"a": 60}), trips).named == []


def test_a_repeated_trip_gets_the_run_that_the_bus_left_for():
    repeated = trip(OUT, 0, starts_s=tuple(range(6 * 3600, 22 * 3600, 300)))
    ride = Inferred(drive(OUT, -15, {"a": 1500}), [repeated])
    assert {each.run for each in [*ride.positions, *ride.final]} - {None} == {Run(MONDAY, EIGHT_O_CLOCK_S + 600)}


def test_a_trip_that_the_feed_lists_twice_leaves_no_doubt():
    once = trip(OUT, 0)
    assert Inferred(drive(OUT, -1, {"a": 60}), [once, replace(once, id="again")]).named == ["a0"]


@pytest.mark.parametrize("time", [0.0, -1e9, 4e9, START_TIME - 86_400])
def test_a_wrong_clock_or_no_fix_harms_nothing(time):
    odd = [Observation(time, *TOWN.place("c")), Observation(time + 30), Observation(time + 60, 90.0, 180.0)]
    assert Inferred(odd + drive(OUT, -1, {"a": 60}), shuttles()).visits == [("a0", OUT)]
