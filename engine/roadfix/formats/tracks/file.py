"""A track file being read: its bytes, what the user said of it, and what had to be skipped."""

import gzip
import io
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from typing import IO, Any

from roadfix.errors import RoadfixError
from roadfix.formats.text.encodings import text_chunks
from roadfix.formats.text.hints import TrackHints
from roadfix.model import Observation
from roadfix.wording import Warn, quoted

# The vehicle, which is "" where the file names none, and what it observed.
Epoch = tuple[str, Observation]
# What is carried along from an epoch's row, by heading.
Kept = Mapping[str, Any] | None
Entry = tuple[str, Observation, Kept]

GZIP_MARK = b"\x1f\x8b"
# Real logs shrink 5 to 30 times, even those of a parked vehicle; a bomb shrinks 1,000 times.
LARGEST_EXPANSION = 200
ALWAYS_UNZIPPED_BYTES = 16_000_000


class Flaw(Enum):
    """What was wrong with a part of a file, and what became of that part."""

    TIME = "rows without a readable time were skipped"
    POSITION = "unreadable or impossible positions were taken as no fix"
    VALUE = "unreadable values were left out"


class TrackFile:
    """Can be opened any number of times, since some doubts are settled only by a later row."""

    def __init__(self, path: Path, hints: TrackHints, warn: Warn, name: str | None = None) -> None:
        self.path = path
        self.hints = hints
        self.name = name or str(path)
        self.flaws: Counter[Flaw] = Counter()
        self.first_flaws: dict[Flaw, tuple[str, str]] = {}  # the place, and the text there
        self.is_cut_off = False  # known once the end has been read
        self.is_timed = True  # or else its epochs' times are made up, and only give their order and pace
        self.unsure_times: list[tuple[float, float]] = []  # from when to when
        self.kept_headings: list[str] = []
        self.member: str | None = None  # what is read of a zip
        self._warn = warn
        self._warnings: set[str] = set()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, unzipped if need be."""
        with self.path.open("rb") as raw:
            if self.member is not None:
                with zipfile.ZipFile(raw) as archive, archive.open(self.member) as member:
                    yield member
            else:
                yield io.BufferedReader(_Unzipped(raw, self)) if raw.peek().startswith(GZIP_MARK) else raw

    def check_expansion(self, unzipped_bytes: int, zipped_bytes: int, remedy: str) -> None:
        if unzipped_bytes > ALWAYS_UNZIPPED_BYTES + LARGEST_EXPANSION * zipped_bytes:
            raise RoadfixError(
                f"{self.name} unzips to over {LARGEST_EXPANSION} times its size, which is the limit. "
                f"If it is a track, {remedy}."
            )

    def chunks(self, declared_encoding: str | None = None) -> Iterator[str]:
        with self.open() as stream:
            yield from text_chunks(stream, self.name, self.hints.encoding or declared_encoding, self.warn_of_encoding)

    def warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            self._warn(message)

    def warn_of_encoding(self, message: str) -> None:
        self.warn(f"{message.removesuffix('.')}, or name its code page with --encoding.")

    def note(self, flaw: Flaw, place: str, text: str) -> None:
        self.flaws[flaw] += 1
        self.first_flaws.setdefault(flaw, (place, text.strip()))

    def first(self, flaw: Flaw) -> str:
        place, text = self.first_flaws[flaw]
        return f"{place}: {quoted(text)}" if text else place

    def report_flaws(self) -> None:
        for flaw, count in self.flaws.items():
            self.warn(f"{self.name}: {flaw.value} ({count:,}; the first at {self.first(flaw)}).")


class _Unzipped(io.RawIOBase):
    def __init__(self, raw: IO[bytes], file: TrackFile) -> None:
        self._raw = raw
        self._file = file
        self._gzip = gzip.GzipFile(fileobj=raw)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        file = self._file
        try:
            count = self._gzip.readinto1(buffer)
        except EOFError:
            file.is_cut_off = True
            file.warn(f"{file.name} is a cut-off gzip file. What it holds up to there was read.")
            return 0
        except (zlib.error, gzip.BadGzipFile):
            raise RoadfixError(f"{file.name} is a damaged gzip file. Copy it again.") from None
        file.check_expansion(self._gzip.tell(), self._raw.tell(), "unzip it first")
        return count
