"""Text as people save it: any encoding and line end, with a bound on a line's length."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

from roadfix.errors import RoadfixError
from roadfix.wording import Warn

LONGEST_LINE = 1_000_000
_CHUNK_BYTES = 1 << 16
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
# Without a mark, UTF-16 shows by the zero beside each Latin letter.
_UNMARKED = ((re.compile(rb"(?:[\t-~]\0){4}"), "utf-16-le"), (re.compile(rb"(?:\0[\t-~]){4}"), "utf-16-be"))
_UNDECODED = re.compile("[\udc80-\udcff]")
_AS_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes of a file show, if any."""
    marked = (encoding for mark, encoding in _MARKS if head.startswith(mark))
    return next(chain(marked, (encoding for pattern, encoding in _UNMARKED if pattern.match(head))), None)


def text_chunks(stream: IO[bytes], name: str, encoding: str | None = None, warn: Warn | None = None) -> Iterator[str]:
    """The text in pieces, with "\\n" for every line end and without the NULs that fixed-width exports leave."""
    data = stream.read(_CHUNK_BYTES)
    encoding = marked_encoding(data) or encoding or "utf-8"
    decoder = io.IncrementalNewlineDecoder(_decoder(encoding), translate=True)
    while True:
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError:
            raise RoadfixError(f"{name} is not {encoding} text, or is cut off. Save it again as UTF-8.") from None
        if not text.isascii() and _UNDECODED.search(text):
            text = text.translate(_AS_WINDOWS_1252)
            if warn:
                warn(f"{name} is not {encoding} text, so its letters were read as Windows-1252. If names look wrong, "
                     "save it as UTF-8.")  # fmt: skip
                warn = None
        yield text.replace("\0", "")
        if not data:
            return
        data = stream.read(_CHUNK_BYTES)


def text_lines(stream: IO[bytes], name: str, encoding: str | None = None, warn: Warn | None = None) -> Iterator[str]:
    """The lines, each with its "\\n" but for a last one that lacks it."""
    return chain.from_iterable(map(io.StringIO, _whole_lines(text_chunks(stream, name, encoding, warn), name)))


def _whole_lines(chunks: Iterator[str], name: str) -> Iterator[str]:
    rest = ""
    for chunk in chunks:
        if len(rest) + len(chunk.partition("\n")[0]) > LONGEST_LINE:
            raise RoadfixError(f"{name} has a line of over {LONGEST_LINE:,} characters. Is it the right file?")
        lines, line_end, rest = (rest + chunk).rpartition("\n")
        yield lines + line_end
    if rest:
        yield rest


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        b"a".decode(encoding, "ignore")  # refuses codecs that are not for text, too
    except (LookupError, ValueError):
        raise RoadfixError(f"There is no encoding {encoding}. Examples are utf-8, cp1252, cp1251 and gbk.") from None
    return codecs.getincrementaldecoder(encoding)("surrogateescape")
