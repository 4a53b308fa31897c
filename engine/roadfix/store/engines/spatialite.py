"""A SpatiaLite file: how to connect to it, and what its faults mean."""

import os
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event
from sqlalchemy.exc import DisconnectionError
from sqlalchemy.pool import ConnectionPoolEntry

from roadfix.store.engines.faults import DamagedFileError, ForbiddenFileError, StoreError
from roadfix.store.engines.held_file import HeldFile
from roadfix.store.engines.sqlite_driver import connect, sqlite_driver

# The execution option of a transaction that is going to write.
WRITES = "roadfix_writes"

_LOCK_RETRY_S = 0.02
# A file that an older release keeps writing is not copied anew for every query.
_COPY_KEPT_S = 2.0
# After a large load, the write-ahead log shrinks back to this.
_KEPT_LOG_BYTES = 16 << 20

# By SQLite's own words, since not every driver passes its result code on.
_PASSING_FAULTS = {
    "is locked": "is locked by another program. Wait for it to finish, or end its transaction.",
    "disk is full": "cannot grow, because the disk is full. Free some space.",
    "disk I/O error": "cannot be read or written (disk I/O error). Check the disk and its free space.",
}
_DAMAGED = "is damaged. Restore a backup, or salvage it with `.recover` in the sqlite3 shell."
_LASTING_FAULTS = {
    "readonly database": (ForbiddenFileError, "is read-only. Allow writing to it and its folder, or work on a copy."),
    "unable to open": (ForbiddenFileError, "cannot be opened. Check the permissions of the file and its folder."),
    "malformed": (DamagedFileError, _DAMAGED),
    "not a database": (StoreError, "is not a roadfix database. Give --db another path."),
}


