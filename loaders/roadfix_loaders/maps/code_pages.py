"""Works out how a map's text is encoded, since files often do not say, or say wrongly."""

import codecs
import re
from collections.abc import Sequence
from typing import Final

from roadfix.errors import RoadfixError
from roadfix_loaders.choices import Summary

# Each byte becomes the character of the same number, so text read this way can be decoded again.
BYTES_AS_TEXT: Final = "ISO-8859-1"
_USUAL_LEGACY_PAGE: Final = "cp1252"
_CONTROL_CHARACTERS: Final = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


def chosen_encoding(
    texts: Sequence[str], asked: str | None, declared: str | None, label: str, summary: Summary
) -> tuple[str, str]:
    """The encoding of `texts`, which were read as BYTES_AS_TEXT, and the reason for choosing it."""
    samples = [text.encode(BYTES_AS_TEXT) for text in texts if not text.isascii()]
    if asked:
        return _checked(asked, samples, label), "from --encoding"
    page = _codec_name(declared) if declared else None
    # Legacy text is hardly ever valid UTF-8 by chance, so this outranks what the file declares.
    if _is_utf8(samples):
        return "utf-8", "recognised"
    if page and all(_fits(sample, page) for sample in samples) and page != "utf-8":
        return page, "as declared"
    example = printable(decoded(samples[0].decode(BYTES_AS_TEXT), _USUAL_LEGACY_PAGE))
    cause = f"its text is not {declared}, as it declares" if declared else "does not say how its text is encoded"
    summary.warn(f"{label}: {cause}; took {_USUAL_LEGACY_PAGE}. If “{example}” reads wrong, give --encoding.")
    return _USUAL_LEGACY_PAGE, "assumed"


def decoded(text: str, encoding: str) -> str:
    """Drops a last character that the field's width has cut in two."""
    if text.isascii():
        return text
    return codecs.getincrementaldecoder(encoding)("replace").decode(text.encode(BYTES_AS_TEXT))


def printable(text: str) -> str:
    return (text if text.isprintable() else _CONTROL_CHARACTERS.sub(" ", text)).strip()


def _checked(asked: str, samples: Sequence[bytes], label: str) -> str:
    page = _codec_name(asked)
    if page is None:
        raise RoadfixError(f"--encoding {asked} is not an encoding of map text. Try utf-8, cp1252 or cp1251.")
    if sum(not _fits(sample, page) for sample in samples) * 2 > len(samples):
        raise RoadfixError(f"{label}: its text is not {asked}. Give another --encoding, or none.")
    return page


def _codec_name(spelling: str) -> str | None:
    """A .cpg may say `1252`, `ANSI 1252`, `88592` or `65001`."""
    name = re.sub(r"^(ansi|oem)\s*", "", spelling.strip().lower())
    name = re.sub(r"^8859-?", "iso8859-", name)
    try:
        name = codecs.lookup(f"cp{name}" if name.isdigit() else name).name
        if b"Road 1".decode(name) != "Road 1":
            return None
    except (LookupError, ValueError):
        return None
    # Files that say Latin-1 mean its Windows superset.
    return _USUAL_LEGACY_PAGE if name == "iso8859-1" else name


def _fits(sample: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(sample)
    except ValueError:
        return False
    return True


def _is_utf8(samples: Sequence[bytes]) -> bool:
    """A few damaged names do not outvote the others."""
    whole = sum(_fits(sample, "utf-8") and not sample.decode("utf-8", "ignore").isascii() for sample in samples)
    return whole * 2 >= len(samples)
