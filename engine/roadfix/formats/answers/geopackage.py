"""Positions as a GeoPackage: one layer of points, with the columns of `match -o`."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from roadfix.errors import RoadfixError, needing
from roadfix.formats.answers.csv import COLUMNS, DECIMALS, position_columns
from roadfix.formats.answers.geojson import wkb_point
from roadfix.model import Position

with needing("A GeoPackage", "pyogrio"):
    import numpy as np
    import pyogrio
    import pyogrio.errors
    import pyogrio.raw

LAYER = "positions"
# Each batch opens the file anew.
BATCH_ROWS = 20_000
# GDAL before 3.8, and so many a QGIS in use, warns of anything newer.
_VERSION = "1.2"
_UTC_IN_GDAL = 100
_GDAL_FAULTS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)

_Batch = dict[str, list[Any]]


def is_earlier_export(path: Path) -> bool:
    """Whether it is a GeoPackage with nothing in it that replacing it would lose."""
    try:
        return path.is_file() and [name for name, _ in pyogrio.list_layers(path)] == [LAYER]
    except _GDAL_FAULTS:
        return False


def write_geopackage(tracks: Iterable[tuple[str, Iterable[Position]]], path: Path) -> None:
    # GDAL wants a new file with the right suffix.
    with TemporaryDirectory(prefix=".roadfix-", dir=path.parent) as folder:
        gathered, written = Path(folder) / "gathered.gpkg", Path(folder) / "export.gpkg"
        try:
            for batch in _batches(tracks):
                _append(batch, gathered)
            _copy(gathered, written)
        except _GDAL_FAULTS as error:
            raise RoadfixError(f"A GeoPackage cannot be written in {path.parent}: {error}") from None
        written.replace(path)


def _batches(tracks: Iterable[tuple[str, Iterable[Position]]]) -> Iterator[_Batch]:
    """At least one, so that an export of nothing still has its layer."""
    batch = _empty_batch()
    for vehicle, positions in tracks:
        rest = iter(positions)
        while some := list(islice(rest, BATCH_ROWS - len(batch["geom"]))):
            for column, values in position_columns(vehicle, some).items():
                batch[column] += values
            batch["geom"] += map(wkb_point, some)
            if len(batch["geom"]) == BATCH_ROWS:
                yield batch
                batch = _empty_batch()
    yield batch


def _empty_batch() -> _Batch:
    return {column: [] for column in (*COLUMNS, "geom")}


def _append(batch: _Batch, path: Path) -> None:
    no_road = np.array([road_id is None for road_id in batch["road_id"]], dtype=bool)
    pyogrio.raw.write(
        str(path),
        np.array(batch["geom"], dtype=object),
        [_field(column, batch[column]) for column in COLUMNS],
        COLUMNS,
        field_mask=[no_road if column == "road_id" else None for column in COLUMNS],
        layer=LAYER,
        driver="GPKG",
        geometry_type="Point",
        crs="EPSG:4326",
        append=path.exists(),
        layer_options={"SPATIAL_INDEX": "NO"},
        gdal_tz_offsets={"time": np.full(len(no_road), _UTC_IN_GDAL)},
    )


def _copy(source: Path, target: Path) -> None:
    """In one pass GDAL builds the spatial index far faster, and spells every time as `_VERSION` demands."""
    with pyogrio.raw.open_arrow(source) as (facts, rows):
        geometry = {name: facts[name] for name in ("geometry_name", "geometry_type", "crs")}
        pyogrio.raw.write_arrow(rows, target, LAYER, "GPKG", **geometry, dataset_options={"VERSION": _VERSION})


def _field(column: str, values: Sequence[Any]) -> Any:
    if column == "time":
        return np.array([time.removesuffix("Z") for time in values], dtype="datetime64[ms]")
    if column == "road_id":
        return np.array([road_id or 0 for road_id in values], dtype=np.int64)
    if column in DECIMALS:
        return np.array(values, dtype=np.float64).round(DECIMALS[column])
    return np.array([None if text is None else str(text) for text in values], dtype=object)
