"""Any track file, recognised by its content."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from roadfix.errors import RoadfixError
from roadfix.formats.text.encodings import marked_encoding
from roadfix.formats.text.hints import TrackHints
from roadfix.formats.tracks.feed_archive import FEED_START, issues_in, read_archive
from roadfix.formats.tracks.file import GZIP_MARK, Entry, Epoch, TrackFile
from roadfix.formats.tracks.reading.rows import read_sheets
from roadfix.formats.tracks.sheet import Sheet
from roadfix.formats.tracks.sheets.archives import checked_members
from roadfix.formats.tracks.sheets.csv import csv_sheets, known_header
from roadfix.formats.tracks.sheets.gpx import gpx_sheets
from roadfix.formats.tracks.sheets.json import JSON_START, json_sheets
from roadfix.formats.tracks.sheets.kml import kml_sheets
from roadfix.wording import Warn

_HEAD_BYTES = 1 << 16
_CONTROL_CHARACTERS = re.compile(r"[\x01-\x08\x0e-\x19]")
_MESSAGE_START = re.compile(rb"[$\xb5]")
_ZIP_MARK, _PARQUET_MARK, _SHAPEFILE_MARK = b"PK\x03\x04", b"PAR1", b"\0\0\x27\x0a"
_GEOPACKAGE_START = re.compile(rb"SQLite format 3\0.{52}GP", re.DOTALL)
_BY_GPSBABEL = "Convert it with: gpsbabel -i {} -f FILE -o gpx -F track.gpx"
_BY_GDAL = "Convert it with: ogr2ogr track.gpkg FILE"
# How formats begin that are not read, what they are, and the remedy.
_OTHER_FORMATS = {
    rb"[\x0c\x0e].{7}\.FIT": f"a Garmin FIT file. {_BY_GPSBABEL.format('garmin_fit')}",
    rb"[^<]{0,9}<.{0,500}TrainingCenterDatabase": f"a Garmin TCX file. {_BY_GPSBABEL.format('gtrnctr')}",
    rb"A[A-Z0-9]{3}[^\n]{0,80}\nHF": f"an IGC flight log. {_BY_GPSBABEL.format('igc')}",
    rb"fgb\x03": f"a FlatGeobuf file. {_BY_GDAL}",
    rb"ARROW1": "an Arrow or Feather file. Save it as Parquet.",
    rb"\xd0\xcf\x11\xe0": "an old or a locked Excel workbook. Save it as .xlsx without a password, or as CSV.",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file. Save it as .xlsx or CSV.",
    rb"BZh|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!|.{257}ustar": "an archive. Unpack it; only gzip and zip are read.",
    rb"SQLite format 3\0(?!.{52}GP)": "a database. Export its table as CSV; or, if it is roadfix's, give it as --db.",
    rb"[^<]{0,9}<.{0,200}<osm |.{6}OSMHeader": "an OpenStreetMap file, and no track. Give it as --map.",
}


@dataclass(frozen=True)
class Recording:
    """Can be gone through once: for each epoch's vehicle and observation, or with `entries` for its kept cells too.

    What `file` says of its times and headings holds once that has been done.
    """

    file: TrackFile
    entries: Iterator[Entry]
    is_receiver_log: bool = False  # and so certainly in the order of recording

    def __iter__(self) -> Iterator[Epoch]:
        return ((vehicle, observation) for vehicle, observation, _ in self.entries)


def read_track(
    path: Path,
    hints: TrackHints | None = None,
    *,
    warn: Warn = lambda message: None,
    name: str | None = None,
    on_sentence: Callable[[bytes], None] | None = None,
    further_issues: Sequence[Path] = (),
) -> Recording:
    """The epochs of a file, or of a folder of feeds, in their own order. `name` stands for the path in messages.

    `on_sentence` hears each intact NMEA sentence of a receiver's log, before the epoch that it completes.
    """
    file = TrackFile(path, hints or TrackHints(), warn, name)
    if path.is_dir() or FEED_START.match(_head(file)):
        return Recording(file, read_archive(file, issues_in(path) if path.is_dir() else [path, *further_issues]))
    sheets = _sheet_reader(file)
    if sheets is None:
        from roadfix.formats.tracks.receiver_log import read_receiver_log

        return Recording(file, read_receiver_log(file, on_sentence), is_receiver_log=True)
    return Recording(file, read_sheets(file, sheets(file)))


def is_receiver_log(file: TrackFile) -> bool:
    return not (file.path.is_dir() or FEED_START.match(_head(file))) and _sheet_reader(file) is None


def _head(file: TrackFile) -> bytes:
    with file.open() as stream:
        return stream.read(_HEAD_BYTES)


def _sheet_reader(file: TrackFile) -> Callable[[TrackFile], list[Sheet]] | None:
    """None for a receiver's log."""
    head = _head(file)
    for start, verdict in _OTHER_FORMATS.items():
        if re.match(start, head, re.DOTALL):
            raise RoadfixError(f"{file.name} is {verdict}")
    if head.startswith((_ZIP_MARK, _PARQUET_MARK, _SHAPEFILE_MARK)) or _GEOPACKAGE_START.match(head):
        return _binary_reader(file, head)
    encoding = marked_encoding(head)
    text = head.decode(encoding or "latin-1", "replace").lstrip()
    if re.match(r"<[?!\w]", text) and (root := re.search(r"<(?:\w+:)?(gpx|kml)\b", text)):
        return gpx_sheets if root[1] == "gpx" else kml_sheets
    if _holds_messages(text.encode() if encoding else head):
        return csv_sheets if _has_track_header(file) else None  # a table may hold sentences in a cell
    if text.startswith("<"):
        return gpx_sheets
    if JSON_START.match(text):
        return json_sheets
    if _CONTROL_CHARACTERS.search(text) and not _has_track_header(file):
        raise RoadfixError(f"{file.name} is not a track. roadfix match --help lists the formats that it reads.")
    return csv_sheets


