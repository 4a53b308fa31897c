"""A SpatiaLite file: how to connect to it, and what its faults mean."""

import os
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event

from roadfix.store.engines.faults import StoreError
from roadfix.store.engines.sqlite_driver import sqlite_driver, with_spatialite

# The execution option of a transaction that is going to write.
WRITES = "roadfix_writes"

_LOCK_RETRY_S = 0.02
# After a large load, the write-ahead log shrinks back to this.
_KEPT_LOG_BYTES = 16 << 20

# By SQLite's own words, since not every driver passes its result code on: what to say, and whether it may pass.
_FAULTS = {
    "is locked": ("is locked by another program. Wait for it to finish, or end its transaction.", True),
    "readonly database": ("is read-only. Allow writing to the file and its folder, or work on a copy.", False),
    "disk is full": ("cannot grow, because the disk is full. Free some space.", True),
    "disk I/O error": ("cannot be read or written (disk I/O error). Check the disk and its free space.", True),
    "malformed": ("is damaged. Restore a backup, or salvage it with `.recover` in the sqlite3 shell.", False),
    "not a database": ("is not a roadfix database. Give --db another path.", False),
    "unable to open": ("cannot be opened. Check the permissions of the file and its folder.", False),
}


class SpatialiteFile:
    def __init__(self, path: Path, lock_wait_s: float) -> None:
        self.path = path.resolve()
        self._log = Path(f"{self.path}-wal")
        self.name = str(path)
        self.copy: Path | None = None  # which is read in its place
        self._copy_folder: TemporaryDirectory[str] | None = None
        self._is_sealed = False
        self._lock_wait_s = lock_wait_s
        self._driver = sqlite_driver()
        self.driver_error: type[Exception] = self._driver.Error
        if self.path.is_dir():
            raise StoreError(f"{self.name} is a folder. Give --db the path of a database file.")
        if not self.path.parent.is_dir():
            raise StoreError(f"{self.name}: the folder {path.parent} does not exist. Create it, or give another path.")

    def new_engine(self) -> Engine:
        engine = create_engine(
            "sqlite://", module=self._driver, creator=self._connect, poolclass=QueuePool, max_overflow=-1
        )
        event.listen(engine, "begin", self._begin)
        return engine

    def explain(self, error: BaseException) -> StoreError:
        for words, (explanation, transient) in _FAULTS.items():
            if words in str(error):
                return StoreError(f"{self.name} {explanation}", transient)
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
        return not (os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK))

    def read_from_copy(self, engine: Engine, migrate: Callable[[], object]) -> None:
        """Later connections go to a temporary copy, which `migrate` may change and nothing else can."""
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

    def _connect(self) -> Any:
        options = {"uri": True, "timeout": self._lock_wait_s, "isolation_level": None, "check_same_thread": False}
        connection = with_spatialite(self._driver, lambda: self._driver.connect(self._uri(), **options))
        try:
            # Loading SpatiaLite has set a wait of its own.
            connection.execute(f"PRAGMA busy_timeout = {round(self._lock_wait_s * 1000)}")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute(f"PRAGMA query_only = {self._is_sealed}")
            connection.execute(f"PRAGMA journal_size_limit = {_KEPT_LOG_BYTES}")
        except BaseException:
            connection.close()
            raise
        return connection

    def _uri(self) -> str:
        if self.copy:
            return self.copy.as_uri()
        # On read-only media SQLite cannot create the log's index; without a log it needs none.
        frozen = self.path.exists() and not os.access(self.path.parent, os.W_OK)
        return self.path.as_uri() + ("?immutable=1" if frozen and not self._log.exists() else "")
