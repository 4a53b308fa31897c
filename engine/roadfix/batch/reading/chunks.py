"""A file's epochs by vehicle, some thousands at a time."""

from collections.abc import Iterator
from typing import Final, final

from roadfix.formats.tracks.file import Entry, Kept
from roadfix.model import Observation

_EPOCHS_PER_CHUNK: Final = 15
_MOST_STRETCH: Final = 10


@final
class Chunk:
    """Some of one vehicle's observations, and what is kept of their rows."""

    def __init__(self) -> None:
        self.observations: list[Observation] = []
        self.kept: list[Kept] = []


def grouped(entries: Iterator[Entry], least: int) -> dict[str, Chunk]:
    """The next `least` entries; of many interleaved vehicles more, since a chunk costs as much as a dozen epochs."""
    by_vehicle: dict[str, Chunk] = {}
    for count, (vehicle, observation, kept) in enumerate(entries, 1):
        chunk = by_vehicle.get(vehicle)
        if chunk is None:
            chunk = by_vehicle[vehicle] = Chunk()
        chunk.observations.append(observation)
        chunk.kept.append(kept)
        if count >= least and count >= min(_EPOCHS_PER_CHUNK * len(by_vehicle), _MOST_STRETCH * least):
            break
    return by_vehicle


@final
class Endings:
    """Guesses where tracks end, in a file that holds one after another. It gives up once a vehicle comes back."""

    def __init__(self) -> None:
        self._epochs: dict[str, int] = {}  # of the tracks that go on, in the order in which they began
        self._ended: set[str] = set()
        self._was_wrong = False

    def after(self, by_vehicle: dict[str, Chunk]) -> list[tuple[str, int]]:
        """The earliest vehicles that the next chunks lack, each with its count of epochs."""
        self._was_wrong = self._was_wrong or not self._ended.isdisjoint(by_vehicle)
        if self._was_wrong:
            return []
        for vehicle, chunk in by_vehicle.items():
            self._epochs[vehicle] = self._epochs.get(vehicle, 0) + len(chunk.observations)
        ended: list[tuple[str, int]] = []
        for vehicle in list(self._epochs):
            if vehicle in by_vehicle:
                break
            ended.append((vehicle, self._epochs.pop(vehicle)))
            self._ended.add(vehicle)
        return ended
