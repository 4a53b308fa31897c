"""Holds a recording to its own time."""

import time
from collections.abc import Callable

# A longer silence is a vehicle switched off, or a receiver that has just learnt the date.
LONGEST_SILENCE_S = 300.0
# Further behind than this, as after a wait for a slow reader, playing goes on from there rather than hurrying.
_LARGEST_LAG_S = 1.0


class Pace:
    """Each wait is counted from the start and not from the previous one, so that small delays do not add up."""

    def __init__(
        self, speed: float, clock: Callable[[], float] = time.monotonic, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        self._speed = speed
        self._clock = clock
        self._sleep = sleep
        self._recorded: float | None = None
        self._due = 0.0

    def wait_for(self, recorded: float) -> None:
        """Returns when that moment of the recording is due."""
        now = self._clock()
        if self._recorded is None or abs(recorded - self._recorded) > LONGEST_SILENCE_S:
            self._recorded, self._due = recorded, now
        elif recorded > self._recorded or recorded < self._recorded - _LARGEST_LAG_S:
            self._due = max(self._due + max(recorded - self._recorded, 0.0) / self._speed, now - _LARGEST_LAG_S)
            self._recorded = recorded
        if self._due > now:
            self._sleep(self._due - now)
