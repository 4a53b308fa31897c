"""An open database of either kind."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from sqlalchemy import Connection, event, inspect, select, text
from sqlalchemy.engine import ExceptionContext

from roadfix.store.engines.faults import DamagedFileError, ForbiddenFileError, StoreError
from roadfix.store.engines.postgis import PostgisServer, is_postgres_url
from roadfix.store.engines.spatialite import WRITES, SpatialiteFile
from roadfix.store.schema import revisions
from roadfix.store.schema.roles import grant_roles
from roadfix.store.schema.tables import metadata

# Outlasts the commit of a large load.
DEFAULT_LOCK_WAIT_S = 15.0

_OTHER_ADDRESS = re.compile(r"[a-z][\w+:]*://|(.*\s)?(host|dbname|user|password)\s*=", re.IGNORECASE)

_log = logging.getLogger(__name__)


def open_database(target: str | Path, *, create: bool = True, lock_wait_s: float = DEFAULT_LOCK_WAIT_S) -> "Database":
    """A SpatiaLite file or a PostgreSQL URL, with the schema of this release.

    With `create`, a missing file or an empty database is set up. An older server is refused. An older file is migrated;
    one that is read-only is read from a migrated copy.
    """
    database = Database(target, lock_wait_s)
    try:
        database.prepare(create)
    except BaseException:
        database.close(failed=True)
        raise
    return database


class Database:
    """Threads may share one. Every fault of the database leaves it as a `StoreError`.

    It is a fault when a file is removed or replaced, unless it `follows_path`: that suits a reader that keeps no ids.
    """

    def __init__(self, target: str | Path, lock_wait_s: float = DEFAULT_LOCK_WAIT_S, *, follows_path: bool = False):
        self._place = _place(target, lock_wait_s, follows_path)
        self._is_new_file = isinstance(self._place, SpatialiteFile) and not self._place.path.exists()
        self.name = self._place.name  # safe to show
        self.is_postgres = isinstance(self._place, PostgisServer)
        self._renewing = threading.RLock()
        self.engine = self._place.new_engine()
        event.listen(self.engine, "handle_error", self._explain, retval=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close(failed=error is not None)

    def close(self, failed: bool = False) -> None:
        """After a failure, a file that was created for this work and holds nothing is removed again."""
        unwanted = failed and self._is_new_file and self._holds_nothing()
        self.engine.dispose()
        if isinstance(self._place, SpatialiteFile):
            self._place.drop_copy()
            if unwanted:
                self._place.remove_unless_in_use()

    @property
    def copy(self) -> Path | None:
        """The migrated copy of a read-only file, which spares other processes making their own."""
        return self._place.copy if isinstance(self._place, SpatialiteFile) else None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        self._renew_copy(to_write=False)
        with self.explaining(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction: all of it is stored, or none."""
        self._renew_copy(to_write=True)
        with self.reading() as connection, connection.execution_options(**{WRITES: True}).begin():
            yield connection
        if isinstance(self._place, SpatialiteFile):
            self._place.check_in_place()

    def has_left_its_path(self) -> bool:
        return isinstance(self._place, SpatialiteFile) and self._place.held.has_left()

    def check_not_cut_off(self) -> None:
        """Raises DamagedFileError for a file that was cut off since the last call, which SQLite's cache would hide."""
        if isinstance(self._place, SpatialiteFile) and self._place.held.has_shrunk():
            # VACUUM shrinks a file too.
            with Database(self._place.path) as afresh, afresh.reading() as connection:
                if connection.scalar(text("PRAGMA quick_check(1)")) != "ok" or afresh.revision() is None:
                    raise DamagedFileError(f"{self.name} has been cut off.")

    def set_aside(self) -> Path:
        """Closes a damaged file and renames it, so that a new one can take its place. Returns its new path."""
        assert isinstance(self._place, SpatialiteFile)
        self.close()
        try:
            return self._place.held.set_aside()
        except OSError as error:
            raise ForbiddenFileError(f"{self.name} is damaged, and cannot be renamed: {error.strerror}.") from None

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Explains the faults of calls that go to the driver directly."""
        try:
            yield
        except self._place.driver_error as error:
            raise self._place.explain(error) from None

    def revision(self) -> str | None:
        """The schema's revision, or None if there is none yet. One from a newer release is refused."""
        if isinstance(self._place, SpatialiteFile) and not self._place.path.exists():
            return None
        with self.reading() as connection:
            revision = revisions.stored_revision(connection)
            if revision is None and self._holds_other_tables(connection):
                raise StoreError(f"{self.name} holds another program's tables. Give roadfix a database of its own.")
        known = revisions.known_revisions()
        if revision is not None and revision not in known:
            raise StoreError(
                f"{self.name} was written by a newer release of roadfix (schema {revision}; this one knows up to "
                f"{known[-1]}). Upgrade roadfix."
            )
        return revision

    def prepare(self, create: bool) -> None:
        revision, newest = self.revision(), revisions.known_revisions()[-1]
        if revision == newest:
            return
        if revision is None and not create:
            cause = "does not exist" if self._is_new_file else "holds no roadfix tables"
            raise StoreError(f"{self.name} {cause}. Check --db, or start with: roadfix load MAP --db {self.name}")
        if revision is not None and self.is_postgres:
            raise StoreError(
                f"{self.name} has schema {revision}, and this release needs {newest}.\n"
                f"Back it up, then run as its owner: roadfix db upgrade --db {self.name}"
            )
        if revision is not None and isinstance(self._place, SpatialiteFile) and self._place.is_read_only:
            self._place.read_from_copy(self.engine, self.upgrade)
        elif self.upgrade(renew_roles=False) and self.is_postgres:
            _log.warning("roadfix: %s had no roadfix tables; they are now set up.", self.name)

    def upgrade(self, renew_roles: bool = True) -> bool:
        """Creates or migrates the schema in one transaction, and says whether that changed it."""
        if isinstance(self._place, SpatialiteFile):
            self._place.start_write_ahead_log(self.engine)
        with self.writing() as connection:
            changed = revisions.migrate(connection)
            if self.is_postgres and (changed or renew_roles):
                grant_roles(connection)
        return changed

    def _renew_copy(self, to_write: bool) -> None:
        with self._renewing:
            if isinstance(self._place, SpatialiteFile) and self._place.copy_is_outdated(to_write):
                self.close()
                self.prepare(create=False)

    def _holds_other_tables(self, connection: Connection) -> bool:
        """A file must be ours alone, and on a server none of our names may be taken."""
        found = set(inspect(connection).get_table_names())
        if revisions.VERSION_TABLE in found:  # another program has just set it up
            return False
        return bool(found & set(metadata.tables) if self.is_postgres else found)

    def _holds_nothing(self) -> bool:
        with suppress(StoreError):
            if self.revision() is None:
                return True
            with self.reading() as connection:
                return not any(connection.scalar(select(1).select_from(t).limit(1)) for t in metadata.tables.values())
        return False

    def _explain(self, context: ExceptionContext) -> StoreError | None:
        error = context.original_exception
        if context.is_pre_ping or not isinstance(error, self._place.driver_error):
            return None
        return self._place.explain(error)


def _place(target: str | Path, lock_wait_s: float, follows_path: bool) -> SpatialiteFile | PostgisServer:
    if isinstance(target, str):
        if is_postgres_url(target):
            return PostgisServer(target)
        if _OTHER_ADDRESS.match(target) or target in ("", ":memory:"):
            # Not quoted, since it may hold a password.
            raise StoreError("A database is the path of a file, or a URL like postgresql://user@host:5432/name.")
    return SpatialiteFile(Path(target).expanduser(), lock_wait_s, follows_path)
