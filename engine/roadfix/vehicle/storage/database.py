"""The vehicle's database, which may at any time be locked, read-only, full, damaged, removed or replaced."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from roadfix.store.database import Database
from roadfix.store.engines.faults import DamagedFileError, StoreError
from roadfix.vehicle.faults import log

# Short, so that a lock is reported at once. Whoever uses the database tries again.
_LOCK_WAIT_S = 1.0
# A file that takes the place of ours is left alone until it has not changed for so long: it may still be being copied.
_AT_REST_S = 2.0


class VehicleDatabase:
    """Gives the database that is at the path now, so ids from an earlier one may not hold."""

    def __init__(self, target: str) -> None:
        self._target = target
        self._database: Database | None = None
        self._successor: tuple[object, float] | None = None  # how the path last looked, and since when
        self._opening = threading.RLock()

    def opened(self) -> Database:
        """Raises StoreError for as long as it cannot be opened."""
        with self._opening:
            if self._database and self._database.has_left_its_path():
                log.warning("%s was removed or replaced; recording goes on at that path", self._database.name)
                self._database.close()
                self._database, self._successor = None, (None, time.monotonic())
            if self._database is None:
                self._await_successor()
                try:
                    self._database = self._open()
                except DamagedFileError:
                    self._database = self._open()
            return self._database

    @contextmanager
    def relied_on(self) -> Iterator[Database]:
        """For work without which nothing is recorded. A file that proves damaged in it is set aside."""
        database = self.opened()
        with self._setting_aside_if_damaged(database):
            yield database
        # Afterwards, so that work in a file that was cut off meanwhile does not count as done.
        with self._opening, self._setting_aside_if_damaged(database):
            if database is not self._database:
                raise StoreError(f"{database.name} has just been set aside or replaced.", transient=True)
            database.check_not_cut_off()

    def close(self, failed: bool) -> None:
        if self._database:
            self._database.close(failed)

    @contextmanager
    def _setting_aside_if_damaged(self, database: Database) -> Iterator[None]:
        try:
            yield
        except DamagedFileError:
            with self._opening:
                if database is self._database and not database.has_left_its_path():
                    _set_aside(database)
                    self._database = None
            raise

    def _open(self) -> Database:
        database = Database(self._target, _LOCK_WAIT_S)
        try:
            database.prepare(create=True)
        except BaseException as error:
            database.close(failed=True)
            if isinstance(error, DamagedFileError):
                _set_aside(database)
            raise
        return database

    def _await_successor(self) -> None:
        if self._successor is None:
            return
        looks = None
        with suppress(OSError):
            status = Path(self._target).expanduser().stat()
            looks = status.st_ino, status.st_size, status.st_mtime_ns
        if looks != self._successor[0]:
            self._successor = looks, time.monotonic()
        if time.monotonic() - self._successor[1] < _AT_REST_S:
            raise StoreError(f"{self._target} has just been removed or replaced.", transient=True)
        self._successor = None


def _set_aside(database: Database) -> None:
    aside = database.set_aside()
    log.warning("%s is damaged, and is kept as %s; recording goes on in a new file", database.name, aside.name)
