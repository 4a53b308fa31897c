"""Temporary files and folders. Each is locked while in use, so that the next program clears what a killed one left."""

import fcntl
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from roadfix.errors import NO_ROOM, RoadfixError

_FILE_AFFIXES = (".roadfix-", ".part")
_FOLDER_AFFIXES = ("roadfix-", ".scratch")
_RANDOM_PART = "????????"  # of tempfile's names, as a pattern
_SQLITE_NO_ROOM = ("disk is full", "disk I/O error")
_PROBE_BYTES = 8192


@contextmanager
def scratch_file(folder: Path, shown: Path) -> Iterator[Path]:
    """An empty file. If there is no room for it, the error names `shown`."""

    def make() -> str:
        descriptor, name = tempfile.mkstemp(_FILE_AFFIXES[1], _FILE_AFFIXES[0], folder)
        os.close(descriptor)
        return name

    with _held(make, folder, _FILE_AFFIXES, shown) as path:
        try:
            yield path
        except OSError as error:
            # A failed write does not say which of several open files it was.
            if error.errno in NO_ROOM and not _can_grow(path):
                raise _cannot_write(shown, error) from None
            raise


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder among the system's temporary files. It is blamed for a lack of room that nothing else is."""
    place = Path(tempfile.gettempdir())
    prefix, suffix = _FOLDER_AFFIXES
    with _held(lambda: tempfile.mkdtemp(suffix, prefix, place), place, _FOLDER_AFFIXES, place) as path:
        try:
            yield path
        except (OSError, sqlite3.OperationalError) as error:
            if getattr(error, "errno", None) in NO_ROOM or any(words in str(error) for words in _SQLITE_NO_ROOM):
                cause = getattr(error, "strerror", error)
                raise RoadfixError(
                    f"Temporary files cannot be written in {place}: {cause}. Free some space, or set TMPDIR."
                ) from None
            raise


@contextmanager
def naming_full_disk(shown: Path | str) -> Iterator[None]:
    """For writing straight to a file, whose errors do not name it."""
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM:
            raise _cannot_write(shown, error) from None
        raise


def _cannot_write(shown: Path | str, error: OSError) -> RoadfixError:
    remedy = "Free some space" if error.errno in NO_ROOM else "Check its folder"
    return RoadfixError(f"{shown} cannot be written: {error.strerror}. {remedy}.")


@contextmanager
def _held(make: Callable[[], str], folder: Path, affixes: tuple[str, str], shown: Path) -> Iterator[Path]:
    _clear_abandoned(folder, affixes)
    try:
        path, lock = _made_and_locked(make)
    except OSError as error:
        raise _cannot_write(shown, error) from None
    try:
        yield path
    finally:
        _remove(path)
        os.close(lock)


def _made_and_locked(make: Callable[[], str]) -> tuple[Path, int]:
    while True:  # until it is locked, another program may take it for abandoned
        path = Path(make())
        try:
            lock = os.open(path, os.O_RDONLY)
        except FileNotFoundError:
            continue
        with suppress(OSError):  # where there are no locks, nothing is cleared either
            fcntl.flock(lock, fcntl.LOCK_EX)
        if path.exists():
            return path, lock
        os.close(lock)


def _clear_abandoned(folder: Path, affixes: tuple[str, str]) -> None:
    for path in folder.glob(_RANDOM_PART.join(affixes)):
        with suppress(OSError):
            lock = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.fstat(lock).st_uid == os.getuid():
                    _remove(path)
            finally:
                os.close(lock)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _can_grow(path: Path) -> bool:
    try:
        with path.open("ab") as file:
            file.write(bytes(_PROBE_BYTES))
    except OSError:
        return False
    return True
