"""The file that connections hold open, which need not stay at its path.

SQLite writes on into a file that was removed or replaced. It also leaves that file's write-ahead log at the path,
where the next connection would apply it to whatever lies there.
"""

from contextlib import suppress
from itertools import count
from pathlib import Path

_LOG_SUFFIXES = ("-wal", "-shm")
_MAGIC = b"SQLite format 3\0"
_PAGE_BYTES = 4096


class HeldFile:
    def __init__(self, path: Path) -> None:
        self._path, self._log_paths = path, _logs_of(path)
        self.holds = 0  # how many files have been held so far
        self._identity: tuple[int, int] | None = None
        self._has_left = False
        self._size = 0
        self._logs: dict[Path, tuple[int, int] | None] = {}

    def take_hold(self) -> None:
        """Of the file that is at the path now."""
        self._identity, self._has_left = _identity(self._path), False
        self.holds += 1

    def has_left(self) -> bool:
        """If it has, its log is taken from the path as well. Open connections can still write that into it."""
        logs = {log: _identity(log) for log in self._log_paths}
        if not self._has_left and self._identity in (None, _identity(self._path)):
            self._logs = logs
            return False
        own, self._logs, self._has_left = self._logs, {}, True
        for log, identity in own.items():
            if identity == logs[log]:
                with suppress(OSError):
                    log.unlink()
        return True

    def has_shrunk(self) -> bool:
        """Since the last call."""
        before = self._size
        with suppress(OSError):
            self._size = self._path.stat().st_size
        return self._size < before

    def was_database(self) -> bool:
        """Of a file that SQLite does not know. One that was cut off keeps its start, and one overwritten its size."""
        try:
            with self._path.open("rb") as file:
                return _MAGIC.startswith(file.read(len(_MAGIC))) or self._path.stat().st_size % _PAGE_BYTES == 0
        except OSError:
            return False

    def set_aside(self) -> Path:
        """Renames the file and its log. The new path is numbered, since a vehicle's clock may be wrong."""
        numbered = (Path(f"{self._path}.damaged-{number}") for number in count(1))
        aside = next(path for path in numbered if not path.exists())
        # The log goes first, so that a power cut never leaves it to a new file.
        for log, moved in zip(self._log_paths, _logs_of(aside), strict=True):
            with suppress(FileNotFoundError):
                log.rename(moved)
        self._path.rename(aside)
        return aside


def _logs_of(path: Path) -> list[Path]:
    return [Path(f"{path}{suffix}") for suffix in _LOG_SUFFIXES]


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
