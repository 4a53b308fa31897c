"""The tables of a GTFS feed, in a zip or a folder."""

import hashlib
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Final

from roadfix.errors import RoadfixError
from roadfix.formats.text.table import Table
from roadfix.wording import Warn
from roadfix_loaders import limits

_REQUIRED: Final = ("agency", "routes", "stops", "trips", "stop_times")
_TABLES: Final = (*_REQUIRED, "shapes", "frequencies", "calendar", "calendar_dates")
# A spreadsheet saves a table as .csv.
_SUFFIXES: Final = (".txt", ".csv")
_CHUNK_BYTES: Final = 2**20
_UNPACKING_FAULTS: Final = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)


class Archive:
    """Finds the tables whatever the case of their names, also inside a folder that was zipped whole."""

    def __init__(self, path: Path, warn: Warn, encoding: str | None = None) -> None:
        self.path, self.warn, self._encoding = path, warn, encoding
        if not path.exists():
            raise RoadfixError(f"{path}: no such file or folder. Check the path.")
        if not path.is_dir() and not zipfile.is_zipfile(path):
            raise RoadfixError(f"{path}: is not a whole zip file. Give a GTFS feed, as a zip or as a folder.")
        with self._explaining():
            sizes = self._sizes()
        self._members = _tables_among(list(sizes), path)
        self._filled = {table for table, member in self._members.items() if sizes[member] > len("\ufeff\r\n".encode())}
        self._check_size(sum(sizes[member] for member in self._members.values()))

    def has(self, table: str) -> bool:
        return table in self._filled

    def checksum(self) -> str:
        """Of the tables that are read, so the same feed is the same however it is packed."""
        digest = hashlib.sha256((self._encoding or "").encode())
        for table in sorted(self._members):
            with self._open(table) as stream:
                digest.update(table.encode())
                while chunk := stream.read(_CHUNK_BYTES):
                    digest.update(chunk)
        return digest.hexdigest()

    @contextmanager
    def table(self, table: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[Table]:
        columns: dict[str, Sequence[str]] = dict.fromkeys((*required, *optional), ())
        with self._open(table) as stream:
            yield Table(
                stream,
                f"{self.path}/{self._members[table]}",
                columns,
                required,
                encoding=self._encoding,
                warn=self.warn,
            )

    @contextmanager
    def _open(self, table: str) -> Iterator[IO[bytes]]:
        member = self._members[table]
        if self.path.is_dir():
            with (self.path / member).open("rb") as file:
                yield file
            return
        with self._explaining(), zipfile.ZipFile(self.path) as archive:
            if archive.getinfo(member).flag_bits & 1:
                raise RoadfixError(f"{self.path}: is protected by a password. Unpack it first.")
            with archive.open(member) as stream:  # yields no more than the declared size
                yield stream

    def _sizes(self) -> dict[str, int]:
        if self.path.is_dir():
            files = (file for pattern in ("*", "*/*") for file in self.path.glob(pattern) if file.is_file())
            return {file.relative_to(self.path).as_posix(): file.stat().st_size for file in files}
        with zipfile.ZipFile(self.path) as archive:
            return {member.filename: member.file_size for member in archive.infolist()}

    def _check_size(self, size: int) -> None:
        if size > limits.MAX_UNZIPPED_BYTES:
            raise RoadfixError(
                f"{self.path}: its tables hold over {limits.MAX_UNZIPPED_BYTES / 2**30:g} GB, which is the limit. "
                "Cut the feed down to your own routes."
            )
        packed = size if self.path.is_dir() else self.path.stat().st_size
        if size > max(limits.RATIO_FREE_BYTES, packed * limits.MAX_COMPRESSION_RATIO):
            raise RoadfixError(
                f"{self.path}: unpacks to over {limits.MAX_COMPRESSION_RATIO} times its own size, which is the limit. "
                "If it is a feed, unpack it first."
            )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except _UNPACKING_FAULTS as error:
            raise RoadfixError(f"{self.path}: cannot be unpacked ({error}). Fetch it again.") from error


def _tables_among(members: list[str], path: Path) -> dict[str, str]:
    """The member that holds each table, in the topmost folder that has a feed."""
    folders: dict[tuple[str, ...], dict[str, str]] = {}
    for member in sorted(members, key=str.lower):  # so .txt replaces .csv
        name = PurePosixPath(member.replace("\\", "/").lower())
        if name.stem in _TABLES and name.suffix in _SUFFIXES:
            folders.setdefault(name.parent.parts, {})[name.stem] = member
    feeds = sorted((folder for folder, tables in folders.items() if all(map(tables.get, _REQUIRED))), key=len)
    if not feeds:
        most = max(folders.values(), key=len, default={})
        missing = ", ".join(f"{table}.txt" for table in _REQUIRED if table not in most)
        raise RoadfixError(f"{path}: has no {missing}. Give a whole GTFS feed, as a zip or as a folder.")
    if len(feeds) > 1 and len(feeds[0]) == len(feeds[1]):
        names = " and ".join("/".join(folder) for folder in feeds[:2])
        raise RoadfixError(f"{path}: holds several feeds, in {names}. Give one of them.")
    return folders[feeds[0]]
