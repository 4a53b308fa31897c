"""roadfix export"""

from collections.abc import Iterable, Iterator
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
from roadfix.wording import Progress

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from roadfix.store.queries.scope import Scope

app = typer.Typer()

_EPOCHS_PER_PROGRESS = 5_000


class FileKind(StrEnum):
    CSV = "csv"
    GEOJSON = "geojson"
    GPX = "gpx"
    GPKG = "gpkg"


_KINDS_BY_SUFFIX = {f".{kind}": kind for kind in FileKind} | {".json": FileKind.GEOJSON, "": FileKind.CSV}

Output = Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write; - is standard output.")]
KindChoice = Annotated[
    FileKind | None, Option("--format", case_sensitive=False, help="What to write.  [default: by the suffix, or csv]")
]


@app.command()
def export(
    db: Db = DEFAULT_DB,
    output: Output = Path("-"),
    kind: KindChoice = None,
    vehicles: Vehicles = None,
    since: Since = None,
    until: Until = None,
) -> None:
    """Write stored answers as CSV, GeoJSON, GPX or GeoPackage.

    One row per epoch from its track's newest match, with the columns of `match -o`.

    Example: roadfix export --db city.db --vehicle bus-12 --since 2026-03-02 -o monday.gpkg
    """
    from tempfile import gettempdir

    from roadfix.batch.outputs import STANDARD_STREAM, draft
    from roadfix.cli.console import tidy_termination
    from roadfix.store.database import open_database

    scope, kind = chosen_scope(vehicles, since, until), kind or _kind_of(output)
    _check_output(output, kind, db)
    with (
        tidy_termination(),
        open_database(db, create=False) as database,
        database.reading() as connection,
        draft(output, Path(gettempdir())) as written,
        progress() as show,
    ):
        chosen = _ChosenTracks(connection, scope, show)
        _write(chosen, kind, written)
    if not chosen.epochs:
        warn(f"{database.name} has no such fixes, so the export is empty.")
    elif output != STANDARD_STREAM:
        typer.echo(f"Wrote {chosen.epochs:,} epoch{'s' * (chosen.epochs != 1)} to {output}.", err=not output.is_file())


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
        raise RoadfixError(f"{output}: export writes .csv, .geojson, .gpx and .gpkg. Use one of those, or --format.")
    return kind


def _check_output(output: Path, kind: FileKind, db: str) -> None:
    from roadfix.batch.outputs import check_outputs

    if kind is FileKind.GPKG:
        from roadfix.formats.answers.geopackage import is_earlier_export

        if is_earlier_export(output):
            return
    check_outputs([output], [Path(f"{db}{companion}") for companion in ("", "-wal", "-shm")])


def _write(tracks: _ChosenTracks, kind: FileKind, path: Path) -> None:
    from roadfix.batch.outputs import document_for

    if kind is FileKind.GPKG:
        from roadfix.formats.answers.geopackage import write_geopackage

        write_geopackage(tracks, path)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(document_for(path.with_suffix(f".{kind}")).text(tracks))
