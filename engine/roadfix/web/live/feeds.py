"""Our GTFS-Realtime feeds as they are served: which vehicles are fresh enough, and the header's time."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from roadfix.formats.answers import gtfs_realtime
from roadfix.formats.answers.gtfs_realtime import Forecast, Report
from roadfix.web.live.clock import LIVE_S
from roadfix.web.live.positions import Heard, LivePositions

# A vehicle's clock may be this far ahead of ours, and so may the header, which no time in the feed may pass.
_LEAD_S = 30.0
# Times are whole seconds, so a further change within one takes the next. Beyond so many it waits.
_BORROWED_S = 2


class Issue(NamedTuple):
    time: int
    data: bytes


class Feeds:
    def __init__(self, live: LivePositions) -> None:
        self._live = live
        self.vehicle_positions = _Feed(live, lambda heard: LIVE_S, self._positions).issue
        self.trip_updates = _Feed(live, lambda heard: heard.patience_s, self._updates).issue

    def _positions(self, fleet: list[Heard]) -> bytes:
        with self._live.schedule.duties() as duties:
            reports = [
                Report(
                    each.vehicle,
                    each.position,
                    duties.trip_of(each.vehicle, each.position) if duties else None,
                    each.has_stood,
                )
                for each in fleet
            ]
            return gtfs_realtime.vehicle_positions(reports, has_timetable=duties is not None)

    def _updates(self, fleet: list[Heard]) -> bytes:
        with self._live.schedule.duties() as duties:
            return gtfs_realtime.trip_updates(
                Forecast(each.vehicle, each.position, prediction)
                for each in fleet
                for prediction in (duties.predictions(each.vehicle, each.position, each.rejoinings) if duties else ())
            )


class _Feed:
    """Encodes only when a vehicle has news, however many readers ask."""

    def __init__(
        self, live: LivePositions, oldest_s: Callable[[Heard], float], encode: Callable[[list[Heard]], bytes]
    ) -> None:
        self._live = live
        self._oldest_s = oldest_s
        self._encode = encode
        self._lock = threading.Lock()
        self._fleet: list[Heard] = []
        self._entities = b""
        self._time = 0

    def issue(self) -> Issue:
        """The header's time rises with each change. It steps back only where the clock has been set."""
        with self._lock:
            heard = self._live.of_all()
            now = self._live.fleet_clock.now()
            fleet = [each for each in heard if -_LEAD_S <= now - each.position.time <= self._oldest_s(each)]
            time = int(max([now, *(each.position.time for each in fleet)]))
            before = self._time if self._time - now < LIVE_S else 0
            is_new = list(map(id, fleet)) != list(map(id, self._fleet))
            if is_new and before < time + _BORROWED_S:
                self._fleet, self._entities = fleet, self._encode(fleet)
                before += 1
            self._time = max(time, before)
            return Issue(self._time, gtfs_realtime.header(self._time) + self._entities)
