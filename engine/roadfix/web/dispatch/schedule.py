"""The page's answers about the current timetable, which may be loaded or replaced at any time."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from roadfix.overview.strokes import unwrapped
from roadfix.overview.thinning import simplified
from roadfix.store.database import Database
from roadfix.store.queries.page.service import current_feed, last_run_day
from roadfix.store.queries.page.tracks import MOST_VEHICLES
from roadfix.store.queries.timekeeping.driven_runs import driven_runs
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.timetable.calendar import DAY_S, day_start
from roadfix.timetable.feed import Feed
from roadfix.web.archive import NotStoredError
from roadfix.web.dispatch.duties import Duties
from roadfix.web.dispatch.recent_visits import RecentVisits
from roadfix.web.dispatch.route_day import route_day
from roadfix.web.rows import Json

_LOOK_S = 1.0
# Lines keep within about two metres of their shapes, and are coarser where that would take more points than this.
_PX_PER_DEGREE = 33_000.0, 10_000.0, 3_000.0, 1_000.0, 300.0
_MOST_POINTS = 300_000
_DEGREE_DECIMALS = 5
# Runs begin before their service day only where they are early, and seldom end more than this after it.
_SPILL_S = DAY_S / 2


class Schedule:
    """Threads may share one."""

    def __init__(self, database: Database, now: Callable[[], float], timetable: StoredTimetable | None = None) -> None:
        """A `timetable` that vehicles are followed with spares holding each pattern twice."""
        self._database = database
        self._timetable = timetable or StoredTimetable(database)
        self._now = now
        self._recent = RecentVisits(database)
        self._lock = threading.Lock()
        self._looked_at = -float("inf")
        self._feed: tuple[int, str] | None = None  # its id and checksum
        self._duties: Duties | None = None
        self._routes = lru_cache(1)(_routes)

    @contextmanager
    def duties(self) -> Iterator[Duties | None]:
        """None while there is no feed."""
        with self._lock:
            if time.monotonic() - self._looked_at > _LOOK_S:
                self._look()
            self._recent.catch_up(self._now())
            yield self._duties

    def routes(self) -> Json:
        return {"routes": self._routes(self._current().feed())}

    def route_day(self, route_id: str, day: date | None, now: float) -> Json:
        """Without a day, the one on which the route was last driven."""
        timetable = self._current()
        feed = timetable.feed()
        if all(route.id != route_id for route in feed.routes):
            raise NotStoredError("The timetable has no such route.")
        with self._database.reading() as connection:
            day = day or last_run_day(connection, route_id, now) or _day_of(now, feed)
            period = day_start(day, feed.timezone) - _SPILL_S, day_start(day + timedelta(1), feed.timezone) + _SPILL_S
            runs = [
                each
                for each in driven_runs(connection, timetable, *period, [route_id])
                if day == (each.run.service_day if each.run else _day_of(each.visits[0].arrival, feed))
            ]
        return route_day(feed, route_id, day, runs) | {"now": round(now)}

    def _current(self) -> StoredTimetable:
        with self._lock:
            self._look()
            return self._timetable

    def _look(self) -> None:
        with self._database.reading() as connection:
            feed = current_feed(connection)
        if feed != self._feed:
            # Ids only rise, unless the file has been replaced. What was cached under them is then another feed's.
            if self._feed is not None and (feed is None or feed[0] <= self._feed[0]):
                self._timetable = StoredTimetable(self._database)
            self._feed, self._duties = (
                feed,
                Duties(self._timetable, self._recent.times, 2 * MOST_VEHICLES) if feed else None,
            )
        self._looked_at = time.monotonic()


def _day_of(at_time: float, feed: Feed) -> date:
    return datetime.fromtimestamp(at_time, ZoneInfo(feed.timezone)).date()


def _routes(feed: Feed) -> list[Json]:
    shapes: dict[str, set[int]] = {}
    for trip in feed.trips:
        shapes.setdefault(trip.route_id, set()).add(feed.patterns[trip.pattern].shape)
    lines = {index: unwrapped(list(feed.shapes[index].coordinates)) for index in set().union(*shapes.values())}
    for px_per_degree in _PX_PER_DEGREE:
        lines = {index: simplified(line, px_per_degree) for index, line in lines.items()}
        if sum(map(len, lines.values())) <= 2 * _MOST_POINTS:
            break
    return [
        {"id": route.id, "name": route.name or route.id, "long_name": route.long_name}
        | {"colour": route.colour, "text_colour": route.text_colour}
        | {"lines": [[round(each, _DEGREE_DECIMALS) for each in lines[index]] for index in sorted(shapes[route.id])]}
        for route in feed.routes
        if route.id in shapes
    ]
