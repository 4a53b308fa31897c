"""Positions for Python programs, raw or corrected."""

from collections.abc import Callable, Sequence
from pathlib import Path

from roadfix.model import Observation, Position
from roadfix.positioner import Positioner
from roadfix.vehicle.config import Config
from roadfix.vehicle.corrector import uncorrected
from roadfix.vehicle.inputs.intake import open_intake
from roadfix.vehicle.outputs.subscribers import Subscriber, Subscribers


class Receiver:
    """The positions of a serial device, gpsd://HOST:PORT, tcp://HOST:PORT or a file.

    With a positioner they are corrected, and without one they are as measured. Subscribers see no other difference.
    """

    def __init__(
        self,
        source: str | Path,
        positioner: Positioner | None = None,
        *,
        baud: int | None = None,
        sensors: Sequence[str | Path] = (),
    ) -> None:
        self._intake = open_intake(Config(source=str(source), baud=baud, sensors=tuple(map(str, sensors))))
        self._positioner = positioner
        self._subscribers = Subscribers()

    def subscribe(self, subscriber: Subscriber) -> Callable[[], None]:
        """Has `subscriber` called with each position, on a thread of its own. Returns the function that ends this."""
        return self._subscribers.add(subscriber)

    def run(self) -> None:
        """Serves the subscribers until the file ends or `stop` is called. A receiver runs once."""
        try:
            for message in self._intake:
                if isinstance(message, Observation):
                    self._subscribers.publish(self._answer(message), wait=not self._intake.is_live)
            if self._positioner:
                self._positioner.finish()
        finally:
            self._subscribers.close()

    def stop(self) -> None:
        """May be called from any thread, a subscriber or a signal handler."""
        self._intake.stop()

    def _answer(self, observation: Observation) -> Position:
        if self._positioner is None:
            return uncorrected(observation)
        position = self._positioner.update(observation)
        self._positioner.take_settled()  # or they would pile up
        return position
