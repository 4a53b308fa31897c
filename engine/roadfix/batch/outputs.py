"""Output files. Each appears whole or not at all, and never in place of an input."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import csv_document
from roadfix.formats.answers.documents import Document
from roadfix.formats.answers.geojson import GEOJSON
from roadfix.formats.answers.gpx import GPX
from roadfix.formats.answers.segments import SEGMENTS_CSV, SEGMENTS_GEOJSON
from roadfix.formats.scratch import naming_full_disk, scratch_file

STANDARD_STREAM = Path("-")
_DOCUMENTS_BY_SUFFIX = {".geojson": GEOJSON, ".json": GEOJSON, ".gpx": GPX}
# CSV under such a name would open in no program.
_OTHER_FORMATS = (".gpkg", ".shp", ".kml", ".kmz", ".xls", ".xlsx", ".ods", ".gz", ".zip")
PARQUET_SUFFIXES = (".parquet", ".geoparquet")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_DATABASE_MARK = b"SQLite format 3\0"


def document_for(path: Path, kept_headings: Sequence[str] = ()) -> Document | None:
    """Of positions. None for GeoParquet, which is no text."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise RoadfixError(
            f"{path}: match writes .csv, .geojson, .gpx and .parquet. Use one; roadfix export also writes .gpkg."
        )
    return None if suffix in PARQUET_SUFFIXES else _DOCUMENTS_BY_SUFFIX.get(suffix) or csv_document(kept_headings)


def segments_document(path: Path) -> Document:
    if path.suffix.lower() in (*_OTHER_FORMATS, *PARQUET_SUFFIXES, ".gpx"):
        raise RoadfixError(f"{path}: --segments writes .csv and .geojson. Use one of those.")
    return SEGMENTS_GEOJSON if _DOCUMENTS_BY_SUFFIX.get(path.suffix.lower()) is GEOJSON else SEGMENTS_CSV


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    taken = [part for path in inputs if path != STANDARD_STREAM for part in _parts(path)]
    written: list[Path] = []
    for path in outputs:
        if any(_is_same(path, other) for other in written):
            raise RoadfixError(f"{path} is named for two outputs. Give each its own file.")
        written.append(path)
        if _is_stream(path):
            continue
        if path.is_dir():
            raise RoadfixError(f"{path} is a folder. Name a file in it.")
        if any(_is_same(path, other) for other in taken) or _is_database(path):
            raise RoadfixError(f"{path} is an input or a database, and would be overwritten. Name another output.")


@contextmanager
def draft(path: Path, folder: Path) -> Iterator[Path]:
    """An empty file to write, which becomes `path` if the block succeeds."""
    is_stream = _is_stream(path)
    target = path.resolve()  # a link is written through, not replaced
    with scratch_file(folder if is_stream else target.parent, folder if is_stream else path) as written:
        yield written
        if is_stream:
            with naming_full_disk("Standard output" if path == STANDARD_STREAM else path):
                _pour(written, path)
        else:
            written.chmod(target.stat().st_mode if target.exists() else _usual_permissions())
            written.replace(target)


def _pour(written: Path, stream: Path) -> None:
    with written.open("rb") as source:
        if stream == STANDARD_STREAM:
            shutil.copyfileobj(source, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:
            with stream.open("ab") as sink:
                shutil.copyfileobj(source, sink)


def _is_stream(path: Path) -> bool:
    return path in (STANDARD_STREAM, Path("/dev/stdout")) or path.is_fifo() or path.is_char_device()


def _is_same(path: Path, other: Path) -> bool:
    return path.samefile(other) if path.exists() and other.exists() else path.resolve() == other.resolve()


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_DATABASE_MARK)) == _DATABASE_MARK


def _parts(path: Path) -> list[Path]:
    """The files that an input consists of."""
    if path.is_dir():
        return [file for file in path.rglob("*") if file.suffix.lower() in (".txt", ".shp", *_SHAPEFILE_PARTS)]
    return [path, *(path.with_suffix(part) for part in _SHAPEFILE_PARTS if path.suffix.lower() == ".shp")]


def _usual_permissions() -> int:
    mask = os.umask(0)
    os.umask(mask)
    return 0o666 & ~mask
