"""The loop that joins a receiver, the map, the outputs and the recording."""

import socket
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from roadfix.errors import RoadfixError
from roadfix.formats.sensors import json_lines
from roadfix.model import Observation, Position, Status, StopStatus
from roadfix.reckoning.calibration import Calibration
from roadfix.store.engines.faults import DamagedFileError, ForbiddenFileError, StoreError
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.store.tracks.raw import load_calibration
from roadfix.vehicle.config import Config, read_config
from roadfix.vehicle.corrector import Corrector
from roadfix.vehicle.faults import cause_of, log
from roadfix.vehicle.inputs.intake import open_intake
from roadfix.vehicle.outputs.nmea import NmeaOutputs
from roadfix.vehicle.outputs.raw_log import RawLog
from roadfix.vehicle.outputs.subscribers import Subscriber, Subscribers
from roadfix.vehicle.storage.database import VehicleDatabase
from roadfix.vehicle.storage.maps import MapWatcher
from roadfix.vehicle.storage.recorder import Recorder
from roadfix.vehicle.systemd import Watchdog

_CALIBRATION_SAVE_S = 10.0
# A receiver's clock may read anything before its first fix, and a computer's until it is set. A step this large begins
# a new track, since one that seems to have begun years ago is never taken for its vehicle's newest.
_CLOCK_SET_S = 3600.0
# A new map waits this long for the vehicle to leave a stop, so that arrival and departure are in one track.
_LONGEST_DWELL_S = 120.0


