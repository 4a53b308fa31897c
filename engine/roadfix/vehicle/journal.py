"""The service's messages on standard error, where a stalled reader cannot delay a position."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from roadfix.vehicle.faults import log
from roadfix.vehicle.relay import Relay

_WAITING_LINES = 1_000


class _Journal(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines = Relay("standard error", _write, _WAITING_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        level = "warning: " if record.levelno >= logging.WARNING else ""
        text = "".join(letter if letter.isprintable() else " " for letter in record.getMessage())
        self.lines.put(f"roadfix: {level}{text.removeprefix('roadfix: ')}\n")


def _write(line: str) -> None:
    # Past Python's buffer, whose lock a stuck thread would still hold at exit.
    with suppress(OSError):
        os.write(sys.stderr.fileno(), line.encode(errors="replace"))


@contextmanager
def journal() -> Iterator[None]:
    handler = _Journal()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.lines.close()
