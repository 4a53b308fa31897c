"""Geometry as each database stores it, packed directly: ten times as fast as a conversion function per row.

Coordinates are flat lists: lon, lat, lon, lat, …
"""

import struct
from collections.abc import Sequence
from typing import Protocol

from sqlalchemy import Connection

from roadfix.store.columns import WGS84

Numbers = Sequence[float | None]

_LITTLE_ENDIAN = 1
_POINT, _LINESTRING, _POLYGON = 1, 2, 3
_BYTES_PER_NUMBER = 8


class Blobs(Protocol):
    def points(self, lons: Numbers, lats: Numbers) -> list[bytes | None]: ...

    def line(self, coordinates: Sequence[float]) -> bytes: ...

    def box(self, west: float, south: float, east: float, north: float) -> bytes: ...

    def line_coordinates(self, blob: bytes) -> list[float]: ...


def blobs_for(connection: Connection) -> Blobs:
    return PostgisBlobs() if connection.dialect.name == "postgresql" else SpatialiteBlobs()


class SpatialiteBlobs:
    """A zero, byte order, SRID, bounding box, a mark, type, content, and another mark."""

    _HEAD = "<xBi4dBi"
    _BOX_END, _END = 0x7C, 0xFE
    _FIRST_VERTEX = struct.calcsize(f"{_HEAD}i")

    def points(self, lons: Numbers, lats: Numbers) -> list[bytes | None]:
        pack, box_end, end = struct.Struct(f"{self._HEAD}2dB").pack, self._BOX_END, self._END
        return [
            None if lat is None else pack(_LITTLE_ENDIAN, WGS84, lon, lat, lon, lat, box_end, _POINT, lon, lat, end)
            for lon, lat in zip(lons, lats, strict=True)
        ]

    def line(self, coordinates: Sequence[float]) -> bytes:
        lons, lats = coordinates[::2], coordinates[1::2]
        head = (_LITTLE_ENDIAN, WGS84, min(lons), min(lats), max(lons), max(lats), self._BOX_END, _LINESTRING)
        return struct.pack(f"{self._HEAD}i{len(coordinates)}dB", *head, len(lons), *coordinates, self._END)

    def box(self, west: float, south: float, east: float, north: float) -> bytes:
        head = (_LITTLE_ENDIAN, WGS84, west, south, east, north, self._BOX_END, _POLYGON)
        return struct.pack(f"{self._HEAD}2i10dB", *head, *_one_ring(west, south, east, north), self._END)

    def line_coordinates(self, blob: bytes) -> list[float]:
        return _numbers(blob, self._FIRST_VERTEX)


class PostgisBlobs:
    """Extended well-known binary: byte order, type, SRID, content."""

    _HEAD = "<BIi"
    _HAS_SRID = 0x2000_0000
    _FIRST_VERTEX = struct.calcsize(f"{_HEAD}i")

    def points(self, lons: Numbers, lats: Numbers) -> list[bytes | None]:
        pack, kind = struct.Struct(f"{self._HEAD}2d").pack, _POINT | self._HAS_SRID
        return [
            None if lat is None else pack(_LITTLE_ENDIAN, kind, WGS84, lon, lat)
            for lon, lat in zip(lons, lats, strict=True)
        ]

    def line(self, coordinates: Sequence[float]) -> bytes:
        head = (_LITTLE_ENDIAN, _LINESTRING | self._HAS_SRID, WGS84)
        return struct.pack(f"{self._HEAD}i{len(coordinates)}d", *head, len(coordinates) // 2, *coordinates)

    def box(self, west: float, south: float, east: float, north: float) -> bytes:
        head = (_LITTLE_ENDIAN, _POLYGON | self._HAS_SRID, WGS84)
        return struct.pack(f"{self._HEAD}2i10d", *head, *_one_ring(west, south, east, north))

    def line_coordinates(self, blob: bytes) -> list[float]:
        return _numbers(blob, self._FIRST_VERTEX)


def _one_ring(west: float, south: float, east: float, north: float) -> tuple[float, ...]:
    rings, vertices = 1, 5
    return rings, vertices, west, south, east, south, east, north, west, north, west, south


def _numbers(blob: bytes, offset: int) -> list[float]:
    return list(struct.unpack_from(f"<{(len(blob) - offset) // _BYTES_PER_NUMBER}d", blob, offset))