class Service:
    """What `roadfix run` does, but for the map page, for a program that wants to subscribe to it as well."""

    def __init__(self, config: Config) -> None:
        config.check()
        self._config = config
        self._intake = open_intake(config, self._log_bytes)
        is_live = self._intake.is_live
        self.vehicle = config.vehicle or (socket.gethostname() if is_live else Path(config.source).stem)
        self._subscribers = Subscribers()
        self._database = VehicleDatabase(config.db)
        self._watcher = MapWatcher(self._database)
        self._watchdog = Watchdog()
        self._raw_log: RawLog | None = None
        self._sensor_log: RawLog | None = None
        self._trip_id = config.trip
        self._last: Position | None = None
        self._has_had_fix = False
        self._reached_stop_at: float | None = None
        self._saved_calibration: Calibration | None = None  # None while the stored one is unknown, and must stay
        self._calibration_due = 0.0

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        """The service that a TOML configuration describes."""
        config = read_config(Path(path))
        if config.web is not None:
            log.warning("%s: only `roadfix run` serves the map page", path)
        return cls(config)

    def subscribe(self, subscriber: Subscriber) -> Callable[[], None]:
        """Has `subscriber` called with each position, on a thread of its own. Returns the function that ends this."""
        return self._subscribers.add(subscriber)

    def stop(self) -> None:
        """May be called from any thread, a subscriber or a signal handler."""
        self._intake.stop()

    def run(self, on_open: Callable[[], None] = lambda: None) -> None:
        """Serves until the file ends or `stop` is called. `on_open` is called before the first epoch is read."""
        with ExitStack() as stack:
            stack.callback(self._subscribers.close)
            stack.push(lambda kind, error, traceback: self._database.close(failed=error is not None))
            self._open(stack)
            on_open()
            self._watchdog.ready()
            log.info("ready: reading %s as vehicle %s", self._config.source, self.vehicle)
            for message in self._intake:
                if isinstance(message, Observation):
                    self._answer(message)
                elif message:
                    self._outputs.pass_through(message)
                else:
                    self._outputs.send_backlog()
                self._watchdog.alive()
        log.info("recorded %s epochs", f"{self._recorder.recorded:,}")

    def _open(self, stack: ExitStack) -> None:
        config = self._config
        stored = self._read_database()
        self._corrector = Corrector(self._watcher.newest, config.settings, stored)
        self._saved_calibration = self._corrector.calibration if stored else None
        self._outputs = NmeaOutputs(config, stack)
        if not self._intake.is_live:
            _note_what_a_file_cannot_do(config)
        elif config.raw_log:
            self._raw_log = _opened_log(config.raw_log, stack)
            self._sensor_log = _opened_log(f"{config.raw_log}.jsonl", stack, of_lines=True) if config.sensors else None
        self._watcher.start()
        stack.callback(self._watcher.stop)
        self._recorder = Recorder(self._database, self.vehicle, config.source, config.settings)
        stack.callback(self._finish_recording)

    def _read_database(self) -> Calibration | None:
        try:
            try:
                calibration = self._read_maps_and_calibration()
            except DamagedFileError:  # which has been set aside by now
                calibration = self._read_maps_and_calibration()
        except StoreError as error:
            if not (self._intake.is_live and (error.transient or isinstance(error, ForbiddenFileError))):
                raise
            log.warning("fixes pass through uncorrected until the map can be read (%s)", cause_of(error))
            return None
        self._check_trip()
        return calibration

    def _check_trip(self) -> None:
        maps, name = self._watcher.newest, self._database.opened().name
        # A recording may be of any day.
        now = time.time() if self._intake.is_live else None
        if doubt := StoredTimetable(self._database.opened()).doubt(now, self._config.settings.infer_trips):
            log.warning("%s", doubt)
        if not self._trip_id or (maps.timetable and maps.timetable.trip(self._trip_id)):
            return
        missing = f"{name} has no trip {self._trip_id}. Check --trip, or run: roadfix load-gtfs FEED"
        # A new file in place of a damaged one holds nothing, at this start and the next.
        if maps.network or maps.timetable or not self._intake.is_live:
            raise RoadfixError(missing)
        log.warning("%s", missing)

    def _read_maps_and_calibration(self) -> Calibration:
        self._watcher.look()
        with self._database.relied_on() as database, database.reading() as connection:
            stored = load_calibration(connection, self.vehicle)
        try:
            return Calibration.from_mapping(stored or {})
        except RoadfixError as error:
            log.warning("the sensors are calibrated afresh (%s)", cause_of(error))
            return Calibration()

    def _answer(self, observation: Observation) -> None:
        if not self._intake.is_live:
            self._recorder.wait_for_room()
        # Every recorded epoch names its trip, so that each track can be replayed by itself.
        if observation.trip_id is not None:
            self._trip_id = observation.trip_id
        observation.trip_id = self._trip_id
        has_new_map = self._take_up_maps()
        if has_new_map or self._clock_was_set(observation) or self._recorder.needs_track:
            self._recorder.begin_track(self._corrector.maps, self._corrector.calibration)
        self._last = position = self._corrector.update(observation)
        self._outputs.answer(position)
        self._recorder.add(position, self._corrector.take_settled())
        self._subscribers.publish(position, wait=not self._intake.is_live)
        self._watcher.follow(position)
        self._has_had_fix |= observation.lat is not None
        is_at_stop = position.stop_status is StopStatus.REACHED
        self._reached_stop_at = (self._reached_stop_at or position.time) if is_at_stop else None
        if self._sensor_log:
            self._sensor_log.write(json_lines.encode(observation))
        if time.monotonic() >= self._calibration_due:
            self._save_calibration()

    def _take_up_maps(self) -> bool:
        """Whether the road map has changed."""
        old, new = self._corrector.maps, self._watcher.newest
        if new is old or (old.network and self._must_keep_map()):
            return False
        self._corrector.take_up(new)
        return (new.map_id, new.checksum) != (old.map_id, old.checksum)

    def _must_keep_map(self) -> bool:
        """At a stop, and without GPS, where the old roads are all that guides us."""
        last, reached_at = self._last, self._reached_stop_at
        if last is None:
            return False
        is_dwelling = reached_at is not None and abs(last.time - reached_at) < _LONGEST_DWELL_S
        return is_dwelling or last.status is Status.ESTIMATED

    def _clock_was_set(self, observation: Observation) -> bool:
        """In a file, a step after the first fix is only a pause."""
        last, may_be_unset = self._last, self._intake.is_live or not self._has_had_fix
        return may_be_unset and last is not None and abs(observation.time - last.time) > _CLOCK_SET_S

    def _save_calibration(self) -> None:
        self._calibration_due = time.monotonic() + _CALIBRATION_SAVE_S
        learned = self._corrector.calibration
        if learned and self._saved_calibration and learned != self._saved_calibration:
            self._saved_calibration = learned
            self._recorder.keep_calibration(learned)

    def _finish_recording(self) -> None:
        self._watchdog.stopping()
        self._save_calibration()
        self._recorder.close(self._corrector.finish())

    def _log_bytes(self, data: bytes) -> None:
        if self._raw_log:
            self._raw_log.write(data)


def _note_what_a_file_cannot_do(config: Config) -> None:
    if config.raw_log:
        log.warning("no raw log is kept, since %s is a file already", config.source)
    if config.nmea_pty or config.nmea_serial or config.nmea_tcp is not None or config.web is not None:
        log.info("a file is read at full speed; to watch it in real time, play it with: roadfix replay")


def _opened_log(path: str, stack: ExitStack, *, of_lines: bool = False) -> RawLog:
    raw_log = RawLog(Path(path), of_lines=of_lines)
    stack.callback(raw_log.close)
    return raw_log
