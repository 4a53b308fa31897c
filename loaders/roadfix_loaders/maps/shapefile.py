"""Puts a shapefile's parts where GDAL finds them all, and notices the damage that GDAL passes over in silence."""

import struct
from pathlib import Path
from typing import Final

import numpy as np

from roadfix.errors import RoadfixError
from roadfix_loaders import limits
from roadfix_loaders.choices import Summary
from roadfix_loaders.maps.files import MapFile, companion

_HEADER_BYTES: Final = 100
_LENGTH_AT: Final = 24
_LONGEST_PRJ_BYTES: Final = 100_000
_RECORD_HEADER: Final = struct.Struct(">II")  # number or offset, and length; both files count in 16-bit words
_SHAPE_HEADER: Final = struct.Struct("<I32xII")  # kind, parts, vertices
_LINE_KINDS: Final = (3, 13, 23)  # plain, with heights, with measures
_TABLE_HEADER: Final = struct.Struct("<4xIHH17xB2x")  # rows, bytes before them, bytes in each, language driver
# dBASE language drivers that name a code page. 0x57 means only "whatever this Windows used".
_CODE_PAGES: Final = {
    0x01: "cp437", 0x02: "cp850", 0x03: "cp1252", 0x13: "cp932", 0x26: "cp866", 0x4D: "cp936", 0x4E: "cp949",
    0x4F: "cp950", 0x50: "cp874", 0x58: "cp1252", 0x59: "cp1252", 0x64: "cp852", 0x65: "cp866", 0x66: "cp865",
    0x67: "cp861", 0x6A: "cp737", 0x6B: "cp857", 0x78: "cp950", 0x79: "cp949", 0x7A: "cp936", 0x7B: "cp932",
    0x7C: "cp874", 0x7D: "cp1255", 0x7E: "cp1256", 0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253",
    0xCC: "cp1257",
}  # fmt: skip


def stage(file: MapFile, staged: Path, summary: Summary) -> None:
    """Links the parts beside `staged`, a path ending in .shp. The operator's folder is never written to."""
    staged.symlink_to(file.path.resolve())
    is_arc_info = (declared_crs(file) or "").lower().startswith("projection")
    for suffix in (".shx", ".dbf", ".prj") if is_arc_info else (".shx", ".dbf"):  # only GDAL reads that old form
        part = companion(file.path, suffix)
        if part and part.stat().st_size:
            staged.with_suffix(suffix).symlink_to(part.resolve())
    index, table = staged.with_suffix(".shx"), staged.with_suffix(".dbf")
    if not _is_whole(staged):
        raise RoadfixError(f"{file.label}: is cut short. Copy or fetch it again.")
    if not (index.exists() and _is_whole(index)):
        index.unlink(missing_ok=True)
        index.write_bytes(_rebuilt_index(file))
    _check_largest_shape(file, index)
    if table.exists():
        _check_table(file, table, (index.stat().st_size - _HEADER_BYTES) // _RECORD_HEADER.size)
    else:
        summary.warn(f"{file.label}: has no .dbf, so names, directions and classes are unknown.")


def declared_crs(file: MapFile) -> str | None:
    """The .prj's text, for PROJ: GDAL passes over WKT 2, and gives up the whole file at a damaged one."""
    part = companion(file.path, ".prj")
    return _first_bytes(part, _LONGEST_PRJ_BYTES).decode("utf-8-sig", "replace").strip("\0 \t\r\n") if part else None


def declared_encoding(file: MapFile) -> str | None:
    """What the .cpg, or else the table's header, says of the text."""
    page, table = companion(file.path, ".cpg"), companion(file.path, ".dbf")
    if page and (name := _first_bytes(page, _HEADER_BYTES).decode("ascii", "ignore").strip()):
        return name
    header = _first_bytes(table, _TABLE_HEADER.size) if table else b""
    return _CODE_PAGES.get(_TABLE_HEADER.unpack(header)[3]) if len(header) == _TABLE_HEADER.size else None


def _first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def _declared_bytes(header: bytes) -> int:
    return 2 * int.from_bytes(header[_LENGTH_AT : _LENGTH_AT + 4], "big")


def _is_whole(path: Path) -> bool:
    return path.stat().st_size >= max(_HEADER_BYTES, _declared_bytes(_first_bytes(path, _HEADER_BYTES)))


def _rebuilt_index(file: MapFile) -> bytes:
    with file.path.open("rb") as shapes:
        index = bytearray(shapes.read(_HEADER_BYTES))
        offset, end = _HEADER_BYTES, _declared_bytes(bytes(index))
        while offset + _RECORD_HEADER.size <= end:
            _, words = _RECORD_HEADER.unpack(shapes.read(_RECORD_HEADER.size))
            index += _RECORD_HEADER.pack(offset // 2, words)
            offset += _RECORD_HEADER.size + 2 * words
            if offset > end or not words:
                raise RoadfixError(f"{file.label}: is damaged, and has no .shx to find its lines by. Fetch it again.")
            shapes.seek(offset)
    index[_LENGTH_AT : _LENGTH_AT + 4] = (len(index) // 2).to_bytes(4, "big")
    return bytes(index)


def _check_largest_shape(file: MapFile, index: Path) -> None:
    """Before GDAL reads it into memory."""
    count = (index.stat().st_size - _HEADER_BYTES) // _RECORD_HEADER.size
    if not count:
        return
    offsets, lengths = np.fromfile(index, ">u4", 2 * count, offset=_HEADER_BYTES).reshape(-1, 2).T
    largest = int(lengths.argmax())
    with file.path.open("rb") as shapes:
        shapes.seek(2 * int(offsets[largest]) + _RECORD_HEADER.size)
        kind, parts, vertices = _SHAPE_HEADER.unpack(shapes.read(_SHAPE_HEADER.size).ljust(_SHAPE_HEADER.size, b"\0"))
    if kind in _LINE_KINDS:
        limits.check_vertices(vertices // max(parts, 1), largest, file.label)


def _check_table(file: MapFile, table: Path, shape_count: int) -> None:
    header = _first_bytes(table, _TABLE_HEADER.size).ljust(_TABLE_HEADER.size, b"\xff")
    rows, header_bytes, row_bytes, _ = _TABLE_HEADER.unpack(header)
    if table.stat().st_size < header_bytes + rows * row_bytes:
        raise RoadfixError(f"{file.label}: its .dbf is cut short. Fetch it again, or remove it to load bare lines.")
    if rows != shape_count:
        raise RoadfixError(
            f"{file.label}: has {shape_count:,} shapes, but its .dbf has {rows:,} rows. "
            "Use the .dbf and .shx that belong to it."
        )
