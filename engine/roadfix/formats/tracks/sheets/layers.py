"""The layers of points or lines in a GeoPackage or a shapefile."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count

from roadfix.errors import RoadfixError, needing
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.sheet import Row, Sheet, as_cell

with needing("A GeoPackage or a shapefile", "pyogrio"):
    import pyogrio
    import pyogrio.errors
    import pyogrio.raw

MOST_LAYERS = 1_000
_FEATURES_AT_ONCE = 50_000


def layer_sheets(file: TrackFile, member: str | None = None) -> list[Sheet]:
    """`member` is the shapefile within a zip."""
    path = str(file.path.resolve()) if member is None else f"/vsizip/{{{file.path.resolve()}}}/{member}"
    with _explaining(file):
        layers = pyogrio.list_layers(path)
        if len(layers) > MOST_LAYERS:
            raise RoadfixError(f"{file.name} has over {MOST_LAYERS:,} layers, which is the limit. Export one.")
        # A drive is often saved both ways, and its points say more.
        names = [name for name, kind in layers if "Point" in (kind or "")]
        names = names or [name for name, kind in layers if kind and "Polygon" not in kind]
        if not names:
            raise RoadfixError(f"{file.name} has no layer of points or lines. Is it the right file?")
        return [_sheet(file, path, name) for name in names]


def _sheet(file: TrackFile, path: str, layer: str) -> Sheet:
    facts = pyogrio.read_info(path, layer, encoding=file.hints.encoding)
    # A GeoPackage says "undefined" by naming a system so.
    crs = None if "Undefined" in (facts["crs"] or "") else facts["crs"]
    headings = [*facts["fields"], "geometry"]
    return Sheet(headings, partial(_rows, file, path, layer), "feature", layer, crs=crs, geometry=len(headings) - 1)


def _rows(file: TrackFile, path: str, layer: str) -> Iterator[Row]:
    read = partial(pyogrio.raw.read, path, layer, encoding=file.hints.encoding, datetime_as_string=True)
    for skipped in count(0, _FEATURES_AT_ONCE):
        with _explaining(file):
            _, _, geometries, fields = read(skip_features=skipped, max_features=_FEATURES_AT_ONCE)
        columns = [map(as_cell, values.tolist()) for values in (*fields, geometries)]
        yield from enumerate(zip(*columns, strict=True), skipped + 1)
        if len(geometries) < _FEATURES_AT_ONCE:
            return


@contextmanager
def _explaining(file: TrackFile) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL remarks on suffixes and measures
            yield
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, LookupError) as error:
        cause = str(error).partition("\n")[0][:200].rstrip(". ")
        raise RoadfixError(f"{file.name} cannot be read: {cause}. Copy it again, with all its parts.") from None
