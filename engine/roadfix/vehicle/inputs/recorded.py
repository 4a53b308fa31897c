"""A recorded track and its sensors, as one stream of epochs."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.sensors.json_lines import read_readings
from roadfix.formats.sensors.readings import merged
from roadfix.formats.text.hints import TrackHints
from roadfix.formats.tracks.recording import read_track
from roadfix.model import Observation
from roadfix.vehicle.faults import log


class FileIntake:
    """Yields epochs and the receiver's sentences as fast as they are taken, to the end of the file or until `stop`."""

    is_live = False

    def __init__(self, path: Path, day: date | None, sensors: Sequence[Path], vehicle: str | None) -> None:
        self._path = path
        self._hints = TrackHints(day=day)
        self._vehicle = vehicle
        readings = [reading for sensor in sensors for reading in read_readings(sensor)]
        self._readings = sorted(readings, key=lambda reading: reading.time or 0.0)
        self._sentences: list[bytes] = []
        self._stop_asked = False

    def stop(self) -> None:
        self._stop_asked = True

    def __iter__(self) -> Iterator[Observation | bytes | None]:
        for epoch in merged(self._epochs(), self._readings):
            yield from self._sentences
            self._sentences.clear()
            yield epoch
            if self._stop_asked:
                return
        yield from self._sentences

    def _epochs(self) -> Iterator[Observation]:
        """Those of the chosen vehicle, where the file holds several."""
        chosen = self._vehicle_in_file()
        for vehicle, epoch in read_track(self._path, self._hints, warn=log.warning, on_sentence=self._sentences.append):
            if vehicle == chosen:
                yield epoch

    def _vehicle_in_file(self) -> str:
        names: set[str] = set()
        for name, _ in read_track(self._path, self._hints):
            if name == self._vehicle or not (name or names):
                return name
            names.add(name)
        if not names:
            raise RoadfixError(f"{self._path} holds no epochs. Is it the right file?")
        if len(names) > 1:
            raise RoadfixError(
                f"{self._path} holds {len(names)} vehicles. Choose one, as with --vehicle {max(names)}, "
                "or use roadfix match."
            )
        return names.pop()
