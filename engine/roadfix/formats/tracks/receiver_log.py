"""What a receiver sent, saved in a file."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from roadfix.errors import RoadfixError
from roadfix.formats.receiver import ReceiverDecoder
from roadfix.formats.text.encodings import marked_encoding
from roadfix.formats.tracks.file import Entry, TrackFile
from roadfix.model import Observation

OnSentence = Callable[[bytes], None]

_CHUNK_BYTES = 1 << 16


def read_receiver_log(file: TrackFile, on_sentence: OnSentence | None = None) -> Iterator[Entry]:
    day = file.hints.day
    decoder = ReceiverDecoder(day)
    is_checked = day is None
    for observation in _decoded(file, decoder, on_sentence):
        if not is_checked and day and observation.lat is not None:
            is_checked = True
            if abs((datetime.fromtimestamp(observation.time, UTC).date() - day).days) > 1:
                file.warn(f"{file.name} has dates of its own, so --date was not used.")
        yield "", observation, None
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
