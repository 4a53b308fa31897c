"""The fleet's newest running times, from the visits that are being stored."""

import math

from roadfix.store.database import Database
from roadfix.store.queries.visits import stop_events
from roadfix.transit.recent_times import FRESH_S, RecentTimes

_READ_EVERY_S = 60.0
# A visit is stored some time after it happened: with the next fix, and then with the next upload.
_LATE_S = 300.0


class RecentVisits:
    def __init__(self, database: Database) -> None:
        self.times = RecentTimes()
        self._database = database
        self._read_until = -math.inf

    def catch_up(self, now: float) -> None:
        if abs(now - self._read_until) < _READ_EVERY_S:
            return
        since = self._read_until - _LATE_S if 0.0 < now - self._read_until < FRESH_S else now - FRESH_S
        self.times.forget(now)
        with self._database.reading() as connection:
            for track_id, event in stop_events(connection, since, now):
                self.times.note(str(track_id), event, event.time)
        self._read_until = now