def _holds_messages(head: bytes) -> bool:
    """Of a receiver. An exclamation in a title is none."""
    if not _MESSAGE_START.search(head):
        return False
    from roadfix.formats.receiver import ReceiverDecoder

    probe = ReceiverDecoder()
    probe.feed(head)
    return probe.intact > sum(sentence.startswith(b"!") for sentence in probe.sentences)


def _binary_reader(file: TrackFile, head: bytes) -> Callable[[TrackFile], list[Sheet]] | None:
    with file.path.open("rb") as raw:
        if file.member or raw.peek().startswith(GZIP_MARK):
            raise RoadfixError(f"{file.name} holds a kind of file that cannot be read while zipped. Unpack it.")
    if head.startswith(_ZIP_MARK):
        return _zip_reader(file)
    if head.startswith(_PARQUET_MARK):
        from roadfix.formats.tracks.sheets.parquet import parquet_sheets

        return parquet_sheets
    from roadfix.formats.tracks.sheets.layers import layer_sheets

    return layer_sheets


def _zip_reader(file: TrackFile) -> Callable[[TrackFile], list[Sheet]] | None:
    members = checked_members(file)
    if "xl/workbook.xml" in members:
        from roadfix.formats.tracks.sheets.xlsx import xlsx_sheets

        return xlsx_sheets
    if shapefiles := [name for name in members if name.lower().endswith(".shp")]:
        from roadfix.formats.tracks.sheets.layers import layer_sheets

        return lambda file: [sheet for member in shapefiles for sheet in layer_sheets(file, member)]
    tracks = [name for name in members if name.lower().endswith(".kml")] or members
    if len(tracks) != 1:
        raise RoadfixError(f"{file.name} is an archive of {len(tracks):,} files. Unpack it, and name the tracks.")
    file.member = tracks[0]
    return _sheet_reader(file)


def _has_track_header(file: TrackFile) -> bool:
    try:
        return known_header(file) is not None
    except RoadfixError:  # such as a line without end
        return False
