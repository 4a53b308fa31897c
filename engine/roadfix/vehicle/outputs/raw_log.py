"""Appends a byte stream to a file, for replay."""

import os
import time
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.vehicle.faults import Fault, cause_of
from roadfix.vehicle.relay import Relay

_WAITING_READS = 20_000
_SYNC_S = 1.0
_SEARCH_BYTES = 65_536


class RawLog:
    """Writes from a thread of its own, so that a slow or full disk costs bytes of the log and nothing else.

    A log `of_lines` drops the half line that a power cut or a full disk has left, which would spoil the next one.
    """

    def __init__(self, path: Path, *, of_lines: bool = False) -> None:
        self._of_lines = self._may_be_torn = of_lines
        try:
            self._file = path.open("a+b" if of_lines else "ab", buffering=0)
        except OSError as error:
            raise RoadfixError(f"{path}: cannot keep the raw log there: {cause_of(error)}.") from None
        self._fault = Fault(str(path))
        self._synced_at = 0.0
        self._relay = Relay(str(path), self._append, _WAITING_READS)

    def write(self, data: bytes) -> None:
        if data:
            self._relay.put(data)

    def close(self) -> None:
        self._relay.close()
        self._file.close()

    def _append(self, data: bytes) -> None:
        try:
            if self._may_be_torn:
                self._drop_half_line()
            is_whole = self._file.write(data) == len(data)
            self._may_be_torn = self._of_lines and not is_whole
            if (now := time.monotonic()) - self._synced_at >= _SYNC_S:
                self._synced_at = now
                os.fsync(self._file)
                self._fault.clear("logging again")
        except OSError as error:
            self._fault.report("cannot log, but positions go on", cause_of(error))

    def _drop_half_line(self) -> None:
        end = self._file.seek(0, os.SEEK_END)
        while end:
            start = max(0, end - _SEARCH_BYTES)
            end = start + os.pread(self._file.fileno(), end - start, start).rfind(b"\n") + 1
            if end > start:
                break
        self._file.truncate(end)
