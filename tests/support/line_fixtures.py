"""A morning on two small routes, stored. Names try to be HTML.

Route 7 runs a-b-c-d at 08:00, 08:10 and 08:20 UTC, b-c-d at 08:30, and back at 08:40. Route 10 runs at 09:00.
"prompt" drives the first on time, and "slow" the second ten minutes late, until it falls silent after b.
"""

from dataclasses import replace

import pytest

from roadfix.positioner import Positioner
from roadfix.simulation.drive import DEFAULT_START
from roadfix.store.timetables.feeds import save_feed
from roadfix.store.timetables.trips import StoredTimetable
from tests.support.drawing import draw
from tests.support.recording import store_track
from tests.support.service import EIGHT_O_CLOCK_S, bus, feed_of, trip_over

TOWN = draw("a---------b---------c---------d", metres_per_character=50)
HEADSIGN = "<i>Harbour</i>"


def _trip(trip_id, way, minute, route_id="r7", headsign=HEADSIGN):
    trip = trip_over(TOWN, way, trip_id, route_id=route_id)
    return replace(trip, starts_s=(EIGHT_O_CLOCK_S + 60 * minute,), route_name=route_id[1:], headsign=headsign)


def store_morning(database):
    """Returns each vehicle's answers."""
    trips = [_trip(f"t{number}", "abcd", 10 * number) for number in range(3)]
    trips += [_trip("short", "bcd", 30), _trip("back", "dcba", 40, headsign=None), _trip("other", "ab", 60, "r10")]
    feed = feed_of(trips)
    feed.routes[0] = feed.routes[0]._replace(colour="C8102E", long_name="<u>Quays</u>")
    save_feed(database, feed)
    answers = {}
    for vehicle, trip_id, start_s, epochs in (("prompt", "t0", -10, None), ("slow", "t1", 1200, 20)):
        positioner = Positioner(None, timetable=StoredTimetable(database))
        for observation, _ in bus(TOWN, "abcd", trip_id=trip_id, start=DEFAULT_START + start_s, every=5)[:epochs]:
            positioner.update(observation)
        answers[vehicle] = positioner.finish()
        store_track(database, vehicle, answers[vehicle])
    return answers


@pytest.fixture
def morning(database):
    """On each kind of database."""
    return store_morning(database)
