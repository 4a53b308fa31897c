"""Lasting faults, reported when they begin and when they end."""

import logging
import os

log = logging.getLogger("roadfix")


class Fault:
    """The health of one part. Each cause is reported once, until the part recovers."""

    def __init__(self, part: str) -> None:
        self._part = part
        self._causes: set[str] = set()

    def report(self, cause: str, detail: str = "") -> None:
        """`detail` is what may differ from one occurrence of the same cause to the next."""
        if cause not in self._causes:
            self._causes.add(cause)
            log.warning("%s: %s%s", self._part, cause, f" ({detail.removeprefix(f'{self._part}: ')})" if detail else "")

    def clear(self, news: str) -> None:
        if self._causes:
            self._causes.clear()
            log.info("%s: %s", self._part, news)


def cause_of(error: BaseException) -> str:
    """An error in a few words, without the path that libraries repeat in it."""
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    return str(error).partition("\n")[0].rstrip(".") or type(error).__name__
