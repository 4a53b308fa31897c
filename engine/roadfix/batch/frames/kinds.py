"""A frame of pandas, Polars, GeoPandas or pyarrow as a sheet, and Arrow tables as frames of the same kind."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from roadfix.errors import RoadfixError, needing
from roadfix.formats.text.table import clean_text
from roadfix.formats.tracks.sheet import Sheet, as_cell

with needing("roadfix.match", "narwhals pyarrow"):
    import narwhals as nw
    import pyarrow as pa

    from roadfix.formats.tracks.sheets.arrow import ROWS_AT_ONCE, arrow_rows, flat_headings


class Frame:
    """The caller's frame, which is never changed."""

    def __init__(self, native: Any) -> None:
        try:
            self._frame = nw.from_native(native, eager_only=True)
        except (TypeError, nw.exceptions.DuplicateError) as error:
            cause = (
                "has two columns of one name" if not isinstance(error, TypeError) else f"is a {type(native).__name__}"
            )
            raise RoadfixError(
                f"roadfix.match takes a pandas, Polars or GeoPandas data frame in memory, and this {cause}."
            ) from None
        self._native = native
        self._is_pandas = self._frame.implementation.is_pandas()
        self._geometry: str | None = getattr(native, "active_geometry_name", None) if self._is_pandas else None

    def __len__(self) -> int:
        return len(self._frame)

    def sheet(self) -> Sheet:
        names = [str(name) for name in self._frame.columns]
        columns = [self._column(name) for name in self._frame.columns]
        for name, level in self._index_levels():
            names.append(name)
            columns.append(_as_arrow(level.to_series().reset_index(drop=True).pipe(nw.from_native, series_only=True)))
        table = pa.table(columns, names)
        headings = flat_headings(table.schema)
        crs = self._native.crs if self._geometry else None
        return Sheet(
            headings,
            lambda: arrow_rows(table.to_batches(ROWS_AT_ONCE)),
            has_header=not all(isinstance(name, int) for name in self._frame.columns),
            crs=crs.to_wkt() if crs else None,
            geometry=headings.index(self._geometry) if self._geometry else None,
        )

    def own_columns(self, headings: Sequence[str]) -> list[Any]:
        """The names of the frame's columns that these of the sheet came from."""
        wanted = {*headings, *(heading.partition(".")[0] for heading in headings)}
        return [name for name in self._frame.columns if clean_text(str(name)) in wanted and name != self._geometry]

    def with_rows(self, table: Any, sources: Any, kept: Mapping[Any, str]) -> Any:
        """The answers, with the index and the `kept` columns of the rows at the positions `sources`."""
        result = self._of_kind(table)
        if kept:
            own = self._frame[sources, :][:, [self._frame.columns.index(name) for name in kept]].rename(dict(kept))
            result = nw.concat([nw.from_native(result), nw.maybe_reset_index(own)], how="horizontal").to_native()
        if self._is_pandas:
            result.index = self._native.index[sources]

        def points(geopandas: Any) -> Any:
            lat, lon = (result[f"final_{name}"].fillna(result[name]) for name in ("lat", "lon"))
            return geopandas.GeoSeries.from_xy(lon, lat).where(lat.notna(), None).array

        return self._placed(result, points)

    def with_lines(self, table: Any) -> Any:
        """The table has each line as WKT, under `geometry`."""
        result = self._of_kind(table)
        return self._placed(result, lambda geopandas: geopandas.array.from_wkt(result.pop("geometry").to_numpy()))

    def _placed(self, result: Any, geometry: Callable[[Any], Any]) -> Any:
        if self._geometry is None:
            return result
        import geopandas

        shapes = geometry(geopandas)
        placed = geopandas.GeoDataFrame(result, geometry=shapes, crs="EPSG:4326")
        return placed.to_crs(self._native.crs) if self._native.crs else placed

    def _of_kind(self, table: Any) -> Any:
        if self._is_pandas:  # it would turn whole numbers into floats where one is missing
            return table.to_pandas(types_mapper={pa.int64(): nw.get_native_namespace(self._frame).Int64Dtype()}.get)
        return nw.from_arrow(table, backend=self._frame.implementation).to_native()

    def _column(self, name: Any) -> Any:
        if name == self._geometry:
            return pa.array(self._native.geometry.to_wkb().tolist(), pa.binary())
        return _as_arrow(self._frame.get_column(name))

    def _index_levels(self) -> list[tuple[str, Any]]:
        """pandas users keep times and vehicles in the index. A level without a name counts if it holds times."""
        index = self._native.index if self._is_pandas else None
        levels = [index.get_level_values(level) for level in range(index.nlevels)] if index is not None else []
        return [(str(each.name or "time"), each) for each in levels if each.name or each.dtype.kind == "M"]


def _as_arrow(series: Any) -> Any:
    try:
        column = series.to_arrow()
        if series.dtype != nw.Object or pa.types.is_temporal(column.type) or pa.types.is_nested(column.type):
            return column
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        pass
    # Python's own objects, such as shapely's, or values of several types.
    values = zip(series.to_list(), series.is_null().to_list(), strict=True)
    return pa.array([None if is_null else as_cell(value) for value, is_null in values], pa.string())
