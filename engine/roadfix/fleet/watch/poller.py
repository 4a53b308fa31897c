"""Polls a feed on a thread of its own, so that a slow database or a busy core costs no issue of it."""

import queue
import threading
import time
from typing import NamedTuple

from roadfix.errors import RoadfixError
from roadfix.fleet.watch.source import FeedSource, FetchError
from roadfix.vehicle.faults import Fault

_LONGEST_BACK_OFF_S = 120.0
_LONGEST_RETRY_AFTER_S = 3_600.0
# About an hour of 5,000 vehicles.
_MOST_WAITING_BYTES = 200 << 20


class Issue(NamedTuple):
    data: bytes
    received_at: float


def pause_s(every_s: float, failures: int, retry_after_s: float) -> float:
    """One failure changes nothing, since waiting longer misses positions. Each further one doubles the pause."""
    back_off_s = min(every_s * 2.0 ** min(max(failures - 1, 0), 30), _LONGEST_BACK_OFF_S)
    return max(every_s, back_off_s, min(retry_after_s, _LONGEST_RETRY_AFTER_S))


class Poller:
    def __init__(self, source: FeedSource, every_s: float) -> None:
        self._source = source
        self._every_s = every_s
        self._name = f"The feed at {source.host}"
        self._waiting: queue.SimpleQueue[Issue | Exception] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._has_answered = False
        self._fault, self._overflow = Fault("feed"), Fault("feed")
        self._thread = threading.Thread(target=self._run, name="poller", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Does not wait for a request under way. What has been fetched can still be taken."""
        self._stopping.set()

    def take(self, wait_s: float) -> Issue | None:
        """The oldest issue not yet taken. Raises RoadfixError if the feed refuses us before it has ever answered."""
        try:
            taken = self._waiting.get(timeout=wait_s)
        except queue.Empty:
            return None
        if isinstance(taken, Exception):
            raise taken
        return taken

    def _run(self) -> None:
        try:
            self._poll()
        except Exception as error:  # a dead poller must not pass for a quiet feed
            self._waiting.put(error)
        finally:
            self._source.close()

    def _poll(self) -> None:
        failures, due = 0, time.monotonic()
        while not self._stopping.wait(max(due - time.monotonic(), 0.0)):
            started = time.monotonic()
            try:
                self._keep(self._source.fetch())
                failures, due = 0, started + self._every_s
            except FetchError as error:
                if error.remedy and not self._has_answered:
                    raise RoadfixError(f"{self._name} {error}. {error.remedy}.") from None
                failures += 1
                due = time.monotonic() + pause_s(self._every_s, failures, error.retry_after_s)
                self._fault.report(f"{self._source.host} {error}; it will be asked again")

    def _keep(self, data: bytes | None) -> None:
        self._has_answered = True
        self._fault.clear("answers again")
        if data is None:
            return
        if self._waiting.qsize() * len(data) > _MOST_WAITING_BYTES:
            self._overflow.report(f"{_MOST_WAITING_BYTES >> 20} MB of it are waiting, so newer positions are lost")
        else:
            self._overflow.clear("is taken in again")
            self._waiting.put(Issue(data, time.time()))
