"""Both GTFS-Realtime feeds, judged by the public validator's rules at every issue."""

from dataclasses import replace
from itertools import groupby

import pytest
from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.positioner import Positioner
from roadfix.simulation.drive import DEFAULT_START
from roadfix.store.timetables.feeds import save_feed
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.timetable.calendar import Headway
from roadfix.web.live.clock import FleetClock
from roadfix.web.live.feeds import Feeds
from roadfix.web.live.positions import LivePositions
from tests.support.drawing import draw
from tests.support.recording import store_track
from tests.support.service import EIGHT_O_CLOCK_S, bus, feed_of, trip_over
from tests.support.validator import Validator

TOWN = draw(
    """
    a----B---b---C---c-----d
         |       |
         |       |
         |       |
         E-------F
    """,
    metres_per_character=40,
)
OUT = replace(trip_over(TOWN, "aBbCcd"), block_id="1", direction_id=0)
BACK = replace(trip_over(TOWN, "dcCbBa", "back"), starts_s=(EIGHT_O_CLOCK_S + 300,), block_id="1", direction_id=1)
BY_HEADWAY = replace(OUT, starts_s=(), headways=(Headway(6 * 3600, 22 * 3600, 600),))
EVERY_MINUTE = replace(OUT, starts_s=tuple(range(6 * 3600, 22 * 3600, 60)))
IN_ONE_MINUTE = replace(OUT, arrivals_s=(-90, 0, 0, 60), departures_s=(0, 0, 0, 60))
Stop = realtime.TripUpdate.StopTimeUpdate


class Served:
    """The feeds of a database, at a time that the test sets."""

    def __init__(self, database, *trips):
        save_feed(database, feed_of(trips))
        self.now = DEFAULT_START
        self.timetable = StoredTimetable(database)
        self.live = LivePositions(database, lambda: self.now)
        self.live.fleet_clock = FleetClock(lambda: self.now, lambda: self.now)
        self.feeds, self._validator = Feeds(self.live), Validator(self.timetable)

    def answers(self, way="aBbCcd", **options):
        positioner = Positioner(None, timetable=self.timetable)
        return [positioner.update(observation) for observation, _ in bus(TOWN, way, **options)]

    def hear(self, position, vehicle="bus"):
        self.now = position.time
        self.live.publish(vehicle, position)

    def after(self, position, vehicle="bus"):
        self.hear(position, vehicle)
        return self.at(position.time)

    def at(self, now):
        self.now = now
        return self._validator.check(self.feeds.vehicle_positions().data, self.feeds.trip_updates().data)


@pytest.mark.parametrize("trip", [BY_HEADWAY, EVERY_MINUTE, IN_ONE_MINUTE])
def test_a_run_keeps_its_start_and_is_stopped_only_while_it_stands(local, trip):
    served = Served(local, trip)
    drive = bus(TOWN, "aBbCcd", halts="abd", start=DEFAULT_START + 20)
    issues = [served.after(position) for position in served.answers(halts="abd", start=DEFAULT_START + 20)]
    vehicles = [positions["bus"] for positions, _ in issues]
    named = [each.trip for each in vehicles if each.trip.trip_id] + [u.trip for _, updates in issues for u in updates]
    assert len(named) > 1.5 * len(issues) and len({(each.start_date, each.start_time) for each in named}) == 1
    stopped = [
        (v.stop_id, truth) for v, (_, truth) in zip(vehicles, drive, strict=True) if v.current_status == v.STOPPED_AT
    ]
    assert [stop for stop, _ in groupby(stop for stop, _ in stopped)] == ["a", "b", "d"]
    assert max(truth.speed_m_s for _, truth in stopped) < 1.0
    sequences = [each.current_stop_sequence for each in vehicles if each.stop_id]
    assert sequences == sorted(sequences)


def test_lateness_carries_into_the_next_trip_until_another_vehicle_takes_that(local):
    served = Served(local, OUT, BACK)
    late = served.answers(start=DEFAULT_START + 600)[40]
    _, (out, back) = served.after(late)
    assert [stop.stop_id for stop in out.stop_time_update] == ["b", "c", "d"]
    assert out.stop_time_update[0].arrival.delay == pytest.approx(600, abs=30)
    assert 0 < back.stop_time_update[0].departure.delay < out.stop_time_update[-1].arrival.delay
    _, updates = served.after(served.answers("dcCbBa", trip_id="back", start=DEFAULT_START + 620)[30], "relief")
    assert {each.trip.trip_id: each.vehicle.id for each in updates} == {"out": "bus", "back": "relief"}


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_stop_that_a_detour_left_out_is_marked(database, is_stored):
    served = Served(database, OUT)
    answers = served.answers("aBEFCcd")
    answers = answers[: next(index for index, each in enumerate(answers) if each.stop_id == "d")]
    if is_stored:
        store_track(database, "bus", answers)
    for position in [] if is_stored else answers:
        served.hear(position)
    _, (update,) = served.at(answers[-1].time)
    told = [(stop.stop_id, stop.schedule_relationship) for stop in update.stop_time_update]
    assert told == [("b", Stop.SKIPPED), ("d", Stop.SCHEDULED)]


@pytest.mark.parametrize(("every", "predicted_s"), [(1, 90), (40, 120)])
def test_a_silent_vehicle_is_withdrawn_and_one_that_reports_seldom_later(local, every, predicted_s):
    served = Served(local, OUT)
    first, last = served.answers(every=every)[:2] if every > 1 else served.answers()[30:32]
    served.after(first)
    served.after(last)
    for seconds in (85, 95, 115, 125):
        positions, updates = served.at(last.time + seconds)
        assert (len(positions), len(updates)) == (seconds < 90, seconds < predicted_s), seconds


def test_the_header_moves_on_with_each_change_but_not_far_ahead(local):
    served = Served(local, OUT)
    position = served.answers()[30]
    counts = [len(served.after(position, f"bus {number}")[0]) for number in range(5)]
    assert counts == [1, 2, 3, 3, 3] and len(served.at(position.time + 1)[0]) == 5


def test_the_clock_is_a_sources_own_only_once_that_is_seen_to_run():
    steady = 0.0
    clock = FleetClock(lambda: 1e9 + steady, lambda: steady)
    for told, expected in ((5e8, 1e9 + 1), (5e8, 1e9 + 2), (5e8 + 30, 5e8 + 31), (1e9 - 20, 1e9 + 4)):
        clock.tell(told)
        steady += 1.0
        assert clock.now() == expected


def test_the_rules_can_fail(local):
    served = Served(local, BY_HEADWAY)
    served.after(served.answers()[30])
    issues = served.feeds.vehicle_positions(), served.feeds.trip_updates()
    positions, updates = (realtime.FeedMessage.FromString(issue.data) for issue in issues)
    positions.entity[0].vehicle.trip.trip_id = "gone"
    positions.header.timestamp += 661 * 86_400
    update = updates.entity[0].trip_update
    update.trip.ClearField("start_time")
    update.stop_time_update.reverse()
    assert Validator(served.timetable).broken_rules(positions, updates) == {"E003", "REF age", "E006", "E002", "E022"}
