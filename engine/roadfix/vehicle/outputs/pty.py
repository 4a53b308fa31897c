"""A byte stream on a pseudo-terminal, which programs open as they would a serial receiver."""

import fcntl
import os
import select
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.vehicle.descriptors import events
from roadfix.vehicle.outputs.line import Line

# Consumers run as other users, and gpsd gives up root before it reopens a device.
_ANYONE_MAY_OPEN = 0o666
_LAST_READ_S = 0.5
_GLANCE_S = 0.02


class PtyOutput:
    """`path` becomes a link to the terminal. With `patience_s`, a write waits that long for a slow reader."""

    def __init__(self, path: Path, patience_s: float = 0.0) -> None:
        self.path = path
        self._patience_s = patience_s
        self._lock_path = Path(f"{path}.lock")
        self._lock: int | None = None
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._device = Path(os.ttyname(slave))
        os.close(slave)  # from now on, a hang-up on the master means that nobody reads
        os.set_blocking(self._master, False)
        self._line: Line | None = None
        try:
            self._link()
        except RoadfixError:
            self._release()
            raise

    def has_reader(self) -> bool:
        return not events(self._master, select.POLLHUP, 0.0) & select.POLLHUP

    def write(self, data: bytes) -> None:
        with suppress(OSError, termios.error):  # the reader left this instant
            if self.has_reader():
                self._line = self._line or Line(self._master)
                self._line.send(data, self._patience_s)
            elif self._line:
                # The next reader must not take what the last one left for the present position.
                self._line = None
                with self._reading_end() as slave:
                    termios.tcflush(slave, termios.TCIFLUSH)

    def close(self) -> None:
        with suppress(OSError):
            self._let_reader_finish()
        with suppress(OSError):
            if self.path.readlink() == self._device:
                self.path.unlink()
        self._release()

    def _release(self) -> None:
        if self._lock is not None:
            with suppress(OSError):
                self._lock_path.unlink()
            os.close(self._lock)
        os.close(self._master)

    def _link(self) -> None:
        try:
            # The link cannot tell whether its owner lives: after a power cut, its terminal's number is soon reused.
            self._lock = _locked(self._lock_path)
            self._device.chmod(_ANYONE_MAY_OPEN)
            if self.path.is_symlink() and self.path.readlink().parent == self._device.parent:
                self.path.unlink()  # left by a power cut
            self.path.symlink_to(self._device)
        except BlockingIOError:
            raise RoadfixError(
                f"{self.path} is in use by another roadfix. Stop that, or choose another path."
            ) from None
        except OSError as error:
            raise RoadfixError(
                f"{self.path}: cannot put a pseudo-terminal there: {error.strerror}. Choose another path."
            ) from None

    def _let_reader_finish(self) -> None:
        """Closing the master discards what has not been read."""
        if not self.has_reader():
            return
        deadline = time.monotonic() + max(self._patience_s, _LAST_READ_S)
        with self._reading_end() as slave:
            while time.monotonic() < deadline and events(slave, select.POLLIN, _GLANCE_S):
                time.sleep(_GLANCE_S)

    @contextmanager
    def _reading_end(self) -> Iterator[int]:
        slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            yield slave
        finally:
            os.close(slave)


def _locked(path: Path) -> int:
    """A descriptor that holds the file's lock. Raises BlockingIOError where another does."""
    while True:
        descriptor = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        if os.fstat(descriptor).st_nlink:  # or else its last holder has just removed it
            return descriptor
        os.close(descriptor)
