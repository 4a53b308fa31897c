"""Finds the maps among files, folders and archives, and recognises each by its content."""

import bz2
import codecs
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO, Final

from roadfix.errors import RoadfixError
from roadfix_loaders import limits


class Kind(Enum):
    SHAPEFILE = "shp"
    GEOPACKAGE = "gpkg"
    GEOJSON = "geojson"
    OSM_XML = "osm"
    OSM_PBF = "pbf"
    ZIP = "zip"
    GZIP = "gz"
    BZIP2 = "bz2"


_SIGNATURES: Final = {
    Kind.SHAPEFILE: rb"\x00\x00\x27\x0a",
    Kind.GEOPACKAGE: rb"SQLite format 3\x00",
    Kind.GEOJSON: rb"(\xef\xbb\xbf)?\s*\{|\xff\xfe[\s\x00]*\{|\xfe\xff[\s\x00]*\{",
    Kind.OSM_XML: rb"(\xef\xbb\xbf)?\s*(<[?!].*)?<osm[\s>]",
    Kind.OSM_PBF: rb"....\x0a\x09OSMHeader",
    Kind.ZIP: rb"PK(\x03\x04|\x05\x06)",
    Kind.GZIP: rb"\x1f\x8b",
    Kind.BZIP2: rb"BZh",
}
_HEAD_BYTES: Final = 4096
_CHUNK_BYTES: Final = 2**20
SHAPEFILE_COMPANIONS: Final = (".shx", ".dbf", ".prj", ".cpg")
# Inside a folder or a zip, only these are opened: the rest is a publisher's notes, styles and indexes.
_MAP_NAME: Final = re.compile(r".*\.(shp|gpkg|pbf|zip|(geojson|json|osm)(\.gz|\.bz2)?)", re.IGNORECASE | re.DOTALL)
_UNPACKING_FAULTS: Final = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)
_FORMATS: Final = "a shapefile, GeoPackage, GeoJSON or OpenStreetMap file, a zip or folder of them, or a pack"


@dataclass(frozen=True)
class MapFile:
    label: str  # as the operator knows it
    path: Path
    kind: Kind

    @property
    def name(self) -> str:
        return PurePosixPath(self.label).stem


class MapFinder:
    """Unpacks archives into a scratch folder, within the limits."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._unzipped_bytes = 0
        self._seen: set[Path] = set()

    def find(self, path: Path) -> list[MapFile]:
        """The maps at `path` that were not found before."""
        if path.suffix.lower() in SHAPEFILE_COMPANIONS:  # as `roads.*` brings them
            shapes = companion(path, ".shp")
            if shapes is None:
                raise RoadfixError(f"{path}: the lines of a shapefile are in its .shp, which is missing beside it.")
            path = shapes
        found = list(self._in_folder(path, str(path), 0) if path.is_dir() else self._in_file(path, str(path), 0))
        if not found:
            raise RoadfixError(f"{path}: holds no map. Give {_FORMATS}.")
        fresh = [file for file in found if file.path.resolve() not in self._seen]
        self._seen.update(file.path.resolve() for file in fresh)
        return fresh

    def _in_folder(self, folder: Path, label: str, depth: int) -> Iterator[MapFile]:
        for path in sorted(folder.rglob("*")):
            inside = PurePosixPath(path.relative_to(folder).as_posix())
            if _MAP_NAME.fullmatch(path.name) and not _is_hidden(inside) and path.is_file():
                if path.suffix.lower() == ".json" and b'"Feature' not in _head(path):
                    continue
                yield from self._in_file(path, f"{label}/{inside}", depth)

    def _in_file(self, path: Path, label: str, depth: int) -> Iterator[MapFile]:
        kind = _kind_of(path, label)
        if kind not in (Kind.ZIP, Kind.GZIP, Kind.BZIP2):
            yield MapFile(label, path, kind)
            return
        if depth >= limits.MAX_ZIP_NESTING:
            raise RoadfixError(f"{label}: archives are nested over {limits.MAX_ZIP_NESTING} deep. Unpack it first.")
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        try:
            if kind is Kind.ZIP:
                self._unzip(path, label, folder)
            else:
                with gzip.open(path) if kind is Kind.GZIP else bz2.open(path) as stream:
                    self._copy(stream, folder / "map", label, path.stat().st_size)
        except _UNPACKING_FAULTS as error:
            raise RoadfixError(f"{label}: cannot be unpacked ({error}). Fetch it again, or unpack it first.") from error
        if kind is Kind.ZIP:
            yield from self._in_folder(folder, label, depth + 1)
        else:
            yield from self._in_file(folder / "map", label, depth + 1)

    def _unzip(self, path: Path, label: str, folder: Path) -> None:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if _is_part_of_map(member.filename)]
            if len(members) > limits.MAX_FILES_IN_ZIP:
                raise RoadfixError(f"{label}: holds over {limits.MAX_FILES_IN_ZIP:,} map files. Unpack it first.")
            size = sum(member.file_size for member in members)
            self._check_size(size, label, path.stat().st_size)
            self._unzipped_bytes += size
            for member in members:
                if member.flag_bits & 1:
                    raise RoadfixError(f"{label}: is protected by a password. Unpack it first.")
                member.filename = member.filename.replace("\\", "/")
                archive.extract(member, folder)  # stays inside the folder, and within the size declared

    def _copy(self, stream: IO[bytes] | BufferedIOBase, target: Path, label: str, packed_bytes: int) -> None:
        with target.open("wb") as copy:
            while chunk := stream.read(_CHUNK_BYTES):
                copy.write(chunk)
                self._check_size(copy.tell(), label, packed_bytes)
            self._unzipped_bytes += copy.tell()

    def _check_size(self, size: int, label: str, packed_bytes: int) -> None:
        if self._unzipped_bytes + size > limits.MAX_UNZIPPED_BYTES:
            limit = f"{limits.MAX_UNZIPPED_BYTES / 2**30:g} GB"
        elif size > max(limits.RATIO_FREE_BYTES, packed_bytes * limits.MAX_COMPRESSION_RATIO):
            limit = f"{limits.MAX_COMPRESSION_RATIO} times its own size"
        else:
            return
        raise RoadfixError(f"{label}: unpacks to over {limit}, which is the limit. If it is a map, unpack it first.")


def companion(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with this extension, in any case."""
    for exact in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if exact.is_file():
            return exact
    wanted = path.with_suffix(suffix).name.casefold()
    return next((other for other in sorted(path.parent.iterdir()) if other.name.casefold() == wanted), None)


def is_utf16(path: Path) -> bool:
    return _head(path).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _kind_of(path: Path, label: str) -> Kind:
    if path.exists() and not path.is_file():
        raise RoadfixError(f"{label}: is a pipe or a device. Save the map to a file first.")
    head = _head(path)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    raise RoadfixError(f"{label}: {'is not a map that roadfix reads' if head else 'is empty'}. Give {_FORMATS}.")


def _is_part_of_map(name: str) -> bool:
    return bool(_MAP_NAME.fullmatch(name)) or name.lower().endswith(SHAPEFILE_COMPANIONS)


def _is_hidden(path: PurePosixPath) -> bool:
    """macOS puts a `._` twin beside each file that it zips."""
    return any(part.startswith(".") or part == "__MACOSX" for part in path.parts)
