"""Zip files, which workbooks and KMZ are too."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from roadfix.errors import RoadfixError
from roadfix.formats.tracks.file import TrackFile

MOST_MEMBERS = 10_000
_CHUNK_BYTES = 1 << 20


@contextmanager
def opened_zip(file: TrackFile) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file.path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise RoadfixError(f"{file.name} is a damaged or locked zip file. Copy it again, or unpack it.") from None


def checked_members(file: TrackFile) -> list[str]:
    """The names of a zip's files, once all have proved whole and no larger than they say. Other readers trust that."""
    with opened_zip(file) as archive:
        members = [each for each in archive.infolist() if not (each.is_dir() or each.filename.startswith("__MACOSX/"))]
        if len(members) > MOST_MEMBERS:
            raise RoadfixError(f"{file.name} holds over {MOST_MEMBERS:,} files, which is the limit. Unpack it.")
        file.check_expansion(sum(each.file_size for each in members), file.path.stat().st_size, "unzip it first")
        for member in members:
            with archive.open(member) as stream:
                while stream.read(_CHUNK_BYTES):
                    pass
    return [member.filename for member in members]
