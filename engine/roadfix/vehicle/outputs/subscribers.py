"""Python functions that are called with each position."""

from collections.abc import Callable

from roadfix.model import Position
from roadfix.vehicle.relay import Relay

Subscriber = Callable[[Position], object]

# Over a minute and a half at 10 Hz.
WAITING_POSITIONS = 1_000


class Subscribers:
    """Each has a thread and a bounded queue of its own, so one that is stuck or raises harms no other."""

    def __init__(self) -> None:
        self._relays: list[Relay[Position]] = []

    def add(self, subscriber: Subscriber) -> Callable[[], None]:
        """Returns the function that ends the subscription."""
        name = getattr(subscriber, "__qualname__", type(subscriber).__name__)
        relay = Relay(f"subscriber {name}", subscriber, WAITING_POSITIONS)
        self._relays.append(relay)
        return relay.cancel

    def publish(self, position: Position, *, wait: bool) -> None:
        for relay in self._relays:
            relay.put(position, wait=wait)

    def close(self) -> None:
        for relay in self._relays:
            relay.close()
