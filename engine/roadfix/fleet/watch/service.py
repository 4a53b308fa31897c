"""The loop that joins a feed, the map, the record and whoever shows the fleet."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from roadfix.errors import RoadfixError
from roadfix.fleet.watch.fleet import Fleet
from roadfix.fleet.watch.poller import Issue, Poller
from roadfix.fleet.watch.record import FeedRecord
from roadfix.formats.tracks.gtfs_realtime import read_snapshot
from roadfix.matching.settings import Settings
from roadfix.model import Position
from roadfix.network.network import Network
from roadfix.store.database import Database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import current_map
from roadfix.store.timetables.trips import StoredTimetable, current_timetable
from roadfix.vehicle.faults import Fault, cause_of, log
from roadfix.wording import counted

# Called after each issue with the feed's own time, and the answers to its news.
Show = Callable[[float, Sequence[tuple[str, Position]]], None]

# Short, so that a lock holds up no prediction.
LOCK_WAIT_S = 1.0
# Answers held while the database fails, in about 100 MB. Beyond them the issues wait, which take far less room.
_MOST_BACKLOG_EPOCHS = 100_000
_ROADS_CACHED = 100_000
_LOOK_S = 0.2
_RETRY_S = 1.0
_CALENDAR_CHECK_S = 6 * 3_600.0
# How long a failing database is waited for at the end.
_PATIENCE_S = 15.0
# A restart finds one issue stored already, and a stale copy of the feed may add another.
_SUSPICIOUS_REPEATS = 3


class Watch:
    """What `roadfix watch` does, but for the map page."""

    def __init__(
        self, database: Database, timetable: StoredTimetable, host: str, settings: Settings, show: Show | None = None
    ) -> None:
        self._database = database
        self._timetable = timetable
        self._record = FeedRecord(database, f"GTFS-Realtime from {host}", settings)
        self._fleet = Fleet(self._record, settings)
        self._show = show
        self._stopped_at: float | None = None
        self._has_begun = False
        self._checked_at = 0.0
        self._fault = Fault("recording")
        self._read_maps()
        if self._fleet.maps.network is None and self._fleet.maps.timetable is None:
            remedy = f"roadfix load-gtfs FEED --db {database.name}"
            log.warning("%s holds no timetable or map, so positions are only stored. Run: %s", database.name, remedy)

    def stop(self) -> None:
        """May be called from any thread or a signal handler."""
        self._stopped_at = self._stopped_at or time.monotonic()

    def run(self, poller: Poller) -> None:
        """Until `stop` is called. Raises RoadfixError if anything that was fetched could not be stored."""
        poller.start()
        try:
            while self._stopped_at is None:
                if issue := poller.take(_LOOK_S):
                    self.take(issue)
                elif self._record.has_news:
                    self._try(self._fleet.write)
        finally:
            poller.stop()
        while issue := poller.take(0.0):
            self.take(issue)
        self.finish()

    def take(self, issue: Issue) -> None:
        """Follows, shows and stores one issue of the feed."""
        if self._record.backlog >= _MOST_BACKLOG_EPOCHS:
            self._insist(self._fleet.write)
        self._insist(lambda: self._follow(issue))
        self._try(self._fleet.write)

    def finish(self) -> None:
        self._insist(self._fleet.finish)
        log.info("recorded %s", counted(self._record.written, "position"))

    def _follow(self, issue: Issue) -> None:
        self._read_maps()
        snapshot = read_snapshot(issue.data, issue.received_at)
        news = self._fleet.take(snapshot, issue.received_at)
        if self._show:
            self._show(self._fleet.now, news)
        if not self._has_begun:
            log.info("ready: the feed has %s", counted(len(snapshot.epochs), "vehicle"))
            self._has_begun = True
        self._check_calendar()
        if self._fleet.repeats == _SUSPICIOUS_REPEATS:
            log.warning("%s has these positions already, so they are passed over", self._database.name)

    def _check_calendar(self) -> None:
        """A feed may run out while it is watched."""
        if abs(self._fleet.now - self._checked_at) > _CALENDAR_CHECK_S:
            if doubt := self._timetable.doubt(self._fleet.now):
                log.warning("%s", doubt)
            self._checked_at = self._fleet.now

    def _read_maps(self) -> None:
        """A stored timetable moves on to a newer feed by itself."""
        maps, stored = self._fleet.maps, current_map(self._database)
        if stored and stored.id != maps.map_id:
            maps = replace(maps, map_id=stored.id, network=Network(stored, _ROADS_CACHED))
        if maps.timetable is None and current_timetable(self._database):
            maps = replace(maps, timetable=self._timetable)
        self._fleet.maps = maps

    def _insist(self, work: Callable[[], None]) -> None:
        while error := self._try(work):
            if self._stopped_at is not None and time.monotonic() - self._stopped_at > _PATIENCE_S:
                raise RoadfixError(f"{cause_of(error)}. Only {counted(self._record.written, 'position')} got stored.")
            time.sleep(_RETRY_S)

    def _try(self, work: Callable[[], None]) -> StoreError | None:
        try:
            work()
        except StoreError as error:
            if not (error.transient or self._record.written):  # as with a login that may only read
                raise
            self._fault.report("fails, but the positions wait in memory", cause_of(error))
            return error
        if not self._record.has_news:
            self._fault.clear("works again")
        return None