class SpatialiteFile:
    """Once its file is removed or replaced it refuses all work, unless it `follows_path` to the next file there."""

    def __init__(self, path: Path, lock_wait_s: float, follows_path: bool = False) -> None:
        self.path = path.resolve()
        self._log = Path(f"{self.path}-wal")
        self.held = HeldFile(self.path)
        self._follows_path = follows_path
        self.name = str(path)
        self.copy: Path | None = None  # which is read in its place
        self._copy_folder: TemporaryDirectory[str] | None = None
        self._is_sealed = False
        self._copied: tuple[object, float] = (None, 0.0)  # how the file looked, and when
        self._lock_wait_s = lock_wait_s
        self._driver = sqlite_driver()
        self.driver_error: type[Exception] = self._driver.Error
        if self.path.is_dir():
            raise StoreError(f"{self.name} is a folder. Give --db the path of a database file.")
        if not self.path.parent.is_dir():
            raise StoreError(f"{self.name}: the folder {path.parent} does not exist. Create it, or give another path.")

    def new_engine(self) -> Engine:
        engine = create_engine("sqlite://", module=self._driver, poolclass=QueuePool, max_overflow=-1)
        event.listen(engine, "do_connect", lambda dialect, entry, *_: self._connect(entry))
        event.listen(engine, "checkout", self._check_out)
        event.listen(engine, "checkin", _check_in)
        event.listen(engine, "close", self._close)
        event.listen(engine, "begin", self._begin)
        return engine

    def explain(self, error: BaseException) -> StoreError:
        if "not a database" in str(error) and self.held.was_database():
            return DamagedFileError(f"{self.name} {_DAMAGED}")
        for words, explanation in _PASSING_FAULTS.items():
            if words in str(error):
                return StoreError(f"{self.name} {explanation}", transient=True)
        for words, (kind, explanation) in _LASTING_FAULTS.items():
            if words in str(error):
                return kind(f"{self.name} {explanation}")
        return StoreError(f"{self.name}: {error}.")

    def start_write_ahead_log(self, engine: Engine) -> None:
        """Lets readers work beside the writer. The file remembers this."""
        deadline = time.monotonic() + self._lock_wait_s
        with engine.connect() as connection:
            while True:
                try:
                    connection.connection.cursor().execute("PRAGMA journal_mode = WAL")
                    return
                except self.driver_error as error:
                    # SQLite does not wait for this lock by itself.
                    if not self.explain(error).transient or time.monotonic() > deadline:
                        raise self.explain(error) from None
                    time.sleep(_LOCK_RETRY_S)

    def remove_unless_in_use(self) -> None:
        # The last connection to close deletes the log.
        if not self._log.exists():
            self.path.unlink(missing_ok=True)

    @property
    def is_read_only(self) -> bool:
        return self.path.exists() and not (os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK))

    def read_from_copy(self, engine: Engine, migrate: Callable[[], object]) -> None:
        """Later connections go to a temporary copy, which `migrate` may change and nothing else can."""
        self._copied = self._looks(), time.monotonic()
        folder = TemporaryDirectory(prefix="roadfix-")
        copy = Path(folder.name) / self.path.name
        try:
            with engine.connect() as source, closing(self._driver.connect(copy)) as target:
                original: Any = source.connection.driver_connection
                original.backup(target)
        except self.driver_error as error:
            folder.cleanup()
            raise StoreError(
                f"{self.name} is read-only and from an older release, and copying it to {copy.parents[1]} failed: "
                f"{error}.\nSet TMPDIR to a folder with room, or allow writing and run: roadfix db upgrade"
            ) from None
        self._copy_folder, self.copy = folder, copy
        engine.dispose()
        try:
            migrate()
        except BaseException:
            self.drop_copy()
            raise
        finally:
            engine.dispose()
        self._is_sealed = True

    def copy_is_outdated(self, to_write: bool) -> bool:
        """For a writer once the file is writable, and for a reader that follows the path once it has changed."""
        if not self._is_sealed:
            return False
        looks, copied_at = self._copied
        is_due = self._follows_path and time.monotonic() - copied_at >= _COPY_KEPT_S
        return (to_write and not self.is_read_only) or (is_due and looks != self._looks())

    def _looks(self) -> object:
        return self._frozen_as(), self._last_written_ns()

    def drop_copy(self) -> None:
        if self._copy_folder:
            self._copy_folder.cleanup()
        self._copy_folder, self.copy, self._is_sealed = None, None, False

    def _begin(self, connection: Connection) -> None:
        """A writer waits for as long as the one before it is seen to write."""
        if not connection.get_execution_options().get(WRITES):
            connection.exec_driver_sql("BEGIN")
            return
        while True:
            before = self._last_written_ns()
            try:
                # A transaction that reads first and asks for the lock later fails at once instead of waiting its turn.
                connection.connection.cursor().execute("BEGIN IMMEDIATE")
                return
            except self.driver_error as error:
                if "is locked" not in str(error) or self._last_written_ns() == before:
                    raise self.explain(error) from None

    def _last_written_ns(self) -> int | None:
        with suppress(OSError):
            return self._log.stat().st_mtime_ns
        return None

    def check_in_place(self) -> None:
        if not self.held.has_left():
            return
        if not (self._follows_path and self.path.exists()):
            raise StoreError(f"{self.name} was removed or replaced while in use. Start again.", transient=True)
        self.held.take_hold()

    def _connect(self, entry: ConnectionPoolEntry) -> Any:
        self.check_in_place()
        is_writable = self.copy is not None or not self.is_read_only
        frozen_as = None if is_writable else self._frozen_as()
        uri = (self.copy or self.path).as_uri() + ("?immutable=1" if frozen_as else "")
        connection = connect(self._driver, uri, self._lock_wait_s)
        if not self.held.holds:
            self.held.take_hold()
        entry.info.update(hold=self.held.holds, frozen_as=frozen_as, may_be_kept=bool(is_writable or frozen_as))
        try:
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute(f"PRAGMA query_only = {self._is_sealed}")
            connection.execute(f"PRAGMA journal_size_limit = {_KEPT_LOG_BYTES}")
        except BaseException:
            connection.close()
            raise
        return connection

    def _check_out(self, connection: Any, entry: ConnectionPoolEntry, proxy: object) -> None:
        self.check_in_place()
        frozen_as = entry.info["frozen_as"]
        if entry.info["hold"] != self.held.holds or (frozen_as and frozen_as != self._frozen_as()):
            raise DisconnectionError  # the pool then connects anew

    def _close(self, connection: Any, entry: ConnectionPoolEntry) -> None:
        if self.held.has_left() or entry.info.get("hold") != self.held.holds:
            # SQLite does not do this for a file that has been moved, which would then lack its newest rows.
            with suppress(self.driver_error):
                connection.execute("PRAGMA wal_checkpoint(FULL)")

    def _frozen_as(self) -> tuple[int, int] | None:
        """The time and size of a read-only file without a log. It is read as unchanging for as long as these hold.

        SQLite would otherwise make a log: which fails in a read-only folder, and elsewhere locks later writers out.
        """
        if not self.is_read_only or self._log.exists():
            return None
        status = self.path.stat()
        return status.st_mtime_ns, status.st_size


def _check_in(connection: Any, entry: ConnectionPoolEntry) -> None:
    # All of a process's connections share the log's index. One that opened it read-only would keep the others so.
    if connection and not entry.info["may_be_kept"]:
        entry.invalidate()
