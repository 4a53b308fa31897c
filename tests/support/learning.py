"""A database in which buses have run a trip, to learn from."""

from datetime import UTC, datetime

from roadfix.fleet.learn.job import LearnJob
from roadfix.matching.settings import Method, Settings
from roadfix.positioner import Positioner
from roadfix.store.queries.scope import Scope
from roadfix.store.timetables.feeds import save_feed
from roadfix.store.timetables.trips import StoredTimetable
from roadfix_loaders.gtfs.feed import read_feed
from tests.support.feeds import write_feed
from tests.support.recording import store_track

# When the trips of `feed_tables` are due, on a Monday.
DUE = datetime(2025, 3, 3, 7, tzinfo=UTC).timestamp()
DAY_S = 86_400


def load_tables(database, folder, tables, network=None):
    save_feed(database, read_feed(write_feed(folder / "feed.zip", tables), network, lambda warning: None))


def store_drive(database, vehicle, epochs):
    positioner = Positioner(None, Settings(method=Method.NEAREST), timetable=StoredTimetable(database))
    for observation, _ in epochs:
        positioner.update(observation)
    store_track(database, vehicle, positioner.finish())


def learn(database, scope=None, **files):
    return "\n".join(LearnJob(database, scope or Scope(), **files).run(lambda *progress: None))
