"""roadfix export"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from roadfix.cli.console import progress, warn
from roadfix.cli.options import DEFAULT_DB, Db
from roadfix.cli.scope import Since, Until, Vehicles, chosen_scope
from roadfix.errors import RoadfixError
from roadfix.model import Position
from roadfix.wording import Progress, counted

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from roadfix.store.database import Database
    from roadfix.store.queries.scope import Scope

app = typer.Typer()

_EPOCHS_PER_PROGRESS = 5_000
# Live answers that never settled account for fewer.
_OTHER_ROADS_SHARE = 0.01


class FileKind(StrEnum):
    CSV = "csv"
    GEOJSON = "geojson"
    GPX = "gpx"
    GPKG = "gpkg"
    PARQUET = "parquet"


_KINDS_BY_SUFFIX = {f".{kind}": kind for kind in FileKind} | {
    ".json": FileKind.GEOJSON,
    ".geoparquet": FileKind.PARQUET,
    "": FileKind.CSV,
}

Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="A row per epoch.  [default: -, which is standard output]"),
]
Segments = Annotated[Path | None, Option("--segments", metavar="FILE", help="A row per road driven: CSV or .geojson.")]
KindChoice = Annotated[
    FileKind | None, Option("--format", case_sensitive=False, help="What to write.  [default: by the suffix, or csv]")
]


@app.command()
def export(
    db: Db = DEFAULT_DB,
    output: Output = None,
    kind: KindChoice = None,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
    segments: Segments = None,
) -> None:
    """Write stored answers as CSV, GeoJSON, GPX, GeoPackage or GeoParquet.

    One row per epoch from its track's newest match, with the columns of `match -o`.

    Example: roadfix export --db city.db --vehicle bus-12 --since 2026-03-02 -o monday.gpkg
    """
    from tempfile import gettempdir

    from roadfix.batch.outputs import STANDARD_STREAM, draft
    from roadfix.cli.console import tidy_termination
    from roadfix.store.database import open_database

    output = output or (None if segments else STANDARD_STREAM)
    scope, kind = chosen_scope(vehicles, since, until), kind or _kind_of(output or STANDARD_STREAM)
    _check_outputs(output, kind, segments, db)
    with (
        tidy_termination(),
        open_database(db, create=False) as database,
        database.reading() as connection,
        ExitStack() as drafts,
        progress() as show,
    ):
        written = {path: drafts.enter_context(draft(path, Path(gettempdir()))) for path in (output, segments) if path}
        chosen = _ChosenTracks(connection, scope, show)
        if output:
            _write(chosen, kind, written[output])
        if segments:
            chosen.epochs = _write_segments(database, connection, scope, segments, written[segments], show)
    if not chosen.epochs:
        warn(f"{database.name} has no such fixes, so the export is empty.")
    elif STANDARD_STREAM not in written:
        is_piped = not all(path.is_file() for path in written)
        what = counted(chosen.epochs, "epoch") if output else f"the roads of {counted(chosen.epochs, 'epoch')}"
        typer.echo(f"Wrote {what} to {' and '.join(map(str, written))}.", err=is_piped)


class _ChosenTracks:
    """Each track's vehicle and positions, counted as they are read."""

    def __init__(self, connection: "Connection", scope: "Scope", show: Progress) -> None:
        self._connection, self._scope, self._show = connection, scope, show
        self.epochs = 0

    def __iter__(self) -> Iterator[tuple[str, Iterator[Position]]]:
        from roadfix.store.queries.tracks import newest_positions, tracks_within

        tracks = tracks_within(self._connection, self._scope)
        most = sum(track.epochs - track.pruned for track in tracks)
        for track in tracks:
            yield track.vehicle, self._counted(newest_positions(self._connection, track, self._scope), most)

    def _counted(self, positions: Iterable[Position], most: int) -> Iterator[Position]:
        for position in positions:
            if self.epochs % _EPOCHS_PER_PROGRESS == 0:
                self._show("Exporting", self.epochs, most)
            self.epochs += 1
            yield position


def _kind_of(output: Path) -> FileKind:
    kind = _KINDS_BY_SUFFIX.get(output.suffix.lower())
    if kind is None:
        raise RoadfixError(
            f"{output}: export writes .csv, .geojson, .gpx, .gpkg and .parquet. Use one of those, or --format."
        )
    return kind


def _check_outputs(output: Path | None, kind: FileKind, segments: Path | None, db: str) -> None:
    from roadfix.batch.outputs import check_outputs, segments_document

    if segments:
        segments_document(segments)
    if output and kind is FileKind.GPKG:
        from roadfix.formats.answers.geopackage import is_earlier_export

        output = None if is_earlier_export(output) else output
    check_outputs(filter(None, (output, segments)), [Path(f"{db}{companion}") for companion in ("", "-wal", "-shm")])


def _write(tracks: _ChosenTracks, kind: FileKind, path: Path) -> None:
    from roadfix.batch.outputs import document_for

    if kind is FileKind.GPKG:
        from roadfix.formats.answers.geopackage import write_geopackage

        write_geopackage(tracks, path)
    elif document := document_for(path.with_suffix(f".{kind}")):
        with path.open("w", encoding="utf-8", newline="") as file:
            file.writelines(document.text(tracks))
    else:
        from roadfix.formats.answers.geoparquet import write_geoparquet

        write_geoparquet(tracks, path)


def _write_segments(
    database: "Database", connection: "Connection", scope: "Scope", name: Path, path: Path, show: Progress
) -> int:
    """Returns the number of epochs."""
    from roadfix.batch.outputs import segments_document
    from roadfix.fleet.stored_routes import StoredRoutes

    routes = StoredRoutes(database, connection, scope)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(routes.text(segments_document(name), show))
    if routes.other_roads > _OTHER_ROADS_SHARE * routes.epochs:
        warn(
            f"{name} has {routes.other_roads:,} of {routes.epochs:,} epochs on another road than track_audit has, "
            "as when another release matched them. roadfix rematch makes the two agree."
        )
    return routes.epochs
