"""Reads shapefiles, GeoPackage and GeoJSON through GDAL."""

import json
import mmap
import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from roadfix.errors import RoadfixError
from roadfix_loaders.arrays import Floats, Integers, Objects
from roadfix_loaders.choices import Summary
from roadfix_loaders.maps import code_pages, shapefile
from roadfix_loaders.maps.fields import vendors
from roadfix_loaders.maps.files import Kind, MapFile, is_utf16
from roadfix_loaders.maps.layer import Column, Layer, field_key

_SHAPES_AT_ONCE: Final = 50_000  # bounds the memory that GEOS takes
_SAMPLED: Final = 2_000
_COLLECTIONS: Final = (shapely.GeometryType.MULTILINESTRING, shapely.GeometryType.GEOMETRYCOLLECTION)
_WKB_HEADER: Final = struct.Struct("<xII")  # byte order, type, and the number of parts or vertices
_WKB_VERTEX_BYTES: Final = 16
# GDAL would fetch such a link from the network.
_LINKED_CRS: Final = re.compile(rb'"crs"\s*:\s*\{[^}]{0,1000}"(href|url)"', re.IGNORECASE)


class GdalFile:
    """One file, staged under a plain name so that neither its case nor its spelling matters."""

    def __init__(self, file: MapFile, scratch: Path, summary: Summary) -> None:
        self._file = file
        self._summary = summary
        self._path = Path(tempfile.mkdtemp(dir=scratch)) / f"map.{file.kind.value}"
        self._source = str(self._path)
        if file.kind is Kind.SHAPEFILE:
            shapefile.stage(file, self._path, summary)
        elif file.kind is Kind.GEOJSON:
            self._stage_geojson()
        else:
            self._path.symlink_to(file.path.resolve())

    def line_layers(self) -> list[str]:
        """The names of the layers that may hold lines."""
        with self._faults_named():
            layers = pyogrio.list_layers(self._source)
        names = [name for name, shape in layers if shape and "Point" not in shape and "Polygon" not in shape]
        return names if self._file.kind is Kind.GEOPACKAGE else [self._file.name for _ in names[:1]]

    def label_of(self, name: str) -> str:
        return f"{self._file.label} ({name})" if self._file.kind is Kind.GEOPACKAGE else self._file.label

    def read(self, name: str, is_wanted: Callable[[str], bool], encoding: str | None) -> Layer:
        """One layer, with the fields whose key is wanted."""
        options = {"layer": name if self._file.kind is Kind.GEOPACKAGE else 0, "encoding": code_pages.BYTES_AS_TEXT}
        with self._faults_named():
            fields = list(pyogrio.read_info(self._source, **options)["fields"])
            spelled = {field: self._spelled(field, encoding) for field in fields}
            wanted = [field for field in fields if is_wanted(field_key(spelled[field]))]
            meta, _, shapes, values = pyogrio.raw.read(self._source, columns=wanted, force_2d=True, **options)
            is_directed = any(field_key(name) in vendors.DIRECTION_FIELDS for name in spelled.values())
            samples = {} if is_directed or not fields else self._samples(options)
        columns = [_column(spelled[field], cells) for field, cells in zip(meta["fields"], values, strict=True)]
        crs = meta["crs"] or (shapefile.declared_crs(self._file) if self._file.kind is Kind.SHAPEFILE else None)
        layer = Layer(self.label_of(name), name, *_lines_of(shapes), len(shapes), {}, list(spelled.values()), crs)
        layer.samples = {spelled[field]: texts for field, texts in samples.items()}
        self._decode(layer, columns, encoding)
        return layer

    def _samples(self, options: dict[str, Any]) -> dict[str, list[str]]:
        """The distinct texts of each field among the first features."""
        meta, _, _, values = pyogrio.raw.read(self._source, read_geometry=False, max_features=_SAMPLED, **options)
        columns = map(_column, meta["fields"], values)
        return {column.name: list(map(code_pages.printable, column.texts)) for column in columns}

    def _decode(self, layer: Layer, columns: list[Column], asked: str | None) -> None:
        is_shapefile = self._file.kind is Kind.SHAPEFILE
        declared = shapefile.declared_encoding(self._file) if is_shapefile else "UTF-8"
        texts = [text for column in columns for text in column.texts if not text.isascii()]
        encoding, reason = code_pages.chosen_encoding(texts, asked, declared, layer.label, self._summary)
        if texts:
            layer.remarks["text"] = f"{encoding}, {reason}"
        for column in columns:
            readable = [code_pages.printable(code_pages.decoded(text, encoding)) for text in column.texts]
            layer.columns.setdefault(field_key(column.name), replace(column, texts=readable))

    def _spelled(self, field: str, encoding: str | None) -> str:
        declared = shapefile.declared_encoding(self._file) if not field.isascii() else None
        page, _ = code_pages.chosen_encoding([field], encoding, declared, self._file.label, Summary())
        return code_pages.printable(code_pages.decoded(field, page))

    def _stage_geojson(self) -> None:
        if is_utf16(self._file.path):
            with (
                self._file.path.open(encoding="utf-16", errors="replace") as wide,
                self._path.open("w", encoding="utf-8") as narrow,
            ):
                shutil.copyfileobj(wide, narrow)
        else:
            self._path.symlink_to(self._file.path.resolve())
        with self._path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            if _LINKED_CRS.search(content):
                raise RoadfixError(f'{self._file.label}: its "crs" is a link. Remove that member, and give --crs.')
        # Named, so that no other driver takes the file for a description of some remote source.
        self._source = f"GeoJSON:{self._path}"

    @contextmanager
    def _faults_named(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of measures dropped, ids repeated and the like
                yield
        except (DataSourceError, DataLayerError, ValueError, IndexError) as error:
            cause = str(error).replace(self._source, "it").replace(str(self._path), "it").split(";")[0]
            cause = code_pages.printable(cause)[:200].rstrip(". ")
            raise RoadfixError(f"{self._file.label}: cannot be read ({cause}). Export or fetch it again.") from error


def _column(name: str, cells: Objects) -> Column:
    values: list[Any] = cells.tolist()
    return Column.of(name, (_list_as_text(cell) if isinstance(cell, np.ndarray) else cell for cell in values))


def _list_as_text(cell: Objects) -> str | None:
    """As formats without lists hold one."""
    return json.dumps(cell.tolist(), ensure_ascii=False) if len(cell) else None


def _lines_of(shapes: Objects) -> tuple[Floats, Integers, Integers]:
    """The vertices, length and feature of every line. Points, areas and empty shapes give none."""
    points, lengths, features = [np.empty((0, 2))], [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for start in range(0, len(shapes), _SHAPES_AT_ONCE):
        parts = _geometries(shapes[start : start + _SHAPES_AT_ONCE])
        owners = start + np.arange(len(parts))
        while np.isin(shapely.get_type_id(parts), _COLLECTIONS).any():
            parts, whole = shapely.get_parts(parts, return_index=True)
            owners = owners[whole]
        is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(parts)
        points.append(shapely.get_coordinates(parts[is_line]))
        lengths.append(shapely.get_num_coordinates(parts[is_line]).astype(np.int64))
        features.append(owners[is_line])
    return np.concatenate(points), np.concatenate(lengths), np.concatenate(features)


def _geometries(shapes: Objects) -> Objects:
    with np.errstate(invalid="ignore"):
        geometries = shapely.from_wkb(shapes, on_invalid="ignore")
        for index in np.flatnonzero(shapely.is_missing(geometries) & shapes.astype(bool)):
            geometries[index] = shapely.MultiLineString(list(_sound_parts(shapes[index])))
    return geometries


def _sound_parts(wkb: bytes) -> Iterator[shapely.LineString]:
    """GEOS rejects a whole multi-line for one part that has a single vertex."""
    kind, count = _WKB_HEADER.unpack_from(wkb)
    offset = _WKB_HEADER.size
    for _ in range(count if kind == shapely.GeometryType.MULTILINESTRING else 0):
        _, vertices = _WKB_HEADER.unpack_from(wkb, offset)
        offset += _WKB_HEADER.size
        if vertices > 1:
            yield shapely.LineString(np.frombuffer(wkb, "<f8", 2 * vertices, offset).reshape(-1, 2))
        offset += vertices * _WKB_VERTEX_BYTES
