"""Hands values to a consumer that may be slow, stuck or broken, and keeps the giver free of all that."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from roadfix.vehicle.faults import Fault, cause_of

_Value = TypeVar("_Value")

# A consumer that spends this long on one value counts as stuck, and is not waited for.
STUCK_AFTER_S = 5.0


class Relay(Generic[_Value]):
    """A thread and a bounded queue. A consumer that is `capacity` values behind misses the oldest."""

    def __init__(self, name: str, consume: Callable[[_Value], object], capacity: int) -> None:
        self._consume = consume
        self._values: deque[_Value] = deque(maxlen=capacity)
        self._changed = threading.Condition()
        self._taken = 0
        self._stuck_at = -1
        self._closing = False
        self._failure, self._lag = Fault(name), Fault(name)
        self._thread = threading.Thread(target=self._deliver, name=name, daemon=True)
        self._thread.start()

    def put(self, value: _Value, *, wait: bool = False) -> None:
        """With `wait`, a consumer that is slow but not stuck misses nothing."""
        with self._changed:
            if self._closing:
                return
            if wait:
                self._wait_while(lambda: len(self._values) == self._values.maxlen)
            is_full = len(self._values) == self._values.maxlen
            self._values.append(value)
            self._changed.notify_all()
        if is_full:
            self._lag.report("is not keeping up, and misses data")

    def cancel(self) -> None:
        """Delivers nothing more. The consumer itself may call this."""
        with self._changed:
            self._closing = True
            self._values.clear()
            self._changed.notify_all()

    def close(self) -> None:
        """Delivers what is queued, unless the consumer is stuck."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
            self._wait_while(lambda: bool(self._values))
            is_stuck = self._stuck_at == self._taken
        if not is_stuck:
            self._thread.join(STUCK_AFTER_S)

    def _wait_while(self, condition: Callable[[], bool]) -> None:
        while condition() and self._stuck_at != self._taken:
            taken = self._taken
            if not self._changed.wait(STUCK_AFTER_S):
                self._stuck_at = taken

    def _deliver(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._values or self._closing)
                if not self._values:
                    return
                value = self._values.popleft()
                self._taken += 1
                self._changed.notify_all()
                has_caught_up = not self._values
            if has_caught_up:
                self._lag.clear("has caught up")
            try:
                self._consume(value)
            except (Exception, SystemExit) as error:
                self._failure.report(f"raised {type(error).__name__}", cause_of(error))
