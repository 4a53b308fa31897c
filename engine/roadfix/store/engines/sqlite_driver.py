"""Opens SQLite connections that start SpatiaLite when a statement first needs it.

Matching and recording never do, and are spared its 18 MB.

SQLite's own `load_extension` makes SpatiaLite's GEOS and PROJ global to the process. The copies within shapely, pyproj
and pyogrio, if imported afterwards, then call into those and crash. So the library is opened privately here, and
started on the connection's handle, which SQLite shows only to an automatic extension. SpatiaLite must not be that
extension itself: it starts PROJ, which opens a connection of its own and would then wait for itself.
"""

import ctypes
import os
import re
import sqlite3
import sys
import threading
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any

from roadfix.store.engines.faults import StoreError

_LIBRARY_VARIABLE = "SPATIALITE_LIBRARY_PATH"
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING
_UNKNOWN_TO_SQLITE = re.compile("no such function|no such module|unknown function")
_one_at_a_time = threading.Lock()
_this_thread = threading.local()

# Takes the connection, a place for an error message, and SQLite's table of functions.
_EntryPoint = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


def _note_handles(connection: int, message: int, functions: int) -> int:
    _this_thread.handles = connection, functions
    return sqlite3.SQLITE_OK


_NOTE_HANDLES = _EntryPoint(_note_handles)


def sqlite_driver() -> Any:
    """Python's own module, unless that is too old or allows no extensions. Then pysqlite3 must stand in."""
    takes_extensions = hasattr(sqlite3.Connection, "enable_load_extension") or _library_of(sqlite3.dbapi2) is not None
    if takes_extensions and sqlite3.sqlite_version_info >= _OLDEST_SQLITE:
        return sqlite3.dbapi2
    if not find_spec("pysqlite3"):
        lack = f"is too old (SQLite {sqlite3.sqlite_version})" if takes_extensions else "cannot load SpatiaLite"
        raise StoreError(f"This Python's sqlite3 {lack}. Use another Python, or run: pip install pysqlite3-binary")
    from pysqlite3 import dbapi2

    return dbapi2


def connect(driver: Any, uri: str, timeout: float) -> Any:
    """A connection in autocommit mode, for any thread."""
    options = {"uri": True, "isolation_level": None, "check_same_thread": False, "factory": _connection_class(driver)}
    sqlite = _library_of(driver)
    if sqlite is None:
        return driver.connect(uri, timeout=timeout, **options)
    with _one_at_a_time:
        sqlite.sqlite3_auto_extension(_NOTE_HANDLES)
        try:
            connection = driver.connect(uri, timeout=timeout, **options)
        finally:
            sqlite.sqlite3_cancel_auto_extension(_NOTE_HANDLES)
    connection.handles = _this_thread.handles
    return connection


@cache
def _connection_class(driver: Any) -> Any:
    def with_spatialite_if_needed(run: Callable[..., Any]) -> Callable[..., Any]:
        def attempt(cursor: Any, *arguments: Any) -> Any:
            try:
                return run(cursor, *arguments)
            except driver.OperationalError as error:
                if cursor.connection.has_spatialite or not _UNKNOWN_TO_SQLITE.search(str(error)):
                    raise
            _start_spatialite(driver, cursor.connection)
            return run(cursor, *arguments)

        return attempt

    retrying = {name: with_spatialite_if_needed(getattr(driver.Cursor, name)) for name in ("execute", "executemany")}
    cursor_class = type("Cursor", (driver.Cursor,), retrying)

    def cursor(connection: Any) -> Any:
        return driver.Connection.cursor(connection, cursor_class)

    return type("Connection", (driver.Connection,), {"cursor": cursor, "handles": None, "has_spatialite": False})


def _start_spatialite(driver: Any, connection: Any) -> None:
    (wait_ms,) = connection.execute("PRAGMA busy_timeout").fetchone()
    if connection.handles is None:
        _load_by_sqlite(driver, connection)
    else:
        start, (handle, functions) = _spatialite_entry_point(), connection.handles
        with _one_at_a_time:
            start(handle, ctypes.byref(ctypes.c_char_p()), functions)
    connection.has_spatialite = True
    connection.execute(f"PRAGMA busy_timeout = {wait_ms}")  # SpatiaLite has set one of its own


def _library_of(driver: Any) -> ctypes.CDLL | None:
    """The driver's SQLite, if it shows its functions and supports extensions."""
    module = sys.modules["_sqlite3" if driver is sqlite3.dbapi2 else "pysqlite3._sqlite3"]
    library = ctypes.CDLL(getattr(module, "__file__", None))
    return library if hasattr(library, "sqlite3_load_extension") else None


def _spatialite_entry_point() -> Any:
    name = os.environ.get(_LIBRARY_VARIABLE, "mod_spatialite")
    if ".so" not in name and not name.endswith(".dylib"):
        name += ".dylib" if sys.platform == "darwin" else ".so"
    try:
        return _EntryPoint(("sqlite3_modspatialite_init", ctypes.CDLL(name, mode=os.RTLD_LOCAL)))
    except (OSError, AttributeError) as error:
        raise _missing(error) from None


def _load_by_sqlite(driver: Any, connection: Any) -> None:
    if not hasattr(connection, "enable_load_extension"):
        raise StoreError("This Python's sqlite3 cannot load SpatiaLite. Use another Python.")
    try:
        connection.enable_load_extension(True)
        connection.load_extension(os.environ.get(_LIBRARY_VARIABLE, "mod_spatialite"))
        connection.enable_load_extension(False)
    except driver.Error as error:
        raise _missing(error) from None


def _missing(error: Exception) -> StoreError:
    return StoreError(
        f"SpatiaLite cannot be loaded ({error}).\n"
        f"Install libsqlite3-mod-spatialite, or set {_LIBRARY_VARIABLE} to the path of mod_spatialite."
    )
