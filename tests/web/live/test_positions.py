import time

import pytest

from roadfix.model import Event, EventKind, Observation, Position
from roadfix.web.live.positions import TRAIL_FIXES, LivePositions
from roadfix.web.live.stream import FleetChanges, TrailChanges
from tests.support.recording import START, LiveTrack, store_track
from tests.support.village import TRIP, drive, fix

DAY_S = 86_400


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def with_event(position, kind):
    position.events = (Event(kind, position.time, TRIP),)
    return position


def test_a_stored_vehicle_is_as_old_as_its_fix_until_its_track_is_seen_to_grow(database):
    clock, yesterday = Clock(), float(int(time.time())) - DAY_S
    live, track = LivePositions(database, clock), LiveTrack(database)

    def age_s_after(wait_s):
        clock.now += wait_s
        return live.age_s(live.of("bus"))

    assert live.of("bus") is None
    track.record([fix(0, start=yesterday)])
    assert age_s_after(1) == pytest.approx(DAY_S, rel=0.01)
    track.record([fix(1, start=yesterday)])
    assert age_s_after(1) == 0
    assert age_s_after(30) == 30
    track.record([fix(2, start=yesterday)])
    assert age_s_after(600) == pytest.approx(DAY_S, rel=0.01)  # nobody watched it arrive


def test_neither_a_wrong_clock_nor_an_empty_track_hides_the_last_position(database):
    store_track(database, "bus", drive())
    store_track(database, "bus", drive(start=START - DAY_S))
    store_track(database, "bus", drive(start=time.time() + 7000 * DAY_S))
    store_track(database, "tram", drive(start=4_000_000_000.0))
    LiveTrack(database, "bus")
    times = {heard.vehicle: heard.position.time for heard in LivePositions(database).of_all()}
    assert times == {"bus": START + 59, "tram": 4_000_000_059.0}


def test_a_detour_lasts_until_the_route_is_rejoined(database):
    clock = Clock()
    live, track = LivePositions(database, clock), LiveTrack(database, "stored")
    run = [fix(0), with_event(fix(1), EventKind.DETOUR_BEGUN), fix(2), with_event(fix(3), EventKind.ROUTE_REJOINED)]
    seen = []
    for position in run:
        clock.now += 1
        live.publish("published", position)
        track.record([position])
        seen.append((live.of("published").detour, live.of("stored").detour))
    assert seen == [(False, False), (True, True), (True, True), (False, False)]


def test_a_vehicle_without_a_position_keeps_its_last_place(database):
    clock = Clock()
    live, track = LivePositions(database, clock), LiveTrack(database, "stored")
    for position in (fix(0), fix(1), Position(Observation(START + 2)), Position(Observation(START + 3))):
        clock.now += 1
        live.publish("published", position)
        track.record([position])
        rows = [live.row(heard) for heard in live.of_all()]
    late = LivePositions(database)
    rows.append(late.row(late.of("stored")))
    assert [(row["status"], row["last_place"]) for row in rows] == [("no_fix", [fix(1).lon, fix(1).lat])] * 3


def test_the_trail_is_bounded_and_starts_afresh_when_time_goes_back(local):
    live = LivePositions(local)
    for second in range(TRAIL_FIXES + 20):
        live.publish("bus", fix(second))
    assert [each.time for each in live.trail(live.of("bus"))] == [START + 20 + s for s in range(TRAIL_FIXES)]
    live.publish("bus", fix(0))
    assert len(live.trail(live.of("bus"))) == 1


def test_a_client_is_told_only_what_has_changed(local):
    live = LivePositions(local)
    trail, fleet = TrailChanges(live, "bus"), FleetChanges(live)
    positions = drive(settled=False)
    for position in positions[:4]:
        live.publish("bus", position)
    live.publish("tram", fix(0))
    assert (len(trail.take()), len(fleet.take())) == (4, 2)
    assert trail.take() == fleet.take() == []

    positions[2].final_lat, positions[2].final_lon = positions[2].lat, positions[2].lon
    live.publish("bus", positions[4])
    assert [row["time"][17:19] for row in trail.take()] == ["02", "03", "04"]
    assert [row["vehicle"] for row in fleet.take()] == ["bus"]
