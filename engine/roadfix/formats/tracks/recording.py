"""Any track file, recognised by its content."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.receiver import ReceiverDecoder
from roadfix.formats.text.encodings import marked_encoding
from roadfix.formats.text.hints import TrackHints
from roadfix.formats.tracks.csv import read_csv, sufficient_columns
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.gpx import read_gpx
from roadfix.formats.tracks.json import JSON_START, read_json
from roadfix.formats.tracks.rows import Epoch
from roadfix.model import Observation
from roadfix.wording import Warn

OnSentence = Callable[[bytes], None]

_CHUNK_BYTES = 1 << 16
_CONTROL_CHARACTERS = re.compile(r"[\x01-\x08\x0e-\x19]")
_ARCHIVE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf")


@dataclass(frozen=True)
class Recording:
    """Iterating gives vehicle and observation of each epoch, once. The vehicle is "" where the file names none."""

    epochs: Iterator[Epoch]
    is_receiver_log: bool  # and so certainly in the order of recording

    def __iter__(self) -> Iterator[Epoch]:
        return self.epochs


def read_track(
    path: Path,
    hints: TrackHints | None = None,
    *,
    warn: Warn = lambda message: None,
    name: str | None = None,
    on_sentence: OnSentence | None = None,
) -> Recording:
    """The file's epochs in its own order. `name` stands for the path in messages.

    `on_sentence` hears each intact NMEA sentence of a receiver's log, before the epoch that it completes.
    """
    file = TrackFile(path, hints or TrackHints(), warn, name)
    reader = _reader(file)
    if reader is _read_receiver_log:
        return Recording(_read_receiver_log(file, on_sentence), is_receiver_log=True)
    return Recording(reader(file), is_receiver_log=False)


def is_receiver_log(file: TrackFile) -> bool:
    return _reader(file) is _read_receiver_log


def _reader(file: TrackFile) -> Callable[[TrackFile], Iterator[Epoch]]:
    with file.open() as stream:
        head = stream.read(_CHUNK_BYTES)
    if head.startswith(_ARCHIVE_MARKS):
        raise RoadfixError(f"{file.name} is an archive or a workbook. Unpack it, or save the sheet as CSV.")
    encoding = marked_encoding(head)
    text = head.decode(encoding or "latin-1", "replace").lstrip()
    if re.match(r"<[?!\w]", text) and "<gpx" in text:
        return read_gpx
    probe = ReceiverDecoder()
    probe.feed(text.encode() if encoding else head)
    # A table may hold sentences in a cell, and an exclamation in a title.
    if probe.intact > sum(sentence.startswith(b"!") for sentence in probe.sentences):
        return read_csv if _has_track_header(file) else _read_receiver_log
    if text.startswith("<"):
        return read_gpx
    if JSON_START.match(text):
        return read_json
    if _CONTROL_CHARACTERS.search(text) and not _has_track_header(file):
        raise RoadfixError(f"{file.name} is not a track. roadfix reads NMEA, UBX, CSV, GPX and GeoJSON.")
    return read_csv


def _has_track_header(file: TrackFile) -> bool:
    with suppress(RoadfixError):
        return bool(sufficient_columns(file))
    return False


def _read_receiver_log(file: TrackFile, on_sentence: OnSentence | None = None) -> Iterator[Epoch]:
    day = file.hints.day
    decoder = ReceiverDecoder(day)
    is_checked = day is None
    for observation in _decoded(file, decoder, on_sentence):
        if not is_checked and day and observation.lat is not None:
            is_checked = True
            if abs((datetime.fromtimestamp(observation.time, UTC).date() - day).days) > 1:
                file.warn(f"{file.name} has dates of its own, so --date was not used.")
        yield "", observation
    if decoder.calendar.undated_fixes:
        raise RoadfixError(f"{file.name} has fixes without a date. Give the first one's with --date YYYY-MM-DD.")
    if decoder.damaged:
        file.warn(f"{file.name}: {decoder.damaged:,} damaged sentence{'s' * (decoder.damaged > 1)} skipped.")


def _decoded(file: TrackFile, decoder: ReceiverDecoder, on_sentence: OnSentence | None) -> Iterator[Observation]:
    chunks = log_bytes(file)
    for data in (line for chunk in chunks for line in chunk.splitlines(keepends=True)) if on_sentence else chunks:
        epochs = decoder.feed(data)
        if on_sentence:
            for sentence in decoder.sentences:
                on_sentence(sentence)
        yield from epochs
        if decoder.calendar.undated_fixes:
            return
    yield from decoder.finish()


def log_bytes(file: TrackFile) -> Iterator[bytes]:
    """What the receiver sent, in pieces."""
    with file.open() as stream:
        data = stream.read(_CHUNK_BYTES)
        # Redirecting a port's output in PowerShell saves it as UTF-16.
        if (marked_encoding(data) or "").startswith(("utf-16", "utf-32")):
            yield from (chunk.encode() for chunk in file.chunks())
            return
        while data:
            yield data
            data = stream.read(_CHUNK_BYTES)
