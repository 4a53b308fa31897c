"""Finds NMEA sentences in a byte stream, by their start and checksum rather than by lines."""

import re
from functools import reduce
from operator import xor

# The standard allows 82 characters; high-precision and proprietary sentences reach a few hundred.
LONGEST_SENTENCE = 1024

START = re.compile(rb"[$!]")
# Printable characters but the three that delimit a sentence, then a checksum or whatever byte ends the run.
_SENTENCE = re.compile(rb"[$!]([ -#%%-)+-~]{0,%d})(\*[0-9A-Fa-f]{0,2})?" % LONGEST_SENTENCE)
_ADDRESS = re.compile(rb"[A-Z][A-Z0-9]{2,11},")
_CHECKSUM_LENGTH = len("*00")


class SentenceFramer:
    """Cuts one sentence at a time. What it decides never depends on how the bytes were chunked."""

    def __init__(self) -> None:
        self.intact = 0
        self.damaged = 0
        self._sends_checksums = False

    def cut(self, buffer: bytes, start: int) -> tuple[bytes | None, int] | None:
        """The sentence at `start`, if it is whole, and where to look next. None until more bytes can decide."""
        match = _SENTENCE.match(buffer, start)
        assert match
        body, checksum = match[1], match[2] or b""
        has_checksum = len(checksum) == _CHECKSUM_LENGTH
        if not has_checksum and match.end() == len(buffer):
            return None
        if not _ADDRESS.match(body):
            return None, start + 1  # a chance "$" in a binary packet
        if has_checksum:
            whole = reduce(xor, body, 0) == int(checksum[1:], 16)
            self._sends_checksums |= whole
        elif checksum[1:]:
            # Some loggers print the checksum without its leading zero.
            whole = reduce(xor, body, 0) == int(checksum[1:], 16)
            self._sends_checksums |= whole
        else:
            # The oldest receivers send no checksums. From any other, a sentence without one was cut off.
            whole = not checksum and not self._sends_checksums and buffer[match.end()] in b"\r\n"
        if not whole:
            self.damaged += 1
            return None, start + 1
        self.intact += 1
        return match[0], match.end()

    def drop(self, rest: bytes) -> None:
        """Counts what the end of the stream cut off."""
        self.damaged += _ADDRESS.match(rest, 1) is not None
