"""What time it is for those who read our feeds."""

import time
from collections.abc import Callable

# A source this close to the computer's clock is live. It is the age at which a position leaves our feeds.
LIVE_S = 90.0


class FleetClock:
    """The computer's, unless the source keeps another time that is seen to run, as a replay does."""

    def __init__(self, wall: Callable[[], float] = time.time, steady: Callable[[], float] = time.monotonic) -> None:
        self._wall = wall
        self._steady = steady
        self._told: float | None = None
        self._offset_s: float | None = None  # of the source's time from the steady clock

    def tell(self, source_time: float) -> None:
        if self._told is not None and source_time > self._told:
            self._offset_s = source_time - self._steady()
        self._told = source_time

    def now(self) -> float:
        wall = self._wall()
        source = wall if self._offset_s is None else self._offset_s + self._steady()
        return wall if abs(source - wall) < LIVE_S else source
